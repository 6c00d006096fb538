use std::collections::{BTreeMap, BTreeSet};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};
use std::time::Duration;

use colstore::{Options, Order};
use flow::{Batch, Column, Field, Kind, Value};
use jiff::tz::{Offset, TimeZone};
use query::{
    BatchSource, Explanation, Filter, Grouping, MEASURES, Metric, Orientation, OverLimit, Query,
    Ranking, rank,
};

use crate::{World, cells};

#[test]
fn two_passes_give_the_winners_all_that_one_pass_does() {
    let words = ["ip", "dstport", "srcip4/23", "user_name", "srcnet", "tcp_flags"];
    let mut groupings = words.map(|word| Grouping::of_statistic(word).unwrap()).to_vec();
    groupings.extend([Grouping::by_connection(), Grouping::default()]);
    let fields = [&MEASURES[..], &[Field::TCP_FLAGS]].concat();
    for seed in 0..8 {
        let world = World::new(seed);
        let order = ["bytes", "flows", "ibpp", "tend"][seed as usize % 4].parse().unwrap();
        let filter = ["any", "first seen > 1700100000000"][seed as usize / 4].parse().unwrap();
        let ranking = |by: &Grouping| Ranking::new(by.clone(), Some(order), 5);
        let [archive, batches] = world.queries(&filter);
        let notes = Explanation::default();
        let rankings: Vec<Ranking> = groupings.iter().map(ranking).collect();
        let top = archive.explain_in(&notes).top(&rankings, &fields).unwrap();
        let all = batches.aggregate(&groupings, &fields).unwrap();
        assert!(notes.to_string().contains("Pass 2 of 2"));
        assert_eq!(top.totals, all.totals);
        for ((top, all), by) in top.tables.iter().zip(&all.tables).zip(&groupings) {
            assert_eq!(*top, rank(all, Some(order), 5), "seed {seed}, {}", by.title());
        }
    }
}

#[test]
fn a_top_list_of_very_many_keys_is_exact_in_little_memory() {
    const ROWS: u64 = 600_000;
    let mut flows = Batch::with_rows(ROWS as usize);
    let mut hosts = Column::new(Kind::Address);
    let host = |row: u64| if row.is_multiple_of(1000) { row % 7000 } else { row };
    hosts.extend_addrs((0..ROWS).map(host).map(|host| match host % 5 {
        1 => IpAddr::from(Ipv6Addr::from_bits(u128::from(host) << 70 | 1)),
        _ => IpAddr::from(Ipv4Addr::from_bits(host as u32 * 11)),
    }));
    flows.insert(Field::SRC_IP, hosts);
    flows.insert(
        Field::BYTES,
        (0..ROWS).map(|row| (1 << 40) / (1 + row * 7919 % ROWS)).collect::<Vec<_>>().into(),
    );
    flows.insert(Field::START_MS, (0..ROWS).collect::<Vec<_>>().into());
    let options = Options::DEFAULT
        .with_order(Order::Arrival)
        .with_segment_rows(300_000)
        .with_summaries(colstore::SummaryOptions::NONE);
    let world = World::with(options, vec![flows]);
    let by = Grouping::of_statistic("srcip").unwrap();
    let [_, batches] = world.queries(&Filter::default());
    let all = batches.aggregate(std::slice::from_ref(&by), &MEASURES).unwrap();

    // Bytes have a long tail. Flows have seven heavy keys, and the rest tie, so no cell is ruled out.
    let two_threads = rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap();
    for (order, keep, memory) in [
        ("bytes", 20, usize::MAX),
        ("bytes", 20, 4 << 20),
        ("flows", 7, 4 << 20),
        ("flows", 9, usize::MAX),
    ] {
        let order = order.parse().ok();
        let notes = Explanation::default();
        let top = two_threads.install(|| {
            let [archive, _] = world.queries(&Filter::default());
            archive
                .memory(memory)
                .explain_in(&notes)
                .top(&[Ranking::new(by.clone(), order, keep)], &MEASURES)
        });
        let top = top.unwrap();
        assert_eq!((&top.tables[0], top.totals), (&rank(&all.tables[0], order, keep), all.totals));
        assert_eq!(notes.to_string().contains("Spilled: "), memory < usize::MAX, "{notes}");
    }
}

