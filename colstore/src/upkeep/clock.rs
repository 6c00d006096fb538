//! The archive's memory of the time, by which a clock that has jumped is noticed before it makes all
//! flows seem old.

use std::sync::Arc;

use crate::manifest::Manifest;
use crate::{Error, Note, Snapshot, Storage, catalog, read_note};

/// The [`noted_time`] or, failing that, the last time at which flows were added. `None` for a new
/// archive.
pub fn last_trusted_time(storage: &Arc<dyn Storage>) -> Result<Option<u64>, Error> {
    if let Some(noted) = noted_time(&**storage) {
        return Ok(Some(noted));
    }
    let partitions = match Snapshot::take(Arc::clone(storage)) {
        Ok(snapshot) => snapshot.partitions,
        // A damaged log must not stop expiry.
        Err(_) => Manifest::load(&**storage)?.partitions,
    };
    Ok(partitions.iter().map(|partition| partition.totals.added_ms).max())
}

/// The last time that [`trust_clock`] was given, if it can be read.
pub fn noted_time(storage: &dyn Storage) -> Option<u64> {
    Some(u64::from_le_bytes(read_note(storage, Note::Clock).ok()??.try_into().ok()?))
}

/// Records that it is now `now_ms`.
pub fn trust_clock(storage: &dyn Storage, now_ms: u64) -> Result<(), Error> {
    let _lock = catalog::lock_archive(storage)?;
    Note::Clock.save(storage, &now_ms.to_le_bytes())
}
