//! Adding flows to an archive, in bounded memory.

use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;
use std::panic::resume_unwind;
use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::Duration;

use flow::Batch;

use crate::buffer::Buffer;
use crate::builder::SegmentBuilder;
use crate::catalog::Catalog;
use crate::encoding::Policy;
use crate::ingest::{InputRecord, add_inputs};
use crate::manifest::RunFile;
use crate::segment::{Lineage, MAX_SEGMENT_ROWS, Plan};
use crate::upkeep::summarise_after_adding;
use crate::{Encoding, Error, Indexing, Order, SegmentInfo, Storage, SummaryOptions, Tier};

/// How segments are written.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The order of the rows.
    pub order: Order,
    /// The kind of index.
    pub index: Indexing,
    /// Forces one encoding on the whole hot tier, for comparisons. By default the best encoding is
    /// chosen for each block.
    pub encoding: Option<Encoding>,
    /// Keeps an encoding from being chosen where another can be, for comparisons. Without RadixZip
    /// there are no predictor columns either.
    pub avoided: Option<Encoding>,
    /// [`compact`](crate::compact) moves segments whose flows are all this old to the cold tier.
    pub cold_after: Option<Duration>,
    /// The most rows in a segment, up to 4,194,304.
    pub segment_rows: usize,
    /// Which segments and spans of days get summaries.
    pub summaries: SummaryOptions,
}

impl Default for Options {
    fn default() -> Options {
        Options::DEFAULT
    }
}

impl Options {
    /// The defaults, for use in constants.
    pub const DEFAULT: Options = Options {
        order: Order::Auto,
        index: Indexing::Coarse,
        encoding: None,
        avoided: None,
        cold_after: None,
        segment_rows: 1 << 20,
        summaries: SummaryOptions::DEFAULT,
    };

    /// The same, with another [`order`](Self::order).
    #[must_use]
    pub const fn with_order(self, order: Order) -> Options {
        Options { order, ..self }
    }

    /// The same, with another [`index`](Self::index).
    #[must_use]
    pub const fn with_index(self, index: Indexing) -> Options {
        Options { index, ..self }
    }

    /// The same, with another [`encoding`](Self::encoding).
    #[must_use]
    pub const fn with_encoding(self, encoding: Option<Encoding>) -> Options {
        Options { encoding, ..self }
    }

    /// The same, with another [`cold_after`](Self::cold_after).
    #[must_use]
    pub const fn with_cold_after(self, cold_after: Option<Duration>) -> Options {
        Options { cold_after, ..self }
    }

    /// The same, with another [`segment_rows`](Self::segment_rows).
    #[must_use]
    pub const fn with_segment_rows(self, segment_rows: usize) -> Options {
        Options { segment_rows, ..self }
    }

    /// The same, with other [`summaries`](Self::summaries).
    #[must_use]
    pub const fn with_summaries(self, summaries: SummaryOptions) -> Options {
        Options { summaries, ..self }
    }

    pub(crate) fn max_rows(self) -> usize {
        self.segment_rows.clamp(1, MAX_SEGMENT_ROWS)
    }

    /// A day with fewer flows than this shares a segment with its neighbours.
    pub(crate) fn min_rows(max_rows: usize) -> usize {
        max_rows / 16
    }

    pub(crate) fn plan(self, added_ms: u64) -> Plan {
        let policy = self.encoding.map_or(Policy::Hot, Policy::Forced);
        Plan {
            tier: Tier::Hot,
            policy,
            avoided: self.avoided,
            order: self.order,
            index: Some(self.index),
            summaries: self.summaries,
            added_ms,
            full: false,
            anonymised: None,
        }
    }
}

/// What was added to an archive.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Written {
    /// Flows.
    pub flows: u64,
    /// Segments.
    pub segments: u64,
    /// Bytes of those segments.
    pub bytes: u64,
}

impl Written {
    pub(crate) fn add(&mut self, segments: &[SegmentInfo]) {
        self.segments += segments.len() as u64;
        self.flows += segments.iter().map(|info| info.rows() as u64).sum::<u64>();
        self.bytes += segments.iter().map(SegmentInfo::size).sum::<u64>();
    }
}

