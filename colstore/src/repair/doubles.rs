//! Finding unlisted flows that the archive has already, where lineage does not tell.
//!
//! Segments of version 1 have no lineage. And if writers went on from an older manifest, two histories
//! of the archive lie in one folder, and each may have its own copy of some flows.

use std::collections::HashMap;

use flow::RowSet;

use super::survey::{FoundSegment, Survey};
use crate::ingest::InputRecord;
use crate::segment::SUMMARISED;
use crate::subtract::{starts, subtract};
use crate::{Error, SegmentInfo, Storage};

/// Whether a file was replaced by two different changes, or an input was added twice unasked.
pub(super) fn has_two_histories(survey: &Survey) -> bool {
    let mut replaced_by = HashMap::new();
    let mut changes = survey.lineages().flat_map(|lineage| &lineage.replaced);
    changes.any(|(change, files)| {
        files.iter().any(|file| *replaced_by.entry(file).or_insert(change) != change)
    }) || InputRecord::any_repeat(survey.inputs.iter())
}

/// The rows of each block of `info` that none of `others` has. `None` if that is all of them, or if
/// damage leaves it open.
pub(super) fn rows_outside<'a>(
    storage: &dyn Storage,
    info: &SegmentInfo,
    others: impl Iterator<Item = &'a SegmentInfo>,
) -> Result<Option<Vec<RowSet>>, Error> {
    let (first, last) = starts(info);
    let may_share = |other: &&SegmentInfo| {
        other.key() != info.key() && starts(other).0 <= last && first <= starts(other).1
    };
    let others: Vec<&SegmentInfo> = others.filter(may_share).collect();
    if others.is_empty() {
        return Ok(None);
    }
    let blocks = match subtract(storage, &[info], &others) {
        Err(error) if error.is_loss() => return Ok(None),
        selections => selections?.remove(&info.key()),
    };
    Ok(blocks.filter(|blocks| blocks.iter().map(RowSet::len).sum::<usize>() < info.rows()))
}

/// Whether all flows of `info` are in segments that could have replaced it, judging by their bounds.
pub(super) fn is_copy<'a>(
    storage: &dyn Storage,
    info: &SegmentInfo,
    others: impl Iterator<Item = &'a FoundSegment>,
) -> Result<bool, Error> {
    let covers = |other: &&SegmentInfo| {
        other.rows >= info.rows
            && SUMMARISED
                .iter()
                .all(|&field| other.bounds(field).union(info.bounds(field)) == other.bounds(field))
    };
    let covering = others.map(|found| &found.info).filter(covers);
    let rest = rows_outside(storage, info, covering)?;
    Ok(rest.is_some_and(|blocks| blocks.iter().all(RowSet::is_empty)))
}
