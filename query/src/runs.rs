//! Finding runs of equal rows in decoded columns. Sorted segments have long runs, and work on a run
//! needs to be done only once.

use flow::{Coded, Column, Data, Places, RowSet};

/// The last row of each run of equal rows. All columns have `rows` rows.
pub(crate) fn last_rows<'a>(columns: impl Iterator<Item = &'a Column>, rows: usize) -> RowSet {
    let Some(last) = rows.checked_sub(1) else { return RowSet::default() };
    let mut last_rows: RowSet = [last].into_iter().collect();
    columns.for_each(|column| column.mark_changes(&mut last_rows));
    last_rows
}

/// Cuts a column down to `rows`, which ascend.
pub(crate) fn keep_rows(column: &mut Column, rows: &[u32]) {
    let ints = match &mut column.data {
        Data::Ints(ints) => ints,
        Data::Addrs(addrs) if addrs.high.is_empty() => &mut addrs.low,
        _ => return *column = column.gather(rows),
    };
    let values = &mut ints[..];
    for (at, &row) in rows.iter().enumerate() {
        values[at] = values[row as usize];
    }
    ints.truncate(rows.len());
    column.absent = column.absent.gather(rows);
}

/// Run-length encodes a column.
pub(crate) fn coded(mut values: Column) -> Coded {
    let mut ends = last_rows([&values].into_iter(), values.len()).to_vec();
    keep_rows(&mut values, &ends);
    ends.iter_mut().for_each(|row| *row += 1);
    Coded { values, places: Places::Runs(ends) }
}
