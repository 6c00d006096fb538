//! Every job, on a disk that fails at every step in turn.

mod disk;
mod full;
mod jobs;
mod lasting;
mod recovery;

use std::ops::Range;

use colstore::{Archive, Effort, Error, Options};
pub(crate) use disk::Disk;
use disk::Fate;
use flow::{Batch, Field};
use rand::SeedableRng;
use rand::rngs::StdRng;

const SMALL: Options = Options::DEFAULT.with_segment_rows(40);

/// Flows that are told apart by their number, which is also their end in seconds.
fn flows(numbers: Range<u64>) -> Batch {
    let mut batch = Batch::with_rows(numbers.clone().count());
    batch.insert(
        Field::END_MS,
        numbers.clone().map(|number| number * 1000).collect::<Vec<_>>().into(),
    );
    batch.insert(Field::BYTES, numbers.collect::<Vec<_>>().into());
    batch
}

/// The numbers of all flows, ascending, once the whole archive has been verified.
fn contents(disk: &Disk) -> Vec<u64> {
    let archive = match Archive::open(disk.storage()) {
        Err(Error::NotAnArchive { .. }) => return Vec::new(),
        opened => opened.unwrap(),
    };
    assert!(archive.verify_records().is_empty());
    let mut numbers = Vec::new();
    for info in archive.segments() {
        let segment = archive.open_segment(info).unwrap();
        segment.verify().unwrap();
        segment
            .batches()
            .for_each(|block| numbers.extend(block.unwrap().column(Field::BYTES).unwrap().ints()));
    }
    numbers.sort_unstable();
    numbers
}

/// Runs `job` on a copy of `start` once for each step and way in which it can fail. `check` gets
/// what the job returned and each state that the disk can then be in.
fn at_every_step<Outcome>(
    start: &Disk,
    job: impl Fn(&Disk) -> Outcome,
    check: impl Fn(&Outcome, &Disk),
) {
    let sound = start.after_kill();
    job(&sound);
    assert!(sound.steps() > 10);
    for step in 0..=sound.steps() {
        let rng = &mut StdRng::seed_from_u64(step as u64);
        for fate in [Fate::DiesAt(step), Fate::FailsAt(step)] {
            let disk = start.after_kill();
            disk.set_fate(fate);
            let outcome = job(&disk);
            let cuts = [0.0, 0.5, 0.5, 0.9].map(|luck| disk.after_power_cut(rng, luck));
            for (way, after) in [disk.after_kill()].iter().chain(&cuts).enumerate() {
                println!("{fate:?}, way {way}");
                check(&outcome, after);
                assert_tidies_up(after);
            }
        }
    }
}

/// Housekeeping changes no flow, and leaves no file that the archive does not need.
fn assert_tidies_up(disk: &Disk) {
    let before = contents(disk);
    let storage = disk.storage();
    drop(colstore::Writer::open(disk.storage(), SMALL).unwrap());
    assert!(colstore::seal(&storage, SMALL).unwrap().damage.is_empty());
    assert!(colstore::compact(&storage, SMALL, Effort::Full).unwrap().damage.is_empty());
    assert_eq!(contents(disk), before);
    let names = storage.list().unwrap();
    let count = |ending| names.iter().filter(|name| name.ends_with(ending)).count();
    let archive = Archive::open(disk.storage()).unwrap();
    let segments = archive.segments().len();
    assert!(count(".partition") <= archive.snapshot().partitions().len(), "{names:?}");
    assert_eq!([".log", ".writer", ".staged"].map(count), [0; 3], "{names:?}");
    // There may be one segment without flows.
    assert!((segments..=segments + 1).contains(&count(".segment")), "{names:?}");
    assert!(count(".inputs") <= 1 && count(".pin") <= 2, "{names:?}");
}
