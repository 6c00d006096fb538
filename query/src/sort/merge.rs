//! Sorted runs on disk, and merging them.

use std::collections::VecDeque;
use std::sync::Arc;

use flow::{Batch, Field, Value};

use super::order::KeyedRow;
use super::{RowOrder, SortedRows};
use crate::Error;
use crate::memory::Workspace;
use crate::spill::SpilledBatch;

/// The most runs that are merged at once. More are first merged into longer runs.
const FAN_IN: usize = 64;

/// A merge holds about this many chunks per run: those that it has read, and two copies of the rows
/// that it hands out.
const CHUNKS_PER_RUN: usize = 4;

/// The list of chunks stays in memory, so they have this many rows unless those are very large.
const MIN_CHUNK_ROWS: usize = 128;
const MAX_CHUNK_BYTES: usize = 256 << 10;

/// Sorted rows in the spill file, in chunks that are read one at a time.
#[derive(Default)]
pub(super) struct SortedRun {
    chunks: VecDeque<SpilledBatch>,
}

impl SortedRun {
    /// Appends the `sorted` rows of a batch.
    pub(super) fn append(
        &mut self,
        batch: &Batch,
        sorted: &[u32],
        workspace: &Workspace,
    ) -> Result<(), Error> {
        let chunk_bytes =
            (workspace.stage_memory() / FAN_IN / CHUNKS_PER_RUN).clamp(1, MAX_CHUNK_BYTES);
        let row_bytes = batch.memory() / batch.rows().max(1) + 1;
        let chunk_rows =
            chunk_bytes.div_ceil(row_bytes).max(MIN_CHUNK_ROWS.min(MAX_CHUNK_BYTES / row_bytes));
        let fields: Arc<[Field]> = batch.columns().map(|(field, _)| field).collect();
        for rows in sorted.chunks(chunk_rows) {
            self.chunks
                .push_back(workspace.spill.write_batch(&batch.gather(rows), Arc::clone(&fields))?);
        }
        Ok(())
    }
}

/// The rows of all runs, in order.
pub(super) fn merged(
    runs: Vec<SortedRun>,
    order: RowOrder,
    workspace: Arc<Workspace>,
) -> Result<SortedRows, Error> {
    let mut runs = VecDeque::from(runs);
    while runs.len() > FAN_IN {
        let count = FAN_IN.min(runs.len() - FAN_IN + 1);
        let mut longer = SortedRun::default();
        for batch in Merge::new(runs.drain(..count), order, Arc::clone(&workspace)) {
            let batch = batch?;
            longer.append(&batch, &Vec::from_iter(0..batch.rows() as u32), &workspace)?;
        }
        runs.push_back(longer);
    }
    Ok(Box::new(Merge::new(runs.into_iter(), order, workspace)))
}

/// A run that is being read.
struct RunReader {
    unread: SortedRun,
    /// The rows that were read last, of which the first `taken` have been handed out.
    rows: Batch,
    sort_keys: Vec<u64>,
    taken: usize,
}

impl RunReader {
    /// Reads the next chunk once half of the rows are taken. If it waited for all, a step of the
    /// merge could hand out only the few rows that some run has left.
    fn refill(&mut self, order: RowOrder, workspace: &Workspace) -> Result<(), Error> {
        if 2 * self.taken >= self.rows.rows()
            && let Some(chunk) = self.unread.chunks.pop_front()
        {
            let mut rows = Batch::default();
            rows.extend_from(&self.rows, self.taken..self.rows.rows());
            rows.append(&workspace.spill.read_batch(&chunk)?);
            self.sort_keys = order.sort_keys(&rows);
            self.rows = rows;
            self.taken = 0;
        }
        Ok(())
    }

    fn row(&self, row: usize) -> KeyedRow<'_> {
        KeyedRow { batch: &self.rows, row, sort_key: self.sort_keys[row] }
    }

    /// The end of the rows that do not come after `last`.
    fn end_at(&self, last: KeyedRow<'_>, order: RowOrder) -> usize {
        let mut open = self.taken..self.rows.rows();
        while !open.is_empty() {
            let middle = open.start.midpoint(open.end);
            if order.compare(self.row(middle), last).is_le() {
                open.start = middle + 1;
            } else {
                open.end = middle;
            }
        }
        open.start
    }
}

/// Merges runs a batch at a time. Each step takes from every run the rows that no unread row can
/// precede, and sorts those.
struct Merge {
    readers: Vec<RunReader>,
    order: RowOrder,
    workspace: Arc<Workspace>,
    /// The value of [`RowOrder::within`] in the last row, and how many rows have had it.
    section: Option<u64>,
    section_rows: usize,
}

impl Merge {
    fn new(
        runs: impl Iterator<Item = SortedRun>,
        order: RowOrder,
        workspace: Arc<Workspace>,
    ) -> Merge {
        let reader =
            |unread| RunReader { unread, rows: Batch::default(), sort_keys: Vec::new(), taken: 0 };
        let readers = runs.map(reader).collect();
        Merge { readers, order, workspace, section: None, section_rows: 0 }
    }

    fn step(&mut self) -> Result<Batch, Error> {
        self.workspace.check_cancelled()?;
        let order = self.order;
        for reader in &mut self.readers {
            reader.refill(order, &self.workspace)?;
        }
        let unfinished = self.readers.iter().filter(|reader| !reader.unread.chunks.is_empty());
        let last_rows = unfinished.map(|reader| reader.row(reader.rows.rows() - 1));
        let last = last_rows.min_by(|&a, &b| order.compare(a, b));
        let end_of =
            |reader: &RunReader| last.map_or(reader.rows.rows(), |last| reader.end_at(last, order));
        let ends: Vec<usize> = self.readers.iter().map(end_of).collect();

        let mut rows = Batch::default();
        for (reader, end) in self.readers.iter_mut().zip(ends) {
            rows.extend_from(&reader.rows, reader.taken..end);
            reader.taken = end;
        }
        self.readers
            .retain(|reader| reader.taken < reader.rows.rows() || !reader.unread.chunks.is_empty());
        let mut sorted = order.first_rows(&rows);
        sorted.retain(|&row| self.keeps(&rows, row as usize));
        if order.within.is_none() && self.section_rows >= order.keep {
            self.readers.clear();
        }
        Ok(rows.gather(&sorted))
    }

    /// Counts the next row, and says whether it is within the limit.
    fn keeps(&mut self, rows: &Batch, row: usize) -> bool {
        let section = self.order.within.and_then(|field| rows.get(field, row));
        let section = section.and_then(Value::as_int);
        if section != self.section {
            self.section = section;
            self.section_rows = 0;
        }
        self.section_rows += 1;
        self.section_rows <= self.order.keep
    }
}

impl Iterator for Merge {
    type Item = Result<Batch, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.readers.is_empty() {
            return None;
        }
        Some(self.step().inspect_err(|_| self.readers.clear()))
    }
}
