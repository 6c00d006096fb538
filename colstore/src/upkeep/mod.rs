//! Maintenance jobs. Each writes new segments beside the old files, and then exchanges them in one
//! change of the manifest. So a job can run concurrently with anything else, and can safely be
//! killed at any point.

mod compact;
mod discard;
mod expire;
mod limits;
mod seal;

use flow::Batch;

pub use compact::{Compacted, Effort, compact};
pub use discard::discard_damaged;
pub use expire::{Expired, Retention, expire};
pub use limits::{Age, BadLimit, Size};
pub use seal::{Sealed, seal};

use crate::buffer::Buffer;
use crate::catalog::Catalog;
use crate::encoding::Policy;
use crate::segment::Plan;
use crate::{Error, Options, Order, Segment, SegmentInfo, Tier};

/// Writes flows from old files into new segments, which it stages.
struct Rewriter<'a> {
    catalog: &'a Catalog,
    plan: Plan,
    max_rows: usize,
    buffer: Buffer,
    staged: Vec<SegmentInfo>,
}

/// The plan for rewriting the segment `like` into `tier`.
fn replan(like: &SegmentInfo, tier: Tier, options: Options) -> Plan {
    let order = if options.order.is_sort() { options.order } else { Order::Auto };
    let hot = Plan { order, index: like.index, ..options.plan(0) };
    if tier == Tier::Cold { Plan { tier, policy: Policy::Cold, ..hot } } else { hot }
}

impl<'a> Rewriter<'a> {
    fn new(catalog: &'a Catalog, plan: Plan, max_rows: usize) -> Rewriter<'a> {
        Rewriter { catalog, plan, max_rows, buffer: Buffer::default(), staged: Vec::new() }
    }

    /// Passes each block of a segment through `keep`, and adds the flows that it returns.
    fn copy(&mut self, info: &SegmentInfo, keep: impl Fn(Batch) -> Batch) -> Result<(), Error> {
        let segment = Segment::open(&*self.catalog.storage, info)?;
        segment.batches().try_for_each(|block| self.push(&keep(block?), info.added_ms))
    }

    fn push(&mut self, flows: &Batch, added_ms: u64) -> Result<(), Error> {
        self.plan.added_ms = self.plan.added_ms.max(added_ms);
        let mut done = self.buffer.fill(flows, 0..flows.rows(), self.max_rows);
        while done < flows.rows() {
            self.flush(true)?;
            done = self.buffer.fill(flows, done..flows.rows(), self.max_rows);
        }
        Ok(())
    }

    fn flush(&mut self, full: bool) -> Result<(), Error> {
        let flows = std::mem::take(&mut self.buffer);
        if flows.rows() > 0 {
            let info = self.catalog.stage(&flows, (0..flows.rows() as u32).collect(), self.plan)?;
            self.staged.push(SegmentInfo { full, ..info });
        }
        Ok(())
    }

    fn finish(mut self) -> Result<Vec<SegmentInfo>, Error> {
        self.flush(false)?;
        Ok(self.staged)
    }
}
