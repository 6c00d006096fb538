//! The part of ingesting that can be done on the thread that reads an input.

use std::ops::Range;

use flow::{Batch, Field};

use super::digest::Digest;
use crate::buffer::Buffer;

/// Prepares the flows of one input for [`Ingest::append_prepared`](super::Ingest::append_prepared).
/// It fingerprints them and narrows their columns while they are still in the reader's CPU cache.
/// Several inputs can be prepared at once, and their flows take far less memory while they wait.
#[derive(Debug, Default)]
pub struct Preparer {
    digest: Digest,
}

/// Some flows of an input, from a [`Preparer`].
#[derive(Debug)]
pub struct PreparedFlows {
    pub(super) flows: Buffer,
    /// The digests of the input up to these flows, and including them.
    pub(super) before: Digest,
    pub(super) after: Digest,
}

impl Preparer {
    /// Prepares the next flows of the input.
    pub fn prepare(&mut self, flows: &Batch) -> PreparedFlows {
        let before = self.digest;
        let rows = flows.rows();
        let flows =
            Buffer::of(flows, |field, column| self.digest.add_column(field, column, 0..rows));
        self.digest.flows += rows as u64;
        PreparedFlows { flows, before, after: self.digest }
    }
}

impl PreparedFlows {
    /// The number of flows.
    pub fn rows(&self) -> usize {
        self.flows.rows()
    }

    pub(super) fn gather(&self, rows: Range<usize>) -> Batch {
        let fields: Vec<Field> = self.flows.fields().collect();
        self.flows.gather(&fields, &Vec::from_iter(rows.start as u32..rows.end as u32))
    }
}
