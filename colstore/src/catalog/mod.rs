//! A writer's handle on an archive. It names and stages new files, and changes the manifest under
//! the archive's lock.

mod change;
mod migrate;
mod store;
mod sweep;
mod unlisted;
mod writers;

use std::collections::{BTreeSet, HashSet};
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use flow::Field;

pub(crate) use change::Change;
pub(crate) use migrate::{abandoned_by_version_1, refuse_older_writers};
pub(crate) use store::store;
pub(crate) use sweep::{Durability, is_without_records, sweep, sweep_folder};
pub(crate) use unlisted::{find_unlisted, refuse_unlisted};
pub(crate) use writers::forget_writers;

use crate::buffer::Buffer;
use crate::file_id::{FileId, FileKind};
use crate::manifest::{self, LogState, Manifest};
use crate::segment::{self, Lineage, Plan};
use crate::{Error, Lock, LockMode, Segment, SegmentInfo, Storage, Tier, pin};

const LOCK: &str = "lock";

/// Each writer lists the folder of an archive with up to this many segments. A larger folder is
/// listed only when there is a sign of an accident.
const ALWAYS_LISTED_SEGMENTS: usize = 4096;

pub(crate) struct Catalog {
    pub(crate) storage: Arc<dyn Storage>,
    /// A random id of this writer. The names of its files start with it.
    owner: u64,
    serial: AtomicU32,
    /// The identity of the archive, and the newest epoch, that this writer has seen.
    identity: AtomicU64,
    epoch: AtomicU64,
    /// The fields of the segments that this writer has staged.
    fields: Mutex<BTreeSet<Field>>,
    /// The files that it has staged, and that no manifest is known to list.
    staged: Mutex<HashSet<FileId>>,
    /// The lock on this writer's marker file. While it is held, no sweep removes its staged files.
    alive: Mutex<Option<Lock>>,
    /// Whether opening listed the folder.
    pub(crate) has_listed: bool,
}

