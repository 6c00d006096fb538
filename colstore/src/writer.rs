//! Adding flows to an archive, in bounded memory.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use flow::{Batch, Field};
use rayon::prelude::*;

use crate::age::{self, DAY_MS};
use crate::buffer::Buffer;
use crate::catalog::Catalog;
use crate::encoding::Policy;
use crate::ingest::{InputRecord, stage_inputs};
use crate::order::SortChoice;
use crate::segment::{MAX_SEGMENT_ROWS, Plan};
use crate::{BLOCK_ROWS, Encoding, Error, Indexing, Order, SegmentInfo, Storage, Tier};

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
    /// [`compact`](crate::compact) moves segments whose flows are all this old to the cold tier.
    pub cold_after: Option<Duration>,
    /// The most rows in a segment, up to 4,194,304.
    pub segment_rows: usize,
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
        cold_after: None,
        segment_rows: 1 << 20,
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

    pub(crate) fn max_rows(self) -> usize {
        self.segment_rows.clamp(1, MAX_SEGMENT_ROWS)
    }

    /// A day with fewer flows than this shares a segment with its neighbours.
    pub(crate) fn min_rows(max_rows: usize) -> usize {
        max_rows / 16
    }

    pub(crate) fn plan(self, added_ms: u64) -> Plan {
        let policy = self.encoding.map_or(Policy::Hot, Policy::Forced);
        Plan { tier: Tier::Hot, policy, order: self.order, index: Some(self.index), added_ms }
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
/// filled while the previous one is encoded in the background.
///
/// Do not use a writer after an error. If it is dropped without [`Writer::finish`], the archive
/// keeps only the inputs that were already committed.
pub struct Writer {
    catalog: Arc<Catalog>,
    options: Options,
    buffer: Buffer,
    /// Only the running background job locks this.
    sorts: Arc<Mutex<SortChoice>>,
    /// This many rows at the start of the buffer belong to inputs that have ended.
    ended_rows: usize,
    /// Segments that are on disk but not in the manifest. The first `ended_staged` belong to inputs
    /// that have ended, and are committed together with those inputs' last rows. The rest belong to
    /// the current input.
    staged: Vec<SegmentInfo>,
    ended_staged: usize,
    ended_records: Vec<InputRecord>,
    job: Option<Job>,
    written: Written,
}

/// A buffer that is being encoded in the background.
struct Job {
    thread: JoinHandle<Result<Vec<SegmentInfo>, Error>>,
    /// Whether the job commits its segments to the manifest, or only stages them.
    commits: bool,
}

impl Writer {
    /// Opens an archive for writing, or creates one in an empty folder. Any number of writers may
    /// be open at once.
    pub fn open(storage: Arc<dyn Storage>, options: Options) -> Result<Writer, Error> {
        Ok(Writer {
            catalog: Arc::new(Catalog::create(storage)?),
            options,
            buffer: Buffer::default(),
            sorts: Arc::default(),
            ended_rows: 0,
            staged: Vec::new(),
            ended_staged: 0,
            ended_records: Vec::new(),
            job: None,
            written: Written::default(),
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
        loop {
            rows.start = self.buffer.fill(flows, rows.clone(), self.options.max_rows());
            if rows.is_empty() {
                return Ok(());
            }
            self.flush()?;
        }
    }

    /// Ends the current input, and keeps its flows. They are committed later, at the latest by
    /// [`Writer::finish`].
    pub fn end_input(&mut self) -> Result<(), Error> {
        self.end_recorded_input(None)
    }

    pub(crate) fn end_recorded_input(&mut self, record: Option<InputRecord>) -> Result<(), Error> {
        self.wait_for_staging()?;
        self.ended_rows = self.buffer.rows();
        self.ended_staged = self.staged.len();
        self.ended_records.extend(record);
        Ok(())
    }

    /// Discards everything that was appended since the last input ended.
    pub fn abandon_input(&mut self) -> Result<(), Error> {
        self.wait_for_staging()?;
        self.buffer.resize(self.ended_rows);
        let storage = &self.catalog.storage;
        for name in self.staged.drain(self.ended_staged..).map(|segment| segment.name()) {
            storage.remove(&name).map_err(storage.blame(&name))?;
        }
        Ok(())
    }

    /// Ends the current input and commits everything.
    pub fn finish(mut self) -> Result<Written, Error> {
        self.end_input()?;
        if self.has_ended_inputs() {
            self.flush()?;
        }
        self.wait()?;
        Ok(self.written)
    }

    fn has_ended_inputs(&self) -> bool {
        self.ended_rows > 0 || self.ended_staged > 0 || !self.ended_records.is_empty()
    }

    /// Starts a background job that commits the inputs that have ended or, if there are none,
    /// stages the buffer. Until the current input ends, its rows never share a segment with those
    /// of other inputs.
    fn flush(&mut self) -> Result<(), Error> {
        let commits = self.has_ended_inputs();
        let rest =
            self.buffer.split_off(if commits { self.ended_rows } else { self.buffer.rows() });
        let flows = std::mem::replace(&mut self.buffer, rest);
        self.wait()?;
        let mut segments: Vec<_> = self.staged.drain(..self.ended_staged).collect();
        let records = std::mem::take(&mut self.ended_records);
        self.ended_rows = 0;
        self.ended_staged = 0;

        let catalog = Arc::clone(&self.catalog);
        let options = self.options;
        let sorts = Arc::clone(&self.sorts);
        let thread = thread::spawn(move || {
            let mut sorts = sorts.lock().unwrap_or_else(PoisonError::into_inner);
            let plan = |rows: Vec<u32>| {
                let order = sorts.next(options.order, &flows, &rows);
                (rows, Plan { order, ..options.plan(age::now_ms()) })
            };
            let days = split_by_day(&flows, Options::min_rows(options.max_rows()));
            // Days are staged in parallel, so that one is encoded while another is sorted.
            let days = days.into_iter().map(plan).collect::<Vec<_>>().into_par_iter();
            let staged = days.map(|(rows, plan)| catalog.stage(&flows, rows, plan));
            segments.extend(staged.collect::<Result<Vec<_>, _>>()?);
            if commits {
                let inputs =
                    (!records.is_empty()).then(|| stage_inputs(&catalog, &records)).transpose()?;
                catalog.update(|manifest| {
                    manifest.segments.extend_from_slice(&segments);
                    manifest.inputs = inputs.or(manifest.inputs);
                    true
                })?;
            }
            Ok(segments)
        });
        self.job = Some(Job { thread, commits });
        Ok(())
    }

    fn wait_for_staging(&mut self) -> Result<(), Error> {
        if self.job.as_ref().is_some_and(|job| !job.commits) {
            self.wait()?;
        }
        Ok(())
    }

    fn wait(&mut self) -> Result<(), Error> {
        let Some(job) = self.job.take() else { return Ok(()) };
        let segments =
            job.thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
        if job.commits {
            self.written.add(&segments);
        } else {
            self.staged.extend(segments);
        }
        Ok(())
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        if let Some(job) = self.job.take() {
            let _ = job.thread.join();
        }
    }
}

/// Groups rows by the day on which they start, so that segments can be skipped and expired by
/// time. Days are joined with their neighbours until each group has `min_rows`.
fn split_by_day(flows: &Buffer, min_rows: usize) -> Vec<Vec<u32>> {
    let all: Vec<u32> = (0..flows.rows() as u32).collect();
    let (first, last) = flows.column(Field::START_MS).map_or((0, 0), |starts| starts.range());
    if first / DAY_MS == last / DAY_MS {
        return if all.is_empty() { Vec::new() } else { vec![all] };
    }
    let mut runs = Vec::new();
    let mut starts = Vec::new();
    for mut rows in all.chunks(BLOCK_ROWS) {
        flows.gather_ints(Field::START_MS, rows, &mut starts);
        let mut left = &starts[..];
        while let Some(day) = left.first().map(|start| start / DAY_MS) {
            let len =
                left.iter().take_while(|start| start.wrapping_sub(day * DAY_MS) < DAY_MS).count();
            runs.push((day, &rows[..len]));
            rows = &rows[len..];
            left = &left[len..];
        }
    }
    let mut days = BTreeMap::<u64, usize>::new();
    runs.iter().for_each(|(day, rows)| *days.entry(*day).or_default() += rows.len());
    let mut cuts = Vec::new();
    let mut taken = 0;
    let mut left = flows.rows();
    for (day, rows) in days {
        if taken >= min_rows.max(1) && left >= min_rows {
            cuts.push(day);
            taken = 0;
        }
        taken += rows;
        left -= rows;
    }
    let mut groups = vec![Vec::new(); cuts.len() + 1];
    for (day, rows) in runs {
        groups[cuts.partition_point(|&cut| cut <= day)].extend_from_slice(rows);
    }
    groups.retain(|rows| !rows.is_empty());
    groups
}
