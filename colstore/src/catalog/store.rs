//! Replacing the manifest, even on a full disk.

use std::collections::HashSet;

use super::sweep::{Durability, publish};
use crate::file_id::{FileId, FileKind};
use crate::manifest::{self, Manifest, Partition};
use crate::{Error, Storage, pin};

/// A file that reserves disk space. It is deleted when the disk is full, so that the manifest can
/// still be changed and expiry can free more space.
const RESERVE: &str = "reserve";

/// More than a segment's entry takes in the file of its partition.
const ENTRY_BYTES: u64 = 320;

/// Stores a manifest from which the files `gone` have been removed, and to which `new` have been
/// added. The caller holds the archive's lock, and sweeps afterwards.
pub(crate) fn store(
    storage: &dyn Storage,
    manifest: &mut Manifest,
    gone: Vec<FileId>,
    new: Vec<FileId>,
) -> Result<(), Error> {
    publish(storage, manifest, Durability::Unknown)?;
    manifest.unpublished.clear();
    for &id in new.iter().filter(|id| !storage.has(&id.name())) {
        if storage.has(&id.staged_name()) {
            manifest.unpublished.push(id);
        } else if id.kind != FileKind::Log {
            let cause = format!("{} was deleted before it could be committed", id.staged_name());
            return Err(storage.refuse(cause));
        }
    }

    let listed: HashSet<_> = new.iter().map(|id| id.key()).collect();
    manifest.retired.retain(|(id, _)| !listed.contains(&id.key()) && storage.has(&id.name()));
    manifest.pins.retain(|&epoch| storage.has(&pin::name(epoch)));
    if !gone.is_empty() {
        manifest.retired.extend(gone.into_iter().map(|id| (id, manifest.epoch)));
        manifest.pins.push(manifest.epoch);
        manifest.epoch = manifest.epoch.saturating_add(1);
    }
    if !storage.has(&pin::name(manifest.epoch)) {
        with_reserve(storage, || pin::prepare(storage, manifest.epoch))?;
    }
    manifest.is_version_1 = false;
    let bytes = manifest.to_bytes();
    with_reserve(storage, || storage.replace(manifest::NAME, &bytes))
}

/// Runs a small write. If the disk is full, gives up the reserve and tries once more.
pub(super) fn with_reserve(
    storage: &dyn Storage,
    write: impl Fn() -> Result<(), Error>,
) -> Result<(), Error> {
    match write() {
        Err(error) if error.is_disk_full() && storage.remove(RESERVE).is_ok() => write(),
        outcome => outcome,
    }
}

pub(super) fn reserve(storage: &dyn Storage, manifest: &Manifest) {
    let largest = manifest.partitions.iter().map(Partition::segment_count).max().unwrap_or(0);
    let wanted = 2 * (storage.size_of(manifest::NAME) + ENTRY_BYTES * largest as u64) + (64 << 10);
    if storage.size_of(RESERVE) < wanted {
        // Random bytes, which a file system cannot compress away.
        let mut bytes = vec![0; 2 * wanted as usize];
        rand::fill(&mut bytes[..]);
        let _ = storage.write(RESERVE, &bytes);
    }
}
