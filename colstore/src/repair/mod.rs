//! Rebuilding the manifest, the partitions and the record of inputs from the segments.

mod doubles;
mod plan;
mod survey;

use std::sync::Arc;

use flow::{Batch, Field};

use self::plan::RepairPlan;
use self::survey::Survey;
use crate::catalog::{self, Catalog, Change, Durability};
use crate::file_id::{FileId, FileKind};
use crate::manifest::{self, Manifest};
use crate::upkeep::{DAMAGED_PREFIX, REPLACED_PREFIX, Rewrite};
use crate::{Error, Partition, SegmentInfo, Storage, Written, ingest, pin};

/// What [`repair`] found and did, or would do.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Repaired {
    /// Whether anything was wrong.
    pub was_needed: bool,
    /// What was wrong with the files that were rebuilt or, if they are notes, removed.
    pub faults: Vec<Error>,
    /// The segments that were not listed and now are.
    pub adopted: Written,
    /// The flows of the logs that were not listed and now are.
    pub adopted_logged_flows: u64,
    /// The flows of unlisted files that were left out, because the archive has them already.
    pub doubled_flows: u64,
    /// The listed segments that are gone, though nothing replaced them.
    pub missing: Vec<SegmentInfo>,
    /// The errors of the unlisted segments that cannot be read. Each is kept as `damaged-NAME`.
    pub unreadable: Vec<Error>,
    /// The files that a damaged segment replaces. Each is kept as `replaced-NAME`.
    pub spare: Vec<String>,
    /// The flows of the archive after the repair.
    pub flows: u64,
    /// The inputs that it knows then.
    pub inputs: u64,
}

/// Lists every committed flow in the folder exactly once, whatever has happened to the files that
/// are not segments. It reads each segment's description, but as a rule none of its flows.
///
/// Other writers wait until it is done. It can be interrupted and run again. With `dry_run` it changes
/// nothing, and is exact only if no writer is running.
pub fn repair(storage: &Arc<dyn Storage>, dry_run: bool) -> Result<Repaired, Error> {
    let is_ours = |name: &String| name == manifest::NAME || FileId::parse(name).is_some();
    if !storage.names()?.iter().any(is_ours) {
        return Err(storage.refuse("not an archive: it has no manifest and no segments"));
    }
    let _lock = if dry_run { None } else { catalog::lock_archive(&**storage)? };
    let mut survey = Survey::take(&**storage)?;
    let (plan, repaired) = RepairPlan::make(&**storage, &mut survey)?;
    if repaired.was_needed && !dry_run {
        apply(storage, survey, plan)?;
    }
    Ok(repaired)
}

fn apply(storage: &Arc<dyn Storage>, survey: Survey, plan: RepairPlan) -> Result<(), Error> {
    let mut manifest = next_manifest(&survey);
    if let Some(old) = &survey.manifest {
        if old.is_version_1 {
            catalog::refuse_older_writers(&**storage, &survey.names)?;
        }
        // The files of its last commit must have their names before it is replaced.
        catalog::sweep(&**storage, old, Durability::Unknown)?;
    }
    catalog::forget_writers(&**storage);
    let catalog = Arc::new(Catalog::unregistered(Arc::clone(storage)));
    catalog.observe(&manifest);
    for (prefix, files) in [(DAMAGED_PREFIX, &plan.unreadable), (REPLACED_PREFIX, &plan.spare)] {
        for name in files.iter().map(|id| id.name()) {
            storage.rename(&name, &format!("{prefix}{name}")).map_err(storage.blame(&name))?;
        }
    }
    survey.damaged_notes.iter().try_for_each(|name| storage.delete(name))?;

    let mut segments = plan.segments;
    for (info, blocks) in &plan.partly_doubled {
        let mut blocks = blocks.iter();
        let keep = |flows: Batch| {
            Ok::<_, Error>(
                flows.gather(&blocks.next().map(|rows| rows.to_vec()).unwrap_or_default()),
            )
        };
        segments.extend(Rewrite::filtered(&catalog, info, keep)?.segments);
    }
    segments.sort_by_key(|info| (info.added_ms, info.id.key()));
    manifest.partitions = Partition::by_day(segments);
    manifest.logs = plan.logs;
    manifest.inputs = ingest::stage_inputs(&catalog, &Vec::from_iter(survey.inputs))?;

    // A log without records may be one that a running collector is about to list.
    let is_removable = |id: &FileId| {
        storage.has(&id.name())
            && (id.kind != FileKind::Log
                || plan.replaced.contains(&id.key())
                || !catalog::is_without_records(&**storage, *id))
    };
    let files = survey.names.iter().filter_map(|name| FileId::parse(name)).filter(is_removable);
    let mut change = Change::rebuild(&catalog, manifest, files.collect());
    let mut lineage = catalog.new_lineage();
    lineage.inherit(plan.unstored);
    change.keep_lineage(lineage)?;
    let manifest = change.commit()?;
    catalog::sweep(&**storage, &manifest, Durability::Synced)?;
    catalog::sweep_folder(&**storage, &manifest)
}

/// A manifest without files, of a later epoch than any that the folder shows.
fn next_manifest(survey: &Survey) -> Manifest {
    let old = survey.manifest.as_ref();
    let identities = old.map(|old| old.identity).into_iter();
    let mut identities = identities.chain(survey.lineages().map(|lineage| lineage.archive));
    let pins: Vec<u64> = survey.names.iter().filter_map(|name| pin::epoch_of(name)).collect();
    let epochs = survey.segments.iter().map(|found| found.info.id.since);
    let epochs = epochs.chain(pins.iter().copied()).chain(old.map(|old| old.epoch));
    let mut fields = old.map(|old| old.fields.clone()).unwrap_or_default();
    fields.extend(survey.fields.iter().map(Field::to_string));
    Manifest {
        identity: identities.find(|&identity| identity != 0).unwrap_or_else(Manifest::new_identity),
        epoch: epochs.max().unwrap_or(0).saturating_add(1),
        pins,
        fields,
        ..Manifest::default()
    }
}
