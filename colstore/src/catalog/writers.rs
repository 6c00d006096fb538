//! Which writers are alive. Each holds a lock on a marker file. The file `writers` lists their ids, so
//! that a dead one is noticed without listing the folder. It is only a hint, and is never synced.

use crate::{Error, Lock, LockMode, Storage};

const NAME: &str = "writers";
const MARKER_ENDING: &str = ".writer";

pub(super) fn marker(owner: u64) -> String {
    format!("{owner:016x}{MARKER_ENDING}")
}

pub(super) fn owner_of_marker(name: &str) -> Option<u64> {
    u64::from_str_radix(name.strip_suffix(MARKER_ENDING)?, 16).ok()
}

pub(super) fn is_alive(storage: &dyn Storage, owner: u64) -> Result<bool, Error> {
    storage.is_locked(&marker(owner))
}

/// `None` if the list is missing or damaged.
pub(super) fn read(storage: &dyn Storage) -> Option<Vec<u64>> {
    let bytes = storage.read(NAME).ok()?;
    let (owners, rest) = bytes.as_chunks();
    rest.is_empty().then(|| owners.iter().map(|&owner| u64::from_le_bytes(owner)).collect())
}

pub(super) fn write(storage: &dyn Storage, owners: &[u64]) {
    let bytes: Vec<u8> = owners.iter().flat_map(|owner| owner.to_le_bytes()).collect();
    if storage.create(NAME).and_then(|mut file| file.append(&bytes)).is_err() {
        forget_writers(storage);
    }
}

/// Makes the next writer list the folder.
pub(crate) fn forget_writers(storage: &dyn Storage) {
    let _ = storage.remove(NAME);
}

pub(super) fn may_have_died(storage: &dyn Storage) -> Result<bool, Error> {
    let Some(owners) = read(storage) else { return Ok(true) };
    for owner in owners {
        if !is_alive(storage, owner)? {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Returns the lock on the writer's marker. The caller holds the archive's lock.
pub(super) fn register(storage: &dyn Storage, owner: u64) -> Result<Option<Lock>, Error> {
    if let Some(mut owners) = read(storage).filter(|owners| !owners.contains(&owner)) {
        owners.push(owner);
        write(storage, &owners);
    }
    storage.take_lock(&marker(owner), LockMode::Exclusive)
}

/// Removes the traces of a writer that has left no files behind.
pub(super) fn unregister(storage: &dyn Storage, owner: u64) -> Result<(), Error> {
    storage.delete(&marker(owner))?;
    if let Some(mut owners) = read(storage) {
        owners.retain(|&other| other != owner);
        write(storage, &owners);
    }
    Ok(())
}