#[test]
fn buckets_and_distinct_counts_equal_those_of_plain_sets() {
    const LENGTH: u64 = 7 * 3_600_000;
    const AHEAD: u64 = 19_800_000;
    let zone = TimeZone::fixed(Offset::from_seconds(AHEAD as i32 / 1000).unwrap());
    let counted = ["dstip", "dstport"].map(|word| word.parse().unwrap());
    let by: Grouping = "proto".parse().unwrap();
    let by = [by.counting(counted).every(Duration::from_millis(LENGTH), zone)];
    for seed in 0..8 {
        let world = World::new(seed);
        let mut groups = BTreeMap::<_, (BTreeSet<_>, u64)>::new();
        let usual =
            |row: &usize| world.int(Field::START_MS, *row).is_none_or(|start| start < 1 << 42);
        for row in (0..world.all.rows()).filter(usual) {
            let floor = |ms: u64| Value::Int(ms.saturating_sub((ms + AHEAD) % LENGTH));
            let key = [world.int(Field::START_MS, row).map(floor), world.get(Field::PROTO, row)];
            let (seen, flows) = groups.entry(key).or_default();
            seen.extend(world.get(Field::DST_IP, row).zip(world.get(Field::DST_PORT, row)));
            *flows = flows.saturating_add(world.int(Field::FLOWS, row).unwrap());
        }
        let row = |(key, (seen, flows)): ([_; 2], (BTreeSet<_>, u64))| {
            [key, [seen.len() as u64, flows].map(|count| Some(Value::Int(count)))].concat()
        };
        let expected: Vec<_> = groups.into_iter().map(row).collect();
        for query in world.queries(&format!("not first seen >= {}", 1u64 << 42).parse().unwrap()) {
            let table = query.aggregate(&by, &[Field::FLOWS]).unwrap().tables.remove(0);
            let mut found =
                cells(&table, &[Field::BUCKET_MS, Field::PROTO, Field::DISTINCT, Field::FLOWS]);
            found.sort();
            assert!(found == expected, "seed {seed}");
        }
    }
}

fn table<const N: usize>(fields: [Field; N], rows: &[[u64; N]]) -> Batch {
    let mut batch = Batch::with_rows(rows.len());
    for (at, field) in fields.into_iter().enumerate() {
        batch.insert(field, Column::narrow(field.kind(), rows.iter().map(|row| row[at]).collect()));
    }
    batch
}

fn query(flows: &Batch) -> Query<'static> {
    Query::new(BatchSource::new([Ok(flows.clone())]), Filter::default())
}

fn slots<const N: usize>(groups: &Batch, fields: [Field; N]) -> Vec<[u64; N]> {
    let slot = |field: Field, row: usize| match (groups.column(field).unwrap(), field.kind()) {
        (column, Kind::Address) => column.addrs().low[row],
        (column, _) => column.ints()[row],
    };
    (0..groups.rows()).map(|row| fields.map(|field| slot(field, row))).collect()
}

