//! A growing list of integers, each in as few bytes as the list's range allows.

use std::ops::Range;

use multiversion::multiversion;

use crate::word::Word;

/// Every value is `base` plus its code.
#[derive(Clone, Debug, Default)]
pub(super) struct NarrowInts {
    base: u64,
    /// The least and the greatest value that was ever added.
    range: Option<(u64, u64)>,
    codes: NarrowCodes,
}

#[derive(Clone, Debug)]
enum NarrowCodes {
    Zeros(usize),
    U8(Vec<u8>),
    U16(Vec<u16>),
    U32(Vec<u32>),
    U64(Vec<u64>),
}

impl Default for NarrowCodes {
    fn default() -> NarrowCodes {
        NarrowCodes::Zeros(0)
    }
}

macro_rules! with_codes {
    ($codes:expr, $len:pat => $zeros:expr, $list:ident => $others:expr) => {
        match $codes {
            NarrowCodes::Zeros($len) => $zeros,
            NarrowCodes::U8($list) => $others,
            NarrowCodes::U16($list) => $others,
            NarrowCodes::U32($list) => $others,
            NarrowCodes::U64($list) => $others,
        }
    };
}

impl NarrowInts {
    pub(super) fn len(&self) -> usize {
        with_codes!(&self.codes, len => *len, codes => codes.len())
    }

    /// The bytes per value.
    pub(super) fn width(&self) -> usize {
        fn of<T>(_: &[T]) -> usize {
            size_of::<T>()
        }
        with_codes!(&self.codes, _ => 0, codes => of(codes))
    }

    /// A lower and an upper bound on all values.
    pub(super) fn range(&self) -> Option<(u64, u64)> {
        self.range
    }

    pub(super) fn get(&self, row: usize) -> u64 {
        self.base + with_codes!(&self.codes, _ => 0, codes => Into::<u64>::into(codes[row]))
    }

    pub(super) fn extend(&mut self, values: &[u64]) {
        let Some(range) = flow::min_max(values) else { return };
        self.make_room(range);
        let base = self.base;
        with_codes!(&mut self.codes, len => *len += values.len(), codes => recode(values, base, codes));
    }

    /// Adds the values of another list, without widening them.
    pub(super) fn append(&mut self, other: &NarrowInts) {
        let Some(range) = other.range.filter(|_| other.len() > 0) else { return };
        if other.width() == 0 {
            return self.resize(self.len() + other.len(), other.base);
        }
        self.make_room(range);
        let offset = self.base.wrapping_sub(other.base);
        with_codes!(&other.codes, _ => {}, theirs => {
            with_codes!(&mut self.codes, len => *len += theirs.len(), ours => recode(theirs, offset, ours))
        });
    }

