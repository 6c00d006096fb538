//! The values of one field for many flows.

use std::borrow::Cow;
use std::net::IpAddr;
use std::ops::Range;

use crate::{Addrs, Blobs, Kind, RowSet, Value};

/// The values of a column, in the form that suits its [`Kind`].
#[derive(Clone, Debug)]
pub enum Data {
    /// Numbers, times and MAC addresses.
    Ints(Vec<u64>),
    /// IP addresses.
    Addrs(Addrs),
    /// Text and opaque bytes.
    Blobs(Blobs),
}

/// One slot per row. The slot of an absent row holds 0, 0.0.0.0 or no bytes, so sums need not
/// look at [`Column::absent`].
///
/// Mixing kinds, such as pushing an address to a column of numbers, is a bug and panics.
#[derive(Clone, Debug)]
pub struct Column {
    /// The slots.
    pub data: Data,
    /// The rows that have no value.
    pub absent: RowSet,
}

const MIXED: &str = "a column holds values of one kind";

impl Column {
    /// A column without rows.
    pub fn new(kind: Kind) -> Column {
        let data = match kind {
            Kind::Number(_) | Kind::Time | Kind::Mac => Data::Ints(Vec::new()),
            Kind::Address => Data::Addrs(Addrs::default()),
            Kind::Text | Kind::Opaque => Data::Blobs(Blobs::default()),
        };
        Column { data, absent: RowSet::default() }
    }

    /// A column of integers or of IPv4 addresses, as `kind` says, with a value in every row.
    pub fn narrow(kind: Kind, values: Vec<u64>) -> Column {
        let mut column = Column::new(kind);
        match &mut column.data {
            Data::Ints(low) | Data::Addrs(Addrs { low, .. }) => *low = values,
            Data::Blobs(_) => panic!("{MIXED}"),
        }
        column
    }

    /// The number of rows, absent ones included.
    #[inline]
    pub fn len(&self) -> usize {
        match &self.data {
            Data::Ints(ints) => ints.len(),
            Data::Addrs(addrs) => addrs.low.len(),
            Data::Blobs(blobs) => blobs.len(),
        }
    }

