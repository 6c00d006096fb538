//! The inner loops, compiled once per instruction set and chosen at run time.

use std::ops::Range;

use flow::RowSet;
use multiversion::multiversion;

const WORD: usize = RowSet::WORD;

/// Packs up to 64 booleans into a word. The compiler turns this, together with the loop that
/// produces them, into vector comparisons and mask moves.
#[inline(always)]
fn pack(truths: impl Iterator<Item = bool>) -> usize {
    truths.enumerate().fold(0, |word, (bit, truth)| word | usize::from(truth) << bit)
}

/// Divides by a multiplication. That is exact while the divisor and the dividend are below 2^31.
#[derive(Clone, Copy)]
struct Reciprocal {
    factor: u32,
    shift: u32,
}

impl Reciprocal {
    fn of(divisor: u32) -> Reciprocal {
        let shift = 31 + divisor.next_power_of_two().ilog2();
        Reciprocal { factor: (1u64 << shift).div_ceil(divisor.into()) as u32, shift }
    }

    #[inline(always)]
    fn divide(self, dividend: u64) -> u32 {
        ((u64::from(dividend as u32) * u64::from(self.factor)) >> self.shift) as u32
    }
}

/// Rounds values down to `base` plus a multiple of `step`. Both `step` and each value's distance
/// from `base` must be below 2^31.
#[multiversion(targets("x86_64+avx512f+avx512bw+avx512dq+avx512vl", "x86_64+avx2"))]
pub(crate) fn round_down(values: &mut [u64], base: u64, step: u32) {
    let reciprocal = Reciprocal::of(step);
    for value in values {
        let steps = reciprocal.divide(value.wrapping_sub(base));
        *value = base.wrapping_add(u64::from(steps) * u64::from(step));
    }
}

/// The whole steps from `base` to each value, within the same limits as [`round_down`].
#[multiversion(targets("x86_64+avx512f+avx512bw+avx512dq+avx512vl", "x86_64+avx2"))]
pub(crate) fn count_steps(values: &[u64], base: u64, step: u32, steps: &mut [u32]) {
    let reciprocal = Reciprocal::of(step);
    for (steps, value) in steps.iter_mut().zip(values) {
        *steps = reciprocal.divide(value.wrapping_sub(base));
    }
}

/// The rows in `0..rows` that pass `test`. For predicates that cannot be vectorised.
pub(crate) fn passing(rows: usize, test: impl Fn(usize) -> bool) -> RowSet {
    let word = |first: usize| pack((first..rows.min(first + WORD)).map(&test));
    RowSet::from_words((0..rows).step_by(WORD).map(word).collect())
}

/// The bitwise OR of all values.
#[multiversion(targets("x86_64+avx512f+avx512vl", "x86_64+avx2"))]
pub(crate) fn union(values: &[u64]) -> u64 {
    let mut bits = 0;
    for value in values {
        bits |= value;
    }
    bits
}

/// Whether any value is 0.
#[multiversion(targets("x86_64+avx512f+avx512vl", "x86_64+avx2"))]
pub(crate) fn has_zero(values: &[u64]) -> bool {
    let mut bits = 0;
    for value in values {
        // Only subtracting from 0 sets a top bit that was not set before.
        bits |= value.wrapping_sub(1) & !value;
    }
    bits >> 63 == 1
}

/// Sets in each word the bits of its value, shifted left.
#[multiversion(targets("x86_64+avx512f+avx512vl", "x86_64+avx2"))]
pub(crate) fn insert_bits(words: &mut [u64], values: &[u64], shift: u32) {
    for (word, value) in words.iter_mut().zip(values) {
        *word |= value << shift;
    }
}

/// Builds a set from ranges of rows. The ranges must lie within `0..rows`, ascend and not be empty.
pub(crate) fn filled(rows: usize, runs: impl Iterator<Item = Range<usize>>) -> RowSet {
    // Mark both edges of each run. A row is in the set if an odd number of marks are at or below
    // it.
    let mut words = vec![0usize; rows / WORD + 1];
    for Range { start, end } in runs {
        words[start / WORD] ^= usize::MAX << (start % WORD);
        words[end / WORD] ^= usize::MAX << (end % WORD);
    }
    let mut carry = 0;
    for word in &mut words {
        *word ^= carry;
        carry = (*word as isize >> (WORD - 1)) as usize;
    }
    RowSet::from_words(words)
}

/// The rows whose code passes `test`. Each multiplication packs eight results into bits.
#[inline(always)]
fn test_bytes(codes: &[u8], test: impl Fn(u8) -> bool) -> RowSet {
    let (whole, rest) = codes.as_chunks::<WORD>();
    let mut words = Vec::with_capacity(whole.len() + 1);
    for codes in whole {
        let mut truths = [0; WORD];
        for (truth, &code) in truths.iter_mut().zip(codes) {
            *truth = u8::from(test(code));
        }
        let mut word = 0;
        for (at, eight) in truths.as_chunks().0.iter().enumerate() {
            word |=
                usize::from_le_bytes(*eight).wrapping_mul(0x0102_0408_1020_4080) >> 56 << (8 * at);
        }
        words.push(word);
    }
    words.push(pack(rest.iter().map(|&code| test(code))));
    RowSet::from_words(words)
}

/// The rows whose code is one of `wanted`.
#[multiversion(targets("x86_64+avx512f+avx512bw+avx512dq+avx512vl", "x86_64+avx2"))]
pub(crate) fn among(codes: &[u8], wanted: &RowSet) -> RowSet {
    let wanted = wanted.to_vec();
    match wanted[..] {
        // Dictionaries are sorted, so a range of values is a range of codes.
        [first, ..] if wanted.last() == Some(&(first + wanted.len() as u32 - 1)) => {
            let more = (wanted.len() - 1) as u8;
            test_bytes(codes, |code| code.wrapping_sub(first as u8) <= more)
        }
        _ => {
            let mut table = [false; 256];
            wanted.iter().for_each(|&code| table[code as usize] = true);
            test_bytes(codes, |code| table[usize::from(code)])
        }
    }
}

/// How many rows have each of the codes below `count`. `None` if a row has any other.
pub(crate) fn histogram<Code: Copy + Into<u32>>(codes: &[Code], count: usize) -> Option<Vec<u64>> {
    // Adjacent codes are often equal. Four counters each keep their increments from waiting on one
    // another.
    let mut counts = vec![[0u32; 4]; count];
    let (fours, rest) = codes.as_chunks::<4>();
    for four in fours {
        for (lane, &code) in four.iter().enumerate() {
            counts.get_mut(code.into() as usize)?[lane] += 1;
        }
    }
    for &code in rest {
        counts.get_mut(code.into() as usize)?[0] += 1;
    }
    Some(counts.into_iter().map(|four| four.into_iter().map(u64::from).sum()).collect())
}
