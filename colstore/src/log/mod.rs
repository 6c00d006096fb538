//! The collector's log. Its flows are durable and visible at once, and are later sealed into
//! segments.
//!
//! Each record is a small segment without an index, so readers query a log like any segments.

mod file;
mod read;
mod record;

use std::sync::Arc;

use flow::Batch;

use self::file::OpenLogFile;
pub(crate) use self::read::{read, read_after};

use crate::buffer::Buffer;
use crate::catalog::Catalog;
use crate::file_id::{FileId, FileKind};
use crate::manifest::{LogInfo, LogState, Manifest, ManifestStamp};
use crate::segment::MAX_SEGMENT_ROWS;
use crate::wire::{self, Magic};
use crate::{Error, Lock, LockMode, Note, Order, Storage, age};

const MAGIC: Magic = b"netfli-l";
const LOCK: &str = "collector.lock";

/// Another process creates this file to have the open log closed.
pub(crate) const ROTATE_REQUEST: &str = "rotate";

/// Appends live flows to an archive. An archive has at most one open `Log` at a time.
///
/// It stays usable after errors such as a full disk: the flows of the failed call are not kept, and
/// the next call starts a new log file. Nothing is lost if it is dropped or its process dies. While
/// the manifest is missing or damaged it goes on logging, for [`repair`](crate::repair) to adopt.
pub struct Log {
    catalog: Catalog,
    current: Option<OpenLogFile>,
    /// Log files that have ended but that the manifest still lists as open, each with its length.
    ended: Vec<(FileId, u64)>,
    /// The last manifest that was seen to list the current file as open.
    listed_in: Option<ManifestStamp>,
    accidents: Vec<String>,
    order: Order,
    _sole: Lock,
}

impl Log {
    /// Opens an archive, or creates one in an empty folder. Fails with [`Error::Busy`] if another
    /// `Log` is open on it.
    pub fn open(storage: Arc<dyn Storage>) -> Result<Log, Error> {
        let catalog = Catalog::create(Arc::clone(&storage))?;
        let busy = || Error::Busy { path: storage.locate("") };
        let _sole = storage.take_lock(LOCK, LockMode::TryExclusive)?.ok_or_else(busy)?;
        // The lock file of a running collector may have been deleted.
        if Manifest::load(&*storage)?.logs.iter().any(|log| log.state == LogState::Open) {
            return Err(busy());
        }
        catalog.reserve();
        Ok(Log {
            catalog,
            current: None,
            ended: Vec::new(),
            listed_in: None,
            accidents: Vec::new(),
            order: Order::Olsh,
            _sole,
        })
    }

    /// Arranges the flows of each call in another order than [`Order::Olsh`].
    #[must_use]
    pub fn with_order(mut self, order: Order) -> Log {
        self.order = order;
        self
    }

    /// Adds flows. On return they survive a power cut, and every new snapshot has them.
    pub fn append(&mut self, flows: &Batch) -> Result<(), Error> {
        self.append_at(flows, age::now_ms())
    }

    /// The same, for a caller that knows the time better than the system's clock does.
    pub fn append_at(&mut self, flows: &Batch, now_ms: u64) -> Result<(), Error> {
        if flows.is_empty() {
            return Ok(());
        }
        self.mend_file()?;
        let mut current = self.current.take().map_or_else(|| self.start(), Ok)?;
        let mut done = 0;
        let before = current.len;
        while done < flows.rows() {
            let mut buffer = Buffer::default();
            done = buffer.fill(flows, done..flows.rows(), MAX_SEGMENT_ROWS);
            if let Err(cause) = current.write(&buffer, self.order, now_ms) {
                // Closing the file at its earlier length hides any part of these flows that was
                // written.
                self.ended.push((current.id, before));
                let _ = self.commit(None);
                return Err(self.catalog.storage.blame(&current.id.name())(cause));
            }
        }
        self.current = Some(current);
        Ok(())
    }

    /// How many flows the current log file holds.
    pub fn rows(&self) -> usize {
        self.current.as_ref().map_or(0, |current| current.rows)
    }

    /// Closes the current log file, so that [`seal`](crate::seal) takes it.
    pub fn rotate(&mut self) -> Result<(), Error> {
        self.mend_file()?;
        if self.current.is_some() {
            // While the manifest cannot be read, the file stays open and so can be written again.
            Manifest::load(&*self.catalog.storage)?;
        }
        self.ended.extend(self.current.take().map(|current| (current.id, current.len)));
        if !self.ended.is_empty() {
            self.commit(None)?;
        }
        Ok(())
    }

    /// Undoes what others have done to the log's files: it writes a deleted log again, lists it in a
    /// manifest that has lost it, and renews deleted locks. It also closes the log if
    /// [`erase`](crate::erase) waits for that. Call it about every second.
    pub fn tend(&mut self) -> Result<(), Error> {
        let storage = Arc::clone(&self.catalog.storage);
        self.mend_file()?;
        self.renew_locks()?;
        let stamp = ManifestStamp::read(&*storage);
        if stamp.is_none() || stamp != self.listed_in {
            self.list_current()?;
            self.listed_in = stamp;
        }
        if storage.has(ROTATE_REQUEST) {
            self.rotate()?;
            storage.delete(ROTATE_REQUEST)?;
        }
        Ok(())
    }

