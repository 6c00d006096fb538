//! The order of rows, and picking the first rows of a batch.

use std::cmp::Ordering;

use flow::{Batch, Bounds, Column, Data, Field};
use rayon::prelude::*;

use crate::Metric;
use crate::metric::leading_bits;

/// The first `keep` rows of a batch, sorted by `order`. Ties are broken by comparing the rows field
/// by field, as are all rows if there is no order. The result therefore does not depend on the
/// order of the input.
pub fn rank(batch: &Batch, order: Option<Metric>, keep: usize) -> Batch {
    batch.gather(&RowOrder { within: None, metric: order, keep }.first_rows(batch))
}

/// A total order of rows, and how many of them are kept.
#[derive(Clone, Copy)]
pub(crate) struct RowOrder {
    /// An integer field that is compared first. `keep` rows are kept for each of its values.
    pub(crate) within: Option<Field>,
    pub(crate) metric: Option<Metric>,
    pub(crate) keep: usize,
}

/// A row with the two integers that settle most comparisons.
#[derive(Clone, Copy)]
struct SortEntry {
    sort_key: u64,
    /// The leading bits of the first column that can break a tie.
    tie_key: u64,
    row: u32,
}

/// One row of a batch, with its [sort key](RowOrder::sort_keys).
#[derive(Clone, Copy)]
pub(super) struct KeyedRow<'a> {
    pub(super) batch: &'a Batch,
    pub(super) row: usize,
    pub(super) sort_key: u64,
}

impl RowOrder {
    /// The memory that sorting takes for each row.
    pub(super) const BYTES_PER_ROW: usize = size_of::<SortEntry>() + 2 * size_of::<u64>();

    pub(super) fn sort_keys(self, batch: &Batch) -> Vec<u64> {
        self.metric.map_or_else(|| vec![0; batch.rows()], |metric| metric.sort_keys(batch))
    }

    /// The numbers of the rows that are kept, in order.
    pub(super) fn first_rows(self, batch: &Batch) -> Vec<u32> {
        let mut columns: Vec<(Field, &Column)> = batch.columns().collect();
        columns.sort_by_key(|&(field, _)| tie_priority(field));
        let constant = columns.iter().take_while(|(_, column)| is_constant(column)).count();
        let columns = &columns[constant..];
        let tie_keys = match (self.metric, columns.first()) {
            (Some(Metric::Field(..)), _) | (_, None) => vec![0; batch.rows()],
            (_, Some((_, column))) => leading_bits(column),
        };
        let keys = self.sort_keys(batch).into_iter().zip(tie_keys).zip(0..);
        let mut entries: Vec<SortEntry> =
            keys.map(|((sort_key, tie_key), row)| SortEntry { sort_key, tie_key, row }).collect();

        let break_tie = |a: usize, b: usize| {
            let by_columns = columns.iter().map(|(_, column)| column.get(a).cmp(&column.get(b)));
            self.tie((batch, a), (batch, b)).then_with(|| first_difference(by_columns))
        };
        let compare = |a: &SortEntry, b: &SortEntry| {
            let by_keys = (a.sort_key, a.tie_key).cmp(&(b.sort_key, b.tie_key));
            by_keys.then_with(|| break_tie(a.row as usize, b.row as usize))
        };
        let mut winners = Vec::new();
        let mut pick = |mut entries: &mut [SortEntry]| {
            if self.keep < entries.len() {
                entries = entries.select_nth_unstable_by(self.keep, compare).0;
            }
            // A scan's workers sort serially, because a parallel sort would let them steal other
            // work in the meantime.
            if rayon::current_thread_index().is_some() {
                entries.sort_unstable_by(compare);
            } else {
                entries.par_sort_unstable_by(compare);
            }
            winners.extend(entries.iter().map(|entry| entry.row));
        };
        match self.within.and_then(|field| batch.column(field)) {
            None => pick(&mut entries),
            Some(column) => {
                let value = |entry: &SortEntry| {
                    let row = entry.row as usize;
                    (!column.absent.contains(row)).then(|| column.ints()[row])
                };
                entries.sort_unstable_by_key(value);
                entries.chunk_by_mut(|a, b| value(a) == value(b)).for_each(pick);
            }
        }
        winners
    }

    /// Compares rows of different batches, as [`RowOrder::first_rows`] does those of one.
    pub(super) fn compare(self, a: KeyedRow<'_>, b: KeyedRow<'_>) -> Ordering {
        let by_field = |field| a.batch.get(field, a.row).cmp(&b.batch.get(field, b.row));
        let by_all_fields = || {
            let both = a.batch.columns().chain(b.batch.columns());
            let mut fields: Vec<Field> = both.map(|(field, _)| field).collect();
            fields.sort_unstable_by_key(|&field| (tie_priority(field), field));
            first_difference(fields.into_iter().map(by_field))
        };
        (self.within.map_or(Ordering::Equal, by_field))
            .then(a.sort_key.cmp(&b.sort_key))
            .then_with(|| self.tie((a.batch, a.row), (b.batch, b.row)))
            .then_with(by_all_fields)
    }

    fn tie(self, a: (&Batch, usize), b: (&Batch, usize)) -> Ordering {
        self.metric.map_or(Ordering::Equal, |metric| metric.tie(a, b))
    }
}

/// Keys identify a group better than its times and sums do, so they break ties first.
fn tie_priority(field: Field) -> u8 {
    match field {
        Field::TCP_FLAGS | Field::OUT_TCP_FLAGS => 1,
        Field::DURATION_MS | Field::DISTINCT => 2,
        _ if crate::MEASURES.contains(&field) => 2,
        _ => 0,
    }
}

fn is_constant(column: &Column) -> bool {
    match Bounds::of(column) {
        Bounds { absent: false, narrow: Some((least, greatest)), wide: None } => {
            least == greatest && !matches!(column.data, Data::Blobs(_))
        }
        bounds => bounds.has_no_value(),
    }
}

fn first_difference(mut orderings: impl Iterator<Item = Ordering>) -> Ordering {
    orderings.find(|ordering| ordering.is_ne()).unwrap_or(Ordering::Equal)
}
