//! Grouping flows by keys, and summing each group.
//!
//! A block's rows are split into [`parts`] that share a key, and its [`measures`] are folded per
//! part. The keys are then packed into words ([`packing`]), and the parts are added to the thread's
//! [`table`]. After the scan, the tables of all threads are merged, and the groups are ranked
//! ([`top`]).

mod biflow;
mod buckets;
mod dense;
mod fold;
mod grouper;
mod grouping;
mod hash_table;
mod key;
mod known;
mod layout;
mod leaders;
mod measures;
mod merge;
mod packing;
mod partitions;
mod parts;
mod ranking;
mod recipe;
mod records;
mod steps;
mod sums;
mod table;
mod threshold;
mod timeline;
mod top;

use flow::{Batch, Field};

pub use biflow::Orientation;
pub(crate) use buckets::Buckets;
pub use grouping::Grouping;
pub use key::Key;
pub(crate) use key::mask_keys;
pub(crate) use known::TotalsTable;
pub use measures::MEASURES;
pub use ranking::Ranking;
pub(crate) use recipe::GroupingBasis;
pub use steps::Steps;
pub use timeline::Timeline;

use crate::{Error, Query, Totals};

/// The answer of [`Query::aggregate`] and [`Query::top`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Aggregates {
    /// One table for each grouping or ranking, with one row per group. A row has the group's keys,
    /// the requested measures, `duration_ms` if both times were requested, and `distinct` if the
    /// grouping counts distinct values.
    pub tables: Vec<Batch>,
    /// The totals of those measures over all flows.
    pub totals: Totals,
}

impl Query<'_> {
    /// Groups the flows in several ways in one pass. Only those [`MEASURES`] that are among
    /// `fields` are decoded and summed.
    pub fn aggregate(self, groupings: &[Grouping], fields: &[Field]) -> Result<Aggregates, Error> {
        let whole = |grouping: &Grouping| Ranking::new(grouping.clone(), None, usize::MAX);
        let rankings: Vec<Ranking> = groupings.iter().map(whole).collect();
        self.top(&rankings, &measures::needed_for(fields))
    }
}
