//! Taking snapshots of one archive again and again, reading only what has changed.

use std::sync::{Arc, Mutex, PoisonError};

use crate::manifest::{LogInfo, LogState, Manifest, ManifestStamp};
use crate::segment::FooterCache;
use crate::{Archive, Error, SegmentInfo, Storage, log, pin};

/// A long-lived source of snapshots of one archive.
///
/// Between snapshots it keeps the parsed manifest, the records of the logs, and the footers of the
/// segments that were opened last. It keeps no file open and holds no lock, so an idle reader never
/// delays compaction or expiry.
pub struct Reader {
    storage: Arc<dyn Storage>,
    footers: Arc<FooterCache>,
    listing: Mutex<Option<Listing>>,
}

impl Reader {
    /// A reader of the archive in `storage`. Nothing is read before the first snapshot.
    pub fn new(storage: Arc<dyn Storage>) -> Reader {
        Reader { storage, footers: Arc::default(), listing: Mutex::default() }
    }

    /// Where the archive is stored.
    pub fn storage(&self) -> &Arc<dyn Storage> {
        &self.storage
    }

    /// The archive as it is now. If the manifest has not changed, this reads only its checksum and
    /// the new records of the open log.
    pub fn snapshot(&self) -> Result<Archive, Error> {
        let storage = &*self.storage;
        let mut kept = self.listing.lock().unwrap_or_else(PoisonError::into_inner);
        // After an error nothing is kept, so the next snapshot reads everything again.
        let mut listing = kept.take().unwrap_or_default();
        let pin = pin::hold(storage, || listing.update_manifest(storage))?;
        listing.update_logs(storage)?;
        let archive = Archive {
            segments: Arc::clone(&listing.segments),
            inputs: listing.manifest.inputs,
            field_names: listing.manifest.fields.clone(),
            footers: Some(Arc::clone(&self.footers)),
            pin: pin.map(Arc::new),
            ..Archive::empty(Arc::clone(&self.storage))
        };
        *kept = Some(listing);
        Ok(archive)
    }
}

/// What the archive consisted of at the last snapshot.
#[derive(Default)]
struct Listing {
    stamp: Option<ManifestStamp>,
    /// The manifest, without its segments.
    manifest: Manifest,
    /// The manifest's segments, followed by the records of the logs.
    segments: Arc<Vec<SegmentInfo>>,
    /// How many of `segments` come from the manifest.
    sealed: usize,
    logs: Vec<(LogInfo, Vec<SegmentInfo>)>,
}

impl Listing {
    /// Loads the manifest if it has changed, and returns its epoch.
    fn update_manifest(&mut self, storage: &dyn Storage) -> Result<u64, Error> {
        if self.stamp.is_none() || self.stamp != ManifestStamp::read(storage) {
            let (mut manifest, stamp) = Manifest::load_stamped(storage)?;
            self.sealed = manifest.segments.len();
            self.segments = Arc::new(std::mem::take(&mut manifest.segments));
            self.manifest = manifest;
            self.stamp = Some(stamp);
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
        if self.segments.len() != self.sealed + records().count() {
            let segments = Arc::make_mut(&mut self.segments);
            segments.truncate(self.sealed);
            segments.extend(records().cloned());
        }
        Ok(())
    }
}