    /// Whether the column has no rows.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The value in a row, unless it is absent.
    #[inline]
    pub fn get(&self, row: usize) -> Option<Value<'_>> {
        (!self.absent.contains(row)).then(|| match &self.data {
            Data::Ints(ints) => Value::Int(ints[row]),
            Data::Addrs(addrs) => Value::Addr(addrs.get(row)),
            Data::Blobs(blobs) => Value::Bytes(blobs.get(row)),
        })
    }

    /// The address in a row, if it has one.
    #[inline]
    pub fn address(&self, row: usize) -> Option<IpAddr> {
        if let Value::Addr(address) = self.get(row)? { Some(address) } else { None }
    }

    /// The text in a row, if it has any. Bytes that are not UTF-8 become replacement characters.
    pub fn text(&self, row: usize) -> Option<Cow<'_, str>> {
        let Value::Bytes(text) = self.get(row)? else { return None };
        Some(String::from_utf8_lossy(text))
    }

    /// The slots of a column of integers.
    #[inline]
    pub fn ints(&self) -> &[u64] {
        let Data::Ints(ints) = &self.data else { panic!("{MIXED}") };
        ints
    }

    /// The slots of a column of integers, for filling it in bulk.
    #[inline]
    pub fn ints_mut(&mut self) -> &mut Vec<u64> {
        let Data::Ints(ints) = &mut self.data else { panic!("{MIXED}") };
        ints
    }

    /// The slots of a column of addresses.
    #[inline]
    pub fn addrs(&self) -> &Addrs {
        let Data::Addrs(addrs) = &self.data else { panic!("{MIXED}") };
        addrs
    }

    /// Adds a row.
    #[inline]
    pub fn push(&mut self, value: Value<'_>) {
        match (&mut self.data, value) {
            (Data::Ints(ints), Value::Int(int)) => ints.push(int),
            (Data::Addrs(addrs), Value::Addr(addr)) => addrs.push(addr),
            (Data::Blobs(blobs), Value::Bytes(bytes)) => blobs.push(bytes),
            _ => panic!("{MIXED}"),
        }
    }

    /// Adds a row that may be absent.
    pub fn push_option(&mut self, value: Option<Value<'_>>) {
        match value {
            Some(value) => self.push(value),
            None => self.resize(self.len() + 1),
        }
    }

    /// Adds rows to a column of addresses.
    pub fn extend_addrs(&mut self, values: impl IntoIterator<Item = IpAddr>) {
        let Data::Addrs(addrs) = &mut self.data else { panic!("{MIXED}") };
        values.into_iter().for_each(|addr| addrs.push(addr));
    }

    /// Cuts the column to `rows`, or pads it with absent rows.
    pub fn resize(&mut self, rows: usize) {
        self.absent.truncate(rows);
        self.absent.insert_range(self.len()..rows);
        match &mut self.data {
            Data::Ints(ints) => ints.resize(rows, 0),
            Data::Addrs(addrs) => addrs.resize(rows),
            Data::Blobs(blobs) => blobs.resize(rows),
        }
    }

    /// Adds a run of another column's rows.
    pub fn extend_from(&mut self, other: &Column, rows: Range<usize>) {
        self.absent.insert_moved(&other.absent, rows.clone(), self.len());
        match (&mut self.data, &other.data) {
            (Data::Ints(ours), Data::Ints(theirs)) => ours.extend_from_slice(&theirs[rows]),
            (Data::Addrs(ours), Data::Addrs(theirs)) => ours.extend_from(theirs, rows),
            (Data::Blobs(ours), Data::Blobs(theirs)) => {
                rows.for_each(|row| ours.push(theirs.get(row)));
            }
            _ => panic!("{MIXED}"),
        }
    }

    /// Replaces the contents of `out` with the given rows, in the order given.
    pub fn gather_into(&self, rows: &[u32], out: &mut Column) {
        out.absent = self.absent.gather(rows);
        match (&self.data, &mut out.data) {
            (Data::Ints(ints), Data::Ints(out)) => gather_ints(ints, rows, out),
            (Data::Addrs(addrs), Data::Addrs(out)) => addrs.gather_into(rows, out),
            (Data::Blobs(blobs), Data::Blobs(out)) => {
                out.resize(0);
                rows.iter().for_each(|&row| out.push(blobs.get(row as usize)));
            }
            _ => panic!("{MIXED}"),
        }
    }

    /// The given rows, in the order given.
    pub fn gather(&self, rows: &[u32]) -> Column {
        let mut out = Column::new(match self.data {
            Data::Ints(_) => Kind::Number(64),
            Data::Addrs(_) => Kind::Address,
            Data::Blobs(_) => Kind::Opaque,
        });
        self.gather_into(rows, &mut out);
        out
    }

    /// Adds to `rows` each row that differs from the next one.
    pub fn mark_changes(&self, rows: &mut RowSet) {
        let Some(last) = self.len().checked_sub(1) else { return };
        let of_lane = |lane: &[u64]| RowSet::differing(&lane[..last], &lane[1..]);
        rows.unite(&self.absent.changes(last));
        match &self.data {
            Data::Ints(ints) => rows.unite(&of_lane(ints)),
            Data::Addrs(addrs) => {
                rows.unite(&of_lane(&addrs.low));
                if !addrs.v6.is_empty() {
                    rows.unite(&addrs.v6.changes(last));
                    rows.unite(&of_lane(&addrs.high));
                }
            }
            Data::Blobs(blobs) if blobs.concatenated().is_empty() => {}
            Data::Blobs(blobs) => {
                rows.unite(
                    &(0..last).filter(|&row| blobs.get(row) != blobs.get(row + 1)).collect(),
                );
            }
        }
    }

    /// About how much memory the rows take.
    pub fn memory(&self) -> usize {
        match &self.data {
            Data::Ints(ints) => size_of_val(&ints[..]),
            Data::Addrs(addrs) => size_of_val(&addrs.low[..]) + size_of_val(&addrs.high[..]),
            Data::Blobs(blobs) => blobs.len() * size_of::<usize>() + blobs.concatenated().len(),
        }
    }
}

impl From<Vec<u64>> for Column {
    fn from(ints: Vec<u64>) -> Column {
        Column { data: Data::Ints(ints), absent: RowSet::default() }
    }
}

impl PartialEq for Column {
    fn eq(&self, other: &Column) -> bool {
        self.absent == other.absent
            && match (&self.data, &other.data) {
                (Data::Ints(ours), Data::Ints(theirs)) => ours == theirs,
                _ => {
                    self.len() == other.len()
                        && (0..self.len()).all(|row| self.get(row) == other.get(row))
                }
            }
    }
}

pub(crate) fn gather_ints(ints: &[u64], rows: &[u32], out: &mut Vec<u64>) {
    out.clear();
    out.extend(rows.iter().map(|&row| ints[row as usize]));
}
