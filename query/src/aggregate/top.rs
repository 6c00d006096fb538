//! Top lists of groups. Where it pays, groups are ranked on their keys and the order's measures
//! alone, and a second pass computes the other measures for the winners.

use std::sync::Arc;

use flow::{Batch, Field, Kind};

use super::grouper::{Grouper, ThreadGroups};
use super::known::KnownGroups;
use super::layout::{MeasureLayout, add_durations};
use super::measures::needed_for;
use super::ranking::Ranker;
use super::{Aggregates, Grouping, Ranking, TotalsTable};
use crate::join::Joins;
use crate::memory::{Workspace, collect_tables};
use crate::operator::{Operator, Selected};
use crate::sort::SortedRows;
use crate::{Error, Filter, Query, Totals};

/// One thread's groups of all groupings, and its totals.
struct Aggregator<'a> {
    tables: Vec<(&'a Grouper<'a>, ThreadGroups<'a>)>,
    totals: TotalsTable,
}

impl Operator for Aggregator<'_> {
    type Output = ();

    fn take(&mut self, rows: &mut Selected<'_>) -> Result<(), Error> {
        for (grouper, groups) in &mut self.tables {
            grouper.add(groups, rows, &mut self.totals.measures)?;
        }
        self.totals.take(rows)
    }

    fn output(&mut self) {}
}

impl Query<'_> {
    /// Returns a table for each ranking. It has the [`MEASURES`](crate::MEASURES) that are among
    /// `fields` or that the rankings need. It also has the joined fields among `fields` whose
    /// address is a key.
    pub fn top(self, rankings: &[Ranking], fields: &[Field]) -> Result<Aggregates, Error> {
        let limit = self.memory;
        let (tables, totals) = self.top_rows(rankings, fields)?;
        Ok(Aggregates { tables: collect_tables(tables, limit)?, totals })
    }

    /// Like [`Query::top`], but the tables need not fit in memory.
    pub(crate) fn top_rows(
        mut self,
        rankings: &[Ranking],
        fields: &[Field],
    ) -> Result<(Vec<SortedRows>, Totals), Error> {
        let deciding: Vec<Field> = rankings.iter().flat_map(Ranking::deciding).collect();
        let measures = needed_for(&[fields, &deciding].concat());
        let mut leaders = Vec::new();
        let mut others = Vec::new();
        for ranking in rankings {
            let table = self.leaders(ranking, &measures)?;
            others.extend(table.is_none().then(|| ranking.clone()));
            leaders.push(table);
        }
        let joins = self.joins.clone();
        let (others, totals) = self.scanned(&others, &measures)?;
        let mut others = others.into_iter();
        let tables = leaders.into_iter().filter_map(|table| table.or_else(|| others.next()));
        Ok((tables.map(|rows| with_joined(rows, joins.clone(), fields)).collect(), totals))
    }

    /// The tables of `rankings` and the totals, with `all` measures, in one pass or two.
    fn scanned(
        self,
        rankings: &[Ranking],
        all: &[Field],
    ) -> Result<(Vec<SortedRows>, Totals), Error> {
        let deciding: Vec<Field> = rankings.iter().flat_map(Ranking::deciding).collect();
        let early = needed_for(&deciding);
        let late: Vec<Field> = all.iter().copied().filter(|field| !early.contains(field)).collect();
        // If the filter selects parts of blocks, the totals need every measure decoded anyway.
        // `flows` is usually 1, so computing it in the first pass costs nothing.
        let by_time = |field: &Field| matches!(*field, Field::START_MS | Field::END_MS);
        let is_decoded =
            |&field: &Field| field != Field::FLOWS && !self.measure_bounds(field).has_no_value();
        let gains = late.iter().any(is_decoded)
            && self.filter.fields().iter().all(by_time)
            && !rankings.is_empty()
            && rankings.iter().all(Ranking::has_few_winners);

        let Some(again) = self.again().filter(|_| gains) else {
            return self.ranked(rankings, all, all);
        };
        let (tables, totals) = self.ranked(rankings, &early, all)?;
        let winners = again.complete(rankings, collect_tables(tables, usize::MAX)?, &late)?;
        let as_rows = |table| Box::new(std::iter::once(Ok(table))) as SortedRows;
        Ok((winners.into_iter().map(as_rows).collect(), totals))
    }

    /// The layout for some measures of a grouping's groups.
    pub(super) fn layout(&self, grouping: &Grouping, measures: &[Field]) -> MeasureLayout {
        MeasureLayout::new(grouping.measures(measures), |field| self.measure_bounds(field))
    }

    /// One pass that ranks groups with `measures`, and totals the measures `totalled`.
    pub(super) fn ranked(
        mut self,
        rankings: &[Ranking],
        measures: &[Field],
        totalled: &[Field],
    ) -> Result<(Vec<SortedRows>, Totals), Error> {
        // Rankings of the same grouping share a table.
        let mut groupings: Vec<&Grouping> = Vec::new();
        for Ranking { grouping, .. } in rankings {
            groupings.extend((!groupings.contains(&grouping)).then_some(grouping));
        }
        self.allow_sums(groupings.iter().copied(), &[measures, totalled].concat());
        let workspace = Workspace::of(&self);
        let grouper = |&grouping| {
            Grouper::new(grouping, self.layout(grouping, measures), &workspace, groupings.len())
        };
        let groupers: Vec<Grouper<'_>> = groupings.iter().map(grouper).collect();
        let new = || Aggregator {
            tables: groupers.iter().map(|grouper| (grouper, grouper.new_thread())).collect(),
            totals: TotalsTable::new(totalled),
        };

        let mut totals = Totals::default();
        let mut by_grouping: Vec<Vec<_>> = groupers.iter().map(|_| Vec::new()).collect();
        for thread in self.run(new, Ok)? {
            totals.add(thread.totals.totals());
            for (threads, (_, groups)) in by_grouping.iter_mut().zip(thread.tables) {
                threads.push(groups);
            }
        }
        let mut tables = Vec::new();
        for ((grouper, grouping), threads) in groupers.iter().zip(groupings).zip(by_grouping) {
            let numbers = (0..rankings.len()).filter(|&at| rankings[at].grouping == *grouping);
            let own: Vec<&Ranking> = numbers.clone().map(|at| &rankings[at]).collect();
            tables.extend(numbers.zip(rank(grouper, threads, &own, &workspace, rankings.len())?));
        }
        tables.sort_by_key(|&(number, _)| number);
        Ok((tables.into_iter().map(|(_, rows)| rows).collect(), totals))
    }

    /// Runs another pass to add `measures` to the winners of each ranking.
    fn complete(
        mut self,
        rankings: &[Ranking],
        mut winners: Vec<Batch>,
        measures: &[Field],
    ) -> Result<Vec<Batch>, Error> {
        let each = || rankings.iter().map(|ranking| &ranking.grouping).zip(&winners);
        let known =
            each().map(|(by, groups)| KnownGroups::new(by, self.layout(by, measures), groups));
        let known: Vec<KnownGroups<'_>> = known.collect();
        self.filter = self.filter.and(Filter::any(each().map(|(by, groups)| by.members(groups))));
        for (winners, found) in winners.iter_mut().zip(self.sum_known(&known)?) {
            found.columns().for_each(|(field, column)| winners.insert(field, column.clone()));
            add_durations(winners);
        }
        Ok(winners)
    }
}

