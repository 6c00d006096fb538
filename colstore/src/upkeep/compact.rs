//! Merging small segments, sorting those that are not sorted, and moving old ones to the cold tier.

use std::cmp::Reverse;
use std::collections::{BTreeSet, HashSet};
use std::sync::Arc;

use super::{Rewrite, replan};
use crate::builder::SegmentBuilder;
use crate::catalog::Catalog;
use crate::file_id::FileId;
use crate::manifest::{MAX_SEGMENTS, Manifest};
use crate::{Error, Lock, Options, Partition, SegmentInfo, Storage, Tier, Written, age, pin};

/// Merges are planned among about this many segments at a time.
const PLANNED_SEGMENTS: usize = 4 * MAX_SEGMENTS;

/// [`Effort::Step`] leaves the newest segments alone until it can merge this many. Otherwise a slow
/// trickle of flows would have them rewritten on every addition.
const STEP_SEGMENTS: usize = 12;

/// How much [`compact`] does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effort {
    /// At most one merge, and only one that is worth its cost. For a live archive.
    Step,
    /// Merge and sort everything that needs it.
    Full,
}

/// What [`compact`] did.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Compacted {
    /// How many segments were replaced.
    pub merged: u64,
    /// The total size in bytes of the replaced segments.
    pub bytes_before: u64,
    /// The segments that took their place.
    pub written: Written,
    /// The errors of damaged segments. Those segments were left as they are, and the merges that
    /// met them were tried again without them.
    pub damage: Vec<Error>,
}

/// Merges segments that are adjacent in time into sorted segments of up to
/// [`Options::segment_rows`]. Flows keep their kind of index, and never move back from the cold
/// tier. [`Effort::Full`] also rewrites the large segments that have no summary, and fails with
/// [`Error::Unlisted`] if the archive needs a repair. Call [`summarise`](crate::summarise) afterwards.
pub fn compact(
    storage: &Arc<dyn Storage>,
    options: Options,
    effort: Effort,
) -> Result<Compacted, Error> {
    let catalog = match effort {
        Effort::Step => Arc::new(Catalog::open(Arc::clone(storage))?),
        Effort::Full => Catalog::open_whole(storage)?,
    };
    let cold_until =
        options.cold_after.map(|age| age::now_ms().saturating_sub(age::milliseconds(age)));
    let summarised_rows =
        if effort == Effort::Full { options.summaries.min_rows } else { usize::MAX };
    let mut planner = MergePlanner {
        cold_until,
        max_rows: options.max_rows(),
        summarised_rows,
        unreadable: Vec::new(),
    };
    let mut compacted = Compacted::default();
    loop {
        let groups = planner.next_groups(&**storage, effort)?;
        if groups.is_empty() {
            return Ok(compacted);
        }
        for group in groups {
            let Some(pin) = pin_if_listed(&**storage, &group)? else { continue };
            let merged = match merge(&catalog, &group, planner.due_tier(&group[0]), options) {
                Err(error) => {
                    let is_blamed = |info: &&SegmentInfo| matches!(&error, Error::Damaged { path, .. } if path.ends_with(info.name()));
                    let Some(damaged) = group.iter().find(is_blamed) else { return Err(error) };
                    planner.unreadable.push(damaged.id);
                    compacted.damage.push(error);
                    continue;
                }
                Ok(merged) => merged,
            };
            drop(pin);
            if merged.commit(&catalog, &group)? {
                compacted.merged += group.len() as u64;
                compacted.bytes_before += group.iter().map(SegmentInfo::size).sum::<u64>();
                compacted.written.add(&merged.segments);
                if effort == Effort::Step {
                    return Ok(compacted);
                }
            }
        }
    }
}

/// A pin that keeps the files of a group. `None` if another writer has replaced one of them.
fn pin_if_listed(
    storage: &dyn Storage,
    group: &[SegmentInfo],
) -> Result<Option<Option<Lock>>, Error> {
    let (manifest, pin) = pin::load(storage)?;
    let mut wanted: HashSet<FileId> = group.iter().map(|info| info.id).collect();
    for day in group.iter().map(SegmentInfo::day).collect::<BTreeSet<u64>>() {
        for partition in &manifest.partitions[manifest.partitions_of(day)] {
            partition.segments(storage)?.iter().for_each(|info| _ = wanted.remove(&info.id));
        }
    }
    Ok(wanted.is_empty().then_some(pin))
}

fn merge(
    catalog: &Arc<Catalog>,
    group: &[SegmentInfo],
    tier: Tier,
    options: Options,
) -> Result<Rewrite, Error> {
    let lineage = Rewrite::lineage_of(catalog, group)?;
    let plan = replan(&group[0], tier, options);
    let mut builder = SegmentBuilder::new(catalog, plan, options.max_rows(), lineage.clone());
    group.iter().try_for_each(|info| builder.copy(info, Ok::<_, Error>))?;
    Ok(Rewrite { segments: builder.finish()?, lineage })
}