    /// One line for each accident that has been noticed since the last call.
    pub fn take_accidents(&mut self) -> Vec<String> {
        std::mem::take(&mut self.accidents)
    }

    /// Replaces a note atomically.
    pub fn save_note(&mut self, note: Note, contents: &[u8]) -> Result<(), Error> {
        note.save(&*self.catalog.storage, contents)
    }

    fn report(&mut self, name: &str, what: &str) {
        const MAX_KEPT: usize = 64;
        if self.accidents.len() < MAX_KEPT {
            self.accidents.push(format!("{}: {what}", self.catalog.storage.locate(name).display()));
        }
    }

    fn renew_locks(&mut self) -> Result<(), Error> {
        let storage = &self.catalog.storage;
        let mut was_deleted = self.catalog.renew_marker()?;
        if !storage.has(LOCK)
            && let Some(sole) = storage.take_lock(LOCK, LockMode::TryExclusive)?
        {
            self._sole = sole;
            was_deleted = true;
        }
        if was_deleted {
            self.report(
                "",
                "lock files were deleted, and have been made again; they are never stale",
            );
        }
        Ok(())
    }

    /// Has the manifest list the current file as open, if it does not.
    fn list_current(&mut self) -> Result<(), Error> {
        let logs = Manifest::load(&*self.catalog.storage)?.logs;
        let Some(id) = self.current.as_ref().map(|current| current.id) else { return Ok(()) };
        if !logs.iter().any(|log| log.id.key() == id.key() && log.state == LogState::Open) {
            self.commit(Some(id))?;
            self.report(&id.name(), "the manifest had lost the open log, and lists it again");
        }
        Ok(())
    }

    /// Makes sure that the current file's name still stands for the file that is being written.
    fn mend_file(&mut self) -> Result<(), Error> {
        let storage = Arc::clone(&self.catalog.storage);
        let Some(current) = self.current.as_ref().filter(|current| !current.is_in_place(&*storage))
        else {
            return Ok(());
        };
        let name = current.id.name();
        if !current.is_whole() {
            let loss =
                format!("the open log was overwritten; up to {} flows are lost", current.rows);
            self.report(&name, &loss);
            self.ended.extend(self.current.take().map(|current| (current.id, current.len)));
            return Ok(());
        }
        // First stop others from sealing the log, so that none seals it once it is back.
        self.renew_locks()?;
        unless_manifest_is_lost(self.list_current())?;
        if let Some(current) = &mut self.current {
            current.write_again(&*storage)?;
        }
        self.report(
            &name,
            "the open log was deleted or replaced, and has been written again whole",
        );
        Ok(())
    }

    fn start(&mut self) -> Result<OpenLogFile, Error> {
        let storage = Arc::clone(&self.catalog.storage);
        let id = self.catalog.next_id(FileKind::Log);
        let file = OpenLogFile::create(&*storage, id)?;
        self.listed_in = None;
        if let Err(error) = unless_manifest_is_lost(self.commit(Some(id))) {
            // Remove the file now only if the manifest certainly does not list it.
            match Manifest::load(&*storage) {
                Ok(manifest) if manifest.logs.iter().all(|log| log.id != id) => {
                    drop(storage.remove(&id.name()))
                }
                _ => self.ended.push((id, wire::HEADER_LEN as u64)),
            }
            return Err(error);
        }
        self.catalog.reserve();
        Ok(file)
    }

    /// Lists the ended log files as closed, and `open` as open.
    fn commit(&mut self, open: Option<FileId>) -> Result<(), Error> {
        let storage = &*self.catalog.storage;
        self.catalog.update(|change| {
            let Manifest { logs, retired, .. } = &mut change.manifest;
            let ended = self.ended.iter().map(|&(id, len)| (id, LogState::Closed(len)));
            for (id, state) in ended.chain(open.map(|id| (id, LogState::Open))) {
                let is_sealed = || {
                    !storage.has(&id.name()) || retired.iter().any(|(old, _)| old.key() == id.key())
                };
                match logs.iter_mut().find(|log| log.id.key() == id.key()) {
                    Some(log) => log.state = state,
                    None if state == LogState::Open || !is_sealed() => {
                        logs.push(LogInfo { id, state })
                    }
                    None => {}
                }
            }
            Ok(true)
        })?;
        self.ended.clear();
        Ok(())
    }
}

fn unless_manifest_is_lost(outcome: Result<(), Error>) -> Result<(), Error> {
    match outcome {
        Err(Error::NotAnArchive { .. } | Error::Damaged { .. }) => Ok(()),
        other => other,
    }
}
