//! Finishing a commit, and removing the files that are known to be replaced or abandoned. No other
//! file is ever removed. The caller holds the archive's lock.

use std::collections::BTreeSet;

use super::writers;
use crate::file_id::{FileId, FileKind};
use crate::manifest::Manifest;
use crate::{Error, Storage, pin, wire};

/// Whether a manifest is known to survive a power cut. It is not if its writer may have failed
/// between renaming it and syncing the folder.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Durability {
    Synced,
    Unknown,
}

/// Gives the files of the last commit their own names. Returns whether any had a staged one.
pub(super) fn publish(
    storage: &dyn Storage,
    manifest: &Manifest,
    durability: Durability,
) -> Result<bool, Error> {
    let staged: Vec<_> =
        manifest.unpublished.iter().filter(|id| storage.has(&id.staged_name())).collect();
    if !staged.is_empty() && durability == Durability::Unknown {
        storage.sync().map_err(storage.blame(""))?;
    }
    for id in &staged {
        storage.rename(&id.staged_name(), &id.name()).map_err(storage.blame(&id.name()))?;
    }
    Ok(!staged.is_empty())
}

/// Publishes the files of the last commit, and removes the retired files that no reader needs.
pub(crate) fn sweep(
    storage: &dyn Storage,
    manifest: &Manifest,
    durability: Durability,
) -> Result<(), Error> {
    let has_published = publish(storage, manifest, durability)?;
    let read = pin::release(storage, &manifest.pins)?;
    let is_unneeded = |&&(id, until): &&(FileId, u64)| {
        !read.iter().any(|epoch| (id.since..=until).contains(epoch)) && storage.has(&id.name())
    };
    let unneeded: Vec<FileId> =
        manifest.retired.iter().filter(is_unneeded).map(|&(id, _)| id).collect();
    // Without a manifest only published names count. So they are made safe at once, and before the
    // files that they replace leave the disk.
    if has_published || !unneeded.is_empty() && durability == Durability::Unknown {
        storage.sync().map_err(storage.blame(""))?;
    }
    unneeded.iter().try_for_each(|id| storage.delete(&id.name()))
}

/// Lists the folder, and removes what dead writers have left: their staged files, their logs without
/// a record that were never listed, and their markers. Call [`sweep`] first.
pub(crate) fn sweep_folder(storage: &dyn Storage, manifest: &Manifest) -> Result<(), Error> {
    let names = storage.names()?;
    let mut alive = BTreeSet::new();
    for owner in names.iter().filter_map(|name| writers::owner_of_marker(name)) {
        if writers::is_alive(storage, owner)? {
            alive.insert(owner);
        }
    }
    let is_unused_log = |id: &FileId| {
        id.kind == FileKind::Log
            && manifest.logs.iter().all(|log| log.id.key() != id.key())
            && is_without_records(storage, *id)
    };
    for name in &names {
        let id = FileId::parse_staged(name).or_else(|| FileId::parse(name).filter(is_unused_log));
        let owner = id.map(|id| id.owner).or_else(|| writers::owner_of_marker(name));
        if owner.is_some_and(|owner| !alive.contains(&owner)) && !storage.is_locked(name)? {
            storage.delete(name)?;
        }
    }
    let epochs = names.iter().filter_map(|name| pin::epoch_of(name));
    pin::release(storage, &Vec::from_iter(epochs.filter(|&epoch| epoch < manifest.epoch)))?;
    let alive = Vec::from_iter(alive);
    if writers::read(storage).as_ref() != Some(&alive) {
        writers::write(storage, &alive);
    }
    Ok(())
}

pub(crate) fn is_without_records(storage: &dyn Storage, log: FileId) -> bool {
    let size = storage.open(&log.name()).and_then(|file| file.size());
    size.is_ok_and(|size| size <= wire::HEADER_LEN as u64)
}
