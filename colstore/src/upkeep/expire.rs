//! Removing flows by age, and by the size of the archive.

use std::sync::Arc;
use std::time::Duration;

use flow::Batch;

use super::replan;
use crate::builder::SegmentBuilder;
use crate::catalog::Catalog;
use crate::manifest::{FileId, Manifest};
use crate::segment::MAX_SEGMENT_ROWS;
use crate::{Error, Options, Segment, SegmentInfo, Storage, age, pin};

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

/// Applies the limits at the time `now_ms`. Whole segments are removed first, which needs no free
/// disk space.
pub fn expire(
    storage: &Arc<dyn Storage>,
    retention: &Retention,
    now_ms: u64,
) -> Result<Expired, Error> {
    let millis = |duration: Duration| u64::try_from(duration.as_millis()).unwrap_or(u64::MAX);
    let cutoff = retention.keep.map_or(0, |keep| now_ms.saturating_sub(millis(keep)));
    let overdue =
        |segment: &SegmentInfo| segment.ages.0.saturating_add(millis(retention.slack)) < cutoff;
    let mut expired = Expired::default();
    if retention.dry_run {
        let (mut manifest, _pin) = pin::load(&**storage)?;
        drop_segments(&**storage, &mut manifest, cutoff, retention.max_size, &mut expired);
        for info in manifest.segments.iter().filter(|segment| overdue(segment)) {
            let mut old = 0;
            for block in Segment::open(&**storage, info)?.batches() {
                let block = block?;
                old += (block.rows() - young_rows(&block, info, cutoff).len()) as u64;
            }
            expired.flows += old;
            expired.bytes += info.size() * old / info.rows() as u64;
        }
        return Ok(expired);
    }

    let catalog = Arc::new(Catalog::open(Arc::clone(storage))?);
    catalog.update(|manifest| {
        drop_segments(&**storage, manifest, cutoff, retention.max_size, &mut expired);
        expired.segments > 0
    })?;
    loop {
        let (manifest, pin) = pin::load(&**storage)?;
        let Some(info) = manifest.segments.iter().find(|segment| overdue(segment)) else {
            return Ok(expired);
        };
        let plan = replan(info, info.tier, Options::default());
        let mut builder = SegmentBuilder::new(&catalog, plan, MAX_SEGMENT_ROWS);
        builder.copy(info, |block| block.gather(&young_rows(&block, info, cutoff)))?;
        let staged = builder.finish()?;
        drop(pin);
        if catalog.exchange(&[info.id], &staged)? {
            expired.flows +=
                (info.rows() - staged.iter().map(SegmentInfo::rows).sum::<usize>()) as u64;
            expired.bytes += info.size().saturating_sub(staged.iter().map(SegmentInfo::size).sum());
        }
    }
}

fn young_rows(block: &Batch, info: &SegmentInfo, cutoff: u64) -> Vec<u32> {
    let times = age::of_rows(block, info.added_ms).into_iter().zip(0..);
    times.filter(|&(time, _)| time >= cutoff).map(|(_, row)| row).collect()
}

/// Removes from the manifest the segments whose flows are all older than `cutoff`, and then the
/// oldest segments until the archive fits in `max_size`.
fn drop_segments(
    storage: &dyn Storage,
    manifest: &mut Manifest,
    cutoff: u64,
    max_size: Option<u64>,
    expired: &mut Expired,
) {
    let size = |id: FileId| storage.open(&id.name()).and_then(|file| file.size()).unwrap_or(0);
    let logged: u64 = manifest.logs.iter().map(|log| size(log.id)).sum();
    let mut total = logged + manifest.segments.iter().map(SegmentInfo::size).sum::<u64>();
    let mut by_age: Vec<&SegmentInfo> = manifest.segments.iter().collect();
    by_age.sort_by_key(|segment| segment.ages.1);
    let mut dropped = std::collections::HashSet::new();
    for segment in by_age {
        if segment.ages.1 >= cutoff && max_size.is_none_or(|max| total <= max) {
            break;
        }
        dropped.insert(segment.id);
        total -= segment.size();
        expired.flows += segment.rows() as u64;
        expired.segments += 1;
        expired.bytes += segment.size();
    }
    manifest.segments.retain(|segment| !dropped.contains(&segment.id));
}
