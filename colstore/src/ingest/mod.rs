//! Adding each input file exactly once, however often it is offered.
//!
//! An input's record is committed to the manifest together with its flows. A file with a known
//! path, size and modification time is recognised without reading it. Any other file is compared by
//! a digest of its flows. So a copied, renamed or recompressed file adds nothing, and a file that
//! has grown adds only its new flows, whatever its name.

mod digest;
mod prepare;

use std::collections::{HashMap, HashSet};
use std::io;
use std::path::Path;
use std::sync::Arc;
use std::time::UNIX_EPOCH;

use flow::Batch;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use digest::Digest;
pub use prepare::{PreparedFlows, Preparer};

use crate::catalog::Catalog;
use crate::manifest::{FileId, FileKind, Manifest};
use crate::wire::{self, Magic};
use crate::{Error, Lock, LockMode, Options, Storage, Writer, Written};

const MAGIC: Magic = b"netfli-i";

/// Flows are digested and then buffered in pieces of this many rows, so that a piece is still in
/// the L2 cache for the second step.
const CACHED_ROWS: usize = 1024;

/// Identifies an input, and the version of its contents.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Origin {
    name: [u8; 8],
    /// `None` for a pipe, whose contents are new every time.
    stamp: Option<[u8; 8]>,
}

impl Origin {
    /// An input with this name, whose `stamp` changes whenever its contents do.
    pub fn new(name: &[u8], stamp: Option<&[u8]>) -> Origin {
        let hash = |bytes| xxh3_64(bytes).to_le_bytes();
        Origin { name: hash(name), stamp: stamp.map(hash) }
    }

    /// The origin of a file in its current state. Call this before reading the file, so that a
    /// change during the reading is noticed next time.
    pub fn of_file(path: &Path) -> io::Result<Origin> {
        let metadata = path.metadata()?;
        let modified = metadata.modified()?.duration_since(UNIX_EPOCH).unwrap_or_default();
        let stamp = [modified.as_nanos(), metadata.len().into()].map(u128::to_le_bytes);
        let name = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        let stamp = metadata.is_file().then_some(stamp.as_flattened());
        Ok(Origin::new(name.as_os_str().as_encoded_bytes(), stamp))
    }
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct InputRecord {
    origin: Origin,
    /// The digest of the input's first flow.
    head: Digest,
    /// The digest of all its flows.
    digest: Digest,
}

pub(crate) fn read_inputs(
    storage: &dyn Storage,
    file: Option<FileId>,
) -> Result<Vec<InputRecord>, Error> {
    let Some(name) = file.map(FileId::name) else { return Ok(Vec::new()) };
    let bytes = storage.read(&name).map_err(storage.blame(&name))?;
    wire::unseal(MAGIC, &bytes).map_err(storage.blame(&name))
}

/// Writes a new inputs file with the existing records and `more`, for the next manifest to list.
/// Only the archive's single [`Ingest`] does this, so the records cannot change meanwhile.
pub(crate) fn stage_inputs(catalog: &Catalog, more: &[InputRecord]) -> Result<FileId, Error> {
    let mut records = read_inputs(&*catalog.storage, Manifest::load(&*catalog.storage)?.inputs)?;
    records.extend_from_slice(more);
    let id = catalog.next_id(FileKind::Inputs);
    catalog.storage.write(&id.name(), &wire::seal(MAGIC, &records))?;
    Ok(id)
}

/// What became of an input's flows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Added {
    /// The input's new flows were added.
    Flows {
        /// How many were new.
        new: u64,
        /// How many the archive had been given before, even if they have expired since.
        known: u64,
    },
    /// No flow was added. The file has the same first flow as last time but differs later on, so it
    /// is not known which of its flows the archive already has.
    Changed,
}

/// A [`Writer`] that records its inputs, so that each is added only once. An archive has one open
/// `Ingest` at a time; others wait for it.
pub struct Ingest {
    writer: Writer,
    origins: HashSet<Origin>,
    /// All known inputs, keyed by the digest of their first flow. Each list is oldest first.
    by_head: HashMap<Digest, Vec<InputRecord>>,
    current: CurrentInput,
    _turn: Option<Lock>,
}

/// The input that is being appended.
#[derive(Default)]
struct CurrentInput {
    origin: Option<Origin>,
    again: bool,
    head: Digest,
    digest: Digest,
    /// The digests of known inputs that have the same first flow and may still prove to be a prefix
    /// of this input, longest first.
    earlier: Vec<Digest>,
    /// The digests of known inputs that have proved to be a prefix of this input.
    matched: Vec<Digest>,
}

