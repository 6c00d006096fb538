//! A snapshot with the list of all its segments at hand.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;
use std::sync::Arc;

use flow::{Bounds, Field};

use crate::{Error, Reader, Segment, SegmentInfo, Snapshot, Storage, Synopses, manifest};

/// A [`Snapshot`] whose partitions have all been read. That is the simplest way to go through an
/// archive, and takes about a kilobyte of memory for each segment.
pub struct Archive {
    pub(crate) snapshot: Arc<Snapshot>,
    segments: Vec<SegmentInfo>,
}

impl Archive {
    /// Whether the folder holds an archive, even a damaged one.
    pub fn exists(storage: &dyn Storage) -> bool {
        storage.open(manifest::NAME).is_ok()
    }

    /// Reads the manifest and its partitions, and finds the records of the logs.
    pub fn open(storage: Arc<dyn Storage>) -> Result<Archive, Error> {
        Archive::of_snapshot(Snapshot::take(storage)?)
    }

    /// Reads the partitions of a snapshot.
    pub fn of_snapshot(snapshot: impl Into<Arc<Snapshot>>) -> Result<Archive, Error> {
        let snapshot = snapshot.into();
        let mut segments = Vec::new();
        for list in snapshot.segment_lists() {
            segments.extend_from_slice(&list?);
        }
        Ok(Archive { snapshot, segments })
    }

    /// The snapshot.
    pub fn snapshot(&self) -> &Arc<Snapshot> {
        &self.snapshot
    }

    /// The segments, oldest day first, followed by the records of the logs.
    pub fn segments(&self) -> &[SegmentInfo] {
        &self.segments
    }

    /// Opens one of [`Archive::segments`].
    pub fn open_segment(&self, info: &SegmentInfo) -> Result<Segment, Error> {
        self.snapshot.open_segment(info)
    }

    /// The synopses of one of [`Archive::segments`], which is open as `segment`.
    pub fn synopses(&self, info: &SegmentInfo, segment: &Segment) -> Result<Synopses, Error> {
        self.snapshot.add_synopses(Synopses::default(), info, segment)
    }

    /// See [`Snapshot::remember`].
    pub fn remember(&self, asked: impl IntoIterator<Item = (Field, RangeInclusive<u64>)>) {
        self.snapshot.remember(asked);
    }

    /// How many flows there are.
    pub fn rows(&self) -> u64 {
        self.snapshot.rows()
    }

    /// See [`Snapshot::fields`].
    pub fn fields(&self) -> Result<BTreeSet<Field>, Error> {
        self.snapshot.fields()
    }

    /// The bounds of a field over all segments; see [`SegmentInfo::bounds`].
    pub fn bounds(&self, field: Field) -> Bounds {
        self.snapshot.bounds(field)
    }

    /// See [`Snapshot::verify_records`].
    pub fn verify_records(&self) -> Vec<Error> {
        self.snapshot.verify_records()
    }
}

impl Snapshot {
    /// The archive as it is now. A [`Reader`] is cheaper if that is needed more than once.
    pub fn take(storage: Arc<dyn Storage>) -> Result<Snapshot, Error> {
        Ok(Snapshot { caches: None, ..Reader::new(storage).snapshot()? })
    }
}
