//! Grouping flows, or the rows of tables, by a few keys.

use flow::{Batch, Field};

use super::keys::KeyNumbers;
use super::sums::{Sums, add_to_groups};

/// So many rows are grouped at a time, so that they stay in the CPU caches.
pub(crate) const CHUNK_ROWS: usize = 2048;

/// Rows of a table.
#[derive(Clone, Default)]
pub(super) struct SummedRows {
    pub(super) keys: Batch,
    pub(super) sums: Vec<Sums>,
}

impl SummedRows {
    pub(super) fn len(&self) -> usize {
        self.sums.len()
    }

    pub(super) fn gather(&self, rows: &[u32]) -> SummedRows {
        SummedRows {
            keys: self.keys.gather(rows),
            sums: rows.iter().map(|&row| self.sums[row as usize]).collect(),
        }
    }

    /// Passes on the rows chunk by chunk.
    pub(super) fn chunks(&self, mut visit: impl FnMut(&Batch, &[Sums])) {
        let mut keys = Batch::default();
        for (number, sums) in self.sums.chunks(CHUNK_ROWS).enumerate() {
            keys.resize(0);
            keys.extend_from(&self.keys, number * CHUNK_ROWS..number * CHUNK_ROWS + sums.len());
            visit(&keys, sums);
        }
    }

    /// The number of each row's key.
    pub(super) fn number(&self, numbers: &mut KeyNumbers) -> Vec<u32> {
        let mut all = Vec::with_capacity(self.len());
        let mut own = Vec::new();
        self.chunks(|keys, sums| {
            numbers.number(keys, sums, &mut own);
            all.extend_from_slice(&own);
        });
        all
    }
}

/// Sums rows by their keys. The groups are in the order in which they appeared.
pub(super) struct RowGrouper {
    numbers: KeyNumbers,
    groups: SummedRows,
    group_of_row: Vec<u32>,
}

impl RowGrouper {
    pub(super) fn new(keys: &[Field], bucket_ms: Option<u64>) -> RowGrouper {
        RowGrouper {
            numbers: KeyNumbers::new(keys, bucket_ms),
            groups: SummedRows::default(),
            group_of_row: Vec::new(),
        }
    }

    /// The groups of some tables' rows.
    pub(super) fn of<'a>(
        tables: impl IntoIterator<Item = &'a SummedRows>,
        keys: &[Field],
        bucket_ms: Option<u64>,
    ) -> SummedRows {
        let mut grouper = RowGrouper::new(keys, bucket_ms);
        tables.into_iter().for_each(|rows| rows.chunks(|keys, sums| grouper.add(keys, sums)));
        grouper.finish()
    }

    pub(super) fn add(&mut self, keys: &Batch, sums: &[Sums]) {
        self.numbers.number(keys, sums, &mut self.group_of_row);
        let known = self.groups.len();
        if self.numbers.len() > known {
            // Each row is noted as the first of the next new group until one really is.
            let mut first_rows = vec![0; self.numbers.len() - known + 1];
            let mut found = 0;
            for (row, &group) in (0..).zip(&self.group_of_row) {
                first_rows[found] = row;
                found += usize::from(group as usize == known + found);
            }
            let mut new = Batch::with_rows(found);
            for &key in &self.numbers.keys {
                keys.column(key)
                    .inspect(|column| new.insert(key, column.gather(&first_rows[..found])));
            }
            self.groups.keys.append(&new);
            self.groups.sums.resize(self.numbers.len(), Sums::default());
        }
        add_to_groups(&mut self.groups.sums, &self.group_of_row, sums);
    }

    pub(super) fn finish(self) -> SummedRows {
        self.groups
    }
}
