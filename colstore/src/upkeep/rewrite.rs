//! Replacing segments by others.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use flow::Batch;

use super::replan;
use crate::builder::SegmentBuilder;
use crate::catalog::Catalog;
use crate::segment::{Lineage, MAX_SEGMENT_ROWS};
use crate::{Error, Options, Partition, Segment, SegmentInfo, pin};

/// Staged segments that are to replace some listed ones.
pub(crate) struct Rewrite {
    pub(crate) segments: Vec<SegmentInfo>,
    pub(crate) lineage: Lineage,
}

impl Rewrite {
    /// The lineage for the segments that replace `old`.
    pub(crate) fn lineage_of(catalog: &Catalog, old: &[SegmentInfo]) -> Result<Lineage, Error> {
        let mut lineage = catalog.new_lineage();
        for info in old {
            let inherited = Segment::open(&*catalog.storage, info)?.lineage()?;
            lineage.replace(info.id, inherited.unwrap_or_default());
        }
        Ok(lineage)
    }

    /// Stages a segment like `old`, of the flows that `keep` returns for each of its blocks.
    pub(crate) fn filtered<E: From<Error>>(
        catalog: &Arc<Catalog>,
        old: &SegmentInfo,
        keep: impl FnMut(Batch) -> Result<Batch, E>,
    ) -> Result<Rewrite, E> {
        let lineage = Rewrite::lineage_of(catalog, std::slice::from_ref(old))?;
        let plan = replan(old, old.tier, Options::default());
        let mut builder = SegmentBuilder::new(catalog, plan, MAX_SEGMENT_ROWS, lineage.clone());
        builder.copy(old, keep)?;
        Ok(Rewrite { segments: builder.finish()?, lineage })
    }

    pub(crate) fn rows(&self) -> u64 {
        self.segments.iter().map(|info| info.rows() as u64).sum()
    }

    /// Lists the new segments in place of `old`. Returns false, and discards them, if another writer
    /// has already removed one of `old`.
    pub(crate) fn commit(&self, catalog: &Catalog, old: &[SegmentInfo]) -> Result<bool, Error> {
        let is_committed = catalog.update(|change| {
            if !change.remove_segments(old)? {
                return Ok(false);
            }
            if self.segments.is_empty() {
                change.keep_lineage(self.lineage.clone())?;
            }
            change.add_segments(&self.segments).map(|()| true)
        })?;
        if !is_committed {
            self.segments.iter().try_for_each(|info| catalog.unstage(info.id))?;
        }
        Ok(is_committed)
    }
}

/// Offers each segment of the wanted partitions to `rewrite`, and commits what that stages. `go_on`
/// is told of each commit, and can end the job.
///
/// Other writers may move flows meanwhile, so the archive is gone through until no segment can have
/// been missed. The segments that a rewrite makes are not offered.
pub(crate) fn rewrite_segments<E: From<Error>>(
    catalog: &Catalog,
    mut is_wanted: impl FnMut(&Partition) -> bool,
    mut rewrite: impl FnMut(&SegmentInfo) -> Result<Option<Rewrite>, E>,
    mut go_on: impl FnMut(&SegmentInfo, &Rewrite) -> bool,
) -> Result<(), E> {
    let storage = &*catalog.storage;
    let mut done = HashSet::new();
    let mut verdicts = HashMap::new();
    let mut is_wanted = |partition: &Partition| match partition.file() {
        Some(file) => *verdicts.entry(file).or_insert_with(|| is_wanted(partition)),
        None => is_wanted(partition),
    };
    for pass in 1.. {
        let mut has_lost_a_race = false;
        let mut next_day = 0;
        loop {
            // A snapshot lasts for one day's segments, so that replaced files do not pile up.
            let (manifest, _pin) = pin::load(storage)?;
            let later = &manifest.partitions[manifest.partitions_of(next_day).start..];
            let Some(first) = later.iter().position(&mut is_wanted) else { break };
            let day = later[first].day();
            let of_day = later[first..].iter().take_while(|partition| partition.day() == day);
            for partition in of_day.filter(|partition| is_wanted(partition)) {
                for info in partition.segments(storage)?.iter() {
                    if !done.insert(info.id.key()) {
                        continue;
                    }
                    let Some(new) = rewrite(info)? else { continue };
                    if !new.commit(catalog, std::slice::from_ref(info))? {
                        has_lost_a_race = true;
                    } else if go_on(info, &new) {
                        done.extend(new.segments.iter().map(|info| info.id.key()));
                    } else {
                        return Ok(());
                    }
                }
            }
            let Some(following) = day.checked_add(1) else { break };
            next_day = following;
        }
        if pass > 1 && !has_lost_a_race {
            break;
        }
    }
    Ok(())
}