    /// The values of the rows of all `stretches`, as narrow as they are here.
    pub(super) fn select(&self, stretches: &[Stretch<'_>]) -> NarrowInts {
        let rows = stretches.iter().map(|(_, rows)| rows.len()).sum();
        let codes = match &self.codes {
            NarrowCodes::Zeros(_) => NarrowCodes::Zeros(rows),
            NarrowCodes::U8(codes) => NarrowCodes::U8(select(codes, stretches, rows)),
            NarrowCodes::U16(codes) => NarrowCodes::U16(select(codes, stretches, rows)),
            NarrowCodes::U32(codes) => NarrowCodes::U32(select(codes, stretches, rows)),
            NarrowCodes::U64(codes) => NarrowCodes::U64(select(codes, stretches, rows)),
        };
        NarrowInts { codes, ..*self }
    }

    /// Cuts the list to `len`, or pads it with `value`.
    pub(super) fn resize(&mut self, len: usize, value: u64) {
        if len > self.len() {
            self.make_room((value, value));
        }
        let code = value.wrapping_sub(self.base);
        with_codes!(&mut self.codes, zeros => *zeros = len, codes => codes.resize(len, Word::truncated(code)));
    }

    /// Replaces the contents of `out` with the values of `rows`.
    pub(super) fn gather(&self, rows: &[u32], out: &mut Vec<u64>) {
        let base = self.base;
        out.resize(rows.len(), 0);
        with_codes!(&self.codes, _ => out.fill(base), codes => {
            match consecutive(rows) {
                Some(rows) => widen(&codes[rows], base, out),
                None => pick(codes, rows, base, out),
            }
        });
    }

    /// Recodes the list if it cannot hold values of this range.
    fn make_room(&mut self, (min, max): (u64, u64)) {
        let (min, max) = self.range.map_or((min, max), |(low, high)| (low.min(min), high.max(max)));
        self.range = Some((min, max));
        let top = |width: usize| u64::MAX.unbounded_shr(64 - 8 * width as u32);
        if min >= self.base && max - self.base <= top(self.width()) {
            return;
        }
        let width = [0, 1, 2, 4].into_iter().find(|&width| max - min <= top(width)).unwrap_or(8);
        // Leave equal headroom on both sides, so that a drifting range causes few recodings.
        let base = min.saturating_sub((top(width) - (max - min)) / 2).min(u64::MAX - top(width));
        let base = if max <= top(width) { 0 } else { base };
        let codes = match width {
            0 => NarrowCodes::Zeros(0),
            1 => NarrowCodes::U8(Vec::new()),
            2 => NarrowCodes::U16(Vec::new()),
            4 => NarrowCodes::U32(Vec::new()),
            _ => NarrowCodes::U64(Vec::new()),
        };
        let old = std::mem::replace(self, NarrowInts { base, range: self.range, codes });
        self.append(&old);
    }
}

/// Appends each value minus `offset`, modulo 2^64.
#[multiversion(targets("x86_64+avx512f+avx512bw+avx512vl", "x86_64+avx2"))]
fn recode<From: Word, To: Word>(values: &[From], offset: u64, codes: &mut Vec<To>) {
    // Growing fourfold copies a third as much as doubling does. The default number of rows in a
    // segment is a power of four, so a full segment wastes no capacity.
    let start = codes.len();
    let bits = (start + values.len()).next_power_of_two().ilog2();
    codes.reserve_exact((1 << bits.next_multiple_of(2)) - start);
    codes.extend(values.iter().map(|&value| To::truncated(value.into().wrapping_sub(offset))));
}

#[multiversion(targets("x86_64+avx512f+avx512bw+avx512vl", "x86_64+avx2"))]
fn widen<T: Word>(codes: &[T], base: u64, values: &mut [u64]) {
    for (value, &code) in values.iter_mut().zip(codes) {
        *value = base + code.into();
    }
}

/// A range of rows that fits in the CPU cache, and some of those rows in any order.
pub(super) type Stretch<'a> = (Range<usize>, &'a [u32]);

fn select<T: Word>(codes: &[T], stretches: &[Stretch<'_>], rows: usize) -> Vec<T> {
    let mut selected = Vec::with_capacity(rows);
    for (range, rows) in stretches {
        // Memory is far quicker to read in order, so the stretch is first loaded into the cache.
        if rows.len() * 16 >= range.len() {
            let lines = codes[range.clone()].iter().step_by(64 / size_of::<T>());
            std::hint::black_box(lines.fold(0, |bits, &code| bits | code.into()));
        }
        selected.extend(rows.iter().map(|&row| codes[row as usize]));
    }
    selected
}

fn pick<T: Word>(codes: &[T], rows: &[u32], base: u64, values: &mut [u64]) {
    for (value, &row) in values.iter_mut().zip(rows) {
        *value = base + codes[row as usize].into();
    }
}

/// `rows` as a range, if they are consecutive. They usually are before a segment is sorted.
fn consecutive(rows: &[u32]) -> Option<Range<usize>> {
    let &first = rows.first()?;
    let &last = rows.last()?;
    let in_place = || rows.iter().zip(first..).fold(0, |stray, (row, own)| stray | row ^ own) == 0;
    (last.wrapping_sub(first) as usize == rows.len() - 1 && in_place())
        .then_some(first as usize..last as usize + 1)
}
