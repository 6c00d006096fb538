//! Removing flows by age, and by the size of the archive.

use std::collections::HashSet;
use std::sync::Arc;
use std::time::Duration;

use flow::Batch;

use super::{Rewrite, rewrite_segments};
use crate::catalog::{Catalog, Change};
use crate::manifest::{MAX_SEGMENTS, Manifest};
use crate::{Error, Partition, Segment, SegmentInfo, Storage, age, pin};

/// What an archive may hold. Flows that are still in a log are never removed.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Retention {
    /// Flows older than this are removed. Age counts from a flow's receipt or, if that is not
    /// known, from its end.
    pub keep: Option<Duration>,
    /// The oldest segments are removed until segments and logs together take at most this many
    /// bytes.
    pub max_size: Option<u64>,
    /// A segment with both expired and unexpired flows is rewritten only when its oldest flow is
    /// this much past the limit.
    pub slack: Duration,
    /// Only count what would be removed.
    pub dry_run: bool,
}

impl Retention {
    /// The same, with another [`keep`](Self::keep).
    #[must_use]
    pub const fn with_keep(self, keep: Option<Duration>) -> Retention {
        Retention { keep, ..self }
    }

    /// The same, with another [`max_size`](Self::max_size).
    #[must_use]
    pub const fn with_max_size(self, max_size: Option<u64>) -> Retention {
        Retention { max_size, ..self }
    }

    /// The same, with another [`slack`](Self::slack).
    #[must_use]
    pub const fn with_slack(self, slack: Duration) -> Retention {
        Retention { slack, ..self }
    }

    /// The same, with another [`dry_run`](Self::dry_run).
    #[must_use]
    pub const fn with_dry_run(self, dry_run: bool) -> Retention {
        Retention { dry_run, ..self }
    }
}

/// What [`expire`] removed, or would remove.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Expired {
    /// Flows.
    pub flows: u64,
    /// Whole segments.
    pub segments: u64,
    /// Bytes. For segments that lose only some of their flows, a dry run gives an estimate.
    pub bytes: u64,
}

impl Expired {
    fn add_whole(&mut self, segment: &SegmentInfo) {
        self.flows += segment.rows() as u64;
        self.segments += 1;
        self.bytes += segment.size();
    }
}

/// Applies the limits at the time `now_ms`, which the caller must have reason to trust; see
/// [`last_trusted_time`](crate::last_trusted_time). Whole segments are removed first, which needs
/// next to no free disk space.
pub fn expire(
    storage: &Arc<dyn Storage>,
    retention: &Retention,
    now_ms: u64,
) -> Result<Expired, Error> {
    let mut expired = Expired::default();
    expire_counting(storage, retention, now_ms, &mut expired).map(|()| expired)
}

/// The same, but adds to `expired` as it goes, so that the caller knows what a failed run removed.
pub fn expire_counting(
    storage: &Arc<dyn Storage>,
    retention: &Retention,
    now_ms: u64,
    expired: &mut Expired,
) -> Result<(), Error> {
    let cutoff = retention.keep.map_or(0, |keep| now_ms.saturating_sub(age::milliseconds(keep)));
    let overdue = cutoff.saturating_sub(age::milliseconds(retention.slack));
    let limits = ExpiryLimits { cutoff, overdue, max_size: retention.max_size };
    if retention.dry_run {
        return limits.estimate(&**storage, expired);
    }

    let catalog = Arc::new(Catalog::open(Arc::clone(storage))?);
    loop {
        let mut doomed = Vec::new();
        catalog.update(|change| {
            limits.visit_doomed(&**storage, &change.manifest, |info| {
                doomed.push(info.clone());
                doomed.len() < MAX_SEGMENTS
            })?;
            keep_inputs(change, &doomed)?;
            change.remove_segments(&doomed).map(|_| !doomed.is_empty())
        })?;
        doomed.iter().for_each(|info| expired.add_whole(info));
        if doomed.len() < MAX_SEGMENTS {
            break;
        }
    }
    rewrite_segments(
        &catalog,
        |partition| partition.totals.oldest_ms < overdue,
        |info| {
            let keep =
                |block: Batch| Ok::<_, Error>(block.gather(&young_rows(&block, info, cutoff)));
            (info.ages.0 < overdue).then(|| Rewrite::filtered(&catalog, info, keep)).transpose()
        },
        |old, new| {
            expired.flows += old.rows() as u64 - new.rows();
            expired.bytes +=
                old.size().saturating_sub(new.segments.iter().map(SegmentInfo::size).sum());
            true
        },
    )
}

