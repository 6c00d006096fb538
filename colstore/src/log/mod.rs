//! The collector's log. Its flows are durable and visible at once, and are later sealed into
//! segments.
//!
//! Each record is a small segment without an index, so readers query a log like any segments.

mod read;
mod record;

use std::sync::Arc;

use flow::Batch;
pub(crate) use read::{read, read_after};

use crate::buffer::Buffer;
use crate::catalog::Catalog;
use crate::encoding::Policy;
use crate::manifest::{FileId, FileKind, LogInfo, LogState, Manifest};
use crate::segment::{self, MAX_SEGMENT_ROWS, Plan};
use crate::wire::{self, Magic};
use crate::{Error, Lock, LockMode, Note, Order, Storage, Tier, WriteFile, age};

const MAGIC: Magic = b"netfli-l";

/// Appends live flows to an archive. An archive has at most one open `Log` at a time.
///
/// It stays usable after errors such as a full disk: the flows of the failed call are not kept, and
/// the next call starts a new log file. Nothing is lost if it is dropped or its process dies.
pub struct Log {
    catalog: Catalog,
    current: Option<OpenLogFile>,
    /// Log files that have ended but that the manifest still lists as open, each with its length.
    ended: Vec<(FileId, u64)>,
    _sole: Lock,
}

/// The log file that is being appended to.
struct OpenLogFile {
    id: FileId,
    file: Box<dyn WriteFile>,
    len: u64,
    rows: usize,
}

impl Log {
    /// Opens an archive, or creates one in an empty folder. Fails with [`Error::Busy`] if another
    /// `Log` is open on it.
    pub fn open(storage: Arc<dyn Storage>) -> Result<Log, Error> {
        let catalog = Catalog::create(Arc::clone(&storage))?;
        let sole = storage.take_lock("collector.lock", LockMode::TryExclusive)?;
        let _sole = sole.ok_or_else(|| Error::Busy { path: storage.locate("") })?;
        catalog.reserve();
        Ok(Log { catalog, current: None, ended: Vec::new(), _sole })
    }

    /// Adds flows. On return they survive a power cut, and every new snapshot has them.
    pub fn append(&mut self, flows: &Batch) -> Result<(), Error> {
        if flows.is_empty() {
            return Ok(());
        }
        let mut current = self.current.take().map_or_else(|| self.start(), Ok)?;
        let mut done = 0;
        let before = current.len;
        while done < flows.rows() {
            let mut buffer = Buffer::default();
            done = buffer.fill(flows, done..flows.rows(), MAX_SEGMENT_ROWS);
            if let Err(cause) = current.write(&buffer) {
                // Closing the file at its earlier length hides any part of these flows that was
                // written.
                self.ended.push((current.id, before));
                let _ = self.rotate();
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
        self.ended.extend(self.current.take().map(|current| (current.id, current.len)));
        if !self.ended.is_empty() {
            self.commit(None)?;
        }
        Ok(())
    }

    /// Replaces a note atomically.
    pub fn save_note(&mut self, note: Note, contents: &[u8]) -> Result<(), Error> {
        note.save(&*self.catalog.storage, contents)
    }

    fn start(&mut self) -> Result<OpenLogFile, Error> {
        let storage = Arc::clone(&self.catalog.storage);
        let id = self.catalog.next_id(FileKind::Log);
        let name = id.name();
        let header = wire::header(MAGIC);
        let create = || {
            let mut file = storage.create(&name)?;
            file.append(&header)?;
            file.sync().map(|()| file)
        };
        let file =
            create().inspect_err(|_| drop(storage.remove(&name))).map_err(storage.blame(&name))?;
        let len = header.len() as u64;
        if let Err(error) = self.commit(Some(id)) {
            // Remove the file now only if the manifest certainly does not list it.
            match Manifest::load(&*storage) {
                Ok(manifest) if manifest.files().all(|listed| listed != id) => {
                    drop(storage.remove(&name))
                }
                _ => self.ended.push((id, len)),
            }
            return Err(error);
        }
        self.catalog.reserve();
        Ok(OpenLogFile { id, file, len, rows: 0 })
    }

    /// Marks the ended log files as closed in the manifest, and adds `new` as an open one.
    fn commit(&mut self, new: Option<FileId>) -> Result<(), Error> {
        self.catalog.update(|manifest| {
            for log in &mut manifest.logs {
                if let Some(&(_, len)) = self.ended.iter().find(|(id, _)| *id == log.id) {
                    log.state = LogState::Closed(len);
                }
            }
            manifest.logs.extend(new.map(|id| LogInfo { id, state: LogState::Open }));
            true
        })?;
        self.ended.clear();
        Ok(())
    }
}

impl OpenLogFile {
    /// Each record is synced before the next is begun, so only the last can be torn.
    fn write(&mut self, flows: &Buffer) -> std::io::Result<()> {
        let order = Order::Arrival;
        let policy = Policy::Quick;
        let plan = Plan { tier: Tier::Hot, order, policy, index: None, added_ms: age::now_ms() };
        let mut rows: Vec<u32> = (0..flows.rows() as u32).collect();
        let (body, info) = segment::encode(flows, &mut rows, self.id, plan);
        let record = record::frame(self.len, &info, &body);
        self.file.append(&record)?;
        self.file.sync()?;
        self.len += record.len() as u64;
        self.rows += flows.rows();
        Ok(())
    }
}
