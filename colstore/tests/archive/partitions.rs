//! What a job reads and writes does not grow with the archive.

use std::io;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use colstore::{
    Archive, Effort, Ingest, Lock, LockMode, Options, Origin, ReadAt, Retention, Snapshot, Storage,
    WriteFile, Writer,
};
use flow::{Batch, Field};

use crate::crash::Disk;

const DAY_MS: u64 = 86_400_000;
const ONE_BY_ONE: Options = Options::DEFAULT.with_segment_rows(1);

/// Notes the names of the files that are opened, and `*` when the folder is listed.
struct Watched(Arc<dyn Storage>, Mutex<Vec<String>>);

impl Storage for Watched {
    fn locate(&self, name: &str) -> PathBuf {
        self.0.locate(name)
    }
    fn list(&self) -> io::Result<Vec<String>> {
        self.1.lock().unwrap().push("*".into());
        self.0.list()
    }
    fn open(&self, name: &str) -> io::Result<Box<dyn ReadAt>> {
        self.1.lock().unwrap().push(name.into());
        self.0.open(name)
    }
    fn create(&self, name: &str) -> io::Result<Box<dyn WriteFile>> {
        self.0.create(name)
    }
    fn rename(&self, from: &str, to: &str) -> io::Result<()> {
        self.0.rename(from, to)
    }
    fn remove(&self, name: &str) -> io::Result<()> {
        self.0.remove(name)
    }
    fn sync(&self) -> io::Result<()> {
        self.0.sync()
    }
    fn lock(&self, name: &str, mode: LockMode) -> io::Result<Option<Lock>> {
        self.0.lock(name, mode)
    }
}

fn at_times(times: impl IntoIterator<Item = u64>) -> Batch {
    let times = Vec::from_iter(times);
    let mut flows = Batch::with_rows(times.len());
    flows.insert(Field::END_MS, times.into());
    flows
}

#[test]
fn a_large_archive_is_neither_listed_nor_read_whole_for_a_commit() {
    let disk = Disk::default();
    let mut writer = Writer::open(disk.storage(), ONE_BY_ONE).unwrap();
    writer.append(&at_times((0..2200).chain(DAY_MS..DAY_MS + 2200))).unwrap();
    writer.finish().unwrap();
    let snapshot = Snapshot::take(disk.storage()).unwrap();
    let counts: Vec<usize> =
        snapshot.partitions().iter().map(|partition| partition.segment_count()).collect();
    assert_eq!(counts, [2048, 152, 2048, 152]);
    drop(snapshot);
    // The first commit has more files to publish than any later one.
    let add = |storage: Arc<dyn Storage>, time: u64| {
        let mut ingest = Ingest::open(storage, ONE_BY_ONE, || ()).unwrap();
        ingest.begin(Origin::new(&time.to_le_bytes(), Some(b"")), false);
        ingest.append(&at_times([time])).and_then(|()| ingest.end()).unwrap();
        ingest.finish().unwrap();
    };
    add(disk.storage(), DAY_MS + 5000);

    let watched = Arc::new(Watched(disk.storage(), Mutex::default()));
    add(watched.clone(), DAY_MS + 6000);
    let storage: Arc<dyn Storage> = watched.clone();
    colstore::expire(&storage, &Retention::default().with_max_size(Some(1 << 40)), 0).unwrap();
    let mut opened = watched.1.lock().unwrap().clone();
    assert!(opened.len() < 150 && !opened.contains(&"*".to_owned()), "{opened:?}");
    opened.retain(|name| name.ends_with(".partition"));
    opened.sort();
    opened.dedup();
    assert!(opened.len() <= 3, "the one that was changed, before and after: {opened:?}");

    // What a dead writer leaves is still found.
    let mut killed = Writer::open(disk.storage(), ONE_BY_ONE).unwrap();
    killed.append(&at_times(0..9)).unwrap();
    let disk = disk.after_kill();
    let staged = || disk.files().keys().filter(|name| name.ends_with(".staged")).count();
    assert!(staged() > 0);
    add(disk.storage(), DAY_MS + 7000);
    assert_eq!(staged(), 0);

    colstore::compact(&disk.storage(), Options::DEFAULT, Effort::Full).unwrap();
    let archive = Archive::open(disk.storage()).unwrap();
    assert_eq!((archive.rows(), archive.segments().len()), (4403, 1));
}

#[test]
fn a_day_is_that_of_a_flows_age_and_not_of_its_routers_clock() {
    let disk = Disk::default();
    let mut flows = at_times((0..64).map(|row| row % 8 * 400 * DAY_MS));
    flows.insert(Field::START_MS, flows.column(Field::END_MS).unwrap().clone());
    flows.insert(Field::RECEIVED_MS, Vec::from_iter((0..64).map(|row| row / 32 * DAY_MS)).into());
    let mut writer = Writer::open(disk.storage(), Options::DEFAULT.with_segment_rows(64)).unwrap();
    writer.append(&flows).and_then(|()| writer.finish()).unwrap();
    let snapshot = Snapshot::take(disk.storage()).unwrap();
    let received =
        snapshot.partitions().iter().map(|partition| partition.bounds(Field::RECEIVED_MS).narrow);
    assert_eq!(Vec::from_iter(received), [Some((0, 0)), Some((DAY_MS, DAY_MS))]);
}

#[test]
fn many_small_inputs_are_committed_as_they_come_and_stay_known() {
    let disk = Disk::default();
    let origin = |number: u64| Origin::new(&number.to_le_bytes(), Some(b""));
    let mut ingest = Ingest::open(disk.storage(), Options::DEFAULT, || ()).unwrap();
    for number in 0..9000 {
        ingest.begin(origin(number), false);
        ingest.append(&at_times([number])).and_then(|()| ingest.end()).unwrap();
    }
    let killed = disk.after_kill();
    let kept = Archive::open(killed.storage()).unwrap().rows();
    assert!((4096..9000).contains(&kept), "{kept}");
    let ingest = Ingest::open(killed.storage(), Options::DEFAULT, || ()).unwrap();
    assert!((0..9000).all(|number| ingest.knows(origin(number)) == (number < kept)));
}
