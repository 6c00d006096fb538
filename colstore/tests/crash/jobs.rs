use std::ops::Range;
use std::time::Duration;

use colstore::{Effort, Error, Ingest, Log, Note, Origin, Retention};

use super::disk::Disk;
use super::{SMALL, at_every_step, contents, flows};

/// Smaller than a segment, larger than two, and small again.
pub(super) const INPUTS: [Range<u64>; 4] = [0..10, 10..100, 100..105, 105..130];

pub(super) fn ingest(disk: &Disk, inputs: &[Range<u64>]) -> Result<(), Error> {
    let mut ingest = Ingest::open(disk.storage(), SMALL, || {})?;
    for input in inputs {
        let origin = Origin::new(&input.start.to_le_bytes(), Some(&[]));
        if !ingest.knows(origin) {
            ingest.begin(origin, false);
            ingest.append(&flows(input.clone()))?;
            ingest.end()?;
        }
    }
    ingest.finish().map(drop)
}

#[test]
fn ingest_keeps_inputs_whole_and_a_second_run_adds_just_the_rest() {
    at_every_step(
        &Disk::default(),
        |disk| ingest(disk, &INPUTS),
        |outcome, disk| {
            let kept = contents(disk);
            assert!(kept.iter().copied().eq(0..kept.len() as u64));
            assert!(
                [0, 10, 100, 105, 130].contains(&kept.len())
                    && (outcome.is_err() || kept.len() == 130)
            );
            ingest(disk, &INPUTS).unwrap();
            assert!(contents(disk).into_iter().eq(0..130));
        },
    );
}

#[test]
fn a_collector_loses_no_flow_that_it_was_told_is_safe_and_doubles_none() {
    let collect = |disk: &Disk| {
        let mut safe = Vec::new();
        let mut note = None;
        let Ok(mut log) = Log::open(disk.storage()) else { return (safe, note) };
        for round in 0..6 {
            let numbers = round * 15..(round + 1) * 15;
            safe.extend(log.append(&flows(numbers.clone())).map(|()| numbers).unwrap_or_default());
            if round % 2 == 1 && round < 5 {
                note = log
                    .save_note(Note::Templates, &[round as u8])
                    .map(|()| round as u8)
                    .ok()
                    .or(note);
                let _ = log.rotate().and_then(|()| colstore::seal(&disk.storage(), SMALL));
            }
        }
        (safe, note)
    };
    at_every_step(&Disk::default(), collect, |(safe, note), disk| {
        let kept = contents(disk);
        assert!(kept.is_sorted_by(|a, b| a < b), "doubled: {kept:?}");
        assert!(safe.iter().all(|number| kept.contains(number)), "lost: {safe:?} {kept:?}");
        assert!(kept.len() <= safe.len() + 15 && kept.len().is_multiple_of(15));
        assert!(
            colstore::read_note(&*disk.storage(), Note::Templates).unwrap().map(|note| note[0])
                >= *note
        );

        Log::open(disk.storage()).unwrap().append(&flows(500..501)).unwrap();
        assert_eq!(contents(disk), [kept, vec![500]].concat());
    });
}

pub(super) fn many_small_segments() -> Disk {
    let disk = Disk::default();
    (0..8).for_each(|input| {
        ingest(&disk, std::slice::from_ref(&(input * 15..(input + 1) * 15))).unwrap()
    });
    disk
}

#[test]
fn compaction_never_changes_the_flows() {
    for cold_after in [None, Some(Duration::ZERO)] {
        let compact = |disk: &Disk| {
            colstore::compact(&disk.storage(), SMALL.with_cold_after(cold_after), Effort::Full)
        };
        at_every_step(&many_small_segments(), compact, |outcome, disk| {
            assert!(outcome.as_ref().ok().is_none_or(|compacted| compacted.merged == 8));
            assert!(contents(disk).into_iter().eq(0..120));
        });
    }
}

#[test]
fn expiry_removes_only_what_is_too_old() {
    let retention = Retention::default().with_keep(Some(Duration::from_secs(70)));
    let expire = |disk: &Disk| colstore::expire(&disk.storage(), &retention, 120_000);
    at_every_step(&many_small_segments(), expire, |outcome, disk| {
        let kept = contents(disk);
        assert!(kept.iter().copied().eq(kept[0]..120));
        assert!(if outcome.is_ok() { kept[0] == 50 } else { [0, 45, 50].contains(&kept[0]) });
        expire(disk).unwrap();
        assert!(contents(disk).into_iter().eq(50..120));
    });
}