/// Copies the inputs of segments that are about to go to an empty segment. The files of inputs have
/// them too, so neither damage nor a full disk may hold up expiry for this.
fn keep_inputs(change: &mut Change<'_>, doomed: &[SegmentInfo]) -> Result<(), Error> {
    let mut lineage = change.catalog.new_lineage();
    for info in doomed {
        let own =
            Segment::open(&*change.catalog.storage, info).and_then(|segment| segment.lineage());
        lineage.inputs.extend(own.ok().flatten().unwrap_or_default().inputs);
    }
    match change.keep_lineage(lineage) {
        Err(error) if error.is_disk_full() => Ok(()),
        outcome => outcome,
    }
}

fn young_rows(block: &Batch, info: &SegmentInfo, cutoff: u64) -> Vec<u32> {
    let times = age::of_rows(block, info.added_ms).into_iter().zip(0..);
    times.filter(|&(time, _)| time >= cutoff).map(|(_, row)| row).collect()
}

struct ExpiryLimits {
    /// Flows that count their age from before this are removed.
    cutoff: u64,
    /// A segment with such a flow is rewritten for its sake.
    overdue: u64,
    max_size: Option<u64>,
}

impl ExpiryLimits {
    /// Visits the segments whose flows are all too old, and then the oldest segments until the archive
    /// fits in its size. Stops early if `visit` returns false.
    fn visit_doomed(
        &self,
        storage: &dyn Storage,
        manifest: &Manifest,
        mut visit: impl FnMut(&SegmentInfo) -> bool,
    ) -> Result<(), Error> {
        let logged = manifest.logs.iter().map(|log| storage.size_of(&log.id.name()));
        let summaries = manifest.spans.iter().map(|file| file.directory.end());
        let segments = manifest.partitions.iter().map(Partition::size);
        let mut total = logged.chain(summaries).chain(segments).fold(0, u64::saturating_add);
        let may_stay = |age_ms: u64, total: u64| {
            age_ms >= self.cutoff && self.max_size.is_none_or(|max| total <= max)
        };
        for day in manifest.days() {
            if day.iter().all(|partition| may_stay(partition.totals.oldest_ms, total)) {
                break;
            }
            let lists: Vec<_> = day
                .iter()
                .map(|partition| partition.segments(storage))
                .collect::<Result<_, _>>()?;
            let mut by_age: Vec<&SegmentInfo> = lists.iter().flat_map(|list| list.iter()).collect();
            by_age.sort_by_key(|segment| segment.ages.1);
            for segment in by_age {
                if may_stay(segment.ages.1, total) || !visit(segment) {
                    return Ok(());
                }
                total = total.saturating_sub(segment.size());
            }
        }
        Ok(())
    }

    fn estimate(&self, storage: &dyn Storage, expired: &mut Expired) -> Result<(), Error> {
        let (manifest, _pin) = pin::load(storage)?;
        let mut doomed = HashSet::new();
        self.visit_doomed(storage, &manifest, |info| {
            expired.add_whole(info);
            doomed.insert(info.id.key());
            true
        })?;
        let is_overdue = |partition: &&Partition| partition.totals.oldest_ms < self.overdue;
        for partition in manifest.partitions.iter().filter(is_overdue) {
            let segments = partition.segments(storage)?;
            let is_cut = |info: &&SegmentInfo| {
                info.ages.0 < self.overdue && !doomed.contains(&info.id.key())
            };
            for info in segments.iter().filter(is_cut) {
                let mut old = 0;
                for block in Segment::open(storage, info)?.batches() {
                    let block = block?;
                    old += (block.rows() - young_rows(&block, info, self.cutoff).len()) as u64;
                }
                expired.flows += old;
                expired.bytes += info.size() * old / info.rows() as u64;
            }
        }
        Ok(())
    }
}
