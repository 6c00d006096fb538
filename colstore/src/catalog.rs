//! A writer's hold on an archive: it names new files, changes the manifest under the archive's
//! lock, and clears away what is retired and what dead writers left.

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

/// Holds room that is given up on a full disk, so that the manifest can still be changed and
/// expiry can make more.
const RESERVE: &str = "reserve";

pub(crate) struct Catalog {
    pub(crate) storage: Arc<dyn Storage>,
    owner: u64,
    serial: AtomicU32,
    /// The newest epoch that this writer has seen.
    epoch: AtomicU64,
    /// The fields of the segments that this writer has staged.
    fields: Mutex<BTreeSet<Field>>,
    /// While this is held, no one sweeps our files, though the manifest does not list them yet.
    alive: Option<Lock>,
}

fn marker(owner: u64) -> String {
    format!("{owner:016x}{MARKER_ENDING}")
}

/// The writer that made a file, if the name is one that writers give.
pub(crate) fn owner_of(name: &str) -> Option<u64> {
    let ours =
        FileKind::ENDINGS.iter().chain([&MARKER_ENDING]).any(|ending| name.ends_with(ending));
    u64::from_str_radix(name.get(..16).filter(|_| ours)?, 16).ok()
}

impl Catalog {
    /// Opens the archive, or makes one if the folder is empty.
    pub(crate) fn create(storage: Arc<dyn Storage>) -> Result<Catalog, Error> {
        // Checked before the lock too, so that a wrong folder is left as it was.
        if is_new(&*storage)? {
            let _lock = storage.take_lock(LOCK, LockMode::Exclusive)?;
            if is_new(&*storage)? {
                pin::prepare(&*storage, 0)?;
                Manifest::default().store(&*storage)?;
            }
        }
        Catalog::open(storage)
    }

    /// Opens an archive that exists, and tidies it.
    pub(crate) fn open(storage: Arc<dyn Storage>) -> Result<Catalog, Error> {
        if storage.open(manifest::NAME).is_err() {
            Manifest::load(&*storage)?;
        }
        let (serial, epoch) = (AtomicU32::new(0), AtomicU64::new(0));
        let (owner, fields) = (rand::random(), Mutex::default());
        let mut catalog = Catalog { storage, owner, serial, epoch, fields, alive: None };
        let storage = &*catalog.storage;
        let _lock = storage.take_lock(LOCK, LockMode::Exclusive)?;
        let mut manifest = Manifest::load(storage)?;
        let mut abandoned = false;
        for log in manifest.logs.iter_mut().filter(|log| log.state == LogState::Open) {
            if storage.take_lock(&marker(log.id.owner), LockMode::TryExclusive)?.is_some() {
                (log.state, abandoned) = (LogState::Abandoned, true);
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

    /// Writes a segment, which no one sees until a manifest lists it. A cold one is read back and
    /// compared, since the flows that it replaces may not be looked at again for years.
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

    /// Changes the newest manifest, unless `change` returns false. The files that it takes out
    /// are retired. After an error the change may or may not have been made.
    pub(crate) fn update(&self, change: impl FnOnce(&mut Manifest) -> bool) -> Result<bool, Error> {
        let storage = &*self.storage;
        let _lock = storage.take_lock(LOCK, LockMode::Exclusive)?;
        let mut manifest = Manifest::load(storage)?;
        let before: Vec<FileId> = manifest.files().collect();
        if !change(&mut manifest) {
            return Ok(false);
        }
        manifest.fields.extend(self.fields().iter().map(Field::to_string));
        let (after, epoch): (HashSet<FileId>, _) = (manifest.files().collect(), manifest.epoch);
        let is_gone =
            |id: FileId| storage.open(&id.name()).is_err_and(|it| it.kind() == ErrorKind::NotFound);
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
            // The change is made; what fails here is left to a later sweep.
            let _ = sweep(storage, &manifest);
        }
        Ok(true)
    }

    /// Puts `new` in the place of the files `old`, unless another writer has taken one out.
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

    /// Sets room aside for a few manifests, if there is room.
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

/// Whether there is no archive yet. A folder with other files but no manifest is refused: they
/// may be someone's, or the segments of an archive whose manifest is lost.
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
        // A writer may have failed just after renaming the manifest. Nothing goes that a power
        // cut could make the previous manifest ask for again.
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
