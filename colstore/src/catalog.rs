//! A writer's handle on an archive. It names new files and changes the manifest under the archive's
//! lock. It also removes retired files, and files that dead writers left behind.

use std::collections::{BTreeSet, HashSet};
use std::io::ErrorKind;
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use flow::Field;

use crate::buffer::Buffer;
use crate::manifest::{self, FileId, FileKind, LogState, Manifest};
use crate::segment::{self, Plan};
use crate::{Error, Lock, LockMode, Segment, SegmentInfo, Storage, Tier, pin};

const LOCK: &str = "lock";
const MARKER_ENDING: &str = ".writer";

/// A file that reserves disk space. It is deleted when the disk is full, so that the manifest can
/// still be changed and expiry can free more space.
const RESERVE: &str = "reserve";

pub(crate) struct Catalog {
    pub(crate) storage: Arc<dyn Storage>,
    /// A random id of this writer. The names of its files start with it.
    owner: u64,
    serial: AtomicU32,
    /// The newest epoch that this writer has seen.
    epoch: AtomicU64,
    /// The fields of the segments that this writer has staged.
    fields: Mutex<BTreeSet<Field>>,
    /// The lock on this writer's marker file. While it is held, no sweep removes this writer's
    /// files, even those that the manifest does not list yet.
    alive: Option<Lock>,
}

fn marker(owner: u64) -> String {
    format!("{owner:016x}{MARKER_ENDING}")
}

/// The id of the writer that made a file. `None` if writers do not use such a name.
pub(crate) fn owner_of(name: &str) -> Option<u64> {
    let ours =
        FileKind::ENDINGS.iter().chain([&MARKER_ENDING]).any(|ending| name.ends_with(ending));
    u64::from_str_radix(name.get(..16).filter(|_| ours)?, 16).ok()
}

impl Catalog {
    /// Opens the archive, or makes one if the folder is empty.
    pub(crate) fn create(storage: Arc<dyn Storage>) -> Result<Catalog, Error> {
        // Checked before taking the lock too, so that no lock file is left in a wrong folder.
        if is_new(&*storage)? {
            let _lock = storage.take_lock(LOCK, LockMode::Exclusive)?;
            if is_new(&*storage)? {
                pin::prepare(&*storage, 0)?;
                Manifest::default().store(&*storage)?;
            }
        }
        Catalog::open(storage)
    }

    /// Opens an existing archive. Marks the logs of dead collectors as abandoned, and removes files
    /// that are no longer needed.
    pub(crate) fn open(storage: Arc<dyn Storage>) -> Result<Catalog, Error> {
        if storage.open(manifest::NAME).is_err() {
            Manifest::load(&*storage)?;
        }
        let serial = AtomicU32::new(0);
        let epoch = AtomicU64::new(0);
        let owner = rand::random();
        let fields = Mutex::default();
        let mut catalog = Catalog { storage, owner, serial, epoch, fields, alive: None };
        let storage = &*catalog.storage;
        let _lock = storage.take_lock(LOCK, LockMode::Exclusive)?;
        let mut manifest = Manifest::load(storage)?;
        let mut abandoned = false;
        for log in manifest.logs.iter_mut().filter(|log| log.state == LogState::Open) {
            if storage.take_lock(&marker(log.id.owner), LockMode::TryExclusive)?.is_some() {
                log.state = LogState::Abandoned;
                abandoned = true;
            }
        }
        if abandoned {
            catalog.store(&manifest)?;
        }
        sweep(storage, &manifest)?;
        catalog.epoch.store(manifest.epoch, Ordering::Relaxed);
        catalog.alive = storage.take_lock(&marker(catalog.owner), LockMode::Exclusive)?;
        Ok(catalog)
    }

    pub(crate) fn next_id(&self, kind: FileKind) -> FileId {
        let serial = self.serial.fetch_add(1, Ordering::Relaxed);
        FileId { owner: self.owner, serial, kind, since: self.epoch.load(Ordering::Relaxed) }
    }

    /// Writes a segment, which stays invisible until a manifest lists it. A cold segment is read
    /// back and compared with `flows`, since it replaces flows that nobody may read again for
    /// years.
    pub(crate) fn stage(
        &self,
        flows: &Buffer,
        mut rows: Vec<u32>,
        plan: Plan,
    ) -> Result<SegmentInfo, Error> {
        let (bytes, info) =
            segment::encode(flows, &mut rows, self.next_id(FileKind::Segment), plan);
        self.storage.write(&info.name(), &bytes)?;
        if plan.tier == Tier::Cold {
            Segment::open(&*self.storage, &info)?.verify_equal(flows, &rows)?;
        }
        self.fields().extend(flows.fields());
        Ok(info)
    }

    fn fields(&self) -> MutexGuard<'_, BTreeSet<Field>> {
        self.fields.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Applies `change` to the newest manifest and stores the result, unless `change` returns
    /// false. Files that it removes from the manifest are retired. After an error the change may or
    /// may not have been made.
    pub(crate) fn update(&self, change: impl FnOnce(&mut Manifest) -> bool) -> Result<bool, Error> {
        let storage = &*self.storage;
        let _lock = storage.take_lock(LOCK, LockMode::Exclusive)?;
        let mut manifest = Manifest::load(storage)?;
        let before: Vec<FileId> = manifest.files().collect();
        if !change(&mut manifest) {
            return Ok(false);
        }
        manifest.fields.extend(self.fields().iter().map(Field::to_string));
        let after: HashSet<FileId> = manifest.files().collect();
        let epoch = manifest.epoch;
        let is_gone = |id: FileId| {
            storage.open(&id.name()).is_err_and(|error| error.kind() == ErrorKind::NotFound)
        };
        manifest.retired.retain(|&(id, _)| !is_gone(id));
        manifest
            .retired
            .extend(before.into_iter().filter(|id| !after.contains(id)).map(|id| (id, epoch)));
        if manifest.retired.last().is_some_and(|&(_, until)| until == epoch) {
            manifest.epoch += 1;
            pin::prepare(storage, manifest.epoch)?;
        }
        self.store(&manifest)?;
        self.epoch.store(manifest.epoch, Ordering::Relaxed);
        if !manifest.retired.is_empty() {
            // The change is committed. If this sweep fails, a later one removes the files.
            let _ = sweep(storage, &manifest);
        }
        Ok(true)
    }

