//! Handing out flows as rates see them, for callers that keep sums of their own.

use std::ops::Range;

use flow::{Column, Field, RowSet};

use super::view::{Records, View, candidates, may_have_replies, overlapping};
use crate::aggregate::mask_keys;
use crate::join::Joins;
use crate::operator::{Operator, Selected};
use crate::{Error, Filter, Key, Query};

/// More filters than this seldom rule a block out together, so they are not tried on indexes.
const FEW_FILTERS: usize = 4;

/// With fewer flows than this, indexes save less than it costs to combine long lists of addresses.
const FEW_FLOWS: u64 = 1 << 16;

/// A block of flows, or of the replies in its two-way records; see
/// [`Searcher::one_way_flows`](crate::Searcher::one_way_flows). Each stored column is decoded once.
pub struct OneWayFlows<'a, 'r> {
    records: &'a mut Records<'r>,
    view: View,
    /// The rows that are flows in this view.
    rows: &'a RowSet,
    filters: &'a [Filter],
}

impl OneWayFlows<'_, '_> {
    /// The rows that pass one of the filters, which is named by its place among them.
    pub fn passing(&mut self, filter: usize) -> Result<Vec<u32>, Error> {
        let mut rows = self.records.select(&self.filters[filter], self.view)?;
        rows.intersect(self.rows);
        Ok(rows.to_vec())
    }

    /// Some fields of all rows, whether they pass a filter or not.
    pub fn columns(&mut self, fields: &[Field]) -> Result<Vec<Column>, Error> {
        self.records.read(fields, self.view, None)
    }

    /// The same for the [keys of a grouping](crate::Grouping::keys), with their masks applied.
    pub fn keys(&mut self, keys: &[Key]) -> Result<Vec<Column>, Error> {
        let mut columns = self.columns(&Vec::from_iter(keys.iter().map(|key| key.field())))?;
        mask_keys(keys, &mut columns);
        Ok(columns)
    }
}

pub(crate) type Visitor<'a> = dyn Fn(&mut OneWayFlows<'_, '_>) -> Result<(), Error> + Sync + 'a;

struct OneWayOperator<'a> {
    joins: &'a Joins,
    /// They are rewritten for the joins.
    filters: &'a [Filter],
    visit: &'a Visitor<'a>,
}

impl Operator for OneWayOperator<'_> {
    type Output = ();

    fn take(&mut self, selected: &mut Selected<'_>) -> Result<(), Error> {
        let may_have_replies = may_have_replies(selected)?;
        let all = RowSet::all(selected.len());
        let mut fetch = |field| selected.stored(field);
        let records = &mut Records::new(all.len(), self.joins, &mut fetch);
        let replies = if may_have_replies { records.with_reply()? } else { RowSet::default() };
        for view in View::all(1) {
            let rows = if view.is_reply { &replies } else { &all };
            if !rows.is_empty() {
                (self.visit)(&mut OneWayFlows { records, view, rows, filters: self.filters })?;
            }
        }
        Ok(())
    }

    fn output(&mut self) {}
}

/// Visits the flows of a query that touch a time, which is not empty.
pub(crate) fn visit_one_way(
    mut query: Query<'_>,
    filters: &[Filter],
    time: Range<u64>,
    visit: &Visitor<'_>,
) -> Result<(), Error> {
    let joins = &query.joins.clone();
    let mut conditions = vec![query.filter, overlapping(time)];
    if filters.len() <= FEW_FILTERS && query.source.most_flows() >= FEW_FLOWS {
        conditions.push(Filter::any(filters.iter().map(|filter| candidates(filter, 1, joins))));
    }
    query.filter = Filter::all(conditions.into_iter());
    let filters =
        &Vec::from_iter(filters.iter().map(|filter| Filter::of(filter.root.under(joins))));
    query.run(|| OneWayOperator { joins, filters, visit }, Ok).map(drop)
}
