//! Finding the flows that were committed between two snapshots.
//!
//! Usually those are the segments and log records that only the later snapshot lists. But sealing
//! and compaction write old flows into new segments, perhaps mixed with new flows. So where segments
//! have gone, their flows are subtracted from those of the segments that have appeared.

use std::collections::HashSet;

use crate::segment::SegmentKey;
use crate::subtract::{Selections, rows, starts, subtract};
use crate::{Error, Partition, SegmentInfo, Snapshot};

impl Snapshot {
    /// The flows of this snapshot that were committed after `earlier`, another snapshot of the same
    /// archive. Each is there once, whatever has been sealed, compacted or expired in between.
    ///
    /// The result has only the segments that hold such flows. A segment that holds older flows too
    /// has a [`selection`](Snapshot::selection).
    pub fn since(&self, earlier: &Snapshot) -> Result<Snapshot, Error> {
        let now = self.segments_outside(earlier)?;
        let before = earlier.segments_outside(self)?;
        let added = missing_from(&now, &before);
        let mut old = HashSet::new();
        let mut selections = Selections::new();
        // A record of a log is never a rewrite.
        let sealed = added.iter().copied().filter(|info| !info.is_logged());
        for exchange in Exchange::by_time(missing_from(&before, &now), sealed) {
            if exchange.is_rewrite() {
                old.extend(exchange.added.iter().map(|info| info.key()));
            } else if !exchange.gone.is_empty() && !exchange.added.is_empty() {
                // Anonymised flows no longer equal their originals, and are too old to be new.
                let (anonymised, others): (Vec<&SegmentInfo>, Vec<_>) =
                    exchange.added.iter().partition(|info| info.is_anonymised());
                old.extend(anonymised.iter().map(|info| info.key()));
                selections.extend(subtract(&*self.storage, &others, &exchange.gone)?);
            }
        }

        let has_new_flows = |info: &&SegmentInfo| match selections.get(&info.key()) {
            Some(blocks) => blocks.iter().any(|rows| !rows.is_empty()),
            None => !old.contains(&info.key()),
        };
        let new: Vec<SegmentInfo> = added.into_iter().filter(has_new_flows).cloned().collect();
        let partitions = Vec::from_iter((!new.is_empty()).then(|| Partition::of_segments(new)));
        Ok(Snapshot { selections, ..self.narrowed_to(partitions) })
    }

    /// The segments of those partitions that `other` does not have unchanged.
    fn segments_outside(&self, other: &Snapshot) -> Result<Vec<SegmentInfo>, Error> {
        let files: HashSet<_> = other.partitions.iter().filter_map(Partition::file).collect();
        let mut segments = Vec::new();
        for partition in &self.partitions {
            if partition.file().is_none_or(|id| !files.contains(&id)) {
                segments.extend_from_slice(&self.segments_of(partition)?);
            }
        }
        Ok(segments)
    }
}

fn missing_from<'a>(segments: &'a [SegmentInfo], others: &[SegmentInfo]) -> Vec<&'a SegmentInfo> {
    let listed: HashSet<SegmentKey> = others.iter().map(SegmentInfo::key).collect();
    segments.iter().filter(|info| !listed.contains(&info.key())).collect()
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
}
