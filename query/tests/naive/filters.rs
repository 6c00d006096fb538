use std::net::IpAddr;

use flow::{Field, Prefix, Value};
use query::{Filter, Window};
use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};

use crate::{World, cells, listed};

/// A filter's text, and for each row whether it passes.
pub(crate) struct Case {
    pub(crate) text: String,
    pub(crate) passes: Vec<bool>,
}

pub(crate) fn random_case(rng: &mut StdRng, world: &World, depth: u32) -> Case {
    let inner = |rng: &mut StdRng| random_case(rng, world, depth - 1);
    match if depth == 0 { 9 } else { rng.random_range(0..6) } {
        0 | 1 => join(inner(rng), "and", inner(rng)),
        2 | 3 => join(inner(rng), "or", inner(rng)),
        4 => {
            let case = inner(rng);
            Case {
                text: format!("not {}", case.text),
                passes: case.passes.iter().map(|passes| !passes).collect(),
            }
        }
        _ if rng.random_bool(0.3) => random_special(rng, world),
        _ => random_test(rng, world),
    }
}

fn join(a: Case, word: &str, b: Case) -> Case {
    let both = a.passes.iter().zip(&b.passes);
    let passes = both.map(|(a, b)| if word == "and" { a & b } else { a | b }).collect();
    Case { text: format!("({} {word} {})", a.text, b.text), passes }
}

fn random_test(rng: &mut StdRng, world: &World) -> Case {
    let subjects: [(&str, &[Field]); 11] = [
        ("net", &[Field::SRC_IP, Field::DST_IP]),
        ("src net", &[Field::SRC_IP]),
        ("dst net", &[Field::DST_IP]),
        ("port", &[Field::SRC_PORT, Field::DST_PORT]),
        ("src port", &[Field::SRC_PORT]),
        ("dst port", &[Field::DST_PORT]),
        ("proto", &[Field::PROTO]),
        ("packets", &[Field::PACKETS]),
        ("bytes", &[Field::BYTES]),
        ("out bytes", &[Field::OUT_BYTES]),
        ("flows", &[Field::FLOWS]),
    ];
    let &(words, fields) = subjects.choose(rng).unwrap();
    let sample = world.get(fields[0], rng.random_range(0..world.all.rows()));
    let case = |text: String, test: &dyn Fn(Value<'_>) -> bool| {
        let passes = |row| fields.iter().any(|&field| world.get(field, row).is_some_and(test));
        Case {
            text: format!("{words} {text}"),
            passes: (0..world.all.rows()).map(passes).collect(),
        }
    };
    if words.ends_with("net") {
        let addr = if let Some(Value::Addr(addr)) = sample { addr } else { [10, 0, 0, 1].into() };
        let bits = Prefix::host(addr).bits();
        let net = Prefix::new(addr, bits.min(rng.random_range(0..bits + bits / 2))).unwrap();
        return case(
            net.to_string(),
            &|value| matches!(value, Value::Addr(addr) if net.contains(addr)),
        );
    }
    let number = sample.and_then(Value::as_int).unwrap_or(6);
    let signs: &[&str] =
        if words == "proto" { &[""] } else { &["", "=", "!=", "<", "<=", ">", ">="] };
    let sign = *signs.choose(rng).unwrap();
    case(format!("{sign} {number}"), &|value| match value.as_int().unwrap().cmp(&number) {
        std::cmp::Ordering::Less => ["!=", "<", "<="].contains(&sign),
        std::cmp::Ordering::Equal => ["", "=", "<=", ">="].contains(&sign),
        std::cmp::Ordering::Greater => ["!=", ">", ">="].contains(&sign),
    })
}

