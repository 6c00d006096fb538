//! Merging small segments, sorting those that are not sorted, and moving old ones to the cold tier.

use std::sync::Arc;

use super::replan;
use crate::age::{self, DAY_MS};
use crate::builder::SegmentBuilder;
use crate::catalog::Catalog;
use crate::manifest::FileId;
use crate::{Error, Options, SegmentInfo, Storage, Tier, Written, pin};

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
/// tier.
pub fn compact(
    storage: &Arc<dyn Storage>,
    options: Options,
    effort: Effort,
) -> Result<Compacted, Error> {
    let catalog = Arc::new(Catalog::open(Arc::clone(storage))?);
    let mut compacted = Compacted::default();
    let mut unreadable = Vec::new();
    let cold_until =
        options.cold_after.map(|age| age::now_ms().saturating_sub(age.as_millis() as u64));
    let due_tier = |segment: &SegmentInfo| match cold_until {
        Some(until) if segment.ages.1 <= until => Tier::Cold,
        _ => segment.tier,
    };
    while effort == Effort::Full || compacted.merged == 0 {
        let (mut manifest, pin) = pin::load(&**storage)?;
        manifest.segments.retain(|segment| !unreadable.contains(&segment.id));
        let Some(group) = next_group(manifest.segments, due_tier, options.max_rows(), effort)
        else {
            break;
        };
        let plan = replan(&group[0], due_tier(&group[0]), options);
        let mut builder = SegmentBuilder::new(&catalog, plan, options.max_rows());
        let copy = |info: &SegmentInfo| {
            builder.copy(info, |flows| flows).map_err(|error| (info.id, error))
        };
        match group.iter().try_for_each(copy) {
            Err((id, error @ Error::Damaged { .. })) => {
                unreadable.push(id);
                compacted.damage.push(error);
                continue;
            }
            outcome => outcome.map_err(|(_, error)| error)?,
        }
        let staged = builder.finish()?;
        drop(pin);
        if catalog.exchange(&group.iter().map(|info| info.id).collect::<Vec<FileId>>(), &staged)? {
            compacted.merged += group.len() as u64;
            compacted.bytes_before += group.iter().map(SegmentInfo::size).sum::<u64>();
            compacted.written.add(&staged);
        }
    }
    Ok(compacted)
}

/// The oldest run of segments that should be rewritten as one.
fn next_group(
    mut segments: Vec<SegmentInfo>,
    due_tier: impl Fn(&SegmentInfo) -> Tier,
    max_rows: usize,
    effort: Effort,
) -> Option<Vec<SegmentInfo>> {
    let moves = |info: &SegmentInfo| info.tier != due_tier(info);
    let settled = |info: &SegmentInfo| {
        info.sorted && !moves(info) && (info.full || info.rows() > max_rows / 2)
    };
    let gains = |group: &[SegmentInfo]| {
        group.len() > 1 || group.iter().any(|info| !info.sorted || moves(info))
    };
    let class = |info: &SegmentInfo| {
        (std::cmp::Reverse(due_tier(info)), info.index.map(|index| index as u8))
    };
    let day = |info: &SegmentInfo| info.ages.1 / DAY_MS;
    segments.sort_by_key(|segment| (class(segment), segment.ages.1));

    let mut group = Vec::<SegmentInfo>::new();
    let mut rows = 0;
    for segment in segments {
        if let Some(last) = group.last() {
            // As in a writer, a day gets segments of its own unless it has very few flows.
            let next_day = day(last) != day(&segment) && rows >= Options::min_rows(max_rows);
            if next_day
                || settled(&segment)
                || class(last) != class(&segment)
                || rows + segment.rows() > max_rows
            {
                if gains(&group) {
                    return Some(group);
                }
                group = Vec::new();
                rows = 0;
            }
        }
        if !settled(&segment) {
            rows += segment.rows();
            group.push(segment);
        }
    }
    let due = effort == Effort::Full || group.len() >= STEP_SEGMENTS || group.iter().any(moves);
    (due && gains(&group)).then_some(group)
}
