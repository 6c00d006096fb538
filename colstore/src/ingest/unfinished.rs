//! The last flow of a text that ends within a line.
//!
//! Many finished files lack the last line break, so that flow is stored. But if the file later turns
//! out to have been cut there, the flow is taken out again.

use std::sync::Arc;

use flow::{Batch, Bounds, Field};
use serde::{Deserialize, Serialize};

use super::digest::Digest;
use crate::catalog::Catalog;
use crate::upkeep::{Rewrite, rewrite_segments};
use crate::{Error, Segment};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct UnfinishedFlow {
    /// The digest of the input without this flow.
    pub(super) before: Digest,
    /// The digest of this flow alone, as it is stored.
    flow: Digest,
    /// Its start, by which most segments are ruled out when it is searched for.
    start_ms: Option<u64>,
}

fn start_of(flows: &Batch, row: usize) -> Option<u64> {
    let starts = flows.column(Field::START_MS).filter(|starts| !starts.absent.contains(row));
    starts.map(|starts| starts.ints()[row])
}

impl UnfinishedFlow {
    /// `last` is the last flow of an input with this digest.
    pub(super) fn new(mut last: Batch, digest: Digest) -> UnfinishedFlow {
        let before = digest.without_last(&last);
        last.remove(Field::DURATION_MS);
        UnfinishedFlow { before, flow: Digest::of_row(&last, 0), start_ms: start_of(&last, 0) }
    }

    fn may_be_within(self, starts: Bounds) -> bool {
        match (self.start_ms, starts.narrow) {
            (None, _) => starts.absent,
            (Some(start), range) => {
                range.is_some_and(|(first, last)| (first..=last).contains(&start))
            }
        }
    }

    fn find_in(self, flows: &Batch) -> Option<usize> {
        (0..flows.rows()).find(|&row| {
            start_of(flows, row) == self.start_ms && Digest::of_row(flows, row) == self.flow
        })
    }

    /// Removes the flow from the archive, if it is still there.
    pub(super) fn retract(self, catalog: &Arc<Catalog>) -> Result<(), Error> {
        let storage = &*catalog.storage;
        rewrite_segments(
            catalog,
            |partition| self.may_be_within(partition.bounds(Field::START_MS)),
            |info| {
                if !self.may_be_within(info.bounds(Field::START_MS)) {
                    return Ok(None);
                }
                let mut is_there = false;
                for block in Segment::open(storage, info)?.batches() {
                    is_there |= self.find_in(&block?).is_some();
                }
                if !is_there {
                    return Ok(None);
                }
                let without_it = |flows: Batch| {
                    let Some(found) = self.find_in(&flows).filter(|_| is_there) else {
                        return Ok(flows);
                    };
                    is_there = false;
                    let others = (0..flows.rows() as u32).filter(|&row| row as usize != found);
                    Ok(flows.gather(&Vec::from_iter(others)))
                };
                Rewrite::filtered(catalog, info, without_it).map(Some)
            },
            |_, _| false,
        )
    }
}