impl Ingest {
    /// Opens an archive, or makes one in an empty folder. `on_wait` is called if another
    /// `Ingest` has to finish first.
    pub fn open(
        storage: Arc<dyn Storage>,
        options: Options,
        on_wait: impl FnOnce(),
    ) -> Result<Ingest, Error> {
        let writer = Writer::open(Arc::clone(&storage), options)?;
        let mut _turn = storage.take_lock("ingest.lock", LockMode::TryExclusive)?;
        if _turn.is_none() {
            on_wait();
            _turn = storage.take_lock("ingest.lock", LockMode::Exclusive)?;
        }
        let mut ingest = Ingest {
            writer,
            origins: HashSet::new(),
            by_head: HashMap::new(),
            current: CurrentInput::default(),
            _turn,
        };
        let records = read_inputs(&*storage, Manifest::load(&*storage)?.inputs)?;
        records.into_iter().for_each(|record| ingest.remember(record));
        Ok(ingest)
    }

    fn remember(&mut self, record: InputRecord) {
        self.origins.insert(record.origin);
        self.by_head.entry(record.head).or_default().push(record);
    }

    /// Whether this version of the input was added before, so that it need not be read.
    pub fn knows(&self, origin: Origin) -> bool {
        origin.stamp.is_some() && self.origins.contains(&origin)
    }

    /// Starts an input. With `again`, all its flows are added even if they are known.
    pub fn begin(&mut self, origin: Origin, again: bool) {
        self.current = CurrentInput { origin: Some(origin), again, ..CurrentInput::default() };
    }

    /// Adds flows to the input.
    pub fn append(&mut self, flows: &Batch) -> Result<(), Error> {
        let current = &mut self.current;
        if current.digest.flows == 0 && !flows.is_empty() {
            current.head.add(flows, 0..1);
            let alike = self.by_head.get(&current.head).filter(|_| !current.again);
            current.earlier = alike.into_iter().flatten().map(|record| record.digest).collect();
            current.earlier.sort_unstable_by_key(|digest| std::cmp::Reverse(digest.flows));
        }
        let before = current.digest.flows;
        let mut digested = 0;
        let mut first_new = 0;
        while let Some(earlier) =
            current.earlier.pop_if(|digest| digest.flows <= before + flows.rows() as u64)
        {
            let end = earlier.flows.saturating_sub(before) as usize;
            current.digest.add(flows, digested..end);
            digested = end;
            if earlier == current.digest {
                self.writer.abandon_input()?;
                current.matched.push(earlier);
                first_new = end;
            }
        }
        self.writer.append_rows(flows, first_new..digested)?;
        for first in (digested..flows.rows()).step_by(CACHED_ROWS) {
            let rows = first..flows.rows().min(first + CACHED_ROWS);
            current.digest.add(flows, rows.clone());
            self.writer.append_rows(flows, rows)?;
        }
        Ok(())
    }

    /// Like [`Ingest::append`], but with most of the work already done.
    pub fn append_prepared(&mut self, prepared: &PreparedFlows) -> Result<(), Error> {
        let current = &mut self.current;
        // The first flow, and the end of a known input, need digests of only some of these flows.
        let is_plain = current.digest == prepared.before
            && current.digest.flows > 0
            && current.earlier.last().is_none_or(|next| next.flows > prepared.after.flows);
        if is_plain && self.writer.try_append(&prepared.flows)? {
            current.digest = prepared.after;
            return Ok(());
        }
        self.append(&prepared.to_batch())
    }

    /// Ends the input, and keeps those of its flows that are new.
    pub fn end(&mut self) -> Result<Added, Error> {
        let CurrentInput { origin, again, head, digest, matched, .. } =
            std::mem::take(&mut self.current);
        let known = matched.last().map_or(0, |longest| longest.flows);
        let is_same_file = |record: &&InputRecord| {
            origin.is_some_and(|origin| origin.stamp.is_some() && origin.name == record.origin.name)
        };
        let last_time = self.by_head.get(&head).and_then(|alike| alike.iter().rfind(is_same_file));
        if !again
            && known < digest.flows
            && last_time.is_some_and(|last| !matched.contains(&last.digest))
        {
            return self.writer.abandon_input().map(|()| Added::Changed);
        }
        let record = origin.map(|origin| InputRecord { origin, head, digest });
        self.writer.end_recorded_input(record)?;
        record.into_iter().for_each(|record| self.remember(record));
        Ok(Added::Flows { new: digest.flows - known, known })
    }

    /// Discards the current input.
    pub fn abandon(&mut self) -> Result<(), Error> {
        self.current = CurrentInput::default();
        self.writer.abandon_input()
    }

    /// Commits the inputs that have ended.
    pub fn finish(mut self) -> Result<Written, Error> {
        self.abandon()?;
        self.writer.finish()
    }
}
