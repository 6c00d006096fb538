use std::collections::BTreeMap;
use std::time::Duration;

use colstore::{Encoding, Indexing, Options};
use flow::synthetic::awkward;
use flow::{Field, Prefix, Value};
use query::{Grouping, MEASURES};
use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};

use crate::filters::{Case, random_case};
use crate::{ORDERS, World, cells};

type Groups<'a> = BTreeMap<Vec<Option<Value<'a>>>, [Option<u64>; MEASURES.len()]>;

fn add<'a>(groups: &mut Groups<'a>, world: &'a World, key: Vec<Option<Value<'a>>>, row: usize) {
    for (measure, field) in groups.entry(key).or_default().iter_mut().zip(MEASURES) {
        let both = measure.iter().copied().chain(world.int(field, row));
        *measure = match field {
            Field::START_MS => both.min(),
            Field::END_MS => both.max(),
            _ => both.reduce(u64::saturating_add),
        };
    }
}

fn masked(value: Option<Value<'_>>) -> Option<Value<'_>> {
    let Some(Value::Addr(addr)) = value else { return value };
    Some(Value::Addr(Prefix::new(addr, if addr.is_ipv4() { 23 } else { 100 })?.network()))
}

/// Asserts that both sources group the flows of a case as a plain map does.
fn check(world: &World, case: &Case, lists: &[&str], what: &str) {
    let grouping = |&list: &&str| match list {
        "ip:p" => Grouping::of_statistic("ip").unwrap().per_protocol(),
        "" => Grouping::default(),
        _ => list.parse().unwrap(),
    };
    let groupings: Vec<Grouping> = lists.iter().map(grouping).collect();
    let queries = world.queries(&case.text.parse().unwrap());
    let answers = queries.map(|query| query.aggregate(&groupings, &MEASURES).unwrap());
    for (at, (grouping, &list)) in groupings.iter().zip(lists).enumerate() {
        let keys: Vec<Field> = grouping.keys().iter().map(|key| key.field()).collect();
        let mut groups = Groups::new();
        for row in (0..world.all.rows()).filter(|&row| case.passes[row]) {
            let values = keys.iter().map(|&field| world.get(field, row));
            let key =
                values.map(|value| if list == MASKED { masked(value) } else { value }).collect();
            add(&mut groups, world, key, row);
            if list == "ip:p" {
                let key = [Field::DST_IP, Field::PROTO].map(|field| world.get(field, row));
                add(&mut groups, world, key.to_vec(), row);
            }
        }
        let row = |(key, sums): (_, [_; 7])| {
            [key, sums.map(|sum: Option<_>| sum.map(Value::Int)).to_vec()].concat()
        };
        let expected: Vec<_> = groups.into_iter().map(row).collect();
        for answer in &answers {
            let mut found = cells(&answer.tables[at], &[&keys[..], &MEASURES].concat());
            found.sort();
            assert!(found == expected, "{what}: {list} of {}", case.text);
        }
    }
}

const MASKED: &str = "srcip4/23,srcip6/100";

const LISTS: [&str; 11] = [
    "",
    "proto",
    "dstport",
    "dstip",
    "tcp_flags",
    "srcip,dstip",
    "user_name,ie_300",
    "next,srcip,dstip,srcport,insrcmac",
    "proto,srcip,srcport,dstip,dstport",
    MASKED,
    "ip:p",
];

#[test]
fn groups_equal_those_of_a_plain_map() {
    for seed in 0..15 {
        let world = World::new(seed);
        let case = random_case(&mut StdRng::seed_from_u64(seed), &world, seed as u32 % 2);
        check(&world, &case, &LISTS, &format!("seed {seed}"));
    }
}

#[test]
fn random_questions_hold_under_every_order_index_encoding_and_tier() {
    // The cold tier chooses its own encodings.
    let hot =
        Encoding::ALL.iter().copied().map(Some).chain([None]).map(|encoding| (encoding, None));
    let stores: Vec<_> = hot.chain([(None, Some(Duration::ZERO))]).collect();
    let rng = &mut StdRng::seed_from_u64(0);
    for (order, index) in
        ORDERS.into_iter().flat_map(|order| [(order, Indexing::Coarse), (order, Indexing::Exact)])
    {
        for &(encoding, cold_after) in &stores {
            let options = Options::DEFAULT
                .with_order(order)
                .with_index(index)
                .with_encoding(encoding)
                .with_cold_after(cold_after);
            let world = World::with(options, vec![awkward(rng.random(), 700)]);
            let what = format!("{order:?}, {index:?}, {encoding:?}, {cold_after:?}");
            check(
                &world,
                &Case { text: "any".into(), passes: vec![true; 700] },
                &LISTS[..5],
                &what,
            );
            for depth in 0..3 {
                let lists: Vec<&str> = LISTS.choose_multiple(rng, 3).copied().collect();
                check(&world, &random_case(rng, &world, depth), &lists, &what);
            }
        }
    }
}

#[test]
fn totals_count_each_flow_once_beside_a_two_sided_statistic() {
    let world = World::new(4);
    let expected = (0..world.all.rows())
        .filter_map(|row| world.int(Field::FLOWS, row))
        .fold(0, u64::saturating_add);
    for query in world.queries(&query::Filter::default()) {
        let answer =
            query.aggregate(&[Grouping::of_statistic("port").unwrap()], &[Field::FLOWS]).unwrap();
        assert_eq!((answer.tables.len(), answer.totals.flows), (1, expected));
    }
}