/// Merges the groups of one grouping, and sorts them for each of its `rankings`. The query has
/// `all_rankings` in all.
fn rank<'a>(
    grouper: &'a Grouper<'a>,
    threads: Vec<ThreadGroups<'_>>,
    rankings: &[&'a Ranking],
    workspace: &Arc<Workspace>,
    all_rankings: usize,
) -> Result<Vec<SortedRows>, Error> {
    let list = |&ranking: &&'a Ranking| (ranking, ranking.new_buffer(workspace, all_rankings));
    let new_ranker = || Ranker { grouper, lists: rankings.iter().map(list).collect() };
    let rankers = grouper.finish(threads, new_ranker)?;
    let mut lists: Vec<_> = rankers.into_iter().map(|ranker| ranker.lists.into_iter()).collect();
    let finish = |ranking| {
        // This gives a table without groups its columns.
        let (_, mut buffer) = list(ranking);
        buffer.push(&grouper.empty_batch())?;
        buffer.finish(lists.iter_mut().filter_map(|lists| Some(lists.next()?.1)).collect())
    };
    rankings.iter().map(finish).collect()
}

/// Adds to groups the joined `fields` whose address is among their keys. AS numbers are not looked
/// up here, because the exporter's take precedence over joined ones.
fn with_joined(rows: SortedRows, joins: Joins, fields: &[Field]) -> SortedRows {
    let texts: Vec<Field> =
        fields.iter().copied().filter(|field| field.kind() == Kind::Text).collect();
    Box::new(rows.map(move |groups| {
        let mut groups = groups?;
        for &field in &texts {
            let address = joins.address_of(field).and_then(|address| groups.column(address));
            if let (Some(addresses), None) = (address, groups.column(field)) {
                groups.insert(field, joins.look_up(field, addresses)?);
            }
        }
        Ok(groups)
    }))
}
