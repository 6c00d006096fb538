//! The measures of a group, and how they are computed from the selected rows. From cheapest to most
//! expensive: from bounds and summaries, from coded values and their row counts, or row by row.

use flow::{Bounds, Column, Field};

use super::fold::Fold;
use super::layout::MeasureLayout;
use super::parts::{self, Parts};
use super::records::Lane;
use crate::Error;
use crate::operator::Selected;

/// The fields that a group has besides its keys: the earliest start, the latest end, and sums. Each
/// is absent if no flow of the group has it. Sums saturate at 2^64 - 1.
///
/// A group also has the union of its flows' `tcp_flags` and `out_tcp_flags`, unless they are keys.
pub const MEASURES: [Field; 7] = [
    Field::START_MS,
    Field::END_MS,
    Field::PACKETS,
    Field::BYTES,
    Field::OUT_PACKETS,
    Field::OUT_BYTES,
    Field::FLOWS,
];

pub(super) const FLAGS: [Field; 2] = [Field::TCP_FLAGS, Field::OUT_TCP_FLAGS];

/// The measures that are among `fields` or needed to compute them, in a fixed order.
pub(super) fn needed_for(fields: &[Field]) -> Vec<Field> {
    let timed = fields.contains(&Field::DURATION_MS);
    let is_time = |field: &Field| matches!(*field, Field::START_MS | Field::END_MS);
    let all = MEASURES.into_iter().chain(FLAGS);
    all.filter(|field| fields.contains(field) || timed && is_time(field)).collect()
}

/// Where the values of one lane are.
#[derive(Clone, Copy)]
enum LaneSource {
    /// The lane would change no group.
    Skipped,
    /// In the reader's buffer for the lane.
    Folded,
    /// In a decoded column, since each row is a part.
    Decoded(Field),
}

/// One thread's buffers for measures. All its tables share the columns that it has decoded.
#[derive(Default)]
pub(super) struct MeasureReader {
    /// The decoded columns of the current selection. Absent rows hold the identity of their fold.
    columns: Vec<(Field, Column)>,
    spare: Vec<Column>,
    lanes: Vec<Vec<u64>>,
    scratch: Vec<u64>,
}

impl MeasureReader {
    /// Forgets the current selection, and keeps its buffers for reuse.
    pub(super) fn clear(&mut self) {
        self.spare.extend(self.columns.drain(..).map(|(_, column)| column));
    }

    /// Decodes those `fields` that are not loaded yet. They are read together, because an end time
    /// is stored relative to its start.
    fn load(&mut self, rows: &mut Selected<'_>, mut fields: Vec<Field>) -> Result<(), Error> {
        fields.retain(|&field| find(&self.columns, field).is_none());
        if fields.is_empty() {
            return Ok(());
        }
        let spare = |_| self.spare.pop().unwrap_or_else(|| Vec::new().into());
        let mut columns: Vec<Column> = fields.iter().map(spare).collect();
        rows.read(&fields, &mut columns)?;
        for (field, mut column) in fields.into_iter().zip(columns) {
            let absent = column.absent.clone();
            let none = Fold::of(field).identity();
            absent.iter().for_each(|row| column.ints_mut()[row] = none);
            self.columns.push((field, column));
        }
        Ok(())
    }

    /// The measures of each part, as one lane for each word of `layout`. `is_settled` says whether
    /// values of a stored measure that lie within some bounds can be skipped.
    pub(super) fn read(
        &mut self,
        rows: &mut Selected<'_>,
        parts: &Parts,
        layout: &MeasureLayout,
        is_settled: impl Fn(usize, (u64, u64)) -> bool,
    ) -> Result<Vec<Lane<'_>>, Error> {
        let stored = layout.stored();
        if self.lanes.len() <= stored.len() {
            self.lanes.resize_with(stored.len() + 1, Vec::new);
        }
        let mut sources = vec![LaneSource::Skipped; stored.len()];
        let mut by_row = Vec::new();
        for (at, &field) in stored.iter().enumerate() {
            let bounds = rows.bounds(field)?;
            let Some(range) = bounds.narrow.filter(|&range| !is_settled(at, range)) else {
                continue;
            };
            sources[at] = LaneSource::Folded;
            if !self.without_rows(rows, parts, (at, field), bounds)? {
                by_row.push((at, field, Fold::of(field).for_values_up_to(range.1)));
            }
        }

        self.load(rows, by_row.iter().map(|&(_, field, _)| field).collect())?;
        let mut incomplete = Vec::new();
        for (at, field, fold) in by_row {
            let column = find(&self.columns, field).expect("it was just loaded");
            if parts.is_each_row() {
                sources[at] = LaneSource::Decoded(field);
            } else {
                parts.fold(fold, column.ints(), &mut self.scratch, &mut self.lanes[at]);
            }
            incomplete.extend((!column.absent.is_empty()).then_some((at, column)));
        }
        if layout.has_presence() {
            let is_read = |&at: &usize| !matches!(sources[at], LaneSource::Skipped);
            let read_bits = (0..stored.len()).filter(is_read).map(|at| 1 << at).sum();
            let presence = &mut self.lanes[stored.len()];
            presence.clear();
            if incomplete.is_empty() {
                presence.resize(parts.len(), read_bits);
            } else {
                let mut bits = vec![read_bits; rows.len()];
                for (at, column) in incomplete {
                    column.absent.iter().for_each(|row| bits[row] &= !(1 << at));
                }
                parts.fold(Fold::Or, &bits, &mut self.scratch, presence);
            }
            sources.push(LaneSource::Folded);
        }

        let lanes = sources.into_iter().zip(&self.lanes).map(|(source, folded)| match source {
            LaneSource::Skipped => None,
            LaneSource::Folded => Some(&folded[..]),
            LaneSource::Decoded(field) => find(&self.columns, field).map(Column::ints),
        });
        Ok(lanes.collect())
    }

    /// Fills lane `at` without decoding each row of `field`. Returns false if that is not possible,
    /// or if a part may lack the measure.
    fn without_rows(
        &mut self,
        rows: &mut Selected<'_>,
        parts: &Parts,
        (at, field): (usize, Field),
        bounds: Bounds,
    ) -> Result<bool, Error> {
        let fold = Fold::of(field);
        let lane = &mut self.lanes[at];
        lane.clear();
        if let Bounds { absent: false, narrow: Some((least, greatest)), .. } = bounds
            && least == greatest
        {
            parts.fold_constant(fold, least, lane);
            return Ok(true);
        }
        if parts.len() > 1 {
            return Ok(false);
        }
        lane.extend(rows.summary(field)?.and_then(|summary| match fold {
            Fold::Min => Some(summary.least),
            Fold::Max => Some(summary.greatest),
            Fold::Sum | Fold::SmallSum => summary.sum,
            Fold::Or => None,
        }));
        if lane.is_empty() && find(&self.columns, field).is_none() && rows.is_whole() {
            let coded = rows.coded(field)?.filter(|coded| coded.values.absent.is_empty());
            lane.extend(coded.map(|coded| {
                let sized = coded.values.ints().iter().zip(parts::sizes(&coded.places));
                let each = sized.map(|(&value, size)| fold.repeat(value, size));
                each.fold(fold.identity(), |all, value| fold.apply(all, value))
            }));
        }
        Ok(!lane.is_empty())
    }
}

fn find(columns: &[(Field, Column)], field: Field) -> Option<&Column> {
    columns.iter().find(|(known, _)| *known == field).map(|(_, column)| column)
}
