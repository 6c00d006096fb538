//! Which measures the records of a table store, and converting them to and from columns.

use flow::{Batch, Bounds, Column, Field, Kind, RowSet};

use super::fold::Fold;
use super::records::RecordShape;
use crate::source::DerivedBlock;

/// A record stores only the measures that were asked for and that some flow has. If a flow may lack
/// one, a last word follows whose bit `i` says that some flow of the group had measure `i`.
#[derive(Clone)]
pub(super) struct MeasureLayout {
    asked: Vec<Field>,
    stored: Vec<Field>,
    has_presence: bool,
}

impl MeasureLayout {
    /// `bounds` gives a measure's bounds over all flows.
    pub(super) fn new(asked: Vec<Field>, bounds: impl Fn(Field) -> Bounds) -> MeasureLayout {
        let known = asked.iter().map(|&field| (field, bounds(field)));
        let known: Vec<_> = known.filter(|(_, bounds)| !bounds.has_no_value()).collect();
        let has_presence = known.iter().any(|(_, bounds)| bounds.absent);
        let stored = known.into_iter().map(|(field, _)| field).collect();
        MeasureLayout { asked, stored, has_presence }
    }

    /// A layout that assumes nothing about the flows.
    pub(super) fn of_any_flows(asked: Vec<Field>) -> MeasureLayout {
        MeasureLayout::new(asked, |_| Bounds::UNKNOWN)
    }

    /// The same, with a measure that every group has.
    pub(super) fn with(mut self, measure: Field) -> MeasureLayout {
        self.asked.push(measure);
        self.stored.push(measure);
        self
    }

    pub(super) fn asked(&self) -> &[Field] {
        &self.asked
    }

    pub(super) fn stored(&self) -> &[Field] {
        &self.stored
    }

    pub(super) fn has_presence(&self) -> bool {
        self.has_presence
    }

    pub(super) fn folds(&self) -> Vec<Fold> {
        let presence = self.has_presence.then_some(Fold::Or);
        self.stored.iter().map(|&field| Fold::of(field)).chain(presence).collect()
    }

    /// Whether no value within the bounds could change stored measure `at` of a group.
    pub(super) fn is_settled(&self, group: &[u64], at: usize, bounds: (u64, u64)) -> bool {
        let is_present = !self.has_presence || group[self.stored.len()] >> at & 1 == 1;
        match Fold::of(self.stored[at]) {
            Fold::Min => is_present && group[at] <= bounds.0,
            Fold::Max => is_present && group[at] >= bounds.1,
            _ => false,
        }
    }

    /// The measures of `rows` records, which start at measure `first` of their shape.
    pub(super) fn to_batch(
        &self,
        shape: &RecordShape,
        records: &[u64],
        rows: usize,
        first: usize,
    ) -> Batch {
        let mut batch = Batch::with_rows(rows);
        let presence = self.has_presence.then(|| shape.lane(records, first + self.stored.len()));
        for &field in &self.asked {
            let Some(at) = self.stored.iter().position(|&stored| stored == field) else {
                batch.insert(field, Column::new(Kind::Number(64)));
                continue;
            };
            let mut values = shape.lane(records, first + at);
            let absent = presence.as_ref().map(|bits| RowSet::masked(bits, 1 << at, 0));
            let absent = absent.unwrap_or_default();
            absent.iter().for_each(|row| values[row] = 0);
            batch.insert(field, Column { absent, ..values.into() });
        }
        batch
    }

    /// The inverse of [`MeasureLayout::to_batch`]: one lane for each word of a record's measures.
    pub(super) fn to_lanes(&self, groups: &Batch) -> Vec<Vec<u64>> {
        let mut presence = vec![(1 << self.stored.len()) - 1; groups.rows()];
        let mut lanes = Vec::new();
        for (at, &field) in self.stored.iter().enumerate() {
            let column = groups.column(field).expect("the groups have all stored measures");
            let mut values = column.ints().to_vec();
            for row in column.absent.iter() {
                values[row] = Fold::of(field).identity();
                presence[row] &= !(1 << at);
            }
            lanes.push(values);
        }
        lanes.extend(self.has_presence.then_some(presence));
        lanes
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