/// The tests that are more than a range of one field.
fn random_special(rng: &mut StdRng, world: &World) -> Case {
    let int = |field, row| world.int(field, row);
    let sample = rng.random_range(0..world.all.rows());
    let number = |field| int(field, sample).unwrap_or(0);
    let case = |text: String, test: &dyn Fn(usize) -> bool| Case {
        text,
        passes: (0..world.all.rows()).map(test).collect(),
    };
    let element = Field::element(0, 300);
    let port = number(Field::DST_PORT);
    let is_icmp = |row| matches!(int(Field::PROTO, row), Some(1 | 58));
    let rate = |row, counter, factor: u128, divisor| {
        let counter = u128::from(int(counter, row)?);
        let divisor = u128::from(int(divisor, row)?);
        Some((counter * factor).checked_div(divisor).unwrap_or(0))
    };
    match rng.random_range(0..11) {
        // With one letter, it does not matter how many `not` apply.
        0 => case("flags A".into(), &|row| {
            int(Field::PROTO, row) == Some(6)
                && int(Field::TCP_FLAGS, row).is_some_and(|flags| flags & 16 != 0)
        }),
        1 => case(format!("icmp-type {}", port >> 8), &|row| {
            is_icmp(row) && int(Field::DST_PORT, row).is_some_and(|icmp| icmp >> 8 == port >> 8)
        }),
        2 => case(format!("icmp code > {}", port & 255), &|row| {
            is_icmp(row) && int(Field::DST_PORT, row).is_some_and(|icmp| icmp & 255 > port & 255)
        }),
        3 => case("bps > 8k".into(), &|row| {
            rate(row, Field::BYTES, 8000, Field::DURATION_MS) > Some(8000)
        }),
        4 => case("bpp <= 53".into(), &|row| {
            rate(row, Field::BYTES, 1, Field::PACKETS).is_some_and(|bpp| bpp <= 53)
        }),
        5 => case("duration lt 50".into(), &|row| {
            int(Field::DURATION_MS, row).is_some_and(|duration| duration < 50)
        }),
        6 => case(
            "dst ip 10.*.2.1".into(),
            &|row| matches!(world.get(Field::DST_IP, row), Some(Value::Addr(IpAddr::V4(addr))) if matches!(addr.octets(), [10, _, 2, 1])),
        ),
        7 => case(format!("ie_300 >= {}", number(element)), &|row| {
            int(element, row) >= Some(number(element))
        }),
        8 => case("user_name in ['', \"x\"]".into(), &|row| {
            matches!(world.get(Field::USER_NAME, row), Some(Value::Bytes(b"" | b"x")))
        }),
        9 => case(format!("src port in [ssh, {port} https]"), &|row| {
            int(Field::SRC_PORT, row).is_some_and(|src_port| [22, port, 443].contains(&src_port))
        }),
        _ => case("last seen < 2023-11-16T12:00".into(), &|row| {
            int(Field::END_MS, row).is_some_and(|end| end < 1_700_136_000_000)
        }),
    }
}

const SHOWN: [Field; 6] = [
    Field::DURATION_MS,
    Field::SRC_IP,
    Field::DST_PORT,
    Field::RAW_BYTES,
    Field::FLOWS,
    Field::USER_NAME,
];

fn check(world: &World, filter: &Filter, passes: impl Fn(usize) -> bool, what: &str) {
    let rows = (0..world.all.rows()).filter(|&row| passes(row));
    let mut expected: Vec<Vec<_>> =
        rows.map(|row| SHOWN.map(|field| world.get(field, row)).to_vec()).collect();
    expected.sort();
    for query in world.queries(filter) {
        let flows = listed(query, &SHOWN);
        let mut found = cells(&flows, &SHOWN);
        found.sort();
        assert!(found == expected, "{what}: {} flows, not {}", found.len(), expected.len());
    }
    for query in world.queries(filter) {
        assert_eq!(query.count().unwrap(), expected.len() as u64, "{what}");
    }
}

#[test]
fn random_filters_pass_the_rows_that_a_plain_loop_passes() {
    for seed in 0..15 {
        let world = World::new(seed);
        let rng = &mut StdRng::seed_from_u64(seed);
        for _ in 0..12 {
            let case = random_case(rng, &world, 3);
            check(&world, &case.text.parse().unwrap(), |row| case.passes[row], &case.text);
        }
    }
}

#[test]
fn long_disjunctions_on_one_field_pass_the_same_rows() {
    for seed in 0..6 {
        let world = World::new(seed);
        let rng = &mut StdRng::seed_from_u64(seed);
        for words in ["src net", "dst port  "] {
            let tests = std::iter::repeat_with(|| random_test(rng, &world));
            let narrow = |case: &Case| case.passes.iter().filter(|&&passes| passes).count() < 500;
            let alike =
                tests.take(1500).filter(|case| case.text.starts_with(words) && narrow(case));
            if let Some(case) = alike.take(60).reduce(|a, b| join(a, "or", b)) {
                check(&world, &case.text.parse().unwrap(), |row| case.passes[row], &case.text);
            }
        }
    }
}

#[test]
fn each_special_test_passes_the_rows_that_a_plain_loop_passes() {
    for seed in 0..8 {
        let world = World::new(seed);
        let rng = &mut StdRng::seed_from_u64(seed);
        for case in std::iter::repeat_with(|| random_special(rng, &world)).take(20) {
            check(&world, &case.text.parse().unwrap(), |row| case.passes[row], &case.text);
        }
    }
}

#[test]
fn a_window_passes_the_flows_that_lie_wholly_inside() {
    for seed in 0..10 {
        let world = World::new(seed);
        let from = 1_700_050_000_123;
        let to = 1_700_200_000_456;
        let filter = Window::Between(from, Some(to)).to_filter(|| Err(())).unwrap();
        let inside = |row| {
            let times = world.int(Field::START_MS, row).zip(world.int(Field::END_MS, row));
            times.is_some_and(|(start, end)| from <= start && end <= to)
        };
        check(&world, &filter, inside, "window");
    }
}
