use std::fs;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use colstore::{Archive, Disk, Effort, Error, Indexing, Log, Options, Order, Probe, Retention};
use flow::synthetic::awkward;
use flow::{Batch, Field};

use super::{archived, file_names, read_all, sorted, verify, writer};

const LIVE: Options = Options::DEFAULT.with_order(Order::Olsh).with_segment_rows(1000);
const DAY: u64 = 86_400_000;

fn timed(columns: &[(Field, &[u64])]) -> Batch {
    let mut batch = Batch::with_rows(columns[0].1.len());
    columns.iter().for_each(|&(field, ints)| batch.insert(field, ints.to_vec().into()));
    batch
}

#[test]
fn every_value_survives_logging_sealing_and_compaction() {
    let folder = tempfile::tempdir().unwrap();
    let storage = Disk::open(folder.path());
    let mut log = Log::open(Disk::open(folder.path())).unwrap();
    assert!(matches!(Log::open(Disk::open(folder.path())), Err(Error::Busy { .. })));
    let flows: Vec<Batch> = (0..12).map(|seed| awkward(seed, 150)).collect();
    for pair in flows.chunks(2) {
        log.rotate().unwrap();
        pair.iter().for_each(|batch| log.append(batch).unwrap());
    }
    let unchanged = || {
        verify(folder.path()).is_ok() && sorted(&read_all(folder.path()).unwrap()) == sorted(&flows)
    };
    assert!(unchanged());
    assert_eq!(
        colstore::seal(&storage, LIVE).unwrap().written.flows,
        1500,
        "the open log must stay"
    );
    assert!(unchanged());
    drop(log);
    assert_eq!(colstore::seal(&storage, LIVE).unwrap().written.flows, 300);
    assert_eq!(colstore::compact(&storage, LIVE, Effort::Full).unwrap().merged, 6);
    assert!(unchanged());
    assert_eq!(colstore::compact(&storage, LIVE, Effort::Full).unwrap().merged, 0);
}

#[test]
fn readers_see_each_flow_once_beside_all_writers() {
    let folder = archived(&[], LIVE);
    let storage = &Disk::open(folder.path());
    let logged = &AtomicU64::new(0);
    let done = &AtomicBool::new(false);
    let until_done = |job: &(dyn Fn() + Sync)| {
        while !done.load(Ordering::SeqCst) {
            job();
        }
    };
    let seal = || drop(colstore::seal(storage, LIVE).unwrap());
    let compact = || drop(colstore::compact(storage, LIVE, Effort::Full).unwrap());
    let read = || {
        let at_least = logged.load(Ordering::SeqCst);
        let blocks = read_all(folder.path()).unwrap();
        let mut numbers: Vec<u64> = blocks
            .iter()
            .flat_map(|block| block.column(Field::BYTES).unwrap().ints())
            .copied()
            .collect();
        numbers.sort_unstable();
        assert!(
            numbers.len() as u64 >= at_least && numbers.iter().copied().eq(0..numbers.len() as u64)
        );
    };
    std::thread::scope(|scope| {
        for job in [&seal as &(dyn Fn() + Sync), &seal, &compact, &compact, &read, &read] {
            scope.spawn(move || until_done(job));
        }
        let collect = scope.spawn(|| {
            let mut log = Log::open(Disk::open(folder.path())).unwrap();
            for first in (0..3000).step_by(50) {
                log.append(&timed(&[(Field::BYTES, &Vec::from_iter(first..first + 50))])).unwrap();
                logged.store(first + 50, Ordering::SeqCst);
                if first % 100 == 0 {
                    log.rotate().unwrap();
                }
            }
        });
        let outcome = collect.join();
        done.store(true, Ordering::SeqCst);
        outcome.unwrap();
    });
    read();
}

#[test]
fn a_snapshot_keeps_its_own_files_and_no_later_ones() {
    let small = LIVE.with_segment_rows(100);
    let folder = archived(&[awkward(1, 100)], small);
    let storage = Disk::open(folder.path());
    let snapshot = Archive::open(Disk::open(folder.path())).unwrap();
    let segments =
        || file_names(folder.path()).iter().filter(|name| name.ends_with(".segment")).count();
    let before = segments();
    let nothing = Retention::default().with_max_size(Some(1));
    for _ in 0..3 {
        colstore::expire(&storage, &nothing, 0).unwrap();
        assert_eq!(segments(), before);
        let mut writer = writer(folder.path(), small);
        writer.append(&awkward(2, 100)).unwrap();
        writer.finish().unwrap();
    }
    snapshot
        .segments()
        .iter()
        .for_each(|info| snapshot.open_segment(info).unwrap().verify().unwrap());
    drop(snapshot);
    colstore::expire(&storage, &nothing, 0).unwrap();
    assert_eq!(segments(), 0);
}

