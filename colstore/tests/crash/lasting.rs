//! Migration, erasure, anonymising and backups on a failing disk.

use std::path::Path;
use std::time::Duration;

use colstore::{Anonymisation, Archive, CryptoPan, Effort, Error, Log, Writer};
use flow::{Batch, Column, Field, Kind, RowSet, Value};

use super::disk::Disk;
use super::jobs::{ingest, many_small_segments};
use super::{SMALL, at_every_step, contents, flows};

/// A copy of an archive that format 1 wrote.
pub(super) fn of_version_1(name: &str) -> Disk {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../netfli/tests/frozen/1").join(name);
    let read = |entry: std::fs::DirEntry| {
        (entry.file_name().into_string().unwrap(), std::fs::read(entry.path()).unwrap())
    };
    let disk = Disk::default();
    disk.put(folder.read_dir().unwrap().map(Result::unwrap).map(read));
    disk
}

#[test]
fn a_migration_rewrites_no_flows_and_can_stop_anywhere() {
    for name in ["hot", "logged"] {
        let start = of_version_1(name);
        let before = contents(&start);
        let migrate = |disk: &Disk| Writer::open(disk.storage(), SMALL).map(drop);
        at_every_step(&start, migrate, |_, disk| {
            assert_eq!(contents(disk), before);
            migrate(disk).unwrap();
            let files = disk.files();
            assert_eq!(files["manifest"][8], 2);
            let has_flows = |name: &String| name.ends_with(".segment") || name.ends_with(".log");
            assert!(
                start.files().iter().all(|(name, bytes)| !has_flows(name) || files[name] == *bytes)
            );
        });
    }
}

/// All of the second segment, and some flows of each other one.
pub(super) fn is_erased(number: u64) -> bool {
    (15..30).contains(&number) || number % 50 == 7
}

pub(super) fn erase(disk: &Disk, goes: impl Fn(u64) -> bool) -> Result<u64, Error> {
    let select = |flows: &Batch| {
        let numbers = flows.column(Field::BYTES).unwrap().ints();
        (0..flows.rows()).filter(|&row| goes(numbers[row])).collect::<RowSet>()
    };
    let has_any = |part| {
        let part = Archive::of_snapshot(part)?;
        let mut has_any = false;
        for info in part.segments() {
            for flows in part.open_segment(info)?.batches() {
                has_any |= !select(&flows?).is_empty();
            }
        }
        Ok(has_any)
    };
    colstore::erase(&disk.storage(), has_any, |flows| Ok(select(flows))).map(|erased| erased.flows)
}

#[test]
fn erasure_removes_only_its_flows_and_they_stay_away() {
    let start = many_small_segments();
    Log::open(start.storage()).unwrap().append(&flows(150..160)).unwrap();
    let kept: Vec<u64> = (0..120).chain(150..160).filter(|&number| !is_erased(number)).collect();
    at_every_step(
        &start,
        |disk| erase(disk, is_erased),
        |outcome, disk| {
            let mut found = contents(disk);
            assert!(outcome.is_err() || found == kept);
            found.retain(|&number| !is_erased(number));
            assert_eq!(found, kept);
            erase(disk, is_erased).unwrap();
            ingest(disk, &[0..15, 15..30]).unwrap();
            assert_eq!(contents(disk), kept);
        },
    );
}

#[test]
fn anonymising_maps_each_old_flow_exactly_once() {
    let address = |number: u64| [10, 0, 0, number as u8].into();
    let start = Disk::default();
    let mut all = flows(0..100);
    let mut sources = Column::new(Kind::Address);
    sources.extend_addrs((0..100).map(address));
    all.insert(Field::SRC_IP, sources);
    let mut writer = Writer::open(start.storage(), SMALL).unwrap();
    writer.append(&all).and_then(|()| writer.finish()).unwrap();

    let key = CryptoPan::parse(&[b'k'; 32]).unwrap();
    let rule = Anonymisation::new(Duration::from_secs(40), key.clone());
    let anonymise =
        |disk: &Disk| colstore::anonymise(&disk.storage(), &rule, 100_000, Effort::Full);
    at_every_step(&start, anonymise, |outcome, disk| {
        let again = anonymise(disk).unwrap();
        assert!(outcome.is_err() || again == 0);
        // Compaction must not mix the two kinds, or they could not be told apart afterwards.
        colstore::compact(&disk.storage(), SMALL, Effort::Full).unwrap();
        assert_eq!(anonymise(disk).unwrap(), 0);
        assert!(contents(disk).into_iter().eq(0..100));
        let archive = Archive::open(disk.storage()).unwrap();
        for info in archive.segments() {
            let flows = archive.open_segment(info).unwrap().read_block(0).unwrap();
            for (row, &number) in flows.column(Field::BYTES).unwrap().ints().iter().enumerate() {
                let expected =
                    if number < 60 { key.anonymise(address(number)) } else { address(number) };
                assert_eq!(flows.get(Field::SRC_IP, row), Some(Value::Addr(expected)));
            }
        }
    });
}

#[test]
fn a_backup_is_always_the_old_one_or_the_new_one() {
    let source = Disk::default();
    ingest(&source, &[0..10, 10..60]).unwrap();
    let mut log = Log::open(source.storage()).unwrap();
    log.append(&flows(60..70)).unwrap();
    let back_up = |target: &Disk| colstore::backup(&source.storage(), &target.storage());
    let check = |earlier: u64, now: u64| {
        move |outcome: &Result<_, Error>, target: &Disk| {
            let found = contents(target);
            assert!(
                found.iter().copied().eq(0..now)
                    || outcome.is_err() && found.iter().copied().eq(0..earlier)
            );
            back_up(target).unwrap();
            assert_eq!(back_up(target).unwrap().copied, 0);
            ingest(target, &[0..10, 10..60]).unwrap();
            assert!(contents(target).into_iter().eq(0..now));
        }
    };
    let target = Disk::default();
    at_every_step(&target, back_up, check(0, 70));

    back_up(&target).unwrap();
    log.append(&flows(70..80)).unwrap();
    ingest(&source, std::slice::from_ref(&(80..90))).unwrap();
    colstore::compact(&source.storage(), SMALL, Effort::Full).unwrap();
    at_every_step(&target, back_up, check(70, 90));
}
