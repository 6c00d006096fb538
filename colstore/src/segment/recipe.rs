//! The encoding settings that all columns of a segment share.

use std::convert::Infallible;

use flow::Field;

use super::predictors::Predictors;
use super::{BLOCK_ROWS, Plan, Tier};
use crate::buffer::Buffer;
use crate::encoding::{Basis, Policy};
use crate::{Encoding, Indexing, Order};

const COLD_BLOCK_ROWS: usize = 16 * BLOCK_ROWS;

impl Tier {
    /// The rows per block in a segment of `rows` rows. Cold blocks are given about equal lengths,
    /// so that a small segment still keeps all cores busy.
    pub(crate) fn block_rows(self, rows: usize) -> usize {
        match self {
            Tier::Hot => BLOCK_ROWS,
            Tier::Cold => {
                rows.div_ceil(rows.div_ceil(COLD_BLOCK_ROWS)).next_multiple_of(BLOCK_ROWS)
            }
        }
    }
}

#[derive(Default)]
pub(super) struct Recipe {
    pub(super) tier: Tier,
    pub(super) block_rows: usize,
    pub(super) policy: Policy,
    pub(super) avoided: Option<Encoding>,
    pub(super) index: Option<Indexing>,
    /// Whether the rows are ordered so that each flow is next to its reply.
    pub(super) paired: bool,
    pub(super) predictors: Predictors,
}

impl Recipe {
    /// The settings for a segment of `rows` rows that were arranged in `order`.
    pub(super) fn new(plan: Plan, order: Order, rows: usize) -> Recipe {
        Recipe {
            tier: plan.tier,
            block_rows: plan.tier.block_rows(rows),
            policy: plan.policy,
            avoided: plan.avoided,
            index: plan.index,
            paired: order == Order::Reply,
            predictors: Predictors::new(),
        }
    }

    /// The basis that is tried for a field.
    pub(super) fn basis(&self, field: Field) -> Option<Basis> {
        Basis::of(field).filter(|basis| self.paired || !matches!(basis, Basis::Previous(_)))
    }

    /// The values that the field's basis predicts for `rows`. `None` if it has no usable basis.
    pub(super) fn predict(&self, flows: &Buffer, field: Field, rows: &[u32]) -> Option<Vec<u64>> {
        let basis = self.basis(field).filter(|basis| flows.column(basis.fields()[0]).is_some())?;
        let gather = |field| {
            let mut ints = Vec::new();
            flows.gather_ints(field, rows, &mut ints);
            Ok::<_, Infallible>(ints)
        };
        basis.predict(gather).ok()
    }
}
