//! Deciding which of the files that a survey found make up the archive. This changes no file.

use std::collections::{BTreeSet, HashSet};

use flow::RowSet;

use super::Repaired;
use super::doubles::{has_two_histories, is_copy, rows_outside};
use super::survey::{FoundSegment, Survey};
use crate::file_id::{FileId, FileKey, FileKind};
use crate::manifest::{LogInfo, LogState};
use crate::segment::Lineage;
use crate::{Error, Segment, SegmentInfo, Storage, catalog, log, wire};

#[derive(Default)]
pub(super) struct RepairPlan {
    /// The segments and logs to list as they are.
    pub(super) segments: Vec<SegmentInfo>,
    pub(super) logs: Vec<LogInfo>,
    /// The segments of which only these rows are to be kept.
    pub(super) partly_doubled: Vec<(SegmentInfo, Vec<RowSet>)>,
    /// The files that some segment replaces.
    pub(super) replaced: HashSet<FileKey>,
    /// The files to set aside; see [`Repaired`].
    pub(super) unreadable: Vec<FileId>,
    pub(super) spare: Vec<FileId>,
    /// The lineage that none of the listed segments with flows will have.
    pub(super) unstored: Lineage,
}

impl RepairPlan {
    pub(super) fn make(
        storage: &dyn Storage,
        survey: &mut Survey,
    ) -> Result<(RepairPlan, Repaired), Error> {
        let mut plan = RepairPlan::default();
        let mut report = Repaired::default();
        let replaced = survey.lineages().flat_map(|lineage| lineage.replaced.values());
        plan.replaced = replaced.flatten().copied().collect();
        let has_two_histories = has_two_histories(survey);
        let has_replaced_files = plan.drop_replaced(storage, survey)?;
        for (id, error) in std::mem::take(&mut survey.unreadable) {
            if !plan.replaced.contains(&id.key()) {
                plan.unreadable.push(id);
                report.unreadable.push(error);
            }
        }
        plan.drop_doubles(storage, survey, has_two_histories, &mut report)?;
        let have_logs_changed = plan.choose_logs(storage, survey, &mut report)?;

        for found in &survey.segments {
            if !found.is_listed {
                report.adopted.add(std::slice::from_ref(&found.info));
            }
            report.flows += found.info.rows() as u64;
            plan.segments.push(found.info.clone());
        }
        survey.empty_lineages.iter().for_each(|lineage| plan.unstored.inherit(lineage.clone()));
        let lineages = survey.segments.iter().filter_map(|found| found.lineage.as_ref());
        let stored: BTreeSet<_> = lineages.flat_map(|lineage| &lineage.inputs).collect();
        let unstored = survey
            .inputs
            .iter()
            .filter(|record| record.has_new_flows() && !stored.contains(record));
        plan.unstored.inputs = unstored.copied().collect();

        report.inputs = survey.inputs.len() as u64;
        report.spare = plan.spare.iter().map(|id| id.name()).collect();
        report.faults = std::mem::take(&mut survey.faults);
        let has_missing_files = !survey.missing.is_empty();
        report.missing = std::mem::take(&mut survey.missing);
        report.missing.retain(|info| !plan.replaced.contains(&info.id.key()));
        report.was_needed = has_replaced_files
            || has_missing_files
            || have_logs_changed
            || !report.faults.is_empty()
            || has_unlisted_files(storage, survey)?;
        Ok((plan, report))
    }

    /// Takes out the segments that others replace. Returns whether any replaced file is there.
    fn drop_replaced(&mut self, storage: &dyn Storage, survey: &mut Survey) -> Result<bool, Error> {
        let is_replaced = |id: &FileId| self.replaced.contains(&id.key());
        let present: Vec<FileId> = survey.files.iter().copied().filter(is_replaced).collect();
        survey.segments.retain(|found| !is_replaced(&found.info.id));
        for found in survey.segments.iter().filter(|_| !present.is_empty()) {
            let replaced = found.lineage.iter().flat_map(|lineage| lineage.replaced.values());
            let replaced: HashSet<&FileKey> = replaced.flatten().collect();
            let older: Vec<&FileId> =
                present.iter().filter(|id| replaced.contains(&id.key())).collect();
            if older.is_empty() {
                continue;
            }
            match Segment::open(storage, &found.info).and_then(|segment| segment.verify()) {
                Err(error) if error.is_loss() => self.spare.extend(older),
                outcome => outcome?,
            }
        }
        self.spare.sort_by_key(|id| id.key());
        self.spare.dedup();
        Ok(!present.is_empty())
    }

