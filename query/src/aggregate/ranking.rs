//! Picking and sorting the groups of a table.

use std::sync::Arc;

use flow::Field;

use super::Grouping;
use super::grouper::Grouper;
use super::merge::{GroupSink, MergedGroups};
use super::threshold::SumThreshold;
use crate::memory::Workspace;
use crate::sort::{RowOrder, SortBuffer};
use crate::{Error, Filter, Metric};

/// With more winners than this, nearly every block contains one, so a second pass saves nothing.
const MAX_LATE_WINNERS: usize = 1000;

/// One table of [`Query::top`](crate::Query::top).
#[derive(Clone, Debug, PartialEq)]
pub struct Ranking {
    pub(super) grouping: Grouping,
    pub(super) having: Filter,
    pub(super) order: Option<Metric>,
    pub(super) keep: usize,
}

impl Ranking {
    /// The first `keep` groups in `order`, or in key order if there is none. If the grouping has
    /// time buckets and other keys too, the result has the first `keep` groups of each bucket, in
    /// bucket order.
    pub fn new(grouping: Grouping, order: Option<Metric>, keep: usize) -> Ranking {
        Ranking { grouping, having: Filter::default(), order, keep }
    }

    /// Ranks only the groups whose keys and measures pass `having`.
    pub fn having(self, having: Filter) -> Ranking {
        Ranking { having, ..self }
    }

    /// The fields that decide who wins.
    pub(super) fn deciding(&self) -> Vec<Field> {
        [self.order.map(Metric::fields).unwrap_or_default(), self.having.fields()].concat()
    }

    fn per_bucket(&self) -> bool {
        matches!(self.grouping.keys(), [first, _, ..] if first.field() == Field::BUCKET_MS)
    }

    pub(super) fn has_few_winners(&self) -> bool {
        self.keep <= MAX_LATE_WINNERS && !self.per_bucket() && self.grouping.is_plain()
    }

    /// An empty buffer for the groups of one of a query's `rankings`.
    pub(super) fn new_buffer(&self, workspace: &Arc<Workspace>, rankings: usize) -> SortBuffer {
        let within = self.per_bucket().then_some(Field::BUCKET_MS);
        let order = RowOrder { within, metric: self.order, keep: self.keep };
        SortBuffer::new(order, workspace, rankings)
    }
}

/// One thread's best groups in each of the rankings of one grouping.
pub(super) struct Ranker<'a> {
    pub(super) grouper: &'a Grouper<'a>,
    pub(super) lists: Vec<(&'a Ranking, SortBuffer)>,
}

impl Ranker<'_> {
    /// The threshold of a full list that is ordered by a sum.
    fn threshold(&self, list: usize) -> Option<SumThreshold> {
        let (ranking, buffer) = &self.lists[list];
        let order = ranking.order.filter(|order| order.is_sum() || *order == Metric::Distinct)?;
        // These orders descend, so a sort key is the complement of the sum.
        let least = !buffer.worst_sort_key()?;
        Some(SumThreshold { measures: self.grouper.positions_of(&order.fields())?, least })
    }
}

impl GroupSink for Ranker<'_> {
    fn thresholds(&self) -> Option<Vec<SumThreshold>> {
        (0..self.lists.len()).map(|list| self.threshold(list)).collect()
    }

    fn take(&mut self, groups: MergedGroups<'_>) -> Result<(), Error> {
        for list in 0..self.lists.len() {
            // Nearly all groups lose, so they are tested before they become columns.
            let passing = self
                .threshold(list)
                .map(|threshold| threshold.passing(groups.shape, groups.records));
            let groups = groups.with_records(passing.as_deref().unwrap_or(groups.records));
            if groups.records.is_empty() {
                continue;
            }
            let (ranking, buffer) = &mut self.lists[list];
            let mut batch = self.grouper.to_batch(groups);
            if ranking.having != Filter::default() {
                batch = ranking.having.apply(&batch)?;
            }
            buffer.push(&batch)?;
        }
        Ok(())
    }
}
