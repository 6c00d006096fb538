//! Sets of rows: selections, absent values, IPv6 rows.

mod kernels;

use std::ops::Range;

use bitvec::prelude::*;

/// A set of row numbers, one bit per row. It grows as needed, so an empty set costs nothing.
#[derive(Debug, Default)]
pub struct RowSet {
    /// Always a whole number of words long, so that the words hold no dead bits.
    bits: BitVec<usize, Lsb0>,
}

const _: () = assert!(usize::BITS == 64, "netfli needs a 64-bit target");

impl RowSet {
    /// Rows per word of [`RowSet::words`].
    pub const WORD: usize = 64;

    /// The rows `0..rows`.
    pub fn all(rows: usize) -> RowSet {
        let mut words = vec![usize::MAX; rows.div_ceil(Self::WORD)];
        if let Some(last) = words.last_mut() {
            *last >>= rows.wrapping_neg() % Self::WORD;
        }
        RowSet::from_words(words)
    }

    /// The set whose row `64 * i + j` is bit `j` of word `i`.
    pub fn from_words(words: Vec<usize>) -> RowSet {
        RowSet { bits: BitVec::from_vec(words) }
    }

    /// The rows whose value lies in `first..=last`, which must not be empty.
    pub fn between(values: &[u64], first: u64, last: u64) -> RowSet {
        RowSet::from_words(kernels::between(values, first, last))
    }

    /// The rows in which `value & mask == bits`.
    pub fn masked(values: &[u64], mask: u64, bits: u64) -> RowSet {
        RowSet::from_words(kernels::masked(values, mask, bits))
    }

    /// The rows in which two equally long lists differ.
    pub fn differing(a: &[u64], b: &[u64]) -> RowSet {
        RowSet::from_words(kernels::differing(a, b))
    }

    /// The words of the set; rows past them are not in it.
    pub fn words(&self) -> &[usize] {
        self.bits.as_raw_slice()
    }

    fn grow(&mut self, rows: usize) {
        if rows > self.bits.len() {
            let mut words = std::mem::take(&mut self.bits).into_vec();
            words.resize(rows.div_ceil(Self::WORD), 0);
            self.bits = BitVec::from_vec(words);
        }
    }

    /// The rows before `last` that are in the set while the next row is not, or the other way round.
    pub(crate) fn changes(&self, last: usize) -> RowSet {
        let words = self.words();
        let change = |(at, word): (usize, &usize)| {
            word ^ (word >> 1 | words.get(at + 1).map_or(0, |next| next << (RowSet::WORD - 1)))
        };
        let mut changes = RowSet::from_words(words.iter().enumerate().map(change).collect());
        changes.truncate(last);
        changes
    }

    /// Whether `row` is in the set.
    #[inline]
    pub fn contains(&self, row: usize) -> bool {
        let word = self.words().get(row / Self::WORD);
        word.is_some_and(|word| word >> (row % Self::WORD) & 1 == 1)
    }

    /// Adds a row.
    #[inline]
    pub fn insert(&mut self, row: usize) {
        self.grow(row + 1);
        self.bits.as_raw_mut_slice()[row / Self::WORD] |= 1 << (row % Self::WORD);
    }

    /// Adds a run of rows.
    pub fn insert_range(&mut self, rows: Range<usize>) {
        if !rows.is_empty() {
            self.grow(rows.end);
            self.bits[rows].fill(true);
        }
    }

    /// Adds those of `other`'s rows that lie in `rows`, moved so that `rows.start` becomes `to`.
    pub fn insert_moved(&mut self, other: &RowSet, rows: Range<usize>, to: usize) {
        let rows = rows.start..rows.end.min(other.bits.len());
        if !rows.is_empty() && other.bits[rows.clone()].any() {
            self.grow(to + rows.len());
            self.bits[to..to + rows.len()] |= &other.bits[rows];
        }
    }

    /// Removes every row from `rows` on.
    pub fn truncate(&mut self, rows: usize) {
        if rows < self.bits.len() {
            self.bits.truncate(rows.next_multiple_of(Self::WORD));
            self.bits[rows..].fill(false);
        }
    }

    /// Removes every row.
    pub fn clear(&mut self) {
        self.bits.clear();
    }

    /// Whether the set has no row.
    pub fn is_empty(&self) -> bool {
        self.words().iter().all(|&word| word == 0)
    }

    /// The number of rows in the set.
    pub fn len(&self) -> usize {
        if self.bits.is_empty() { 0 } else { kernels::count(self.words()) }
    }

    /// The rows, ascending.
    pub fn iter(&self) -> impl Iterator<Item = usize> + '_ {
        self.words().iter().enumerate().flat_map(|(index, &word)| {
            let rest = |word: &usize| Some(word & (word - 1)).filter(|&rest| rest != 0);
            std::iter::successors(Some(word).filter(|&word| word != 0), rest)
                .map(move |word| index * Self::WORD + word.trailing_zeros() as usize)
        })
    }

    /// The rows as a list, ascending.
    pub fn to_vec(&self) -> Vec<u32> {
        kernels::list(self.words())
    }

    /// The set that has `i` where this one has `rows[i]`.
    pub fn gather(&self, rows: &[u32]) -> RowSet {
        if self.bits.is_empty() {
            return RowSet::default();
        }
        let word = |rows: &[u32]| {
            let bits = rows.iter().rev().map(|&row| usize::from(self.contains(row as usize)));
            bits.fold(0, |word, bit| word << 1 | bit)
        };
        RowSet::from_words(rows.chunks(Self::WORD).map(word).collect())
    }

    /// For each of `rows` that is in the set, how many rows of the set come before it.
    /// `rows` must ascend.
    pub fn ranks(&self, rows: &[u32]) -> Vec<u32> {
        let (words, mut counted, mut before) = (self.words(), 0, 0);
        let rank = |&row: &u32| {
            let (index, bit) = (row as usize / Self::WORD, row as usize % Self::WORD);
            before += words[counted..index].iter().map(|word| word.count_ones()).sum::<u32>();
            counted = index;
            before + (words[index] & ((1 << bit) - 1)).count_ones()
        };
        rows.iter().filter(|&&row| self.contains(row as usize)).map(rank).collect()
    }

    /// Keeps the rows that `other` has too.
    pub fn intersect(&mut self, other: &RowSet) {
        self.truncate(other.bits.len());
        self.combine(other, |ours, theirs| ours & theirs);
    }

    /// Adds the rows of `other`.
    pub fn unite(&mut self, other: &RowSet) {
        self.grow(other.bits.len());
        self.combine(other, |ours, theirs| ours | theirs);
    }

    /// Removes the rows of `other`.
    pub fn subtract(&mut self, other: &RowSet) {
        self.combine(other, |ours, theirs| ours & !theirs);
    }

    fn combine(&mut self, other: &RowSet, op: impl Fn(usize, usize) -> usize) {
        for (ours, &theirs) in self.bits.as_raw_mut_slice().iter_mut().zip(other.words()) {
            *ours = op(*ours, theirs);
        }
    }
}

/// Copies the words, which is much faster than cloning a `BitVec`.
impl Clone for RowSet {
    fn clone(&self) -> RowSet {
        RowSet::from_words(self.words().to_vec())
    }
}

impl PartialEq for RowSet {
    fn eq(&self, other: &RowSet) -> bool {
        self.iter().eq(other.iter())
    }
}

impl FromIterator<usize> for RowSet {
    fn from_iter<I: IntoIterator<Item = usize>>(rows: I) -> RowSet {
        let mut set = RowSet::default();
        rows.into_iter().for_each(|row| set.insert(row));
        set
    }
}