/// Whether compaction with the default options would leave these segments alone.
pub(crate) fn is_compact(segments: &[SegmentInfo]) -> bool {
    let max_rows = Options::DEFAULT.max_rows();
    let planner = MergePlanner {
        cold_until: None,
        max_rows,
        summarised_rows: Options::DEFAULT.summaries.min_rows,
        unreadable: Vec::new(),
    };
    planner.groups(segments.iter().collect(), Effort::Full).is_empty()
}

/// Decides which segments are rewritten together.
struct MergePlanner {
    /// Segments with no younger flow belong in the cold tier.
    cold_until: Option<u64>,
    max_rows: usize,
    /// A segment with this many flows is rewritten if it has no summary.
    summarised_rows: usize,
    unreadable: Vec<FileId>,
}

impl MergePlanner {
    fn is_cold_by(&self, youngest_ms: u64) -> bool {
        self.cold_until.is_some_and(|until| youngest_ms <= until)
    }

    fn due_tier(&self, segment: &SegmentInfo) -> Tier {
        if self.is_cold_by(segment.ages.1) { Tier::Cold } else { segment.tier }
    }

    /// Whether a partition may have work, judging by the manifest alone.
    fn may_have_work(&self, manifest: &Manifest, at: usize) -> bool {
        let partition = &manifest.partitions[at];
        let is_tiny = |other: &Partition| other.rows() < Options::min_rows(self.max_rows) as u64;
        !partition.totals.is_compact
            || partition.totals.oldest_hot_ms.is_some_and(|oldest| self.is_cold_by(oldest))
            || manifest.partitions[at.saturating_sub(1)..=at].iter().any(is_tiny)
            || self.max_rows != Options::DEFAULT.max_rows()
    }

    /// The groups of the oldest run of neighbouring partitions that has any.
    fn next_groups(
        &self,
        storage: &dyn Storage,
        effort: Effort,
    ) -> Result<Vec<Vec<SegmentInfo>>, Error> {
        let (manifest, _pin) = pin::load(storage)?;
        let mut run = Vec::new();
        for (at, partition) in manifest.partitions.iter().enumerate() {
            let may_have_work = self.may_have_work(&manifest, at);
            if may_have_work {
                run.extend_from_slice(&partition.segments(storage)?);
            }
            let is_last = at + 1 == manifest.partitions.len();
            if is_last || !may_have_work || run.len() >= PLANNED_SEGMENTS {
                let effort = if is_last && may_have_work { effort } else { Effort::Full };
                let groups = self.groups(run.iter().collect(), effort);
                if !groups.is_empty() {
                    return Ok(groups
                        .into_iter()
                        .map(|group| group.into_iter().cloned().collect())
                        .collect());
                }
                run.clear();
            }
        }
        Ok(Vec::new())
    }

    /// The runs of segments that should each be rewritten as one, oldest first.
    fn groups<'a>(
        &self,
        mut segments: Vec<&'a SegmentInfo>,
        effort: Effort,
    ) -> Vec<Vec<&'a SegmentInfo>> {
        let is_outdated = |info: &SegmentInfo| {
            info.tier != self.due_tier(info)
                || info.rows() >= self.summarised_rows && !info.has_summary()
        };
        let is_settled = |info: &SegmentInfo| {
            info.sorted && !is_outdated(info) && (info.full || info.rows() > self.max_rows / 2)
        };
        let class = |info: &SegmentInfo| {
            (
                Reverse(self.due_tier(info)),
                Reverse(info.anonymised),
                info.index.map(|index| index as u8),
            )
        };
        segments.retain(|segment| !self.unreadable.contains(&segment.id));
        segments.sort_by_key(|segment| (class(segment), segment.ages.1));

        let mut groups = Vec::new();
        let mut group = Vec::<&SegmentInfo>::new();
        let mut rows = 0;
        for segment in segments {
            if let Some(last) = group.last() {
                // As in a writer, a day gets segments of its own unless it has very few flows.
                let next_day =
                    last.day() != segment.day() && rows >= Options::min_rows(self.max_rows);
                if next_day
                    || is_settled(segment)
                    || class(last) != class(segment)
                    || rows + segment.rows() > self.max_rows
                {
                    groups.push(std::mem::take(&mut group));
                    rows = 0;
                }
            }
            if !is_settled(segment) {
                rows += segment.rows();
                group.push(segment);
            }
        }
        if effort == Effort::Full
            || group.len() >= STEP_SEGMENTS
            || group.iter().any(|info| is_outdated(info))
        {
            groups.push(group);
        }
        groups.retain(|group| {
            group.len() > 1 || group.iter().any(|info| !info.sorted || is_outdated(info))
        });
        groups
    }
}
