//! The groups of one grouping, with their measures.

use flow::{Batch, Column, Field, Kind, RowSet};

use super::cells::{CellFilter, HashCells};
use super::groups::Groups;
use super::measures::DecodedMeasures;
use super::parts::Parts;
use super::sums::Sums;
use super::{Grouping, biflow};
use crate::Error;
use crate::operator::Selected;
use crate::source::DerivedBlock;

pub(super) struct GroupTable<'a> {
    grouping: &'a Grouping,
    groups: Groups,
    sums: Sums,
    admission: Admission<'a>,
    /// The number of flows added so far.
    rows: usize,
}

/// Which keys get a group.
#[derive(Clone, Copy)]
pub(super) enum Admission<'a> {
    All,
    /// Every key, until there are too many groups. The groups then move to the hash cells of each
    /// ranking.
    Few(&'a [&'a HashCells]),
    /// No key. Flows are summed in these hash cells instead.
    None(&'a [&'a HashCells]),
    /// The keys that pass the cell filter.
    Within(&'a CellFilter),
    /// Only the keys that already have a group.
    Existing,
}

/// The group limit under [`Admission::Few`]. It grows, up to `FLOWS_PER_GROUP` times, while groups
/// average at least `FLOWS_PER_GROUP` flows.
const FEW_GROUPS: usize = 1 << 17;
const FLOWS_PER_GROUP: usize = 16;

fn kinds(grouping: &Grouping) -> Vec<Kind> {
    grouping.sides()[0].iter().map(|key| key.field().kind()).collect()
}

