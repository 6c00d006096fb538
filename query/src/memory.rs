//! The limit on what a query may hold in memory, and how it is divided.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use flow::Batch;

use crate::spill::SpillFile;
use crate::{Cancelled, Error, Explanation, Query};

/// An answer that has to be held whole does not fit in [`Query::memory`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the answer needs more than {} MiB of memory", (*.limit as f64 / 1024.0 / 1.024).round() / 1000.0)]
#[non_exhaustive]
pub struct OverLimit {
    /// The limit, in bytes.
    pub limit: usize,
}

impl OverLimit {
    pub(crate) fn check(bytes: usize, limit: usize) -> Result<(), OverLimit> {
        if bytes <= limit { Ok(()) } else { Err(OverLimit { limit }) }
    }
}

/// The memory limit is divided into this many equal parts. Four stages can hold one each at the
/// same time: the scan's groups, the tables that merge them, the groups of a distinct count, and
/// the rows that are being sorted. The rest is for decoding and for the allocator's slack.
const MEMORY_PARTS: usize = 6;

/// What all threads of one query share while they group and sort.
pub(crate) struct Workspace {
    memory: usize,
    threads: usize,
    pub(crate) spill: SpillFile,
    cancelled: Option<Arc<AtomicBool>>,
    explanation: Option<Explanation>,
}

impl Workspace {
    pub(crate) fn of(query: &Query<'_>) -> Arc<Workspace> {
        Arc::new(Workspace {
            memory: query.memory,
            threads: rayon::current_num_threads(),
            spill: SpillFile::default(),
            cancelled: query.cancelled.clone(),
            explanation: query.explanation.clone(),
        })
    }

    /// The bytes that one stage may hold.
    pub(crate) fn stage_memory(&self) -> usize {
        self.memory / MEMORY_PARTS
    }

    /// The bytes for each of a stage's `tables` on each thread.
    pub(crate) fn share(&self, tables: usize) -> usize {
        self.stage_memory() / self.threads / tables.max(1)
    }

    pub(crate) fn check_cancelled(&self) -> Result<(), Cancelled> {
        let is_set = |flag: &Arc<AtomicBool>| flag.load(Ordering::Relaxed);
        if self.cancelled.as_ref().is_some_and(is_set) { Err(Cancelled) } else { Ok(()) }
    }
}

impl Drop for Workspace {
    fn drop(&mut self) {
        if let Some(explanation) = &self.explanation {
            explanation.note_spilled(self.spill.len());
        }
    }
}

/// Joins the batches of each table into one. All tables together must fit in `limit` bytes.
pub(crate) fn collect_tables(
    tables: impl IntoIterator<Item: Iterator<Item = Result<Batch, Error>>>,
    limit: usize,
) -> Result<Vec<Batch>, Error> {
    let mut whole_tables = Vec::new();
    let mut bytes = 0;
    for table in tables {
        let mut whole = Batch::default();
        for batch in table {
            let batch = batch?;
            bytes += batch.memory();
            OverLimit::check(bytes, limit)?;
            whole.append(&batch);
        }
        whole_tables.push(whole);
    }
    Ok(whole_tables)
}