#[test]
fn replies_join_their_requests() {
    use Field as F;
    let flows = table(
        [F::START_MS, F::PROTO, F::SRC_IP, F::SRC_PORT, F::DST_IP, F::DST_PORT, F::BYTES],
        &[
            [12, 6, 2, 80, 1, 5000, 900],
            [10, 6, 1, 5000, 2, 80, 40],
            [19, 6, 1, 5000, 2, 80, 2],
            [20, 17, 3, 53, 1, 6000, 70],
            [21, 17, 1, 6000, 3, 53, 7],
            [30, 6, 4, 443, 1, 7000, 5],
            [40, 1, 1, 0, 2, 0, 84],
            [41, 1, 2, 0, 1, 0, 85],
        ],
    );
    let groups = |orientation| {
        let ranking =
            Ranking::new(Grouping::by_two_way_connection(orientation), Some(Metric::Start), 9);
        let groups = query(&flows).top(&[ranking], &[F::BYTES, F::FLOWS]).unwrap().tables.remove(0);
        slots(&groups, [F::SRC_IP, F::DST_PORT, F::BYTES, F::OUT_BYTES, F::FLOWS])
    };
    let web = [1, 80, 42, 900, 3];
    let pings = [[1, 0, 84, 0, 1], [2, 0, 85, 0, 1]];
    let earliest = [web, [3, 6000, 70, 7, 2], [4, 7000, 5, 0, 1], pings[0], pings[1]];
    assert_eq!(groups(Orientation::Earliest), earliest);
    let guessed = [web, [1, 53, 7, 70, 2], [1, 443, 0, 5, 1], pings[0], pings[1]];
    assert_eq!(groups(Orientation::Guessed), guessed);
}

#[test]
fn each_bucket_is_ranked_on_its_own_among_the_groups_that_pass() {
    let fields = [Field::START_MS, Field::DST_PORT, Field::BYTES];
    let flows = table(fields, &[[1500, 1, 9], [0, 1, 5], [999, 2, 7], [1000, 3, 4], [1, 4, 99]]);
    let top = |keys: Grouping| {
        let by = keys.every(Duration::from_secs(1), TimeZone::UTC);
        let ranking = Ranking::new(by, "bytes".parse().ok(), 1);
        let ranking = ranking.having("bytes != 99".parse().unwrap());
        let groups = query(&flows).top(&[ranking], &[]).unwrap().tables.remove(0);
        slots(&groups, [Field::BUCKET_MS, Field::BYTES])
    };
    assert_eq!(top("dstport".parse().unwrap()), [[0, 7], [1000, 9]]);
    assert_eq!(top(Grouping::default()), [[0, 111]]);
}

#[test]
fn a_routed_network_is_its_address_under_the_exported_mask() {
    let fields = [Field::SRC_IP, Field::SRC_MASK];
    let flows = table(fields, &[[0x0a01, 24], [0x0a02, 24], [0x0a02, 31], [0x0a02, 0], [7, 99]]);
    let ranking = Ranking::new("srcnet".parse().unwrap(), None, 9);
    let groups = query(&flows).top(&[ranking], &[Field::FLOWS]).unwrap().tables.remove(0);
    let expected = [[0, 0, 1], [7, 99, 1], [0x0a00, 24, 2], [0x0a02, 31, 1]];
    assert_eq!(slots(&groups, [Field::SRC_IP, Field::SRC_MASK, Field::FLOWS]), expected);
}

#[test]
fn only_a_result_that_is_past_the_memory_limit_is_an_error() {
    let rows: Vec<_> = (0..50_000).map(|row| [row, row % 7]).collect();
    let flows = table([Field::SRC_IP, Field::BYTES], &rows);
    let limited = || query(&flows).memory(100_000);
    let is_over = |error: query::Error| error.downcast_ref::<OverLimit>().unwrap().limit == 100_000;
    assert!(limited().aggregate(&["srcip".parse().unwrap()], &MEASURES).is_err_and(is_over));
    assert!(limited().aggregate(&["srcip4/16".parse().unwrap()], &MEASURES).is_ok());
    assert!(limited().sorted(&[Field::SRC_IP], Metric::Flows, usize::MAX).is_err_and(is_over));
    assert!(limited().sorted(&[Field::SRC_IP], Metric::Flows, 10).is_ok());
    let by_rate = Ranking::new("srcip".parse().unwrap(), "bps".parse().ok(), 10);
    assert!(limited().top(&[by_rate], &MEASURES).is_ok());
}
