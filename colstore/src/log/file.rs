//! The log file that is being appended to.

use std::io;
use std::ops::Range;

use super::{MAGIC, record};
use crate::buffer::Buffer;
use crate::encoding::Policy;
use crate::file_id::FileId;
use crate::segment::{self, Plan};
use crate::{Error, Lock, LockMode, Options, Order, ReadAt, Storage, WriteFile, wire};

pub(super) struct OpenLogFile {
    pub(super) id: FileId,
    pub(super) len: u64,
    pub(super) rows: usize,
    handles: LogHandles,
}

/// The sizes of the records that are reordered. A smaller one gains nothing. Larger ones come only at
/// rates at which the log is sealed within seconds, and the processor is needed for that.
const REORDERED_ROWS: Range<usize> = 256..32_768;

struct LogHandles {
    writer: Box<dyn WriteFile>,
    /// This can still read the file after it has been deleted.
    reader: Box<dyn ReadAt>,
    _lock: Option<Lock>,
}

impl LogHandles {
    /// Makes a file that starts with `bytes`. After an error there is none.
    fn create(storage: &dyn Storage, name: &str, bytes: &[u8]) -> Result<LogHandles, Error> {
        let create = || -> io::Result<LogHandles> {
            let mut writer = storage.create(name)?;
            writer.append(bytes)?;
            writer.sync()?;
            let _lock = storage.lock(name, LockMode::Exclusive)?;
            Ok(LogHandles { writer, reader: storage.open(name)?, _lock })
        };
        create().inspect_err(|_| drop(storage.remove(name))).map_err(storage.blame(name))
    }
}

impl OpenLogFile {
    pub(super) fn create(storage: &dyn Storage, id: FileId) -> Result<OpenLogFile, Error> {
        let header = wire::header(MAGIC);
        let handles = LogHandles::create(storage, &id.name(), &header)?;
        Ok(OpenLogFile { id, len: header.len() as u64, rows: 0, handles })
    }

    /// Each record is synced before the next is begun, so only the last can be torn.
    pub(super) fn write(&mut self, flows: &Buffer, order: Order, now_ms: u64) -> io::Result<()> {
        let order = if REORDERED_ROWS.contains(&flows.rows()) { order } else { Order::Arrival };
        let hot = Options::DEFAULT.with_order(order).plan(now_ms);
        let plan = Plan { policy: Policy::Quick, index: None, ..hot };
        let mut rows: Vec<u32> = (0..flows.rows() as u32).collect();
        let (body, info) = segment::encode(flows, &mut rows, self.id, plan, None);
        let record = record::frame(self.len, &info, &body);
        self.handles.writer.append(&record)?;
        self.handles.writer.sync()?;
        self.len += record.len() as u64;
        self.rows += flows.rows();
        Ok(())
    }

    /// Whether the file of its name has all that was written.
    pub(super) fn is_in_place(&self, storage: &dyn Storage) -> bool {
        match storage.open(&self.id.name()).and_then(|file| file.size()) {
            Ok(size) => size == self.len,
            Err(error) => error.kind() != io::ErrorKind::NotFound,
        }
    }

    /// Whether the file that is open has all that was written, whatever became of its name.
    pub(super) fn is_whole(&self) -> bool {
        self.handles.reader.size().is_ok_and(|size| size == self.len)
    }

    /// Copies the open file to its name, and goes on in the copy.
    pub(super) fn write_again(&mut self, storage: &dyn Storage) -> Result<(), Error> {
        let name = self.id.name();
        let bytes = self.handles.reader.read_first(self.len).map_err(storage.blame(&name))?;
        let staged = self.id.staged_name();
        let handles = LogHandles::create(storage, &staged, &bytes)?;
        storage.rename(&staged, &name).map_err(storage.blame(&name))?;
        self.handles = handles;
        storage.sync().map_err(storage.blame(""))
    }
}
