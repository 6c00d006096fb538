//! One table of a summary as it is stored: each column is a block, as in a segment.

use std::path::PathBuf;

use flow::{Batch, Bounds, Column, Data, Field, RowSet};
use serde::{Deserialize, Serialize};

use super::draft::TableDraft;
use super::grouper::SummedRows;
use super::sums::Sums;
use super::{SUMMED, TableKind, Weights};
use crate::Error;
use crate::encoding::{BlockCoder, EncodedBlock, Policy};
use crate::error::{Fault, ensure};
use crate::wire::{self, StoredBounds};

pub(super) const MAX_ROWS: usize = 1 << 15;

/// What a summary's directory says of a table.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TableHead {
    /// What its rows are grouped by.
    pub kind: TableKind,
    /// If this is given, the flows of a row all start within one multiple of it and the next.
    pub bucket_ms: Option<u64>,
    /// The most that any key weighs which the table lacks. `None` if the table is whole.
    pub left_out: Option<Weights>,
    /// The most that is missing from a [partial](SummaryTable::partial) key.
    pub slack: Weights,
}

#[derive(Serialize, Deserialize)]
struct TableRecord<'a> {
    rows: usize,
    /// The keys, the measures, and then a column that is 1 in the partial rows and else 0.
    #[serde(borrow)]
    columns: Vec<(StoredBounds, &'a [u8])>,
}

pub(super) fn encode(draft: &TableDraft) -> Vec<u8> {
    let keys = draft.head.kind.keys();
    let order = sorted_rows(&draft.rows, keys);
    let SummedRows { keys: mut rows, sums } = draft.rows.gather(&order);
    Sums::insert_columns(&sums, &mut rows);
    let is_partial = order.iter().map(|&row| u64::from(draft.partial.contains(row as usize)));
    let is_partial = Column::from(Vec::from_iter(is_partial));

    let encode = |field: Field, column: Option<&Column>| {
        let mut bytes = Vec::new();
        let bounds = column.map_or(Bounds::ABSENT, Bounds::of);
        let basis = rows.column(Field::START_MS).filter(|_| field == Field::END_MS);
        if let Some(column) = column {
            BlockCoder::new(Policy::Hot, field).encode(
                column,
                bounds,
                basis.map(Column::ints),
                &mut bytes,
            );
        }
        (StoredBounds::from(bounds), bytes)
    };
    let blocks = keys.iter().chain(&SUMMED).map(|&field| encode(field, rows.column(field)));
    let blocks: Vec<_> = blocks.chain([encode(Field::FLOWS, Some(&is_partial))]).collect();
    let columns = blocks.iter().map(|(bounds, bytes)| (*bounds, &bytes[..])).collect();
    let mut bytes = Vec::new();
    wire::put(&mut bytes, &TableRecord { rows: rows.rows(), columns });
    bytes
}

/// An order in which keys and times rise in small steps. It serves only compression.
fn sorted_rows(rows: &SummedRows, keys: &[Field]) -> Vec<u32> {
    let unsorted =
        rows.sums.iter().zip(0..).map(|(sums, row)| (0u128, sums.start().unwrap_or(0), row));
    let mut order: Vec<_> = unsorted.collect();
    for column in keys.iter().filter_map(|&key| rows.keys.column(key)) {
        for (row, (packed, ..)) in order.iter_mut().enumerate() {
            let leading = match &column.data {
                Data::Addrs(addrs) if addrs.v6.contains(row) => addrs.high[row] >> 24,
                Data::Addrs(addrs) => addrs.low[row],
                _ => column.ints()[row],
            };
            *packed = *packed << 32 | u128::from(leading as u32);
        }
    }
    order.sort_unstable();
    order.into_iter().map(|(.., row)| row).collect()
}

/// A table that has been read, and whose columns are decoded on request.
pub struct SummaryTable {
    head: TableHead,
    rows: usize,
    columns: Vec<(Bounds, Vec<u8>)>,
    path: PathBuf,
}

impl SummaryTable {
    pub(super) fn parse(
        head: TableHead,
        bytes: &[u8],
        path: PathBuf,
    ) -> Result<SummaryTable, Fault> {
        let TableRecord { rows, columns } = wire::parse(bytes)?;
        let expected = head.kind.keys().len() + SUMMED.len() + 1;
        ensure((1..=MAX_ROWS).contains(&rows) && columns.len() == expected, "an impossible table")?;
        let columns = columns.into_iter().map(|(bounds, bytes)| (bounds.into(), bytes.to_vec()));
        Ok(SummaryTable { head, rows, columns: columns.collect(), path })
    }

    /// Its keys, its time buckets, and what it lacks.
    pub fn head(&self) -> TableHead {
        self.head
    }

    /// Those `fields` that are its keys or [measures](SUMMED), for the ascending `rows` or for all.
    pub fn read(&self, fields: &[Field], rows: Option<&[u32]>) -> Result<Batch, Error> {
        let mut batch = Batch::with_rows(rows.map_or(self.rows, <[u32]>::len));
        let mut coder = BlockCoder::default();
        let is_wanted = |field: Field| {
            fields.contains(&field) || field == Field::START_MS && fields.contains(&Field::END_MS)
        };
        for (at, &field) in self.head.kind.keys().iter().chain(&SUMMED).enumerate() {
            if is_wanted(field) && !self.columns[at].0.has_no_value() {
                let starts = batch.column(Field::START_MS).filter(|_| field == Field::END_MS);
                let column = self.decode(&mut coder, (at, field), rows, starts)?;
                batch.insert(field, column);
            }
        }
        Ok(batch)
    }

    /// The rows whose keys may have further flows, which were left out before the table was merged.
    pub fn partial(&self) -> Result<RowSet, Error> {
        let last = (self.columns.len() - 1, Field::FLOWS);
        Ok(RowSet::masked(self.decode(&mut BlockCoder::default(), last, None, None)?.ints(), 1, 1))
    }

    fn decode(
        &self,
        coder: &mut BlockCoder,
        (at, field): (usize, Field),
        rows: Option<&[u32]>,
        basis: Option<&Column>,
    ) -> Result<Column, Error> {
        let (bounds, bytes) = &self.columns[at];
        let block = EncodedBlock { bytes, rows: self.rows, bounds: *bounds };
        let mut column = Column::new(field.kind());
        let decoded = coder.decode(block, rows, &mut column).and_then(|()| match basis {
            Some(basis) if block.is_relative() => {
                BlockCoder::add_basis(&mut column, basis.ints());
                Ok(())
            }
            _ => ensure(!block.is_relative(), "a block has no basis"),
        });
        decoded.map(|()| column).map_err(|fault| fault.within("summary").at(&self.path))
    }

    pub(super) fn to_draft(&self) -> Result<TableDraft, Error> {
        let mut rows =
            SummedRows { keys: self.read(self.head.kind.keys(), None)?, sums: Vec::new() };
        Sums::of_rows(&self.read(&SUMMED, None)?, &mut rows.sums);
        Ok(TableDraft { head: self.head, rows, partial: self.partial()? })
    }
}
