//! The measures of a group, and how they are computed from the selected rows. From cheapest to most
//! expensive: from bounds and summaries, from coded values and their row counts, or row by row.

use flow::{Bounds, Column, Field};

use super::fold::Fold;
use super::parts::{self, Parts};
use super::sums::Sums;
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

/// One thread's decoded measures, which all tables share.
#[derive(Default)]
pub(super) struct DecodedMeasures {
    /// The decoded columns of the current selection.
    columns: Vec<(Field, Column)>,
    spare: Vec<Column>,
}

impl DecodedMeasures {
    /// Forgets the current selection, and keeps its buffers for reuse.
    pub(super) fn clear(&mut self) {
        self.spare.extend(self.columns.drain(..).map(|(_, column)| column));
    }

    fn get(&self, field: Field) -> Option<&Column> {
        self.columns.iter().find(|(known, _)| *known == field).map(|(_, column)| column)
    }

    /// Decodes those `fields` that are not loaded yet. They are read together, because an end time
    /// is stored relative to its start.
    fn load(&mut self, rows: &mut Selected<'_>, mut fields: Vec<Field>) -> Result<(), Error> {
        fields.retain(|&field| self.get(field).is_none());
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

    /// Adds the measures of each part `i` to group `ids[i]`.
    pub(super) fn add(
        &mut self,
        rows: &mut Selected<'_>,
        parts: &Parts,
        ids: &[u32],
        sums: &mut Sums,
    ) -> Result<(), Error> {
        let mut in_every_part = 0;
        let mut by_row = Vec::new();
        for (at, field) in sums.measures().to_vec().into_iter().enumerate() {
            let bounds = rows.bounds(field)?;
            let Some((least, greatest)) = bounds.narrow else { continue };
            if sums.is_settled(at, ids, (least, greatest)) {
                continue;
            }
            match self.without_rows(rows, parts, field, bounds)? {
                Some(values) => {
                    sums.add(at, &values, ids);
                    in_every_part |= 1 << at;
                }
                None => by_row.push((at, field, greatest <= u32::MAX.into())),
            }
        }

        self.load(rows, by_row.iter().map(|&(_, field, _)| field).collect())?;
        let of_parts = |fold: Fold, values: &[u64]| {
            let folded = fold.by_place(values, &parts.places);
            let used = |used: &Vec<u32>| used.iter().map(|&at| folded[at as usize]).collect();
            parts.used.as_ref().map(used).unwrap_or(folded)
        };
        let mut present = vec![in_every_part; parts.len()];
        for (at, field, small) in by_row {
            let column = self.get(field).expect("it was just loaded");
            let fold = Some(Fold::of(field)).filter(|&fold| !small || fold != Fold::Sum);
            sums.add(at, &of_parts(fold.unwrap_or(Fold::SmallSum), column.ints()), ids);
            if column.absent.is_empty() {
                present.iter_mut().for_each(|bits| *bits |= 1 << at);
            } else {
                let mut bits = vec![1 << at; column.len()];
                column.absent.iter().for_each(|row| bits[row] = 0);
                present
                    .iter_mut()
                    .zip(of_parts(Fold::Or, &bits))
                    .for_each(|(all, bit)| *all |= bit);
            }
        }
        sums.mark_present(&present, ids);
        Ok(())
    }

    /// One measure for each part, computed without decoding each row. `None` if that is not
    /// possible, or if a part may lack the measure.
    fn without_rows(
        &self,
        rows: &mut Selected<'_>,
        parts: &Parts,
        field: Field,
        bounds: Bounds,
    ) -> Result<Option<Vec<u64>>, Error> {
        let fold = Fold::of(field);
        if let Bounds { absent: false, narrow: Some((least, greatest)), .. } = bounds
            && least == greatest
        {
            return Ok(Some(parts.sizes.iter().map(|&size| fold.repeat(least, size)).collect()));
        }
        if parts.len() > 1 {
            return Ok(None);
        }
        let summarised = rows.summary(field)?.and_then(|summary| match fold {
            Fold::Min => Some(summary.least),
            Fold::Max => Some(summary.greatest),
            Fold::Sum | Fold::SmallSum => summary.sum,
            Fold::Or => None,
        });
        if summarised.is_some() || self.get(field).is_some() || !rows.is_whole() {
            return Ok(summarised.map(|value| vec![value]));
        }
        let coded = rows.coded(field)?.filter(|coded| coded.values.absent.is_empty());
        Ok(coded.map(|coded| {
            let sized = coded.values.ints().iter().zip(parts::sizes(&coded.places));
            let each = sized.map(|(&value, size)| fold.repeat(value, size));
            vec![each.fold(fold.identity(), |all, value| fold.apply(all, value))]
        }))
    }
}