#[test]
fn age_counts_from_receipt_whatever_the_routers_clock_says() {
    let now = SystemTime::now().duration_since(UNIX_EPOCH).unwrap().as_millis() as u64;
    let collected = timed(&[
        (Field::BYTES, &[1, 2, 3]),
        (Field::END_MS, &[0, now + 9000 * DAY, now]),
        (Field::RECEIVED_MS, &[now, now - 40 * DAY, now - 29 * DAY]),
    ]);
    let ingested = timed(&[
        (Field::BYTES, &[4, 5, 6]),
        (Field::END_MS, &[now - 31 * DAY, now - DAY, u64::MAX]),
    ]);
    let folder =
        archived(&[collected, ingested, timed(&[(Field::BYTES, &[7])])], Options::default());
    let expire = |slack_days: u64, dry_run, now| {
        let keep = Some(Duration::from_millis(30 * DAY));
        let slack = Duration::from_millis(slack_days * DAY);
        let retention =
            Retention::default().with_keep(keep).with_slack(slack).with_dry_run(dry_run);
        colstore::expire(&Disk::open(folder.path()), &retention, now).unwrap().flows
    };
    assert_eq!([expire(11, false, now), expire(0, true, now), expire(0, false, now)], [0, 2, 2]);
    let mut left =
        read_all(folder.path()).unwrap()[0].column(Field::BYTES).unwrap().ints().to_vec();
    left.sort_unstable();
    assert_eq!(left, [1, 3, 5, 6, 7]);
    assert_eq!(expire(0, false, now + 31 * DAY), 5, "flows from the future must go in the end");
}

#[test]
fn compaction_keeps_an_exact_index_and_passes_over_a_damaged_segment() {
    let folder = tempfile::tempdir().unwrap();
    for (port, index) in [Indexing::Exact, Indexing::Coarse].repeat(3).into_iter().enumerate() {
        let mut writer = writer(folder.path(), LIVE.with_index(index));
        writer.append(&timed(&[(Field::DST_PORT, &[port as u64, 99])])).unwrap();
        writer.finish().unwrap();
    }
    let damaged = Archive::open(Disk::open(folder.path())).unwrap().segments()[1].name();
    fs::write(folder.path().join(&damaged), "").unwrap();
    let compacted = colstore::compact(&Disk::open(folder.path()), LIVE, Effort::Full).unwrap();
    assert_eq!((compacted.merged, compacted.written.segments, compacted.damage.len()), (5, 2, 1));

    let archive = Archive::open(Disk::open(folder.path())).unwrap();
    let exact = archive
        .open_segment(archive.segments().iter().find(|info| info.rows() == 6).unwrap())
        .unwrap();
    assert!(exact.candidates(&Probe::Ints(Field::DST_PORT, vec![99..=99])).unwrap().is_exact());
    assert!(archive.segments().iter().any(|info| info.name() == damaged));
}

#[test]
fn damage_in_a_log_is_an_error_and_sealing_saves_the_other_records() {
    for closed in [false, true] {
        let folder = tempfile::tempdir().unwrap();
        let mut log = Log::open(Disk::open(folder.path())).unwrap();
        (0..3).for_each(|record| log.append(&timed(&[(Field::BYTES, &[record, 1000])])).unwrap());
        if closed {
            log.rotate().unwrap();
        }
        drop(log);
        let name =
            file_names(folder.path()).into_iter().find(|name| name.ends_with(".log")).unwrap();
        let path = folder.path().join(&name);
        let right = read_all(folder.path()).unwrap();
        let whole = fs::read(&path).unwrap();
        let last_record = whole.windows(4).rposition(|bytes| bytes == b"flow").unwrap();
        let flip = |at: usize| {
            fs::write(&path, [&whole[..at], &[whole[at] ^ 16], &whole[at + 1..]].concat()).unwrap()
        };
        for at in 0..whole.len() {
            flip(at);
            if closed || at < last_record {
                assert!(matches!(verify(folder.path()), Err(Error::Damaged { .. })), "byte {at}");
                assert!(read_all(folder.path()).ok().is_none_or(|read| read == right), "byte {at}");
            } else {
                // The end of an open log cannot be told from one that a power cut tore.
                assert_eq!(read_all(folder.path()).unwrap(), right[..2]);
            }
        }
        flip(20);
        let sealed = colstore::seal(&Disk::open(folder.path()), LIVE).unwrap();
        assert_eq!((sealed.written.flows, sealed.damage.len()), (4, 1));
        assert!(
            folder.path().join(format!("damaged-{name}")).exists() && verify(folder.path()).is_ok()
        );
    }
}

#[test]
fn a_log_that_nearly_fills_a_segment_is_sorted_when_it_is_sealed() {
    let options = Options::DEFAULT.with_order(colstore::Order::Olsh).with_segment_rows(1000);
    for (rows, merged) in [(400, 1), (600, 0)] {
        let folder = tempfile::tempdir().unwrap();
        let storage = Disk::open(folder.path());
        let mut log = Log::open(storage.clone()).unwrap();
        log.append(&awkward(1, rows)).unwrap();
        log.rotate().unwrap();
        assert_eq!(colstore::seal(&storage, options).unwrap().written.segments, 1);
        let compacted = colstore::compact(&storage, options, colstore::Effort::Full).unwrap();
        assert_eq!(compacted.merged, merged, "{rows} rows");
    }
}
