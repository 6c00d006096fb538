use flow::{Batch, Field};
use query::{BatchSource, Filter, Grouping, Metric, Query};

use crate::{World, cells, listed};

const SHOWN: [Field; 3] = [Field::START_MS, Field::SRC_IP, Field::BYTES];

#[test]
fn a_limit_takes_the_first_matches_for_every_operator() {
    let world = World::new(1);
    let filter = "not proto 6".parse().unwrap();
    for source in 0..2 {
        let query = || world.queries(&filter).into_iter().nth(source).unwrap();
        let all = listed(query(), &SHOWN);
        for limit in [1, 2000, 5000, 1 << 40] {
            let kept = all.rows().min(limit as usize);
            assert_eq!(
                cells(&listed(query().limit(limit), &SHOWN), &SHOWN),
                cells(&all, &SHOWN)[..kept]
            );
            assert_eq!(query().limit(limit).count().unwrap(), kept as u64);
            let bytes = all.column(Field::BYTES).unwrap().ints()[..kept]
                .iter()
                .fold(0u64, |a, &b| a.saturating_add(b));
            let answer =
                query().limit(limit).aggregate(&[Grouping::default()], &[Field::BYTES]).unwrap();
            assert_eq!(answer.totals.bytes, bytes);
        }
    }
}

#[test]
fn sorted_listings_hold_the_first_flows_of_each_order() {
    let world = World::new(2);
    let int = |field, row| u128::from(world.int(field, row).unwrap_or(0));
    let bytes = |row| (int(Field::BYTES, row) + int(Field::OUT_BYTES, row)).min(u64::MAX.into());
    let orders: [(&str, &dyn Fn(usize) -> u128); 5] = [
        ("bytes", &bytes),
        ("obyte", &|row| int(Field::OUT_BYTES, row)),
        ("ibps", &|row| {
            (int(Field::BYTES, row) * 8000).checked_div(int(Field::DURATION_MS, row)).unwrap_or(0)
        }),
        ("duration", &|row| int(Field::DURATION_MS, row)),
        ("tend", &|row| int(Field::END_MS, row)),
    ];
    for (word, value) in orders {
        let order: Metric = word.parse().unwrap();
        let mut expected: Vec<u64> =
            (0..world.all.rows()).map(|row| value(row).min(u64::MAX.into()) as u64).collect();
        expected.sort_by(|a, b| if word == "tend" { a.cmp(b) } else { b.cmp(a) });
        for keep in [7, usize::MAX] {
            let [a, b] = world
                .queries(&Filter::default())
                .map(|query| query.sorted(&SHOWN, order, keep).unwrap().0);
            assert_eq!(order.values(&a), expected[..keep.min(expected.len())], "{word}");
            assert!(a == b, "{word}: ties depend on the source");
        }
    }
}

#[test]
fn a_top_list_of_a_long_stream_survives_the_dropping_of_losers() {
    let batch = |part: u64| {
        let mut batch = Batch::with_rows(10_000);
        batch.insert(
            Field::BYTES,
            (0..10_000).map(|row| row * 37 % 10_000 * 20 + part).collect::<Vec<_>>().into(),
        );
        Ok(batch)
    };
    let query = Query::new(BatchSource::new((0..20).map(batch)), Filter::default());
    let (top, totals) = query.sorted(&[Field::FLOWS], "bytes".parse().unwrap(), 3).unwrap();
    assert_eq!(top.column(Field::BYTES).unwrap().ints(), [199_999, 199_998, 199_997]);
    assert_eq!(totals.flows, 200_000);
}

#[test]
fn an_error_of_the_source_is_the_answer() {
    let source = BatchSource::new([Ok(Batch::with_rows(5)), Err("cut short".into())]);
    assert_eq!(Query::new(source, Filter::default()).count().unwrap_err().to_string(), "cut short");
}

#[test]
fn a_field_sorts_flows_either_way_with_absent_values_last_and_ties_by_start() {
    for seed in 0..4 {
        let world = World::new(seed);
        for name in ["proto", "src_ip", "user_name", "duration_ms", "start_ms", "nat_event"] {
            let fields = [name.parse().unwrap(), Field::START_MS];
            let row = |row| fields.map(|field| world.get(field, row)).to_vec();
            let mut expected: Vec<_> = (0..world.all.rows()).map(row).collect();
            for direction in ["asc", "desc"] {
                expected.sort_by(|a, b| {
                    let by_value =
                        if direction == "asc" { a[0].cmp(&b[0]) } else { b[0].cmp(&a[0]) };
                    a[0].is_none().cmp(&b[0].is_none()).then(by_value).then(a[1].cmp(&b[1]))
                });
                let order = format!("{name}:{direction}").parse().unwrap();
                for keep in [40, 3000] {
                    for query in world.queries(&Filter::default()) {
                        let (sorted, _) = query.sorted(&[], order, keep).unwrap();
                        assert!(cells(&sorted, &fields) == expected[..keep], "{seed} {order:?}");
                    }
                }
            }
        }
    }
}
