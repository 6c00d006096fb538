//! Taking snapshots of one archive again and again, reading only what has changed.

use std::sync::{Arc, Mutex, PoisonError};

use crate::manifest::{LogInfo, LogState, Manifest, ManifestStamp};
use crate::snapshot::Caches;
use crate::{Error, Partition, SegmentInfo, Snapshot, Storage, log, pin};

/// A long-lived source of snapshots of one archive.
///
/// Between snapshots it keeps the parsed manifest, the records of the logs, and the partitions and
/// footers that were read last. It keeps no file open and holds no lock, so an idle reader never
/// delays compaction or expiry.
pub struct Reader {
    storage: Arc<dyn Storage>,
    caches: Arc<Caches>,
    listing: Mutex<Option<Listing>>,
}

impl Reader {
    /// A reader of the archive in `storage`. Nothing is read before the first snapshot.
    pub fn new(storage: Arc<dyn Storage>) -> Reader {
        Reader { storage, caches: Arc::default(), listing: Mutex::default() }
    }

    /// Where the archive is stored.
    pub fn storage(&self) -> &Arc<dyn Storage> {
        &self.storage
    }

    /// The archive as it is now. If the manifest has not changed, this reads only its checksum and
    /// the new records of the open log.
    pub fn snapshot(&self) -> Result<Snapshot, Error> {
        let storage = &*self.storage;
        let mut kept = self.listing.lock().unwrap_or_else(PoisonError::into_inner);
        // After an error nothing is kept, so the next snapshot reads everything again.
        let mut listing = kept.take().unwrap_or_default();
        let pin = pin::hold(storage, || listing.update_manifest(storage))?;
        listing.update_logs(storage)?;
        let partitions =
            listing.manifest.partitions.iter().chain(&listing.logged).cloned().collect();
        let snapshot = Snapshot {
            manifest: Some(Arc::clone(&listing.manifest)),
            span_files: listing.manifest.spans[..].into(),
            caches: Some(Arc::clone(&self.caches)),
            pin: pin.map(Arc::new),
            ..Snapshot::unpinned(Arc::clone(&self.storage), partitions)
        };
        *kept = Some(listing);
        Ok(snapshot)
    }
}

/// What the archive consisted of at the last snapshot.
#[derive(Default)]
struct Listing {
    stamp: Option<ManifestStamp>,
    manifest: Arc<Manifest>,
    logs: Vec<(LogInfo, Vec<SegmentInfo>)>,
    /// The records of all `logs`, if there are any.
    logged: Option<Partition>,
}

impl Listing {
    /// Loads the manifest if it has changed, and returns its epoch.
    fn update_manifest(&mut self, storage: &dyn Storage) -> Result<u64, Error> {
        if self.stamp.is_none() || self.stamp != ManifestStamp::read(storage) {
            let (manifest, stamp) = Manifest::load_stamped(storage)?;
            self.manifest = Arc::new(manifest);
            self.stamp = Some(stamp);
            self.logged = None;
        }
        Ok(self.manifest.epoch)
    }

    fn update_logs(&mut self, storage: &dyn Storage) -> Result<(), Error> {
        let mut earlier = std::mem::take(&mut self.logs);
        for &log in &self.manifest.logs {
            // Closing a log can hide its last records, so one whose state changed is read anew.
            let known = earlier.iter().position(|(known, _)| *known == log);
            let mut records = known.map_or_else(Vec::new, |at| earlier.swap_remove(at).1);
            if known.is_none() || log.state == LogState::Open {
                let contents = log::read_after(storage, &log, records.last())?;
                if let Some(damage) = contents.damage {
                    return Err(damage);
                }
                records.extend(contents.records);
            }
            self.logs.push((log, records));
        }

        // Under one manifest logs only grow, so an equal count means equal records.
        let records = || self.logs.iter().flat_map(|(_, records)| records);
        if self.logged.as_ref().map_or(0, Partition::segment_count) != records().count() {
            self.logged = Some(Partition::of_segments(Vec::from_iter(records().cloned())));
        }
        Ok(())
    }
}
