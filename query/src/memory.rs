//! The limit on what an answer may hold in memory.

use std::sync::atomic::{AtomicUsize, Ordering};

/// The groups or the sorted flows of an answer do not fit in [`Query::memory`](crate::Query::memory).
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the answer needs more than {} MiB of memory", (*.limit as f64 / 1024.0 / 1.024).round() / 1000.0)]
#[non_exhaustive]
pub struct OverLimit {
    /// The limit, in bytes.
    pub limit: usize,
}

/// The memory limit of a query, and the bytes that all its threads use together.
pub(crate) struct Budget {
    limit: usize,
    used: AtomicUsize,
}

/// The bytes that one user of a [`Budget`] holds. They are released on drop.
pub(crate) struct Claim<'a> {
    budget: &'a Budget,
    held: usize,
}

impl Budget {
    pub(crate) fn new(limit: usize) -> Budget {
        Budget { limit, used: AtomicUsize::new(0) }
    }

    pub(crate) fn claim(&self) -> Claim<'_> {
        Claim { budget: self, held: 0 }
    }
}

impl Claim<'_> {
    /// Sets the claim to `bytes`. Fails if the budget is then exceeded.
    pub(crate) fn set(&mut self, bytes: usize) -> Result<(), OverLimit> {
        let change = bytes.wrapping_sub(std::mem::replace(&mut self.held, bytes));
        let Budget { limit, used } = self.budget;
        let fits = used.fetch_add(change, Ordering::Relaxed).wrapping_add(change) <= *limit;
        if fits { Ok(()) } else { Err(OverLimit { limit: *limit }) }
    }
}

impl Drop for Claim<'_> {
    fn drop(&mut self) {
        self.budget.used.fetch_sub(self.held, Ordering::Relaxed);
    }
}
