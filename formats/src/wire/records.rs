//! The records of a data set, at a fixed distance from each other.
//!
//! That lets one loop fill one column. Records of variable length are first copied, with each
//! variable value replaced by its place in the set.

use std::net::IpAddr;

use super::header::is_zero;
use super::template::Spec;

/// The length with which a template announces a value of variable length.
pub(super) const VARIABLE: u16 = u16::MAX;
/// A length byte that is followed by the real length in two bytes.
pub(super) const LONG: u8 = u8::MAX;
/// The start and the length of a variable value, two bytes each. No set is too long for that.
const PLACE: usize = 4;

/// Where a field lies in a [`Record`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Cell {
    pub(super) at: u32,
    pub(super) len: u16,
}

impl Cell {
    /// The bytes that a field of this length takes in a [`Record`].
    pub(super) fn span(len: u16) -> u32 {
        if len == VARIABLE { PLACE as u32 } else { len.into() }
    }
}

/// How to cut a set into records.
pub(super) struct Layout {
    /// For each variable field, the bytes of fixed fields just before it.
    runs: Vec<u32>,
    /// The bytes of fixed fields after the last variable one.
    tail: usize,
    stride: usize,
    shortest: usize,
    /// Whether records of nothing but zeros at the end of a set are padding.
    pub(super) ends_at_zeros: bool,
}

/// The outcome of [`Layout::split`].
pub(super) struct Split<'a> {
    pub(super) records: Records<'a>,
    /// The records that were not asked for.
    pub(super) rest: Option<&'a [u8]>,
    /// A record runs past the end of the set.
    pub(super) is_cut: bool,
}

impl Layout {
    /// `None` if a record would have no bytes.
    pub(super) fn new(specs: &[Spec]) -> Option<Layout> {
        let mut layout =
            Layout { runs: Vec::new(), tail: 0, stride: 0, shortest: 0, ends_at_zeros: false };
        for spec in specs {
            layout.stride += Cell::span(spec.len) as usize;
            if spec.len == VARIABLE {
                layout.runs.push(std::mem::take(&mut layout.tail) as u32);
                layout.shortest += 1;
            } else {
                layout.tail += usize::from(spec.len);
                layout.shortest += usize::from(spec.len);
            }
        }
        (layout.shortest > 0).then_some(layout)
    }

    /// Up to `most` records of a set. A tail shorter than a record is padding.
    pub(super) fn split<'a>(&self, set: &'a [u8], most: usize, copy: &'a mut Vec<u8>) -> Split<'a> {
        let (mut at, mut is_cut) = (0, false);
        let content_end = match self.ends_at_zeros {
            true => set.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1),
            false => set.len(),
        };
        let has_record = |at: usize| at < content_end && set.len() - at >= self.shortest;
        let fixed = if self.runs.is_empty() {
            let count = (set.len() / self.stride).min(content_end.div_ceil(self.stride));
            at = count.min(most) * self.stride;
            &set[..at]
        } else {
            copy.clear();
            let mut count = 0;
            while count < most && has_record(at) {
                let end = self.copy_record(set, at, copy);
                is_cut = end.is_none() && !is_zero(&set[at..]);
                count += usize::from(end.is_some());
                at = end.unwrap_or(set.len());
            }
            &copy[..count * self.stride]
        };
        let rest = has_record(at).then(|| &set[at..]);
        Split { records: Records { fixed, stride: self.stride, set }, rest, is_cut }
    }

    /// Copies the record at `at` and returns its end, unless it is cut.
    fn copy_record(&self, set: &[u8], mut at: usize, copy: &mut Vec<u8>) -> Option<usize> {
        for &run in &self.runs {
            copy.extend_from_slice(set.get(at..at + run as usize)?);
            at += run as usize;
            let (prefix, len) = match set[at..] {
                [LONG, high, low, ..] => (3, u16::from_be_bytes([high, low])),
                [LONG, ..] | [] => return None,
                [len, ..] => (1, len.into()),
            };
            copy.extend(u16::try_from(at + prefix).ok()?.to_be_bytes());
            copy.extend(len.to_be_bytes());
            at += prefix + usize::from(len);
        }
        copy.extend_from_slice(set.get(at..at + self.tail)?);
        Some(at + self.tail)
    }
}

#[derive(Clone, Copy)]
pub(super) struct Records<'a> {
    fixed: &'a [u8],
    stride: usize,
    set: &'a [u8],
}

impl<'a> Records<'a> {
    pub(super) fn len(self) -> usize {
        self.fixed.len() / self.stride
    }

    pub(super) fn iter(self) -> impl ExactSizeIterator<Item = Record<'a>> + Clone {
        self.fixed.chunks_exact(self.stride).map(move |fixed| Record { fixed, set: self.set })
    }

    /// Adds one number per record. The width is looked at once, outside the loop.
    #[inline]
    pub(super) fn extend(self, out: &mut Vec<u64>, cell: Cell, map: impl Fn(u64) -> u64) {
        match cell.len {
            1 => self.extend_by::<1>(out, cell, map),
            2 => self.extend_by::<2>(out, cell, map),
            4 => self.extend_by::<4>(out, cell, map),
            8 => self.extend_by::<8>(out, cell, map),
            _ => out.extend(self.iter().map(|record| map(record.int(cell)))),
        }
    }

    #[inline]
    fn extend_by<const N: usize>(self, out: &mut Vec<u64>, cell: Cell, map: impl Fn(u64) -> u64) {
        let at = cell.at as usize;
        out.extend(self.fixed.chunks_exact(self.stride).map(|record| {
            let mut wide = [0; 8];
            wide[8 - N..].copy_from_slice(&record[at..at + N]);
            map(u64::from_be_bytes(wide))
        }));
    }
}

#[derive(Clone, Copy)]
pub(super) struct Record<'a> {
    fixed: &'a [u8],
    set: &'a [u8],
}

/// Four or sixteen bytes, in network order.
#[inline]
pub(crate) fn address(bytes: &[u8]) -> Option<IpAddr> {
    let v4 = <[u8; 4]>::try_from(bytes).map(IpAddr::from);
    v4.or_else(|_| <[u8; 16]>::try_from(bytes).map(IpAddr::from)).ok()
}

impl<'a> Record<'a> {
    #[inline]
    pub(super) fn bytes(self, cell: Cell) -> &'a [u8] {
        let bytes = &self.fixed[cell.at as usize..][..Cell::span(cell.len) as usize];
        match cell.len {
            VARIABLE => &self.set[int(&bytes[..2]) as usize..][..int(&bytes[2..]) as usize],
            _ => bytes,
        }
    }

    #[inline]
    pub(super) fn int(self, cell: Cell) -> u64 {
        int(self.bytes(cell))
    }

    #[inline]
    pub(super) fn address(self, cell: Cell) -> Option<IpAddr> {
        address(self.bytes(cell))
    }

    /// Text up to its first NUL, unless there is none.
    pub(super) fn text(self, cell: Cell) -> Option<&'a [u8]> {
        self.bytes(cell).split(|&byte| byte == 0).next().filter(|text| !text.is_empty())
    }
}

/// Big-endian bytes as a number. Of more than eight, the last count.
#[inline]
pub(super) fn int(bytes: &[u8]) -> u64 {
    match *bytes {
        [a] => a.into(),
        [a, b] => u16::from_be_bytes([a, b]).into(),
        [a, b, c, d] => u32::from_be_bytes([a, b, c, d]).into(),
        _ => bytes.iter().fold(0, |int, &byte| int << 8 | u64::from(byte)),
    }
}