    /// Takes out the unlisted flows that other segments have too.
    fn drop_doubles(
        &mut self,
        storage: &dyn Storage,
        survey: &mut Survey,
        has_two_histories: bool,
        report: &mut Repaired,
    ) -> Result<(), Error> {
        let is_doubtful = |found: &FoundSegment| {
            !found.is_listed && (has_two_histories || found.lineage.is_none())
        };
        let mut at = 0;
        while let Some(found) = survey.segments.get(at) {
            // Those that stay: the listed segments, and the others that have had their turn.
            let staying = survey
                .segments
                .iter()
                .enumerate()
                .filter(|(own, other)| other.is_listed || *own < at);
            let staying = staying
                .map(|(_, other)| &other.info)
                .chain(self.partly_doubled.iter().map(|(info, _)| info));
            let rest = if !is_doubtful(found) {
                None
            } else if is_copy(storage, &found.info, survey.segments.iter())? {
                Some(Vec::new())
            } else if has_two_histories {
                rows_outside(storage, &found.info, staying)?
            } else {
                None
            };
            let Some(rest) = rest else {
                at += 1;
                continue;
            };
            let found = survey.segments.remove(at);
            let new_flows = rest.iter().map(RowSet::len).sum::<usize>() as u64;
            report.doubled_flows += found.info.rows() as u64 - new_flows;
            report.adopted.flows += new_flows;
            report.flows += new_flows;
            if new_flows > 0 {
                report.adopted.segments += 1;
                self.partly_doubled.push((found.info, rest));
            } else {
                // It counts as replaced, so that no later repair keeps it and drops its twin.
                self.unstored.replace(found.info.id, found.lineage.unwrap_or_default());
            }
        }
        // A listed segment of version 1 may have been replaced after its manifest was saved.
        let old = || survey.segments.iter().filter(|found| found.lineage.is_none());
        let unlisted: Vec<&FoundSegment> = old().filter(|found| !found.is_listed).collect();
        let mut copies = HashSet::new();
        for found in old().filter(|found| found.is_listed) {
            if is_copy(storage, &found.info, unlisted.iter().copied())? {
                report.doubled_flows += found.info.rows() as u64;
                copies.insert(found.info.id);
            }
        }
        survey.segments.retain(|found| !copies.contains(&found.info.id));
        Ok(())
    }

    /// Returns whether the logs differ from the listed ones.
    fn choose_logs(
        &mut self,
        storage: &dyn Storage,
        survey: &mut Survey,
        report: &mut Repaired,
    ) -> Result<bool, Error> {
        let listed = survey.manifest.as_ref().map_or(&[][..], |manifest| &manifest.logs);
        let is_kept = |id: FileId| !self.replaced.contains(&id.key());
        for log in listed.iter().filter(|log| is_kept(log.id)) {
            survey.faults.extend(log.id.open(storage).err());
        }
        for &id in survey.files.iter().filter(|id| id.kind == FileKind::Log && is_kept(**id)) {
            let known = listed.iter().find(|log| log.id.key() == id.key());
            if known.is_none() && catalog::is_without_records(storage, id) {
                continue;
            }
            let state =
                if storage.is_locked(&id.name())? { LogState::Open } else { LogState::Abandoned };
            let log = known.copied().unwrap_or(LogInfo { id, state });
            let records = log::read(storage, &log)?.records;
            let flows = records.iter().map(|record| record.rows() as u64).sum::<u64>();
            // No segment of version 1 says that it replaces a log.
            let sealed =
                survey.segments.iter().filter(|found| !found.is_listed && found.lineage.is_none());
            if let Some(first) = records.first()
                && wire::peek_version(&*id.open(storage)?).is_ok_and(|version| version == 1)
                && is_copy(storage, first, sealed)?
            {
                report.doubled_flows += flows;
                continue;
            }
            report.flows += flows;
            report.adopted_logged_flows += if known.is_none() { flows } else { 0 };
            self.logs.push(log);
        }
        Ok(self.logs.len() != listed.len() || self.logs.iter().any(|log| !listed.contains(log)))
    }
}

/// Whether the folder has published files, logs apart, that the manifest does not name.
fn has_unlisted_files(storage: &dyn Storage, survey: &Survey) -> Result<bool, Error> {
    let Some(manifest) = &survey.manifest else { return Ok(true) };
    let listed: HashSet<FileKey> =
        manifest.all_files(storage)?.into_iter().map(FileId::key).collect();
    Ok(survey.files.iter().any(|id| id.kind != FileKind::Log && !listed.contains(&id.key())))
}
