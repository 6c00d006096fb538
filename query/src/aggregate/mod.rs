//! Grouping flows by keys, and summing each group.

mod biflow;
mod buckets;
mod cells;
mod fold;
mod grouping;
mod groups;
mod key;
mod measures;
mod parts;
mod recipe;
mod steps;
mod sums;
mod table;
mod timeline;
mod top;

use std::sync::LazyLock;

use flow::{Batch, Field};

pub use biflow::Orientation;
pub use grouping::Grouping;
pub use key::Key;
use measures::DecodedMeasures;
pub use measures::MEASURES;
pub(crate) use recipe::GroupingBasis;
pub use steps::Steps;
use table::{Admission, GroupTable};
pub use timeline::Timeline;
pub use top::Ranking;

use crate::memory::{Budget, Claim};
use crate::operator::{Operator, Selected};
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

static EVERYTHING: LazyLock<Grouping> = LazyLock::new(Grouping::default);

/// One thread's group tables. The first holds the totals, as a single group of all flows.
pub(crate) struct Aggregator<'a> {
    decoded: DecodedMeasures,
    tables: Vec<GroupTable<'a>>,
    claim: Claim<'a>,
}

impl<'a> Aggregator<'a> {
    fn new(
        totalled: &[Field],
        tables: impl IntoIterator<Item = GroupTable<'a>>,
        budget: &'a Budget,
    ) -> Aggregator<'a> {
        let totalled: Vec<Field> = measures::needed_for(totalled)
            .into_iter()
            .filter(|field| MEASURES.contains(field))
            .collect();
        let tables = [GroupTable::new(&EVERYTHING, &totalled, Admission::All)]
            .into_iter()
            .chain(tables)
            .collect();
        Aggregator { decoded: DecodedMeasures::default(), tables, claim: budget.claim() }
    }

    /// An aggregator that computes only the totals of the measures among `fields`.
    pub(crate) fn of_totals(fields: &[Field], budget: &'a Budget) -> Aggregator<'a> {
        Aggregator::new(fields, [], budget)
    }

    fn account(&mut self) -> Result<(), Error> {
        Ok(self.claim.set(self.tables.iter().map(GroupTable::memory).sum())?)
    }

    /// Merges in the tables of the other threads, and returns the result.
    pub(crate) fn finish(mut self, others: Vec<Self>) -> Result<Aggregates, Error> {
        for Aggregator { tables, claim, .. } in others {
            self.tables.iter_mut().zip(tables).for_each(|(ours, theirs)| ours.absorb(theirs));
            drop(claim);
            self.account()?;
        }
        let mut tables: Vec<Batch> = self.tables.into_iter().map(GroupTable::into_batch).collect();
        let mut totals = Totals::default();
        totals.add_batch(&tables.remove(0));
        Ok(Aggregates { tables, totals })
    }
}

impl Operator for Aggregator<'_> {
    type Output = ();

    fn take(&mut self, rows: &mut Selected<'_>) -> Result<(), Error> {
        self.decoded.clear();
        // The totals go last, so that they can reuse the columns that the other tables decoded.
        self.tables.iter_mut().rev().try_for_each(|table| table.add(rows, &mut self.decoded))?;
        self.account()
    }

    fn output(&mut self) {}
}

impl Query<'_> {
    /// Groups the flows in several ways in one pass. The groups are unordered. Only those
    /// [`MEASURES`] that are among `fields` are decoded and summed.
    pub fn aggregate(self, groupings: &[Grouping], fields: &[Field]) -> Result<Aggregates, Error> {
        let measures = measures::needed_for(fields);
        self.fill(fields, || {
            groupings.iter().map(|by| GroupTable::new(by, &measures, Admission::All)).collect()
        })
    }

    /// Adds the flows to the tables that `new` makes, and totals the fields `totalled`.
    fn fill<'t>(
        self,
        totalled: &[Field],
        new: impl Fn() -> Vec<GroupTable<'t>> + Sync,
    ) -> Result<Aggregates, Error> {
        let budget = Budget::new(self.memory);
        let new = || Aggregator::new(totalled, new().into_iter().map(|table| table as _), &budget);
        let others = self.run(new, Ok)?;
        new().finish(others)
    }
}