/// Adds inputs to an archive. An input is everything that is appended up to a call of
/// [`Writer::end_input`]. It becomes visible whole or not at all, whatever its size. One segment is
/// filled while the previous ones are encoded in the background.
///
/// Do not use a writer after an error. If it is dropped without [`Writer::finish`], the archive
/// keeps only the inputs that were already committed.
pub struct Writer {
    pub(crate) catalog: Arc<Catalog>,
    /// The manifest's files of inputs, as an [`Ingest`](crate::Ingest) last saw them.
    pub(crate) input_files: Vec<RunFile>,
    builder: SegmentBuilder,
    /// This many rows at the start of the buffer belong to inputs that have ended.
    ended_rows: usize,
    /// Whether inputs have ended since the last commit was begun, and have jobs or rows to commit.
    has_ended_inputs: bool,
    ended_records: Vec<InputRecord>,
    /// Whether any rows of the current input have left the buffer.
    is_current_flushed: bool,
    /// The running jobs, oldest first.
    jobs: VecDeque<Job>,
    /// The segments of finished jobs. They are on disk, but not yet in the manifest.
    staged: Vec<SegmentInfo>,
    written: Written,
    /// How many flows it has added to each day.
    rows_by_day: BTreeMap<u64, u64>,
    summaries: SummaryOptions,
    /// Whether a job or its commit has failed. Later jobs must then not be committed.
    has_failed: bool,
}

/// Sorting a segment and syncing it keep at most one core busy. A second job uses the others
/// meanwhile.
const MAX_JOBS: usize = 2;

/// A job takes several times the memory of its buffer, so a larger one than this runs alone.
const MAX_OVERLAPPING_BYTES: usize = 64 << 20;

/// A commit is begun once this many recorded inputs have ended, however few their flows.
const MAX_UNCOMMITTED_INPUTS: usize = 2048;

/// A buffer that is being encoded in the background.
struct Job {
    thread: JoinHandle<Result<Vec<SegmentInfo>, Error>>,
    /// If the job has the last rows of some inputs, its lineage and their records. Its segments are
    /// then committed, together with those of the jobs before it.
    commit: Option<(Lineage, Vec<InputRecord>)>,
}

impl Writer {
    /// Opens an archive for writing, or creates one in an empty folder. Any number of writers may
    /// be open at once.
    pub fn open(storage: Arc<dyn Storage>, options: Options) -> Result<Writer, Error> {
        let catalog = Arc::new(Catalog::create(storage)?);
        Ok(Writer {
            builder: SegmentBuilder::for_new_flows(&catalog, options),
            catalog,
            input_files: Vec::new(),
            ended_rows: 0,
            has_ended_inputs: false,
            ended_records: Vec::new(),
            is_current_flushed: false,
            jobs: VecDeque::new(),
            staged: Vec::new(),
            written: Written::default(),
            rows_by_day: BTreeMap::new(),
            summaries: options.summaries,
            has_failed: false,
        })
    }

    /// Adds flows to the current input. `duration_ms` is derived, and not stored.
    pub fn append(&mut self, flows: &Batch) -> Result<(), Error> {
        self.append_rows(flows, 0..flows.rows())
    }

    pub(crate) fn append_rows(
        &mut self,
        flows: &Batch,
        mut rows: Range<usize>,
    ) -> Result<(), Error> {
        self.retire_jobs(MAX_JOBS)?;
        loop {
            rows.start = self.builder.fill(flows, rows.clone());
            if rows.is_empty() {
                return Ok(());
            }
            self.flush()?;
        }
    }

    /// Adds flows to the current input if they all fit in the buffer, and else none.
    pub(crate) fn try_append(&mut self, flows: &Buffer) -> Result<bool, Error> {
        self.retire_jobs(MAX_JOBS)?;
        Ok(self.builder.try_append(flows))
    }

    /// Ends the current input, and keeps its flows. They are committed later, at the latest by
    /// [`Writer::finish`].
    pub fn end_input(&mut self) -> Result<(), Error> {
        self.end_recorded_input(None)
    }

    pub(crate) fn end_recorded_input(&mut self, record: Option<InputRecord>) -> Result<(), Error> {
        self.ended_rows = self.builder.rows();
        self.has_ended_inputs |= self.ended_rows > 0 || self.is_current_flushed || record.is_some();
        self.ended_records.extend(record);
        self.is_current_flushed = false;
        if self.ended_records.len() >= MAX_UNCOMMITTED_INPUTS {
            self.flush()?;
        }
        self.retire_jobs(MAX_JOBS)
    }

