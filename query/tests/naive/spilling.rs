use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use colstore::{Options, Order};
use flow::{Batch, Column, Field, Kind, Value};
use jiff::tz::TimeZone;
use query::{Explanation, Grouping, MEASURES, Orientation, Question, Searcher};
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};

use crate::{World, cells};

fn searcher(world: &World) -> Searcher {
    Searcher::of_snapshots([Arc::clone(world.archive.snapshot())])
}

/// Asserts that a question spills in `memory` bytes, and still gets the answer that it has without
/// a limit.
fn check(world: &World, question: &Question, memory: usize) {
    let expected = searcher(world).answer(question).unwrap();
    let notes = Explanation::default();
    let found = searcher(world).with_memory(memory).explain_in(&notes).stream(question).unwrap();
    assert_eq!(found.totals, expected.totals, "{question:?}");
    assert_eq!(found.tables.len(), expected.tables.len());
    for (batches, expected) in found.tables.into_iter().zip(&expected.tables) {
        let mut table = Batch::default();
        batches.for_each(|batch| table.append(&batch.unwrap()));
        assert!(table == *expected, "{question:?}");
    }
    assert!(notes.to_string().contains("Spilled: "), "{question:?}");
}

#[test]
fn groups_and_sorted_flows_are_the_same_in_any_memory() {
    let keys = |list: &str| list.parse::<Grouping>().unwrap();
    let hourly = |grouping: Grouping| grouping.every(Duration::from_secs(3600), TimeZone::UTC);
    let counted = |word: &str| [word.parse().unwrap()];
    let groupings = [
        Grouping::by_connection(),
        Grouping::by_two_way_connection(Orientation::Guessed),
        Grouping::by_two_way_connection(Orientation::Earliest).counting(counted("tos")),
        keys("user_name,srcip,srcport"),
        keys("proto").counting([counted("srcip"), counted("srcport")].concat()),
        hourly(keys("dstip,srcport")),
    ];
    for seed in 0..4 {
        let world = World::new(seed);
        let order = ["bytes", "tstart", "bps", "flows"][seed as usize].parse().unwrap();
        for grouping in &groupings {
            let all = Question::default().group_by(grouping.clone());
            check(&world, &all, 50_000);
            check(&world, &all.order_by(order).limit([3, 2000][seed as usize % 2]), 1000);
        }
        let field_order = ["src_ip:desc", "user_name:asc"][seed as usize % 2].parse().unwrap();
        check(&world, &Question::default().order_by(order), 1000);
        check(&world, &Question::default().order_by(field_order).limit(5000), 100_000);
    }
}

/// Flows in arrival order whose sources are drawn at random from `hosts`.
fn random_sources(rows: usize, hosts: u64) -> World {
    let random = &mut StdRng::seed_from_u64(hosts);
    let mut draw = |end: u64| (0..rows).map(|_| random.random_range(0..end)).collect::<Vec<_>>();
    let mut flows = Batch::with_rows(rows);
    let sources = draw(hosts).into_iter().map(|host| (host + 1) * 4099).collect();
    flows.insert(Field::SRC_IP, Column::narrow(Kind::Address, sources));
    flows.insert(Field::BYTES, draw(3).into());
    flows.insert(Field::DST_PORT, draw(70_000).into());
    flows.insert(Field::START_MS, draw(7_200_000).into());
    World::with(Options::DEFAULT.with_order(Order::Arrival), vec![flows])
}

#[test]
fn many_keys_and_small_keys_are_summed_as_a_plain_map_does() {
    for (hosts, memory) in [(1_000_000, 200_000), (30_000, 12 << 20), (30_000, usize::MAX)] {
        let world = random_sources(300_000, hosts);
        let by_second = Grouping::default().every(Duration::from_secs(7), TimeZone::UTC);
        let ports = Question::default().filter("dst port < 60000".parse().unwrap());
        for (question, key, source) in [
            (Question::default().group_by("srcip".parse().unwrap()), Field::SRC_IP, Field::SRC_IP),
            (ports.group_by("dstport".parse().unwrap()), Field::DST_PORT, Field::DST_PORT),
            (Question::default().group_by(by_second), Field::BUCKET_MS, Field::START_MS),
        ] {
            let mut sums = BTreeMap::<_, u64>::new();
            for row in 0..world.all.rows() {
                let value = match world.get(source, row) {
                    Some(Value::Int(60_000..)) if key == Field::DST_PORT => continue,
                    Some(Value::Int(ms)) if key == Field::BUCKET_MS => {
                        Some(Value::Int(ms - ms % 7000))
                    }
                    value => value,
                };
                *sums.entry(value).or_default() += world.int(Field::BYTES, row).unwrap();
            }
            let expected: Vec<_> =
                sums.into_iter().map(|(key, sum)| vec![key, Some(Value::Int(sum))]).collect();

            let mut found = Batch::default();
            let question = question.fields([Field::BYTES]);
            for batch in searcher(&world).with_memory(memory).batches(&question).unwrap() {
                found.append(&batch.unwrap());
            }
            assert!(cells(&found, &[key, Field::BYTES]) == expected, "{key} of {hosts} hosts");
        }
    }
}

#[test]
fn few_groups_of_many_flows_do_not_spill() {
    let world = random_sources(600_000, 12_000);
    let question = Question::default().group_by("srcip".parse().unwrap()).fields([Field::BYTES]);
    let notes = Explanation::default();
    let one_thread = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    let limited = searcher(&world).with_memory(6 << 20).explain_in(&notes);
    assert_eq!(one_thread.install(|| limited.answer(&question)).unwrap().tables[0].rows(), 12_000);
    assert!(!notes.to_string().contains("Spilled"), "{notes}");
}

#[test]
fn a_table_without_groups_has_its_columns() {
    let world = random_sources(10, 10);
    let nothing = Question::default().filter("bytes > 7".parse().unwrap());
    let table =
        &searcher(&world).answer(&nothing.group_by("srcip".parse().unwrap())).unwrap().tables[0];
    assert!(table.is_empty());
    assert!(MEASURES.iter().chain(&[Field::SRC_IP]).all(|&field| table.column(field).is_some()));
}
