use std::collections::HashSet;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use colstore::{Archive, Cursor, Disk, Effort, Options, Probe, Tier};
use flow::synthetic::{Config, Shape, Traffic, awkward};
use flow::{Batch, Column, Field, Prefix, Value};
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};

use super::{archived, freeze, only_segment, read_all, sorted, verify, writer};

#[test]
fn every_value_comes_back_from_the_cold_tier_whole_or_by_rows() {
    let mut cursor = Cursor::default();
    let mut predicted = 0;
    for seed in 0..12 {
        let flows =
            [awkward(seed, 1 + seed as usize * 400), awkward(seed + 20, seed as usize * 300)];
        let folder = archived(&flows, Options::DEFAULT);
        freeze(folder.path());
        verify(folder.path()).unwrap();
        let blocks = read_all(folder.path()).unwrap();
        assert!(sorted(&blocks) == sorted(&flows), "seed {seed}");

        let segment = only_segment(folder.path());
        predicted += segment.usage().filter(|column| column.predictor.is_some()).count();
        let rows: Vec<u32> = (0..segment.rows() as u32).step_by(7).collect();
        for field in segment.fields().collect::<Vec<_>>().into_iter().rev() {
            let mut column = [Column::new(field.kind())];
            cursor.read(&segment, 0, &[field], Some(&rows), &mut column).unwrap();
            assert!(
                blocks[0].gather(&rows).column(field) == Some(&column[0]),
                "seed {seed}, {field}"
            );
        }
    }
    assert!(predicted > 20, "predictors were hardly tried");
}

#[test]
fn a_column_that_another_tells_costs_next_to_nothing_and_chains_stay_short() {
    let rng = &mut StdRng::seed_from_u64(1);
    let secret: Vec<u64> = (0..30_000).map(|_| rng.random_range(0..200)).collect();
    let mut flows = Batch::with_rows(secret.len());
    let twins = [Field::SRC_AS, Field::DST_AS, Field::IN_IF, Field::OUT_IF, Field::NEXT_AS];
    for field in twins {
        let table: Vec<u64> = (0..200).map(|_| rng.random_range(0..60_000)).collect();
        flows.insert(
            field,
            secret.iter().map(|&index| table[index as usize]).collect::<Vec<_>>().into(),
        );
    }
    let folder = archived(&[flows], Options::DEFAULT);
    freeze(folder.path());
    let usage: Vec<_> = only_segment(folder.path()).usage().collect();
    let predictor =
        |field: &Field| usage.iter().find(|column| column.field == *field).unwrap().predictor;
    assert_eq!(usage.iter().filter(|column| column.predictor.is_none()).count(), 1);
    assert!(
        usage.iter().all(|column| column.predictor.is_none() || column.data < 2000),
        "{usage:?}"
    );
    assert!(
        twins.iter().all(|&twin| std::iter::successors(Some(twin), predictor).take(9).count() <= 3)
    );
}

#[test]
fn a_cold_index_finds_every_address_and_rules_out_most_that_are_not_there() {
    let traffic = |seed| {
        Traffic::new(Config { flows: 70_000, shape: Shape::Backbone, seed, ..Config::default() })
    };
    let folder = archived(&traffic(1).collect::<Vec<_>>(), Options::DEFAULT);
    let hot =
        only_segment(folder.path()).usage().map(|column| column.data + column.index).sum::<u64>();
    freeze(folder.path());
    let segment = only_segment(folder.path());
    let blocks = read_all(folder.path()).unwrap();
    assert!(segment.usage().map(|column| column.data + column.index).sum::<u64>() < hot * 9 / 10);

    let sources = |flows: &Batch| {
        (0..flows.rows())
            .map(|row| flows.column(Field::SRC_IP).unwrap().addrs().get(row))
            .collect::<Vec<_>>()
    };
    let search = |net| segment.candidates(&Probe::Nets(Field::SRC_IP, vec![net])).unwrap();
    for (block, flows) in blocks.iter().enumerate() {
        for (addr, cut) in
            sources(flows).into_iter().step_by(97).zip([0, 3, 12].into_iter().cycle())
        {
            let net = Prefix::new(addr, Prefix::host(addr).bits() - cut).unwrap();
            assert!(!search(net).in_block(block).is_empty(), "{net}");
        }
    }
    let there: HashSet<_> = blocks.iter().flat_map(sources).collect();
    let others: Vec<_> = traffic(2)
        .flat_map(|flows| sources(&flows))
        .filter(|addr| !there.contains(addr))
        .take(1000)
        .collect();
    let opened =
        |&&addr: &&_| (0..2).any(|block| !search(Prefix::host(addr)).in_block(block).is_empty());
    assert!(others.len() == 1000 && others.iter().filter(opened).count() < 300);
}

#[test]
fn only_segments_that_are_old_enough_go_cold_and_none_comes_back() {
    let now = SystemTime::now().duration_since(UNIX_EPOCH).unwrap().as_millis() as u64;
    let folder = tempfile::tempdir().unwrap();
    for days in [9, 1, 8, 2] {
        let mut flows = flow::BatchBuilder::new();
        let mut writer = writer(folder.path(), Options::DEFAULT);
        flows.set(Field::END_MS, Value::Int(now - days * 86_400_000));
        flows.end_row();
        writer.append(&flows.finish()).unwrap();
        writer.finish().unwrap();
    }
    for cold_after in [Some(Duration::from_secs(7 * 86_400)), None] {
        colstore::compact(
            &Disk::open(folder.path()),
            Options::DEFAULT.with_cold_after(cold_after),
            Effort::Full,
        )
        .unwrap();
        let archive = Archive::open(Disk::open(folder.path())).unwrap();
        let tiers: Vec<_> =
            archive.segments().iter().map(|info| (info.tier(), info.rows())).collect();
        assert_eq!(tiers, [(Tier::Cold, 2), (Tier::Hot, 2)]);
    }
}
