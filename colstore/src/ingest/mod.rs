//! Adding each input file exactly once, however often it is offered.
//!
//! An input's record is committed to the manifest together with its flows. A file with a known
//! path, size and modification time is recognised without reading it. Any other file is compared by
//! a digest of its flows. So a copied, renamed or recompressed file adds nothing, and a file that
//! has grown adds only its new flows, whatever its name.

mod digest;
mod files;
mod prepare;
mod record;
mod unfinished;

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use flow::Batch;

use digest::Digest;
use files::InputsFile;
pub(crate) use files::{add_inputs, read_inputs, stage_inputs};
pub use prepare::{PreparedFlows, Preparer};
pub(crate) use record::InputRecord;
pub use record::Origin;
use unfinished::UnfinishedFlow;

use crate::{Error, Lock, LockMode, Options, Storage, Writer, Written, catalog, pin};

/// Flows are digested and then buffered in pieces of this many rows, so that a piece is still in
/// the L2 cache for the second step.
const CACHED_ROWS: usize = 1024;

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
    /// The inputs that the archive had when it was opened.
    files: Vec<InputsFile>,
    /// Those that have been added since, and the same by the digest of their first flow.
    origins: HashSet<Origin>,
    by_head: HashMap<Digest, Vec<InputRecord>>,
    /// That of the next record.
    sequence: (u64, u64),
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
    /// Its latest flow, and whether that may be cut short.
    last: Batch,
    is_unfinished: bool,
    /// The known inputs that have the same first flow.
    alike: Vec<InputRecord>,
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
        let mut writer = Writer::open(Arc::clone(&storage), options)?;
        let mut _turn = storage.take_lock("ingest.lock", LockMode::TryExclusive)?;
        if _turn.is_none() {
            on_wait();
            _turn = storage.take_lock("ingest.lock", LockMode::Exclusive)?;
        }
        if writer.catalog.has_listed {
            catalog::refuse_unlisted(&*storage)?;
        }
        let (manifest, _pin) = pin::load(&*storage)?;
        let files = manifest.inputs.iter().map(|file| InputsFile::open(&*storage, file.id));
        let files = files.collect::<Result<_, _>>()?;
        let records = manifest.inputs.iter().map(|file| file.entries as u64);
        let sequence = (manifest.epoch, records.fold(0, u64::saturating_add));
        writer.input_files = manifest.inputs;
        Ok(Ingest {
            writer,
            files,
            sequence,
            origins: HashSet::new(),
            by_head: HashMap::new(),
            current: CurrentInput::default(),
            _turn,
        })
    }

    /// Whether this version of the input was added before, so that it need not be read.
    pub fn knows(&self, origin: Origin) -> bool {
        // After an error the input is read, and compared by its flows.
        let has_it =
            |file: &InputsFile| file.has(&*self.writer.catalog.storage, origin).unwrap_or(false);
        origin.stamp.is_some() && (self.origins.contains(&origin) || self.files.iter().any(has_it))
    }

    /// Starts an input. With `again`, all its flows are added even if they are known.
    pub fn begin(&mut self, origin: Origin, again: bool) {
        self.current = CurrentInput { origin: Some(origin), again, ..CurrentInput::default() };
    }

    /// Adds flows to the input.
    pub fn append(&mut self, flows: &Batch) -> Result<(), Error> {
        let current = &mut self.current;
        let Some(last) = flows.rows().checked_sub(1) else { return Ok(()) };
        current.last = flows.gather(&[last as u32]);
        if current.digest.flows == 0 {
            current.head = Digest::of_row(flows, 0);
            for file in self.files.iter().filter(|_| !current.again) {
                current.alike.extend(file.with_head(&*self.writer.catalog.storage, current.head)?);
            }
            let added = self.by_head.get(&current.head).filter(|_| !current.again);
            current.alike.extend(added.into_iter().flatten());
            current.earlier = current.alike.iter().flat_map(InputRecord::prefixes).collect();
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
            && prepared.rows() > 0
            && current.earlier.last().is_none_or(|next| next.flows > prepared.after.flows);
        if is_plain && self.writer.try_append(&prepared.flows)? {
            current.digest = prepared.after;
            current.last = prepared.gather(prepared.rows() - 1..prepared.rows());
            return Ok(());
        }
        self.append(&prepared.gather(0..prepared.rows()))
    }

    /// Notes that the input ends within a line, so that its last flow may be cut short. If a later
    /// input has the same flows before that one and another in its place, the flow is removed.
    pub fn mark_unfinished(&mut self) {
        self.current.is_unfinished = true;
    }

    /// Notes that the input was not read to its end, so that it must be read again next time.
    pub fn mark_partly_read(&mut self) {
        self.current
            .origin
            .iter_mut()
            .for_each(|origin| origin.stamp = origin.stamp.map(|_| [0; 8]));
    }

    /// Ends the input, and keeps those of its flows that are new.
    pub fn end(&mut self) -> Result<Added, Error> {
        let CurrentInput {
            origin, again, head, digest, last, is_unfinished, alike, matched, ..
        } = std::mem::take(&mut self.current);
        let longest = matched.last().copied().unwrap_or_default();
        let known = longest.flows;
        let is_same_file = |record: &&InputRecord| {
            origin.is_some_and(|origin| origin.stamp.is_some() && origin.name == record.origin.name)
        };
        let has_changed =
            |last_time: &InputRecord| !last_time.prefixes().any(|prefix| matched.contains(&prefix));
        if known < digest.flows {
            if alike.iter().filter(is_same_file).max().is_some_and(has_changed) {
                return self.writer.abandon_input().map(|()| Added::Changed);
            }
            let added = alike.iter().filter(|record| record.has_new_flows());
            for cut in
                added.filter_map(|record| record.unfinished).filter(|cut| cut.before == longest)
            {
                self.writer.commit_ended_inputs()?;
                cut.retract(&self.writer.catalog)?;
            }
        }

        self.sequence.1 = self.sequence.1.saturating_add(1);
        let record = origin.map(|origin| InputRecord {
            sequence: self.sequence,
            nonce: rand::random(),
            origin,
            head,
            digest,
            known: (!again).then_some(known),
            unfinished: (is_unfinished && digest.flows > 1)
                .then(|| UnfinishedFlow::new(last, digest)),
        });
        self.writer.end_recorded_input(record)?;
        if let Some(record) = record {
            self.origins.insert(record.origin);
            self.by_head.entry(head).or_default().push(record);
        }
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
