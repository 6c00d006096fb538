//! Finding committed flows that the manifest does not list, as after an older one was restored.

use std::collections::HashSet;

use super::abandoned_by_version_1;
use super::sweep::is_without_records;
use crate::file_id::{FileId, FileKind};
use crate::{Error, Storage, pin};

/// The names of the segments and logs that are neither listed nor retired. Writers may be running.
pub(crate) fn find_unlisted(storage: &dyn Storage) -> Result<Vec<String>, Error> {
    // The folder is listed first, so that the manifest knows all that was published by then.
    let names = storage.names()?;
    let files = names.iter().filter_map(|name| FileId::parse(name));
    let mut suspects: Vec<FileId> =
        files.filter(|id| matches!(id.kind, FileKind::Segment | FileKind::Log)).collect();
    // A log may have been listed, and got its first record, just after the first look.
    for _ in 0..2 {
        if suspects.is_empty() {
            break;
        }
        let (manifest, _pin) = pin::load(storage)?;
        let known = (manifest.retired.iter().map(|&(id, _)| id))
            .chain(manifest.logs.iter().map(|log| log.id))
            .chain(manifest.empty_segments.iter().map(|file| file.id))
            .chain(abandoned_by_version_1(storage, &names, &manifest));
        remove_known(&mut suspects, known);
        suspects.retain(|&id| id.kind == FileKind::Segment || !is_without_records(storage, id));

        let hashes = manifest.partitions.iter().map(|partition| partition.totals.names);
        if FileId::hash_of(suspects.iter().copied()) == hashes.fold(0, u64::wrapping_add) {
            return Ok(Vec::new());
        }
        remove_known(&mut suspects, manifest.all_files(storage)?.into_iter());
        suspects.retain(|id| storage.has(&id.name()));
    }
    let mut names: Vec<String> = suspects.into_iter().map(FileId::name).collect();
    names.sort();
    Ok(names)
}

fn remove_known(suspects: &mut Vec<FileId>, known: impl Iterator<Item = FileId>) {
    let known: HashSet<_> = known.map(FileId::key).collect();
    suspects.retain(|id| !known.contains(&id.key()));
}

/// Fails if there are such files. A writer that went on could double their flows, or miss them.
pub(crate) fn refuse_unlisted(storage: &dyn Storage) -> Result<(), Error> {
    match find_unlisted(storage)?.first() {
        Some(name) => Err(Error::Unlisted { path: storage.locate(name) }),
        None => Ok(()),
    }
}
