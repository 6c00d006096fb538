//! How readers keep the files of their snapshot from being removed.
//!
//! Each epoch of the manifest has an empty pin file, on which the readers of that epoch hold a
//! shared lock. The lock needs no write permission, and is released when the reader's process ends,
//! even by a crash.

use crate::manifest::Manifest;
use crate::{Error, Lock, LockMode, Storage};

const ENDING: &str = ".pin";

pub(crate) fn name(epoch: u64) -> String {
    format!("{epoch}{ENDING}")
}

pub(crate) fn epoch_of(name: &str) -> Option<u64> {
    name.strip_suffix(ENDING)?.parse().ok()
}

/// Creates the pin file of an epoch. Call it before storing a manifest with that epoch.
pub(crate) fn prepare(storage: &dyn Storage, epoch: u64) -> Result<(), Error> {
    storage.create(&name(epoch)).map(drop).map_err(storage.blame(&name(epoch)))
}

/// The newest manifest, and the lock that keeps its files from being removed. There is no lock if
/// the archive was copied without its pin files, or if the storage has no locks.
pub(crate) fn load(storage: &dyn Storage) -> Result<(Manifest, Option<Lock>), Error> {
    let mut manifest = Manifest::default();
    let lock = hold(storage, || {
        manifest = Manifest::load(storage)?;
        Ok(manifest.epoch)
    })?;
    Ok((manifest, lock))
}

/// The lock of [`load`], for a caller that loads the manifest itself. `load_epoch` loads the newest
/// manifest and returns its epoch. The lock is for the manifest that it loaded last.
pub(crate) fn hold(
    storage: &dyn Storage,
    mut load_epoch: impl FnMut() -> Result<u64, Error>,
) -> Result<Option<Lock>, Error> {
    let mut epoch = load_epoch()?;
    loop {
        let name = name(epoch);
        // A writer may remove the pin file while it holds the lock, so check that the file still
        // exists after locking it.
        if let Ok(Some(lock)) = storage.lock(&name, LockMode::Shared)
            && storage.open(&name).is_ok()
        {
            return Ok(Some(lock));
        }
        let newer = load_epoch()?;
        if newer == epoch {
            return Ok(None);
        }
        epoch = newer;
    }
}

/// Removes the pin files of those `epochs` that have no readers. Returns the others.
pub(crate) fn release(storage: &dyn Storage, epochs: &[u64]) -> Result<Vec<u64>, Error> {
    let mut read = Vec::new();
    for &epoch in epochs.iter().filter(|&&epoch| storage.has(&name(epoch))) {
        match storage.take_lock(&name(epoch), LockMode::TryExclusive)? {
            Some(_lock) => storage.delete(&name(epoch))?,
            None => read.push(epoch),
        }
    }
    Ok(read)
}