    /// Discards everything that was appended since the last input ended.
    pub fn abandon_input(&mut self) -> Result<(), Error> {
        self.builder.truncate(self.ended_rows);
        if std::mem::take(&mut self.is_current_flushed) {
            // Earlier inputs are committed before any rows of this one are flushed. So once all jobs
            // are retired, the segments that are still staged are this input's.
            self.retire_jobs(0)?;
            self.builder.lineage = self.catalog.new_lineage();
            self.staged.drain(..).try_for_each(|segment| self.catalog.unstage(segment.id))?;
        }
        Ok(())
    }

    /// Ends the current input and commits everything. Then summarises the days that it has added to.
    pub fn finish(mut self) -> Result<Written, Error> {
        self.end_input()?;
        self.commit_ended_inputs()?;
        // The flows are safe. Without summaries, queries are only slower until the next compaction.
        let _ = summarise_after_adding(&self.catalog, self.summaries, &self.rows_by_day);
        Ok(self.written)
    }

    pub(crate) fn commit_ended_inputs(&mut self) -> Result<(), Error> {
        if self.has_ended_inputs {
            self.flush()?;
        }
        self.retire_jobs(0)
    }

    /// Starts a job for the rows of the inputs that have ended or, if there are none, for the whole
    /// buffer. Until the current input ends, its rows never share a segment with those of others.
    fn flush(&mut self) -> Result<(), Error> {
        let is_large = self.builder.memory() > MAX_OVERLAPPING_BYTES;
        self.retire_jobs(if is_large { 0 } else { MAX_JOBS - 1 })?;
        let commits = std::mem::take(&mut self.has_ended_inputs);
        let rows = if commits { std::mem::take(&mut self.ended_rows) } else { self.builder.rows() };
        self.is_current_flushed |= !commits;
        let records = std::mem::take(&mut self.ended_records);
        self.builder.lineage.inputs.extend(records.iter().filter(|record| record.has_new_flows()));
        let thread = thread::spawn(self.builder.detach(rows));
        let commit = commits.then(|| {
            (std::mem::replace(&mut self.builder.lineage, self.catalog.new_lineage()), records)
        });
        self.jobs.push_back(Job { thread, commit });
        Ok(())
    }

    /// Takes the results of the jobs that have finished, in order, and waits until at most
    /// `running` jobs are left.
    fn retire_jobs(&mut self, running: usize) -> Result<(), Error> {
        loop {
            let must_wait = self.jobs.len() > running;
            let Some(job) = self.jobs.pop_front_if(|job| must_wait || job.thread.is_finished())
            else {
                return Ok(());
            };
            self.retire(job).inspect_err(|_| self.has_failed = true)?;
        }
    }

    fn retire(&mut self, job: Job) -> Result<(), Error> {
        let segments = job.thread.join().unwrap_or_else(|panic| resume_unwind(panic))?;
        self.staged.extend_from_slice(&segments);
        let Some((lineage, records)) = job.commit else { return Ok(()) };
        self.commit(segments.is_empty().then_some(lineage), &records)
    }

    /// `unstored` is the lineage that names the inputs, if no segment has it.
    fn commit(&mut self, unstored: Option<Lineage>, records: &[InputRecord]) -> Result<(), Error> {
        let segments = std::mem::take(&mut self.staged);
        self.catalog.update(|change| {
            if !records.is_empty() {
                if change.manifest.inputs != self.input_files {
                    let cause = "another process has changed the record of inputs; ingest again";
                    return Err(change.catalog.storage.refuse(cause));
                }
                add_inputs(change, records)?;
                self.input_files.clone_from(&change.manifest.inputs);
            }
            change.add_segments(&segments)?;
            unstored.map_or(Ok(()), |lineage| change.keep_lineage(lineage)).map(|()| true)
        })?;
        self.written.add(&segments);
        for info in &segments {
            *self.rows_by_day.entry(info.day()).or_default() += info.rows() as u64;
        }
        Ok(())
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        // The inputs whose commit has begun are kept.
        if !self.has_failed && !thread::panicking() {
            let _ = self.retire_jobs(0);
        }
        self.jobs.drain(..).for_each(|job| drop(job.thread.join()));
    }
}
