//! One column of a [`Buffer`](super::Buffer).

use std::ops::Range;
use std::sync::Arc;

use flow::{Blobs, Column, Data, Kind, RowSet, Value};

use super::narrow::{NarrowInts, Stretch};

/// Equal strings in neighbouring rows are stored once, up to this length. Longer strings are not
/// shared: a block expands every copy, so each must count towards the memory limit.
const MAX_SHARED_LEN: usize = 128;

#[derive(Clone, Debug, Default)]
pub(crate) struct BufferColumn {
    absent: RowSet,
    /// Integers, the lower halves of addresses, or indexes into `strings`.
    low: NarrowInts,
    high: NarrowInts,
    v6: RowSet,
    /// The strings that `low` indexes. An absent row may point at any of them.
    strings: Arc<Blobs>,
}

impl BufferColumn {
    pub(super) fn memory(&self) -> usize {
        let strings = self.strings.len() * size_of::<usize>() + self.strings.concatenated().len();
        self.low.len() * (self.low.width() + self.high.width())
            + self.absent.words().len() * 8
            + strings
    }

    /// Whether every row has the same value, which is not an IPv6 address.
    pub(crate) fn is_constant(&self) -> bool {
        self.low.width() == 0 && self.absent.is_empty() && self.v6.is_empty()
    }

    /// Whether any row is absent.
    pub(crate) fn has_gaps(&self) -> bool {
        !self.absent.is_empty()
    }

    /// A lower and an upper bound on all integers, including the zeros of absent rows.
    pub(crate) fn range(&self) -> (u64, u64) {
        self.low.range().unwrap_or_default()
    }

    /// The rows that hold an IPv6 address, each with that address.
    pub(crate) fn wide_addresses(&self) -> impl Iterator<Item = (u128, usize)> + '_ {
        self.v6
            .iter()
            .map(|row| (u128::from(self.high.get(row)) << 64 | u128::from(self.low.get(row)), row))
    }

    pub(super) fn extend_from(&mut self, column: &Column, rows: Range<usize>) {
        let start = self.low.len();
        let end = self.low.len() + rows.len();
        self.absent.insert_moved(&column.absent, rows.clone(), start);
        match &column.data {
            Data::Ints(ints) => self.low.extend(&ints[rows]),
            Data::Addrs(addrs) => {
                self.low.extend(&addrs.low[rows.clone()]);
                self.v6.insert_moved(&addrs.v6, rows.clone(), start);
                self.high.extend(addrs.high.get(rows).unwrap_or_default());
            }
            Data::Blobs(blobs) => {
                match blobs.only_value(rows.clone()).filter(|only| only.len() <= MAX_SHARED_LEN) {
                    Some(only) => {
                        let place = self.place(only);
                        self.low.resize(end, place);
                    }
                    None => {
                        let places: Vec<u64> = rows.map(|row| self.place(blobs.get(row))).collect();
                        self.low.extend(&places);
                    }
                }
            }
        }
        self.high.resize(end, 0);
    }

    /// Adds all rows of another column of the same field.
    pub(super) fn append(&mut self, other: &BufferColumn) {
        let start = self.low.len();
        let rows = 0..other.low.len();
        self.absent.insert_moved(&other.absent, rows.clone(), start);
        self.v6.insert_moved(&other.v6, rows.clone(), start);
        self.high.append(&other.high);
        let places: Vec<u64> =
            (0..other.strings.len()).map(|at| self.place(other.strings.get(at))).collect();
        match places[..] {
            [] => self.low.append(&other.low),
            [only] => self.low.resize(start + rows.len(), only),
            _ => self
                .low
                .extend(&Vec::from_iter(rows.map(|row| places[other.low.get(row) as usize]))),
        }
    }

    /// A column of just `rows`, which are those of all `stretches`.
    pub(super) fn select(&self, rows: &[u32], stretches: &[Stretch<'_>]) -> BufferColumn {
        BufferColumn {
            absent: self.absent.gather(rows),
            low: self.low.select(stretches),
            high: self.high.select(stretches),
            v6: self.v6.gather(rows),
            strings: Arc::clone(&self.strings),
        }
    }

    fn place(&mut self, string: &[u8]) -> u64 {
        let last = self.strings.len().checked_sub(1).map(|last| self.strings.get(last));
        if last != Some(string) || string.len() > MAX_SHARED_LEN {
            Arc::make_mut(&mut self.strings).push(string);
        }
        self.strings.len() as u64 - 1
    }

    /// Cuts the column to `rows`, or pads it with absent rows.
    pub(super) fn resize(&mut self, rows: usize) {
        self.absent.truncate(rows);
        self.absent.insert_range(self.low.len()..rows);
        self.v6.truncate(rows);
        self.low.resize(rows, 0);
        self.high.resize(rows, 0);
    }

    /// Replaces the contents of `out` with the integers, or lower halves, of `rows`.
    pub(crate) fn gather_ints(&self, rows: &[u32], out: &mut Vec<u64>) {
        self.low.gather(rows, out);
    }

    /// Replaces the contents of `out` with `rows`.
    pub(crate) fn gather(&self, rows: &[u32], out: &mut Column) {
        match &mut out.data {
            Data::Ints(ints) => self.low.gather(rows, ints),
            Data::Addrs(addrs) => {
                self.low.gather(rows, &mut addrs.low);
                addrs.v6 = self.v6.gather(rows);
                self.high.gather(if addrs.v6.is_empty() { &[] } else { rows }, &mut addrs.high);
            }
            Data::Blobs(_) => {
                *out = Column::new(Kind::Opaque);
                for row in rows.iter().map(|&row| row as usize) {
                    let string = || self.strings.get(self.low.get(row) as usize);
                    out.push(Value::Bytes(if self.absent.contains(row) { &[] } else { string() }));
                }
            }
        }
        out.absent = self.absent.gather(rows);
    }
}