impl<'a> GroupTable<'a> {
    pub(super) fn new(
        grouping: &'a Grouping,
        measures: &[Field],
        admission: Admission<'a>,
    ) -> GroupTable<'a> {
        let groups = Groups::new(&kinds(grouping));
        GroupTable {
            grouping,
            groups,
            sums: Sums::new(&grouping.measures(measures)),
            admission,
            rows: 0,
        }
    }

    /// A table that has exactly the groups of `batch`, in the same order, and admits no others.
    pub(super) fn closed(
        grouping: &'a Grouping,
        measures: &[Field],
        batch: &Batch,
    ) -> GroupTable<'a> {
        let mut table = GroupTable::new(grouping, measures, Admission::All);
        let keys = grouping.keys().iter().filter_map(|key| batch.column(key.field()).cloned());
        table.ids(&keys.collect::<Vec<_>>(), batch.rows());
        GroupTable { admission: Admission::Existing, ..table }
    }

    fn len(&self) -> usize {
        self.groups.len()
    }

    pub(super) fn memory(&self) -> usize {
        self.groups.memory() + self.sums.memory()
    }

    /// The group of each of `rows` keys, or [`GroupTable::len`] for one that is not admitted.
    fn ids(&mut self, keys: &[Column], rows: usize) -> Vec<u32> {
        let ids = match self.admission {
            Admission::Existing => self.groups.find(keys, rows),
            _ => self.groups.assign(keys, rows),
        };
        self.sums.resize(self.len());
        ids
    }

    pub(super) fn add(
        &mut self,
        rows: &mut Selected<'_>,
        decoded: &mut DecodedMeasures,
    ) -> Result<(), Error> {
        if let Admission::None(cells) = self.admission {
            return cells.iter().try_for_each(|cells| cells.add_flows(rows, self.grouping));
        }
        for side in self.grouping.sides() {
            let Admission::Within(cell_filter) = self.admission else {
                let parts = Parts::of(rows, self.grouping, side)?;
                self.add_parts(rows, &parts, decoded)?;
                continue;
            };
            let keys = self.grouping.read_keys(rows, side)?;
            let passing = cell_filter.passing(&keys, rows.len());
            let keys = keys.iter().map(|column| column.gather(&passing)).collect();
            let parts = Parts::of_each_row(keys, passing.len());
            self.add_parts(&mut rows.only(passing), &parts, &mut DecodedMeasures::default())?;
        }
        self.rows += rows.len();
        let most = (self.rows / FLOWS_PER_GROUP).clamp(FEW_GROUPS, FEW_GROUPS * FLOWS_PER_GROUP);
        if let Admission::Few(cells) = self.admission
            && self.len() > most
        {
            let empty =
                GroupTable::new(self.grouping, self.sums.measures(), Admission::None(cells));
            let groups = std::mem::replace(self, empty).into_batch();
            cells.iter().for_each(|cells| cells.add_groups(&groups, self.grouping));
        }
        Ok(())
    }

    fn add_parts(
        &mut self,
        rows: &mut Selected<'_>,
        parts: &Parts,
        decoded: &mut DecodedMeasures,
    ) -> Result<(), Error> {
        let ids = self.ids(&parts.keys, parts.len());
        if ids.iter().any(|&id| (id as usize) < self.len()) {
            // Flows that are not admitted go to a temporary last group, which is then dropped.
            self.sums.resize(self.len() + 1);
            decoded.add(rows, parts, &ids, &mut self.sums)?;
            self.sums.resize(self.len());
        }
        Ok(())
    }

    pub(super) fn absorb(&mut self, mut other: GroupTable<'a>) {
        if other.len() > self.len() {
            std::mem::swap(self, &mut other);
        }
        let rows = other.len();
        let ids = self.ids(&other.groups.into_keys(), rows);
        self.sums.absorb(&other.sums, &ids);
    }

    /// Gives each group a new key, and merges groups whose new keys are equal. Returns the new
    /// number of each old group.
    fn regroup(&mut self, keys: &[Column]) -> Vec<u32> {
        let rows = self.groups.len();
        let sums = Sums::new(self.sums.measures());
        self.groups = Groups::new(&kinds(self.grouping)[..keys.len()]);
        let before = std::mem::replace(&mut self.sums, sums);
        let ids = self.ids(keys, rows);
        self.sums.absorb(&before, &ids);
        ids
    }

    /// Merges the groups that differ only in the counted fields, and returns the distinct count of
    /// each merged group. `None` if the grouping counts nothing.
    fn roll_up(&mut self) -> Option<Column> {
        let (keys, counted) = self.groups.keys().split_at(self.grouping.keys().len());
        let mut lacking = counted.first().map(|_| RowSet::default())?;
        counted.iter().for_each(|column| lacking.unite(&column.absent));
        let keys = keys.to_vec();
        let ids = self.regroup(&keys);
        let mut counts = vec![0; self.groups.len()];
        for (row, id) in ids.into_iter().enumerate() {
            counts[id as usize] += u64::from(!lacking.contains(row));
        }
        Some(counts.into())
    }

    pub(super) fn into_batch(mut self) -> Batch {
        if let Some(orientation) = self.grouping.orientation() {
            let keys = biflow::orient(orientation, self.grouping, &self.groups, &mut self.sums);
            self.regroup(&keys);
        }
        let distinct = self.roll_up();
        let mut batch = Batch::with_rows(self.len());
        distinct.into_iter().for_each(|counts| batch.insert(Field::DISTINCT, counts));
        for &field in self.sums.measures() {
            self.sums.column(field).into_iter().for_each(|column| batch.insert(field, column));
        }
        for (key, column) in self.grouping.keys().iter().zip(self.groups.into_keys()) {
            batch.insert(key.field(), column);
        }
        add_durations(&mut batch);
        batch
    }
}

/// Adds `duration_ms` to a batch of groups, if it has both start and end times.
pub(super) fn add_durations(groups: &mut Batch) {
    if let [Some(start), Some(end)] =
        [Field::START_MS, Field::END_MS].map(|field| groups.column(field))
    {
        groups.insert(Field::DURATION_MS, DerivedBlock::durations(start, end));
    }
}
