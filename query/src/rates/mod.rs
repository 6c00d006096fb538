//! Rates: flows' counters spread over their durations, and summed by group and time bucket.

mod answer;
mod cells;
mod edges;
mod keys;
mod one_way;
mod rows;
mod tally;
mod view;

use flow::Field;
use jiff::tz::TimeZone;

use crate::Filter;

pub(crate) use answer::Series;
pub use answer::{RateSummary, Rates};
pub(crate) use edges::Edges;
pub use edges::{Earlier, Every};
pub use keys::RateKeys;
pub use one_way::OneWayFlows;
pub(crate) use one_way::visit_one_way;
pub(crate) use tally::{GroupChoice, RatePlan, Tally};
pub(crate) use view::{candidates, overlapping};

/// The measures of a cell, and their places in it.
pub(crate) const COUNTERS: [Field; 3] = [Field::BYTES, Field::PACKETS, Field::FLOWS];
pub(crate) const BYTES: usize = 0;
pub(crate) const PACKETS: usize = 1;
pub(crate) const FLOWS: usize = 2;

/// What [`Searcher::rates`](crate::Searcher::rates) makes of a question's flows. The default is one
/// series in buckets of five minutes.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RateOptions {
    /// What tells the series apart.
    pub keys: RateKeys,
    /// The buckets.
    pub every: Every,
    /// The zone whose clock they follow.
    pub zone: TimeZone,
    /// Whether each series has a second direction: the flows that pass the filter, and have the keys,
    /// once their ends are swapped. Keys such as `customer` imply it.
    pub in_and_out: bool,
    /// Only the records that pass this count, each with its reply and in either direction. So unlike the
    /// question's filter, it chooses the same records for *in* as for *out*.
    pub records: Filter,
    /// What the groups are ranked by: bytes, packets or flows.
    pub ranked_by: Field,
    /// Whether a flow counts only by its record with `counts_once`.
    pub once: bool,
    /// An earlier time whose rates are wanted too.
    pub compare: Option<Earlier>,
    /// Whether only bytes are summed, with the error that sampling adds to them.
    pub(crate) is_for_bill: bool,
}

impl Default for RateOptions {
    fn default() -> RateOptions {
        RateOptions {
            keys: RateKeys::default(),
            every: Every::FIVE_MINUTES,
            zone: TimeZone::UTC,
            in_and_out: false,
            records: Filter::default(),
            ranked_by: Field::BYTES,
            once: false,
            compare: None,
            is_for_bill: false,
        }
    }
}
