//! Finding the flows of some segments that other segments do not have.

use std::collections::HashMap;

use ahash::RandomState;
use flow::{Batch, Field, RowSet};

use crate::segment::SegmentKey;
use crate::{Error, Segment, SegmentInfo, Storage};

/// A pass holds the fingerprints of about this many flows, in 12 bytes each.
const PASS_ROWS: usize = 4 << 20;

/// For each block of each segment, some of its rows.
pub(crate) type Selections = HashMap<SegmentKey, Vec<RowSet>>;

/// The range in which a segment's flows start. Segments whose ranges do not meet share no flow.
pub(crate) fn starts(info: &SegmentInfo) -> (u64, u64) {
    let bounds = info.bounds(Field::START_MS);
    bounds.narrow.filter(|_| !bounds.absent).unwrap_or((0, u64::MAX))
}

/// The rows of `segments` that no flow of `known` accounts for. Equal flows are counted, so of a flow
/// that is there twice and known once, one remains.
pub(crate) fn subtract(
    storage: &dyn Storage,
    segments: &[&SegmentInfo],
    known: &[&SegmentInfo],
) -> Result<Selections, Error> {
    subtract_in_passes(storage, segments, known, rows(known).div_ceil(PASS_ROWS).max(1) as u64)
}

fn subtract_in_passes(
    storage: &dyn Storage,
    segments: &[&SegmentInfo],
    known: &[&SegmentInfo],
    passes: u64,
) -> Result<Selections, Error> {
    let hasher = RandomState::new();
    let mut selections = Selections::new();
    for pass in 0..passes {
        let in_pass = |fingerprint: &u64| fingerprint % passes == pass;
        let mut unmatched = Vec::new();
        for info in known {
            for block in Segment::open(storage, info)?.batches() {
                unmatched.extend(fingerprints(&block?, &hasher).into_iter().filter(in_pass));
            }
        }
        let mut unmatched = Multiset::new(unmatched);
        for info in segments {
            let segment = Segment::open(storage, info)?;
            let blocks = selections.entry(info.key()).or_default();
            blocks.resize(segment.blocks(), RowSet::default());
            for (block, new_rows) in segment.batches().zip(blocks) {
                for (row, fingerprint) in fingerprints(&block?, &hasher).iter().enumerate() {
                    if in_pass(fingerprint) && !unmatched.remove(*fingerprint) {
                        new_rows.insert(row);
                    }
                }
            }
        }
    }
    Ok(selections)
}

pub(crate) fn rows(segments: &[&SegmentInfo]) -> usize {
    segments.iter().map(|info| info.rows()).sum()
}

/// A 64-bit hash of each flow. It does not depend on which columns the other flows have.
fn fingerprints(flows: &Batch, hasher: &RandomState) -> Vec<u64> {
    let mut sums = vec![0u64; flows.rows()];
    for (field, column) in flows.columns() {
        let salt = hasher.hash_one(field);
        for (row, sum) in sums.iter_mut().enumerate() {
            let hash = column.get(row).map_or(0, |value| hasher.hash_one((salt, value)));
            *sum = sum.wrapping_add(hash);
        }
    }
    sums
}

struct Multiset {
    sorted: Vec<u64>,
    /// At the first of each run of equal values, how many of them have been removed.
    removed: Vec<u32>,
}

impl Multiset {
    fn new(mut values: Vec<u64>) -> Multiset {
        values.sort_unstable();
        Multiset { removed: vec![0; values.len()], sorted: values }
    }

    /// Removes one copy of a value, and returns whether there was one.
    fn remove(&mut self, value: u64) -> bool {
        let first = self.sorted.partition_point(|&other| other < value);
        let Some(removed) = self.removed.get_mut(first) else { return false };
        let found = self.sorted.get(first + *removed as usize) == Some(&value);
        *removed += u32::from(found);
        found
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Archive, Disk, Options, Writer};

    #[test]
    fn a_subtraction_counts_equal_flows_in_any_number_of_passes() {
        let folder = tempfile::tempdir().unwrap();
        let storage = Disk::open(folder.path());
        let earlier: Vec<u64> = (0..500).chain([7, 7]).collect();
        for ports in [earlier, (100..503).chain([7, 7, 7, 7, 100]).collect()] {
            let mut flows = Batch::with_rows(ports.len());
            flows.insert(Field::DST_PORT, ports.into());
            let mut writer = Writer::open(storage.clone(), Options::default()).unwrap();
            writer.append(&flows).and_then(|()| writer.finish()).unwrap();
        }
        let archive = Archive::open(storage.clone()).unwrap();
        let [earlier, later] = archive.segments() else { panic!("expected two segments") };
        let flows = archive.open_segment(later).unwrap().read_block(0).unwrap();
        for passes in [1, 17] {
            let selections = subtract_in_passes(&*storage, &[later], &[earlier], passes).unwrap();
            let new = flows.gather(&selections[&later.key()][0].to_vec());
            let mut ports = new.column(Field::DST_PORT).unwrap().ints().to_vec();
            ports.sort_unstable();
            assert_eq!(ports, [7, 100, 500, 501, 502]);
        }
    }
}
