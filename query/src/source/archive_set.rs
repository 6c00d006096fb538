//! The archives of a searcher, and the snapshots that it holds of them.

use std::collections::BTreeSet;
use std::fmt;
use std::path::Path;
use std::sync::Arc;

use colstore::{Disk, Error, Reader, Snapshot, Storage};
use flow::{Bounds, Field};

use super::ArchiveSource;

/// Cheap to clone. Clones share their readers, and with them the caches.
#[derive(Clone)]
pub(crate) struct ArchiveSet {
    /// Empty if the snapshots were given, and so cannot be renewed.
    readers: Arc<[Reader]>,
    /// `None` while no files are held.
    snapshots: Option<Arc<[Arc<Snapshot>]>>,
}

/// How far a follower has read; see [`Searcher::follow`](crate::Searcher::follow). The default is
/// the beginning, before any flow.
///
/// A position is a snapshot of each archive, so it lasts no longer than its process. Files that
/// compaction or expiry retire stay on disk until it has moved on or is dropped.
#[derive(Clone, Default)]
pub struct Position(Arc<[Arc<Snapshot>]>);

impl fmt::Debug for Position {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let entry = |archive: &Arc<Snapshot>| (archive.storage().locate(""), archive.rows());
        f.debug_map().entries(self.0.iter().map(entry)).finish()
    }
}

impl ArchiveSet {
    /// The archives in some folders. A folder that is named twice, in any way, is taken once.
    pub(crate) fn of_paths(paths: impl IntoIterator<Item: AsRef<Path>>) -> ArchiveSet {
        let mut seen = BTreeSet::new();
        let paths = paths.into_iter().map(|path| path.as_ref().to_owned());
        let distinct =
            paths.filter(|path| seen.insert(path.canonicalize().unwrap_or(path.clone())));
        ArchiveSet::of_storages(distinct.map(Disk::open))
    }

    pub(crate) fn of_storages(storages: impl IntoIterator<Item = Arc<dyn Storage>>) -> ArchiveSet {
        ArchiveSet { readers: storages.into_iter().map(Reader::new).collect(), snapshots: None }
    }

    pub(crate) fn of_snapshots(snapshots: impl IntoIterator<Item = Arc<Snapshot>>) -> ArchiveSet {
        ArchiveSet { readers: Arc::default(), snapshots: Some(snapshots.into_iter().collect()) }
    }

    pub(crate) fn at(position: &Position) -> ArchiveSet {
        ArchiveSet::of_snapshots(position.0.iter().cloned())
    }

    pub(crate) fn is_released(&self) -> bool {
        self.snapshots.is_none()
    }

    /// Takes new snapshots. After an error the old ones stay.
    pub(crate) fn refresh(&mut self) -> Result<(), Error> {
        if self.is_released() || !self.readers.is_empty() {
            let snapshots = self.readers.iter().map(|reader| reader.snapshot().map(Arc::new));
            self.snapshots = Some(snapshots.collect::<Result<_, _>>()?);
        }
        Ok(())
    }

    pub(crate) fn release(&mut self) {
        if !self.readers.is_empty() {
            self.snapshots = None;
        }
    }

    /// None after a release.
    pub(crate) fn snapshots(&self) -> &[Arc<Snapshot>] {
        self.snapshots.as_deref().unwrap_or_default()
    }

    pub(crate) fn source(&self) -> ArchiveSource {
        self.snapshots().iter().cloned().collect()
    }

    pub(crate) fn has_flows(&self) -> bool {
        self.snapshots().iter().any(|archive| archive.rows() > 0)
    }

    pub(crate) fn fields(&self) -> Result<BTreeSet<Field>, Error> {
        let mut fields = BTreeSet::new();
        for archive in self.snapshots() {
            fields.extend(archive.fields()?);
        }
        Ok(fields)
    }

    /// The exact bounds of a field, if the manifests have them.
    pub(crate) fn bounds(&self, field: Field) -> Option<Bounds> {
        let exact = |archive: &Arc<Snapshot>| {
            Some(archive.bounds(field))
                .filter(|&bounds| bounds != Bounds::UNKNOWN && !archive.has_selections())
        };
        self.snapshots()
            .iter()
            .try_fold(Bounds::default(), |all, archive| Some(all.union(exact(archive)?)))
    }

    /// See [`Snapshot::latest`].
    pub(crate) fn latest(&self, field: Field, now_ms: u64) -> Result<Option<u64>, Error> {
        let mut each = self.snapshots().iter().map(|archive| archive.latest(field, now_ms));
        each.try_fold(None, |latest, own| Ok(latest.max(own?)))
    }

    pub(crate) fn position(&self) -> Position {
        Position(self.snapshots.clone().unwrap_or_default())
    }

    /// The flows that were committed after `position`. All flows of an archive that the position
    /// does not know count as new.
    pub(crate) fn since(&self, position: &Position) -> Result<ArchiveSet, Error> {
        let since = |archive: &Arc<Snapshot>| {
            let folder = archive.storage().locate("");
            match position.0.iter().find(|earlier| earlier.storage().locate("") == folder) {
                Some(earlier) => archive.since(earlier).map(Arc::new),
                None => Ok(Arc::clone(archive)),
            }
        };
        let arrivals: Result<Vec<_>, _> = self.snapshots().iter().map(since).collect();
        arrivals.map(ArchiveSet::of_snapshots)
    }
}
