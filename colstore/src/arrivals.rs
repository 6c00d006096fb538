//! Finding the flows that were committed between two snapshots.
//!
//! Usually those are the segments and log records that only the later snapshot lists. But sealing
//! and compaction write old flows into new segments, perhaps mixed with new flows, and a segment
//! does not record what it replaces. So where segments have gone, their flows are subtracted from
//! those of the segments that have appeared.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use ahash::RandomState;
use flow::{Batch, Field, RowSet};

use crate::manifest::SegmentKey;
use crate::{Archive, Error, SegmentInfo};

/// A pass of a subtraction holds the fingerprints of about this many flows, in 12 bytes each.
const PASS_ROWS: usize = 4 << 20;

impl Archive {
    /// The flows of this snapshot that were committed after `earlier`, another snapshot of the same
    /// archive. Each is there once, whatever has been sealed, compacted or expired in between.
    ///
    /// The result has only the segments that hold such flows. A segment that holds older flows too
    /// has a [`selection`](Archive::selection).
    pub fn since(&self, earlier: &Archive) -> Result<Archive, Error> {
        let added = self.missing_from(earlier);
        let mut old = HashSet::new();
        let mut selections = HashMap::new();
        // A record of a log is never a rewrite.
        let sealed = added.iter().copied().filter(|info| !info.is_logged());
        for exchange in Exchange::by_time(earlier.missing_from(self), sealed) {
            if exchange.is_rewrite() {
                old.extend(exchange.added.iter().map(|info| info.key()));
            } else if !exchange.gone.is_empty() && !exchange.added.is_empty() {
                selections.extend(exchange.subtract(earlier, self, PASS_ROWS)?);
            }
        }

        let has_new_flows = |info: &&SegmentInfo| match selections.get(&info.key()) {
            Some(blocks) => blocks.iter().any(|rows| !rows.is_empty()),
            None => !old.contains(&info.key()),
        };
        Ok(Archive {
            segments: Arc::new(added.into_iter().filter(has_new_flows).cloned().collect()),
            selections,
            field_names: self.field_names.clone(),
            footers: self.footers.clone(),
            pin: self.pin.clone(),
            ..Archive::empty(Arc::clone(&self.storage))
        })
    }

    /// The segments of this snapshot that `other` does not list.
    fn missing_from(&self, other: &Archive) -> Vec<&SegmentInfo> {
        if Arc::ptr_eq(&self.segments, &other.segments) {
            return Vec::new();
        }
        let listed: HashSet<SegmentKey> = other.segments.iter().map(SegmentInfo::key).collect();
        self.segments.iter().filter(|info| !listed.contains(&info.key())).collect()
    }
}

/// Segments that have gone and segments that have appeared, among which flows may have moved.
#[derive(Default)]
struct Exchange<'a> {
    gone: Vec<&'a SegmentInfo>,
    added: Vec<&'a SegmentInfo>,
}

impl<'a> Exchange<'a> {
    /// Groups the segments whose start times overlap. No flow can have moved between two groups.
    fn by_time(
        gone: Vec<&'a SegmentInfo>,
        added: impl Iterator<Item = &'a SegmentInfo>,
    ) -> Vec<Exchange<'a>> {
        let starts = |info: &SegmentInfo| {
            let bounds = info.bounds(Field::START_MS);
            bounds.narrow.filter(|_| !bounds.absent).unwrap_or((0, u64::MAX))
        };
        let gone = gone.into_iter().map(|info| (info, true));
        let mut segments: Vec<_> = gone.chain(added.map(|info| (info, false))).collect();
        segments.sort_by_key(|(info, _)| starts(info));

        let mut exchanges = Vec::new();
        let mut current = Exchange::default();
        let mut latest = 0;
        for (info, is_gone) in segments {
            let (first, last) = starts(info);
            if first > latest {
                exchanges.push(std::mem::take(&mut current));
            }
            latest = latest.max(last);
            if is_gone { current.gone.push(info) } else { current.added.push(info) }
        }
        exchanges.push(current);
        exchanges
    }

    /// Whether the new segments hold just the flows of the old ones. A rewritten segment inherits
    /// the time at which one of its inputs was added, and a new flow would raise the row count.
    /// Only an expiry of exactly as many flows, from the same time range, could offset that.
    fn is_rewrite(&self) -> bool {
        let inherited: HashSet<u64> = self.gone.iter().map(|info| info.added_ms).collect();
        rows(&self.gone) == rows(&self.added)
            && self.added.iter().all(|info| inherited.contains(&info.added_ms))
    }

    /// For each block of each added segment, the rows that no gone segment accounts for. Equal
    /// flows are counted, so a flow that arrives a second time is new.
    fn subtract(
        &self,
        earlier: &Archive,
        later: &Archive,
        pass_rows: usize,
    ) -> Result<HashMap<SegmentKey, Vec<RowSet>>, Error> {
        let hasher = RandomState::new();
        let passes = rows(&self.gone).div_ceil(pass_rows) as u64;
        let mut selections = HashMap::<SegmentKey, Vec<RowSet>>::new();
        for pass in 0..passes {
            let in_pass = |fingerprint: &u64| fingerprint % passes == pass;
            let mut known = Vec::new();
            for info in &self.gone {
                for block in earlier.open_segment(info)?.batches() {
                    known.extend(fingerprints(&block?, &hasher).into_iter().filter(in_pass));
                }
            }
            let mut known = Multiset::new(known);
            for info in &self.added {
                let segment = later.open_segment(info)?;
                let blocks = selections.entry(info.key()).or_default();
                blocks.resize(segment.blocks(), RowSet::default());
                for (block, new_rows) in segment.batches().zip(blocks) {
                    for (row, fingerprint) in fingerprints(&block?, &hasher).iter().enumerate() {
                        if in_pass(fingerprint) && !known.remove(*fingerprint) {
                            new_rows.insert(row);
                        }
                    }
                }
            }
        }
        Ok(selections)
    }
}

fn rows(segments: &[&SegmentInfo]) -> usize {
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
    use crate::{Disk, Options, Writer};

    fn archive_of(folder: &tempfile::TempDir, ports: impl Iterator<Item = u64>) -> Archive {
        let ports: Vec<u64> = ports.collect();
        let mut flows = Batch::with_rows(ports.len());
        flows.insert(Field::DST_PORT, ports.into());
        let mut writer = Writer::open(Disk::open(folder.path()), Options::default()).unwrap();
        writer.append(&flows).unwrap();
        writer.finish().unwrap();
        Archive::open(Disk::open(folder.path())).unwrap()
    }

    #[test]
    fn a_subtraction_counts_equal_flows_in_any_number_of_passes() {
        let folders = [(); 2].map(|()| tempfile::tempdir().unwrap());
        let earlier = archive_of(&folders[0], (0..500).chain([7, 7]));
        let later = archive_of(&folders[1], (100..503).chain([7, 7, 7, 7, 100]));
        let exchange =
            Exchange { gone: vec![&earlier.segments[0]], added: vec![&later.segments[0]] };
        let flows = later.open_segment(&later.segments[0]).unwrap().read_block(0).unwrap();
        for pass_rows in [1000, 30] {
            let selections = exchange.subtract(&earlier, &later, pass_rows).unwrap();
            let new = flows.gather(&selections[&later.segments[0].key()][0].to_vec());
            let mut ports = new.column(Field::DST_PORT).unwrap().ints().to_vec();
            ports.sort_unstable();
            assert_eq!(ports, [7, 100, 500, 501, 502]);
        }
    }
}
