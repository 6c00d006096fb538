use std::ops::Range;
use std::path::Path;

use colstore::{Added, Disk, Ingest, Options, Origin, Preparer};
use flow::synthetic::awkward;
use flow::{Batch, Field};

use super::{read_all, sorted};

/// Offers rows of `flows` in batches of `step`; returns how many were new and how many known,
/// unless the input was refused.
fn offer(
    folder: &Path,
    name: &str,
    flows: &Batch,
    rows: Range<usize>,
    step: usize,
    again: bool,
) -> Option<(u64, u64)> {
    let options = Options::default().with_segment_rows(100);
    let mut ingest = Ingest::open(Disk::open(folder), options, || unreachable!()).unwrap();
    let origin = Origin::new(name.as_bytes(), Some(format!("{rows:?} {step}").as_bytes()));
    ingest.begin(origin, again);
    let mut preparer = Preparer::default();
    for first in rows.clone().step_by(step) {
        let mut batch = Batch::default();
        batch.extend_from(flows, first..rows.end.min(first + step));
        batch.drop_unused_columns();
        // Both ways to append must give the same digests.
        if step.is_multiple_of(20) || step == 7 {
            ingest.append_prepared(&preparer.prepare(&batch)).unwrap();
        } else {
            ingest.append(&batch).unwrap();
        }
    }
    let Added::Flows { new, known } = ingest.end().unwrap() else { return None };
    assert!(ingest.knows(origin));
    assert_eq!(ingest.finish().unwrap().flows, new);
    Some((new, known))
}

#[test]
fn an_input_is_known_by_its_flows_and_may_grow() {
    for seed in 0..5 {
        let folder = tempfile::tempdir().unwrap();
        let mut flows = awkward(seed, 600);
        flows.insert(Field::FLOW_ID, Vec::from_iter(0..600).into());
        let offer = |name, rows, step, again| offer(folder.path(), name, &flows, rows, step, again);
        assert_eq!(offer("a", 0..0, 9, false), Some((0, 0)));
        assert_eq!(offer("a", 0..250, 250, false), Some((250, 0)));
        assert_eq!(offer("a", 0..250, 3, false), Some((0, 250)), "touched");
        assert_eq!(offer("copy", 0..250, 7, false), Some((0, 250)), "copied");
        assert_eq!(offer("a", 0..280, 40, false), Some((30, 250)), "grown");
        assert_eq!(offer("a", 0..270, 40, false), None, "shrunk");
        assert_eq!(offer("a.1", 0..300, 300, false), Some((20, 280)), "grown and rotated");
        assert_eq!(offer("a", 300..600, 20, false), Some((300, 0)), "replaced");
        assert!(sorted(&read_all(folder.path()).unwrap()) == sorted(std::slice::from_ref(&flows)));
        assert_eq!(offer("a", 300..600, 100, true), Some((300, 0)), "forced");
    }
}

#[test]
fn a_second_ingest_waits_and_then_knows_what_the_first_added() {
    let folder = tempfile::tempdir().unwrap();
    let origin = Origin::new(b"a", Some(b""));
    let mut first =
        Ingest::open(Disk::open(folder.path()), Options::default(), || unreachable!()).unwrap();
    let finish_first = || {
        first.begin(origin, false);
        first.end().unwrap();
        first.finish().unwrap();
    };
    assert!(
        Ingest::open(Disk::open(folder.path()), Options::default(), finish_first)
            .unwrap()
            .knows(origin)
    );
}
