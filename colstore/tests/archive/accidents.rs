//! Files that others delete or replace under a running writer.

use std::fs;
use std::path::Path;

use colstore::{Archive, Disk, Effort, Error, Ingest, Log, Options, Origin};
use flow::{Batch, Field};

use super::{file_names, writer};

fn flows(rows: usize) -> Batch {
    let mut flows = Batch::with_rows(rows);
    flows.insert(Field::BYTES, Vec::from_iter(0..rows as u64).into());
    flows
}

fn rows(folder: &Path) -> u64 {
    Archive::open(Disk::open(folder)).unwrap().rows()
}

fn remove_where(folder: &Path, goes: impl Fn(&str, u64) -> bool) {
    for name in file_names(folder) {
        if goes(&name, folder.join(&name).metadata().unwrap().len()) {
            fs::remove_file(folder.join(name)).unwrap();
        }
    }
}

fn seal_and_compact(folder: &Path) {
    colstore::seal(&Disk::open(folder), Options::DEFAULT).unwrap();
    colstore::compact(&Disk::open(folder), Options::DEFAULT, Effort::Full).unwrap();
}

#[test]
fn a_log_loses_nothing_when_its_locks_or_its_file_are_deleted() {
    let harms: [fn(&str, u64) -> bool; 3] = [
        |_, size| size == 0,
        |name, _| name.ends_with(".log"),
        |name, size| size == 0 || name.ends_with(".log"),
    ];
    for harm in harms {
        let folder = tempfile::tempdir().unwrap();
        let folder = folder.path();
        let mut log = Log::open(Disk::open(folder)).unwrap();
        log.append(&flows(5)).unwrap();
        remove_where(folder, harm);
        seal_and_compact(folder);
        log.append(&flows(20)).unwrap();
        assert_eq!(rows(folder), 25);
        assert!(matches!(Log::open(Disk::open(folder)), Err(Error::Busy { .. })));
        log.tend().unwrap();
        assert!(!log.take_accidents().is_empty());
        log.rotate().unwrap();
        seal_and_compact(folder);
        assert_eq!(rows(folder), 25);
    }
}

#[test]
fn a_log_that_is_cut_short_is_reported_and_a_new_one_begun() {
    let folder = tempfile::tempdir().unwrap();
    let mut log = Log::open(Disk::open(folder.path())).unwrap();
    log.append(&flows(5)).unwrap();
    let name = file_names(folder.path()).into_iter().find(|name| name.ends_with(".log")).unwrap();
    fs::write(folder.path().join(name), "").unwrap();
    log.append(&flows(20)).unwrap();
    assert!(log.take_accidents()[0].contains("up to 5 flows are lost"));
    assert_eq!(
        colstore::seal(&Disk::open(folder.path()), Options::DEFAULT).unwrap().damage.len(),
        1
    );
    assert_eq!(rows(folder.path()), 20);
}

#[test]
fn a_log_goes_on_while_the_manifest_is_lost_or_older() {
    let folder = tempfile::tempdir().unwrap();
    let manifest = folder.path().join("manifest");
    let mut log = Log::open(Disk::open(folder.path())).unwrap();
    let older = fs::read(&manifest).unwrap();
    fs::remove_file(&manifest).unwrap();
    log.append(&flows(5)).unwrap();
    assert!(log.tend().is_err() && log.rotate().is_err());
    log.append(&flows(20)).unwrap();
    colstore::repair(&Disk::open(folder.path()), false).unwrap();
    log.tend().unwrap();
    assert_eq!(rows(folder.path()), 25);

    fs::write(&manifest, older).unwrap();
    log.tend().unwrap();
    log.append(&flows(100)).and_then(|()| log.rotate()).unwrap();
    seal_and_compact(folder.path());
    assert_eq!(rows(folder.path()), 125);
}

#[test]
fn a_writer_whose_staged_segments_were_swept_commits_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let mut writer = writer(folder.path(), Options::DEFAULT.with_segment_rows(10));
    writer.append(&flows(100)).unwrap();
    remove_where(folder.path(), |name, _| name.ends_with(".writer"));
    seal_and_compact(folder.path());
    assert!(writer.finish().is_err());
    assert_eq!(rows(folder.path()), 0);
}

#[test]
fn of_two_ingests_whose_lock_was_deleted_only_one_commits() {
    let folder = tempfile::tempdir().unwrap();
    let open = || {
        let mut ingest =
            Ingest::open(Disk::open(folder.path()), Options::DEFAULT, || unreachable!()).unwrap();
        fs::remove_file(folder.path().join("ingest.lock")).unwrap();
        ingest.begin(Origin::new(b"a", Some(b"")), false);
        ingest.append(&flows(5)).and_then(|()| ingest.end()).unwrap();
        ingest
    };
    assert_eq!([open(), open()].map(|ingest| ingest.finish().is_ok()), [true, false]);
    assert_eq!(rows(folder.path()), 5);
}
