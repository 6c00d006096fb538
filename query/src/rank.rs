//! Picking the first rows in an order.

use std::cmp::Ordering;

use flow::{Batch, Column, Field};
use rayon::prelude::*;

use crate::Metric;

/// The first `keep` rows of a batch, sorted by `order`. Ties are broken by comparing the rows field
/// by field, as are all rows if there is no order. The result therefore does not depend on the
/// order of the input.
pub fn rank(batch: &Batch, order: Option<Metric>, keep: usize) -> Batch {
    rank_within(batch, None, order, keep)
}

/// Like [`rank`], but keeps `keep` rows for each value of the integer `field`. The values come in
/// ascending order.
pub(crate) fn rank_within(
    batch: &Batch,
    field: Option<Field>,
    order: Option<Metric>,
    keep: usize,
) -> Batch {
    let sort_keys = order.map_or_else(|| vec![0; batch.rows()], |order| order.sort_keys(batch));
    let mut rows: Vec<(u64, u32)> = sort_keys.into_iter().zip(0..).collect();

    // Keys identify a group better than its times and sums do, so they break ties first.
    let mut columns: Vec<(Field, &Column)> = batch.columns().collect();
    let worked_out = [Field::DURATION_MS, Field::DISTINCT];
    columns.sort_by_key(|(field, _)| match *field {
        Field::TCP_FLAGS | Field::OUT_TCP_FLAGS => 1,
        _ => 2 * u8::from(crate::MEASURES.contains(field) || worked_out.contains(field)),
    });
    let compare = |a: &(u64, u32), b: &(u64, u32)| {
        let tie = |order: Metric| order.tie((batch, a.1 as usize), (batch, b.1 as usize));
        a.0.cmp(&b.0).then_with(|| order.map_or(Ordering::Equal, tie)).then_with(|| {
            let each = columns
                .iter()
                .map(|(_, column)| column.get(a.1 as usize).cmp(&column.get(b.1 as usize)));
            each.into_iter().find(|ordering| ordering.is_ne()).unwrap_or(Ordering::Equal)
        })
    };
    let mut winners = Vec::new();
    let mut pick = |rows: &mut [(u64, u32)]| {
        let rows =
            if keep < rows.len() { rows.select_nth_unstable_by(keep, compare).0 } else { rows };
        // A scan's workers call this with few rows. They sort serially, because a parallel sort
        // would let them steal other work in the meantime.
        if rayon::current_thread_index().is_some() {
            rows.sort_unstable_by(compare);
        } else {
            rows.par_sort_unstable_by(compare);
        }
        winners.extend(rows.iter().map(|&(_, row)| row));
    };
    match field.and_then(|field| batch.column(field)) {
        None => pick(&mut rows),
        Some(column) => {
            let value = |&(_, row): &(u64, u32)| column.get(row as usize);
            rows.sort_unstable_by_key(value);
            rows.chunk_by_mut(|a, b| value(a) == value(b)).for_each(pick);
        }
    }
    batch.gather(&winners)
}
