use std::io::ErrorKind;

use colstore::{Error, Log, Retention};

use super::disk::{Disk, Fate};
use super::{SMALL, assert_tidies_up, contents, flows};

#[test]
fn a_full_disk_refuses_flows_until_expiry_has_made_room() {
    let disk = Disk::default();
    let mut kept = Vec::new();
    let storage = disk.storage();
    let mut log = Log::open(disk.storage()).unwrap();
    let mut rounds = (0..).map(|round| round * 30..(round + 1) * 30);
    let mut append = |log: &mut Log| {
        let numbers = rounds.next().unwrap();
        log.append(&flows(numbers.clone())).map(|()| numbers)
    };
    for _ in 0..20 {
        kept.extend(append(&mut log).unwrap());
        log.rotate().unwrap();
    }
    colstore::seal(&storage, SMALL).unwrap();

    // Full to the last byte, with the reserve in place.
    disk.set_fate(Fate::Holds(disk.used()));
    let error = append(&mut log).unwrap_err();
    assert!(
        matches!(&error, Error::Io { cause, .. } if cause.kind() == ErrorKind::StorageFull),
        "{error}"
    );
    (0..50).for_each(|_| drop(append(&mut log).unwrap_err()));
    assert_eq!(contents(&disk), kept);
    assert!(storage.list().unwrap().len() < 30, "failed attempts leave files");

    let retention = Retention::default().with_max_size(Some(1000));
    let expired = colstore::expire(&storage, &retention, 0).unwrap();
    kept.drain(..expired.flows as usize);
    assert!(expired.segments > 10 && !kept.is_empty());
    kept.extend(append(&mut log).unwrap());
    assert_eq!(contents(&disk), kept);

    drop(log);
    disk.set_fate(Fate::Sound);
    assert_tidies_up(&disk);
}
