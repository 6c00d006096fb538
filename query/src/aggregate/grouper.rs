//! The steps from flows to the finished groups of one grouping.

use std::sync::Arc;

use flow::{Batch, Column, Field, RowSet};

use super::layout::{MeasureLayout, add_durations};
use super::measures::MeasureReader;
use super::merge::{GroupSink, MergedGroups, merge};
use super::parts::Parts;
use super::table::{GroupTable, TableSpec};
use super::{Grouping, biflow};
use crate::Error;
use crate::memory::Workspace;
use crate::operator::Selected;

/// What all threads share about one grouping.
pub(super) struct Grouper<'a> {
    grouping: &'a Grouping,
    layout: MeasureLayout,
    /// The table that flows are added to. The keys of a distinct count are part of its key.
    scanned: TableSpec,
    /// For a distinct count, the table that counts the groups of the first, and its measures.
    counting: Option<(TableSpec, MeasureLayout)>,
}

/// One thread's state during the scan.
pub(super) struct ThreadGroups<'a> {
    table: GroupTable<'a>,
    parts: Parts,
}

impl<'a> Grouper<'a> {
    /// The grouper of one of a query's `tables`.
    pub(super) fn new(
        grouping: &'a Grouping,
        layout: MeasureLayout,
        workspace: &Arc<Workspace>,
        tables: usize,
    ) -> Grouper<'a> {
        let is_two_way = grouping.orientation().is_some();
        let folds = if is_two_way { biflow::two_way_folds(&layout) } else { layout.folds() };
        let counting = grouping.counts_distinct().then(|| {
            // Replies give a group measures that no flow has.
            let two_way = is_two_way.then(|| MeasureLayout::of_any_flows(layout.asked().to_vec()));
            let layout = two_way.unwrap_or_else(|| layout.clone()).with(Field::DISTINCT);
            let kinds = grouping.key_kinds()[..grouping.keys().len()].to_vec();
            (TableSpec::new(kinds, layout.folds(), workspace, tables), layout)
        });
        let scanned = TableSpec::new(grouping.key_kinds(), folds, workspace, tables);
        Grouper { grouping, layout, scanned, counting }
    }

    pub(super) fn new_thread(&self) -> ThreadGroups<'_> {
        ThreadGroups { table: GroupTable::new(&self.scanned), parts: Parts::default() }
    }

    pub(super) fn add(
        &self,
        ThreadGroups { table, parts }: &mut ThreadGroups<'_>,
        rows: &mut Selected<'_>,
        measures: &mut MeasureReader,
    ) -> Result<(), Error> {
        for side in self.grouping.sides() {
            parts.split(rows, self.grouping, side)?;
            let lanes = measures.read(rows, parts, &self.layout, |_, _| false)?;
            if self.grouping.orientation().is_some() {
                let (keys, lanes) =
                    biflow::to_two_way(self.grouping, &self.layout, &parts.keys, &lanes);
                let lanes: Vec<_> = lanes.iter().map(Option::as_deref).collect();
                table.add(&keys, parts.len(), &lanes)?;
            } else {
                table.add(&parts.keys, parts.len(), &lanes)?;
            }
        }
        Ok(())
    }

    /// Merges the groups of all threads, and hands them to sinks that `new_sink` makes.
    pub(super) fn finish<Sink: GroupSink>(
        &self,
        threads: Vec<ThreadGroups<'_>>,
        new_sink: impl Fn() -> Sink + Sync,
    ) -> Result<Vec<Sink>, Error> {
        let tables = threads.into_iter().map(|thread| thread.table).collect();
        let Some((spec, layout)) = &self.counting else {
            return merge(&self.scanned, tables, new_sink);
        };
        let new_counter =
            || DistinctCounter { grouper: self, layout, table: GroupTable::new(spec) };
        let counters = merge(&self.scanned, tables, new_counter)?;
        merge(spec, counters.into_iter().map(|counter| counter.table).collect(), new_sink)
    }

    /// The keys and measures of groups of the scanned table.
    fn decode_scanned(&self, groups: MergedGroups<'_>) -> (Vec<Column>, Batch) {
        match self.grouping.orientation() {
            Some(orientation) => biflow::orient(orientation, self.grouping, &self.layout, groups),
            None => decode(&self.layout, groups),
        }
    }

    /// The groups that a sink of [`Grouper::finish`] gets, as rows of the answer.
    pub(super) fn to_batch(&self, groups: MergedGroups<'_>) -> Batch {
        let (keys, measures) = match &self.counting {
            Some((_, layout)) => decode(layout, groups),
            None => self.decode_scanned(groups),
        };
        self.with_keys(measures, keys)
    }

    /// A table with the columns of the answer, and no groups.
    pub(super) fn empty_batch(&self) -> Batch {
        let layout = self.counting.as_ref().map_or(&self.layout, |(_, layout)| layout);
        let mut measures = Batch::default();
        layout.asked().iter().for_each(|&field| measures.insert(field, Vec::new().into()));
        self.with_keys(measures, self.scanned.packer.empty_columns())
    }

    fn with_keys(&self, mut groups: Batch, keys: Vec<Column>) -> Batch {
        for (key, column) in self.grouping.keys().iter().zip(keys) {
            groups.insert(key.field(), column);
        }
        add_durations(&mut groups);
        groups
    }

    /// The positions among a sink's measures of those `fields` that are stored. `None` if the
    /// records do not hold the answer's measures as they are.
    pub(super) fn positions_of(&self, fields: &[Field]) -> Option<Vec<usize>> {
        let layout = match &self.counting {
            Some((_, layout)) => layout,
            None if self.grouping.orientation().is_some() => return None,
            None => &self.layout,
        };
        let stored = layout.stored().iter().enumerate();
        Some(stored.filter(|(_, field)| fields.contains(field)).map(|(at, _)| at).collect())
    }
}

fn decode(layout: &MeasureLayout, groups: MergedGroups<'_>) -> (Vec<Column>, Batch) {
    (groups.keys(), layout.to_batch(groups.shape, groups.records, groups.len(), 0))
}

/// Adds each scanned group to the group that has its keys without the counted ones.
struct DistinctCounter<'a> {
    grouper: &'a Grouper<'a>,
    layout: &'a MeasureLayout,
    table: GroupTable<'a>,
}

impl GroupSink for DistinctCounter<'_> {
    fn take(&mut self, groups: MergedGroups<'_>) -> Result<(), Error> {
        let (keys, mut measures) = self.grouper.decode_scanned(groups);
        let (keys, counted) = keys.split_at(self.grouper.grouping.keys().len());
        let mut lacking = RowSet::default();
        counted.iter().for_each(|column| lacking.unite(&column.absent));
        let mut counts = vec![1; groups.len()];
        lacking.iter().for_each(|row| counts[row] = 0);
        measures.insert(Field::DISTINCT, counts.into());

        let lanes = self.layout.to_lanes(&measures);
        let lanes: Vec<_> = lanes.iter().map(|lane| Some(&lane[..])).collect();
        self.table.add(keys, groups.len(), &lanes)
    }
}
