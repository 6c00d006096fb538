//! One thread's rows on their way to being sorted.

use std::sync::Arc;

use flow::Batch;

use super::merge::{self, SortedRun};
use super::{RowOrder, SortedRows};
use crate::Error;
use crate::memory::Workspace;

/// The rows are cut back to those that are kept when they have doubled, plus this many.
const SLACK_ROWS: usize = 256;

/// Rows that were sorted in memory are handed out in batches of this many.
const BATCH_ROWS: usize = 1 << 12;

/// Row numbers have 32 bits, and the buffers of all threads may be joined.
const MAX_ROWS: usize = 1 << 30;

/// A smaller share of memory would make runs so short that listing them took more than it saved.
const MIN_MEMORY: usize = 16 << 10;

pub(crate) struct SortBuffer {
    order: RowOrder,
    workspace: Arc<Workspace>,
    memory: usize,
    rows: Batch,
    /// The number of rows at which the next cut is made.
    next_cut: usize,
    /// The last of the best `keep` rows and its sort key, as of the latest cut.
    to_beat: Option<(Batch, u64)>,
    runs: Vec<SortedRun>,
}

impl SortBuffer {
    /// A buffer for one of the `tables` that each thread sorts.
    pub(crate) fn new(order: RowOrder, workspace: &Arc<Workspace>, tables: usize) -> SortBuffer {
        SortBuffer {
            order,
            workspace: Arc::clone(workspace),
            memory: workspace.share(tables).max(MIN_MEMORY),
            rows: Batch::default(),
            next_cut: after_doubling(order.keep),
            to_beat: None,
            runs: Vec::new(),
        }
    }

    /// No row with a greater sort key can make the list. `None` until the list has been filled.
    pub(crate) fn worst_sort_key(&self) -> Option<u64> {
        self.to_beat.as_ref().map(|&(_, sort_key)| sort_key)
    }

    /// The rows that may make the list, judged by the fields that the order needs. `None` for all.
    pub(crate) fn contenders(&self, rows: &Batch) -> Option<Vec<u32>> {
        let (last, sort_key) = self.to_beat.as_ref()?;
        Some(self.order.metric?.contenders(rows, last, *sort_key))
    }

    pub(crate) fn push(&mut self, rows: &Batch) -> Result<(), Error> {
        self.rows.append(rows);
        if self.rows.rows() >= self.next_cut {
            self.cut();
        }
        let bytes = self.rows.memory() + self.rows.rows() * RowOrder::BYTES_PER_ROW;
        if bytes > self.memory || self.rows.rows() > MAX_ROWS {
            self.spill()?;
        }
        Ok(())
    }

    /// Drops the rows that cannot make the list.
    fn cut(&mut self) {
        self.rows = self.rows.gather(&self.order.first_rows(&self.rows));
        self.next_cut = after_doubling(self.rows.rows());
        if self.order.within.is_none() && self.order.metric.is_some() {
            self.to_beat = self.rows.rows().checked_sub(1).map(|row| {
                let last = self.rows.gather(&[row as u32]);
                let sort_key = self.order.sort_keys(&last)[0];
                (last, sort_key)
            });
        }
    }

    fn spill(&mut self) -> Result<(), Error> {
        if !self.rows.is_empty() {
            let mut run = SortedRun::default();
            run.append(&self.rows, &self.order.first_rows(&self.rows), &self.workspace)?;
            self.runs.push(run);
            self.rows.resize(0);
        }
        Ok(())
    }

    /// The rows of this and the `others` buffers, in order.
    pub(crate) fn finish(mut self, mut others: Vec<SortBuffer>) -> Result<SortedRows, Error> {
        let rows = self.rows.rows() + others.iter().map(|other| other.rows.rows()).sum::<usize>();
        let has_runs = others.iter().chain([&self]).any(|buffer| !buffer.runs.is_empty());
        if has_runs || rows > MAX_ROWS {
            let mut runs = Vec::new();
            for buffer in others.iter_mut().chain([&mut self]) {
                buffer.spill()?;
                runs.append(&mut buffer.runs);
            }
            drop(others);
            return merge::merged(runs, self.order, self.workspace);
        }

        let mut all = self.rows;
        others.into_iter().for_each(|other| all.append(&other.rows));
        let sorted = self.order.first_rows(&all);
        let starts = (0..sorted.len().max(1)).step_by(BATCH_ROWS);
        Ok(Box::new(starts.map(move |start| {
            Ok(all.gather(&sorted[start..sorted.len().min(start + BATCH_ROWS)]))
        })))
    }
}

fn after_doubling(rows: usize) -> usize {
    rows.saturating_mul(2).saturating_add(SLACK_ROWS)
}
