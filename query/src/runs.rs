//! Finding runs of equal rows in decoded columns. Sorted segments have long runs, and work on a run
//! needs to be done only once.

use flow::{Coded, Column, Data, Places, RowSet};

use crate::kernels;

/// Reduces columns of equal length to one row per run, and returns the end of each run.
pub(crate) fn collapse(columns: &mut [&mut Column]) -> Vec<u32> {
    let rows = columns.first().map_or(0, |column| column.len());
    let Some(last) = rows.checked_sub(1) else { return Vec::new() };
    let mut last_rows: RowSet = [last].into_iter().collect();
    columns.iter().for_each(|column| mark_changes(column, last, &mut last_rows));
    let mut ends = last_rows.to_vec();
    if ends.len() < rows {
        columns.iter_mut().for_each(|column| **column = column.gather(&ends));
    }
    ends.iter_mut().for_each(|row| *row += 1);
    ends
}

/// Run-length encodes a column.
pub(crate) fn coded(mut values: Column) -> Coded {
    let places = Places::Runs(collapse(&mut [&mut values]));
    Coded { values, places }
}

/// Adds to `rows` each row before `last` that differs from the row after it.
fn mark_changes(column: &Column, last: usize, rows: &mut RowSet) {
    let of_lane = |lane: &[u64]| kernels::differing(&lane[..last], &lane[1..]);
    let of_set = |set: &RowSet| match set.is_empty() {
        true => RowSet::default(),
        false => kernels::passing(last, |row| set.contains(row) != set.contains(row + 1)),
    };
    rows.unite(&of_set(&column.absent));
    rows.unite(&match &column.data {
        Data::Ints(ints) => of_lane(ints),
        Data::Addrs(addrs) => of_lane(&addrs.low),
        Data::Blobs(blobs) => kernels::passing(last, |row| blobs.get(row) != blobs.get(row + 1)),
    });
    if let Data::Addrs(addrs) = &column.data
        && !addrs.v6.is_empty()
    {
        rows.unite(&of_set(&addrs.v6));
        rows.unite(&of_lane(&addrs.high));
    }
}
