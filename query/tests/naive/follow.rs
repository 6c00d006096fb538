//! A follower gets each flow once, whatever the writers do between its looks.

use std::sync::Arc;
use std::time::Duration;

use colstore::{Disk, Effort, Log, Options, Retention, Storage, Writer};
use flow::{Batch, Field};
use query::{Position, Question, Searcher};
use rand::prelude::*;

const DAY: u64 = 86_400_000;

/// Flows with few different values, so that equal ones are common. Some have no start.
fn flows(dice: &mut StdRng, with_times: bool) -> Batch {
    let rows = dice.random_range(1..300);
    let mut flows = Batch::with_rows(rows);
    let ports: Vec<u64> = (0..rows).map(|_| dice.random_range(0..50)).collect();
    flows.insert(Field::DST_PORT, ports.into());
    if with_times {
        let day = 19_000 + dice.random_range(0..3);
        let starts: Vec<u64> = (0..rows).map(|_| day * DAY + dice.random_range(0..4)).collect();
        flows.insert(Field::START_MS, starts.into());
    }
    flows
}

fn sorted_rows(flows: &Batch) -> Vec<[Option<u64>; 2]> {
    let int = |field, row| flows.get(field, row)?.as_int();
    let rows = (0..flows.rows()).map(|row| [int(Field::START_MS, row), int(Field::DST_PORT, row)]);
    let mut rows: Vec<_> = rows.collect();
    rows.sort_unstable();
    rows
}

fn ingest(storage: &Arc<dyn Storage>, flows: &Batch) {
    let mut writer = Writer::open(Arc::clone(storage), Options::default()).unwrap();
    writer.append(flows).unwrap();
    writer.finish().unwrap();
}

#[test]
fn a_follower_gets_each_flow_once_across_sealing_and_compaction() {
    let mut mixed_segments = 0;
    for seed in 0..12 {
        let mut dice = StdRng::seed_from_u64(seed);
        let folder = tempfile::tempdir().unwrap();
        let storage = Disk::open(folder.path());
        let mut log = Log::open(Arc::clone(&storage)).unwrap();
        let mut searcher = Searcher::open(folder.path()).unwrap();
        searcher.release();
        let mut position = Position::default();
        let mut unseen = Batch::default();

        for step in 0..40 {
            let with_times = seed % 3 > 0 || dice.random_bool(0.8);
            let new = flows(&mut dice, with_times);
            match dice.random_range(0..9) {
                0..=2 => {
                    log.append(&new).unwrap();
                    unseen.append(&new);
                }
                3 => {
                    ingest(&storage, &new);
                    unseen.append(&new);
                }
                4 | 5 => {
                    log.rotate().unwrap();
                    colstore::seal(&storage, Options::default()).unwrap();
                }
                6 => {
                    let cold_after = dice.random_bool(0.2).then_some(Duration::ZERO);
                    let options = Options::default().with_cold_after(cold_after);
                    colstore::compact(&storage, options, Effort::Full).unwrap();
                }
                _ => {
                    let arrivals = searcher.follow(&mut position).unwrap();
                    let found = arrivals.answer(&Question::default()).unwrap().tables.remove(0);
                    assert_eq!(
                        sorted_rows(&found),
                        sorted_rows(&unseen),
                        "seed {seed}, step {step}"
                    );

                    // Aggregates and counts must not take a block's stored sums for those of a part.
                    let low = |row: &&[Option<u64>; 2]| row[1] < Some(10);
                    let expected = sorted_rows(&unseen).iter().filter(low).count() as u64;
                    let question = Question::default().filter("dst port < 10".parse().unwrap());
                    assert_eq!(arrivals.count(&question).unwrap(), expected);
                    let totals = arrivals.totals(&Question::default()).unwrap();
                    assert_eq!(totals.flows, unseen.rows() as u64);
                    assert_eq!(arrivals.estimate(&Question::default()).unwrap().high, totals.flows);

                    let archive = &arrivals.archives().unwrap()[0];
                    let lists: Vec<_> = archive.segment_lists().map(Result::unwrap).collect();
                    let segments = lists.iter().flat_map(|list| list.iter());
                    mixed_segments +=
                        segments.filter(|info| archive.selection(info).is_some()).count();
                    unseen = Batch::default();
                }
            }
        }
    }
    assert!(mixed_segments > 10, "only {mixed_segments} segments had old and new flows");
}

#[test]
fn expiry_gives_a_follower_nothing_and_hides_no_later_flow() {
    let mut dice = StdRng::seed_from_u64(0);
    let folder = tempfile::tempdir().unwrap();
    let storage = Disk::open(folder.path());
    ingest(&storage, &flows(&mut dice, true));
    let searcher = Searcher::open(folder.path()).unwrap();
    let mut position = searcher.position().unwrap();
    let mut arrivals =
        || searcher.follow(&mut position).unwrap().count(&Question::default()).unwrap();
    assert_eq!(arrivals(), 0);

    let mut retention = Retention::default();
    retention.max_size = Some(1);
    let expired = colstore::expire(&storage, &retention, 0).unwrap();
    assert!(expired.flows > 0);
    let later = flows(&mut dice, false);
    ingest(&storage, &later);
    assert_eq!(arrivals(), later.rows() as u64);
    assert_eq!(arrivals(), 0);
}