    /// Replaces the files `old` by the segments `new` in the manifest. Returns false and changes
    /// nothing if another writer has already removed one of `old`.
    pub(crate) fn exchange(&self, old: &[FileId], new: &[SegmentInfo]) -> Result<bool, Error> {
        let old: HashSet<FileId> = old.iter().copied().collect();
        self.update(|manifest| {
            let all_there = manifest.files().filter(|id| old.contains(id)).count() == old.len();
            let place = manifest.segments.iter().position(|segment| old.contains(&segment.id));
            manifest.segments.retain(|segment| !old.contains(&segment.id));
            manifest.logs.retain(|log| !old.contains(&log.id));
            let place = place.unwrap_or(manifest.segments.len());
            manifest.segments.splice(place..place, new.iter().cloned());
            all_there
        })
    }

    fn store(&self, manifest: &Manifest) -> Result<(), Error> {
        match manifest.store(&*self.storage) {
            Err(Error::Io { cause, .. })
                if matches!(cause.kind(), ErrorKind::StorageFull | ErrorKind::QuotaExceeded)
                    && self.storage.remove(RESERVE).is_ok() =>
            {
                manifest.store(&*self.storage)
            }
            outcome => outcome,
        }
    }

    /// Reserves disk space for a few manifests. Failure is ignored.
    pub(crate) fn reserve(&self) {
        let size = |name| self.storage.open(name).and_then(|file| file.size()).unwrap_or(0);
        let wanted = 2 * size(manifest::NAME) + (64 << 10);
        if size(RESERVE) < wanted {
            // Random bytes, which a file system cannot compress away.
            let mut bytes = vec![0; 2 * wanted as usize];
            rand::fill(&mut bytes[..]);
            let _ = self.storage.write(RESERVE, &bytes);
        }
    }
}

impl Drop for Catalog {
    fn drop(&mut self) {
        // Whatever fails here is left to the next writer's sweep.
        let Some(alive) = self.alive.take() else { return };
        let Ok(_lock) = self.storage.lock(LOCK, LockMode::Exclusive) else { return };
        drop(alive);
        let _ = Manifest::load(&*self.storage).and_then(|listed| sweep(&*self.storage, &listed));
    }
}

/// Whether there is no archive yet. A folder that has other files but no manifest is an error: the
/// files may be unrelated, or be the segments of an archive whose manifest is lost.
fn is_new(storage: &dyn Storage) -> Result<bool, Error> {
    let mut names = storage.list().map_err(storage.blame(""))?;
    let made_first = |name: &str| [LOCK, "manifest.next", "lost+found"].contains(&name);
    names.retain(|name| !made_first(name) && pin::epoch_of(name) != Some(0));
    match names.into_iter().min() {
        None => Ok(true),
        Some(_) if storage.open(manifest::NAME).is_ok() => Ok(false),
        Some(found) => Err(Error::NotEmpty { path: storage.locate(""), found }),
    }
}

/// Removes the retired files that no reader needs, and the unlisted files of writers that are
/// gone. The caller holds the archive's lock.
fn sweep(storage: &dyn Storage, manifest: &Manifest) -> Result<(), Error> {
    let mut names = storage.list().map_err(storage.blame(""))?;
    let retired: HashSet<String> = manifest.retired.iter().map(|(id, _)| id.name()).collect();
    let listed: HashSet<String> = manifest.files().map(FileId::name).collect();
    names.retain(|name| !listed.contains(name));
    if names.iter().any(|name| retired.contains(name)) {
        // A writer may have failed after renaming the manifest but before syncing. A power cut
        // could then bring back the previous manifest, so sync before removing files that it lists.
        storage.sync().map_err(storage.blame(""))?;
    }
    let read = pin::release(storage, &names, manifest.epoch)?;
    let needed = |&&(id, until): &&(FileId, u64)| {
        read.iter().any(|epoch| (id.since..=until).contains(epoch))
    };
    let needed: HashSet<String> =
        manifest.retired.iter().filter(needed).map(|(id, _)| id.name()).collect();
    let (unneeded, strays): (Vec<_>, Vec<_>) = names
        .into_iter()
        .filter(|name| !needed.contains(name))
        .partition(|name| retired.contains(name));
    let remove = |name: &String| storage.remove(name).map_err(storage.blame(name));
    unneeded.iter().try_for_each(remove)?;

    for owner in strays.iter().filter_map(|name| owner_of(name)).collect::<HashSet<u64>>() {
        let marker = marker(owner);
        if let Some(_dead) = storage.take_lock(&marker, LockMode::TryExclusive)? {
            let left = |name: &&String| owner_of(name) == Some(owner) && **name != marker;
            strays.iter().filter(left).chain([&marker]).try_for_each(remove)?;
        }
    }
    Ok(())
}
