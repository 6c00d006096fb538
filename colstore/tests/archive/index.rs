use std::net::IpAddr;

use colstore::{Indexing, Options, Order, Probe, Segment};
use flow::synthetic::{Config, Shape, Traffic, awkward};
use flow::{Batch, Field, Prefix, Value};
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};

use super::{archived, only_segment};

fn one_segment(flows: &[Batch], index: Indexing, order: Order) -> Segment {
    only_segment(archived(flows, Options::default().with_index(index).with_order(order)).path())
}

fn holds(probe: &Probe, flows: &Batch, row: usize) -> bool {
    match probe {
        Probe::Ints(field, ranges) => {
            matches!(flows.get(*field, row), Some(Value::Int(int)) if ranges.iter().any(|range| range.contains(&int)))
        }
        Probe::Nets(field, nets) => {
            matches!(flows.get(*field, row), Some(Value::Addr(addr)) if nets.iter().any(|net| net.contains(addr)))
        }
        Probe::And(probes) => probes.iter().all(|probe| holds(probe, flows, row)),
        Probe::Or(probes) => probes.iter().any(|probe| holds(probe, flows, row)),
        Probe::Not(probe) => !holds(probe, flows, row),
        _ => unreachable!(),
    }
}

/// A probe around values that occur in `flows`.
fn random_probe(rng: &mut StdRng, flows: &Batch, fields: &[Field], depth: u32) -> Probe {
    let inner = |rng: &mut StdRng| random_probe(rng, flows, fields, depth - 1);
    match if depth == 0 { 9 } else { rng.random_range(0..5) } {
        0 => return Probe::And(vec![inner(rng), inner(rng)]),
        1 => return Probe::Or(vec![inner(rng), inner(rng)]),
        2 => return Probe::Not(Box::new(inner(rng))),
        _ => {}
    }
    let field = fields[rng.random_range(0..fields.len())];
    let mut ranges = Vec::new();
    let mut nets = Vec::new();
    for _ in 0..rng.random_range(1..4) {
        match flows.get(field, rng.random_range(0..flows.rows())) {
            Some(Value::Int(int)) => ranges.push(
                int..=int.saturating_add(rng.random::<u64>() >> rng.random_range(50..64) >> 1),
            ),
            Some(Value::Addr(addr)) => {
                let bits = Prefix::host(addr).bits();
                nets.push(
                    Prefix::new(addr, bits.min(rng.random_range(0..bits + bits / 2))).unwrap(),
                );
            }
            _ => {}
        }
    }
    if field.kind().bits().is_some() {
        Probe::Ints(field, ranges)
    } else {
        Probe::Nets(field, nets)
    }
}

const EXACT_FIELDS: [Field; 6] = [
    Field::SRC_IP,
    Field::DST_IP,
    Field::SRC_PORT,
    Field::DST_PORT,
    Field::PROTO,
    Field::TCP_FLAGS,
];

#[test]
fn no_match_is_missed_and_the_exact_index_adds_no_row() {
    for seed in 0..24 {
        let rng = &mut StdRng::seed_from_u64(seed);
        let index = [Indexing::Coarse, Indexing::Exact][seed as usize % 2];
        let order = [Order::Arrival, Order::Service, Order::Address][seed as usize % 3];
        let segment = one_segment(&[awkward(seed, 4096), awkward(seed + 50, 6000)], index, order);
        let blocks: Vec<Batch> = (0..3).map(|block| segment.read_block(block).unwrap()).collect();
        for round in 0..30 {
            let timed = round % 3 == 0;
            let fields = [&EXACT_FIELDS[..], if timed { &[Field::START_MS] } else { &[] }].concat();
            let probe = random_probe(rng, &blocks[round % 2], &fields, 2);
            let candidates = segment.candidates(&probe).unwrap();
            assert!(candidates.is_exact() || timed || index == Indexing::Coarse, "{probe:?}");
            for (block, flows) in blocks.iter().enumerate() {
                let found = candidates.in_block(block);
                for row in 0..flows.rows() {
                    let found = found.contains(row);
                    let matches = holds(&probe, flows, row);
                    assert!(
                        found == matches || found && !candidates.is_exact(),
                        "seed {seed}: {probe:?}"
                    );
                }
            }
        }
    }
}

#[test]
fn the_coarse_index_leaves_few_blocks_for_a_rare_address_of_either_family() {
    let config = Config { flows: 200_000, shape: Shape::Enterprise, ..Config::default() };
    for rare in ["198.51.100.77", "2001:db8:77::1"] {
        let rare: IpAddr = rare.parse().unwrap();
        let mut flows: Vec<Batch> = Traffic::new(config).collect();
        let mut needle = flow::BatchBuilder::new();
        needle.set(Field::DST_IP, Value::Addr(rare));
        needle.end_row();
        flows.insert(10, needle.finish());

        let segment = one_segment(&flows, Indexing::Coarse, Order::Arrival);
        for bits in [Prefix::host(rare).bits(), Prefix::host(rare).bits() - 2] {
            let probe = Probe::Nets(Field::DST_IP, vec![Prefix::new(rare, bits).unwrap()]);
            let candidates = segment.candidates(&probe).unwrap();
            let left = (0..segment.blocks())
                .filter(|&block| !candidates.in_block(block).is_empty())
                .count();
            assert!(
                (1..=3).contains(&left),
                "{rare}/{bits}: {left} of {} blocks",
                segment.blocks()
            );
        }
    }
}