/// Takes the lock under which the manifest is changed and files are removed.
pub(crate) fn lock_archive(storage: &dyn Storage) -> Result<Option<Lock>, Error> {
    storage.take_lock(LOCK, LockMode::Exclusive)
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Catalog {
    /// A catalog whose staged files are safe only while its caller holds the archive's lock.
    pub(crate) fn unregistered(storage: Arc<dyn Storage>) -> Catalog {
        Catalog {
            storage,
            owner: rand::random(),
            serial: AtomicU32::new(0),
            identity: AtomicU64::new(0),
            epoch: AtomicU64::new(0),
            fields: Mutex::default(),
            staged: Mutex::default(),
            alive: Mutex::default(),
            has_listed: false,
        }
    }

    /// Opens the archive, or makes one if the folder is empty.
    pub(crate) fn create(storage: Arc<dyn Storage>) -> Result<Catalog, Error> {
        // Checked before taking the lock too, so that no lock file is left in a wrong folder.
        if is_new(&*storage)? {
            let _lock = lock_archive(&*storage)?;
            if is_new(&*storage)? {
                pin::prepare(&*storage, 0)?;
                let manifest =
                    Manifest { identity: Manifest::new_identity(), ..Manifest::default() };
                storage.replace(manifest::NAME, &manifest.to_bytes())?;
            }
        }
        Catalog::open(storage)
    }

    /// Opens an existing archive, and migrates it if it is of format 1. Marks the logs of dead
    /// collectors as abandoned, and removes files that are no longer needed.
    pub(crate) fn open(storage: Arc<dyn Storage>) -> Result<Catalog, Error> {
        Catalog::open_listing(storage, false)
    }

    /// The same for a job that must see every flow. It always lists the folder, and fails if that
    /// has flows which the manifest does not list.
    pub(crate) fn open_whole(storage: &Arc<dyn Storage>) -> Result<Arc<Catalog>, Error> {
        let catalog = Catalog::open_listing(Arc::clone(storage), true)?;
        refuse_unlisted(&**storage)?;
        Ok(Arc::new(catalog))
    }

    fn open_listing(storage: Arc<dyn Storage>, must_list: bool) -> Result<Catalog, Error> {
        if !storage.has(manifest::NAME) {
            Manifest::load(&*storage)?;
        }
        let mut catalog = Catalog::unregistered(Arc::clone(&storage));
        let _lock = lock_archive(&*storage)?;
        let mut manifest = Manifest::load(&*storage)?;
        catalog.has_listed = must_list
            || manifest.segment_count() <= ALWAYS_LISTED_SEGMENTS
            || !storage.has(&pin::name(manifest.epoch))
            || writers::may_have_died(&*storage)?;
        if abandon_dead_logs(&*storage, &mut manifest)? || manifest.is_version_1 {
            manifest = Change::begin(&catalog, manifest)?.commit()?;
        }
        catalog.observe(&manifest);
        sweep(&*storage, &manifest, Durability::Unknown)?;
        if catalog.has_listed {
            sweep_folder(&*storage, &manifest)?;
        }
        *lock(&catalog.alive) = writers::register(&*storage, catalog.owner)?;
        Ok(catalog)
    }

    /// Registers this writer again if its marker file has been deleted. Returns whether it was.
    pub(crate) fn renew_marker(&self) -> Result<bool, Error> {
        if self.storage.has(&writers::marker(self.owner)) {
            return Ok(false);
        }
        let _lock = lock_archive(&*self.storage)?;
        *lock(&self.alive) = writers::register(&*self.storage, self.owner)?;
        Ok(true)
    }

    pub(crate) fn observe(&self, manifest: &Manifest) {
        self.identity.store(manifest.identity, Ordering::Relaxed);
        self.epoch.store(manifest.epoch, Ordering::Relaxed);
    }

    pub(crate) fn next_id(&self, kind: FileKind) -> FileId {
        let serial = self.serial.fetch_add(1, Ordering::Relaxed);
        FileId { owner: self.owner, serial, kind, since: self.epoch.load(Ordering::Relaxed) }
    }

    /// The lineage for the segments of a new change.
    pub(crate) fn new_lineage(&self) -> Lineage {
        Lineage::new(self.identity.load(Ordering::Relaxed))
    }

    /// Writes a file, which stays invisible until a manifest lists it.
    pub(crate) fn stage_file(&self, id: FileId, bytes: &[u8]) -> Result<(), Error> {
        lock(&self.staged).insert(id);
        self.storage.write(&id.staged_name(), bytes).inspect_err(|_| drop(self.unstage(id)))
    }

    pub(crate) fn unstage(&self, id: FileId) -> Result<(), Error> {
        self.storage.delete(&id.staged_name())?;
        lock(&self.staged).remove(&id);
        Ok(())
    }

    /// Stages a segment. A cold segment is read back and compared with `flows`, since it replaces
    /// flows that nobody may read again for years.
    pub(crate) fn stage(
        &self,
        flows: &Buffer,
        mut rows: Vec<u32>,
        plan: Plan,
        lineage: &Lineage,
    ) -> Result<SegmentInfo, Error> {
        let id = self.next_id(FileKind::Segment);
        let (bytes, info) = segment::encode(flows, &mut rows, id, plan, Some(lineage));
        self.stage_file(id, &bytes)?;
        if plan.tier == Tier::Cold {
            Segment::open(&*self.storage, &info)?.verify_equal(flows, &rows)?;
        }
        lock(&self.fields).extend(flows.fields());
        Ok(info)
    }

    /// Applies `edit` to the newest manifest and commits the result, unless `edit` returns false.
    /// After an error the change may or may not have been made.
    pub(crate) fn update(
        &self,
        edit: impl FnOnce(&mut Change<'_>) -> Result<bool, Error>,
    ) -> Result<bool, Error> {
        let _lock = lock_archive(&*self.storage)?;
        let mut change = Change::begin(self, Manifest::load(&*self.storage)?)?;
        if !edit(&mut change)? {
            return Ok(false);
        }
        let manifest = change.commit()?;
        // The change is committed. If this sweep fails, a later one publishes and removes the files.
        let _ = sweep(&*self.storage, &manifest, Durability::Synced);
        Ok(true)
    }

    /// Reserves disk space for a few changes of the manifest. Failure is ignored.
    pub(crate) fn reserve(&self) {
        if let Ok(manifest) = Manifest::load(&*self.storage) {
            store::reserve(&*self.storage, &manifest);
        }
    }
}

impl Drop for Catalog {
    fn drop(&mut self) {
        // Whatever fails here is left to the next writer's sweep.
        let storage = &*self.storage;
        let Some(alive) = lock(&self.alive).take() else { return };
        let Ok(_lock) = lock_archive(storage) else { return };
        drop(alive);
        let _ = Manifest::load(storage).and_then(|manifest| {
            sweep(storage, &manifest, Durability::Unknown)?;
            if lock(&self.staged).is_empty() {
                writers::unregister(storage, self.owner)
            } else {
                sweep_folder(storage, &manifest)
            }
        });
    }
}

/// Marks the open logs of dead collectors as abandoned, and returns whether there were any. A
/// collector locks its log as well as its marker, since either file may have been deleted.
pub(crate) fn abandon_dead_logs(
    storage: &dyn Storage,
    manifest: &mut Manifest,
) -> Result<bool, Error> {
    let mut has_changed = false;
    for log in manifest.logs.iter_mut().filter(|log| log.state == LogState::Open) {
        if !writers::is_alive(storage, log.id.owner)? && !storage.is_locked(&log.id.name())? {
            log.state = LogState::Abandoned;
            has_changed = true;
        }
    }
    Ok(has_changed)
}

/// Whether there is no archive yet. A folder that has other files but no manifest is an error: the
/// files may be unrelated, or be the segments of an archive whose manifest is lost.
fn is_new(storage: &dyn Storage) -> Result<bool, Error> {
    if storage.open(manifest::NAME).is_ok() {
        return Ok(false);
    }
    let mut names = storage.names()?;
    names.retain(|name| !precedes_manifest(name));
    match names.into_iter().min_by_key(|name| (FileId::parse(name).is_none(), name.clone())) {
        None => Ok(true),
        Some(_) if storage.has(manifest::NAME) => Ok(false),
        Some(found) => Err(Error::NotEmpty { path: storage.locate(""), found }),
    }
}

/// Whether a file may be there before a folder's first manifest.
pub(crate) fn precedes_manifest(name: &str) -> bool {
    [LOCK, "manifest.next", "lost+found"].contains(&name) || pin::epoch_of(name) == Some(0)
}
