//! Moving an archive of format 1 on. That takes one commit, and rewrites no flows: segments and logs
//! of version 1 stay as they are until compaction replaces them.

use std::collections::HashSet;

use super::{Change, writers};
use crate::file_id::{FileId, FileKind};
use crate::manifest::Manifest;
use crate::{Error, Storage, ingest, pin, wire};

/// Adds to a change what format 1 lacks. Every commit writes the partitions' files by itself.
pub(super) fn prepare(change: &mut Change<'_>) -> Result<(), Error> {
    let storage = &*change.catalog.storage;
    let names = storage.names()?;
    refuse_older_writers(storage, &names)?;
    for id in abandoned_by_version_1(storage, &names, &change.manifest) {
        storage.delete(&id.name())?;
    }

    let manifest = &mut change.manifest;
    manifest.identity = Manifest::new_identity();
    manifest.pins = names.iter().filter_map(|name| pin::epoch_of(name)).collect();
    manifest.pins.retain(|&epoch| epoch < manifest.epoch);
    change.catalog.observe(manifest);

    // Segments of version 1 do not say which inputs they hold, so an empty segment says it for them.
    let mut lineage = change.catalog.new_lineage();
    for file in &manifest.inputs {
        match ingest::read_inputs(storage, file.id) {
            Ok(records) => lineage.inputs.extend(records),
            // Only `ingest` needs the file, and reports it.
            Err(error) if error.is_loss() => {}
            Err(error) => return Err(error),
        }
    }
    change.keep_lineage(lineage)
}

/// Fails if a writer is alive that has not registered, and so is of format 1.
pub(crate) fn refuse_older_writers(storage: &dyn Storage, names: &[String]) -> Result<(), Error> {
    let registered = writers::read(storage).unwrap_or_default();
    for owner in names.iter().filter_map(|name| writers::owner_of_marker(name)) {
        if !registered.contains(&owner) && writers::is_alive(storage, owner)? {
            return Err(storage.refuse(
                "an older netfli is writing to this archive, and could not go on in the new format; \
                 stop it first",
            ));
        }
    }
    Ok(())
}

/// The files that writers of format 1 have not committed. Such a writer has no staged names, but its
/// marker stays until those files are removed.
pub(crate) fn abandoned_by_version_1(
    storage: &dyn Storage,
    names: &[String],
    manifest: &Manifest,
) -> Vec<FileId> {
    if !manifest.is_version_1 {
        return Vec::new();
    }
    let owners: HashSet<u64> =
        names.iter().filter_map(|name| writers::owner_of_marker(name)).collect();
    let retired = manifest.retired.iter().map(|&(id, _)| id);
    let listed: HashSet<_> = manifest.own_files().chain(retired).map(FileId::key).collect();
    let is_newer = |id: FileId| {
        id.open(storage)
            .is_ok_and(|file| wire::peek_version(&*file).is_ok_and(|version| version > 1))
    };
    let is_abandoned = |&id: &FileId| {
        // A log is listed before it gets any flows.
        id.kind != FileKind::Log
            && owners.contains(&id.owner)
            && !listed.contains(&id.key())
            && !is_newer(id)
    };
    names.iter().filter_map(|name| FileId::parse(name)).filter(is_abandoned).collect()
}
