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

#[inline(always)]
fn test_each(values: &[u64], test: impl Fn(u64) -> bool) -> RowSet {
    let (whole, rest) = values.as_chunks::<WORD>();
    let mut words = Vec::with_capacity(whole.len() + 1);
    for values in whole {
        words.push(pack(values.iter().map(|&value| test(value))));
    }
    words.push(pack(rest.iter().map(|&value| test(value))));
    RowSet::from_words(words)
}

/// The rows whose value lies in `first..=last`.
#[multiversion(targets("x86_64+avx512f+avx512bw+avx512dq+avx512vl", "x86_64+avx2"))]
pub(crate) fn between(values: &[u64], first: u64, last: u64) -> RowSet {
    test_each(values, |value| value.wrapping_sub(first) <= last - first)
}

/// The rows in which `value & mask == bits`.
#[multiversion(targets("x86_64+avx512f+avx512bw+avx512dq+avx512vl", "x86_64+avx2"))]
pub(crate) fn masked(values: &[u64], mask: u64, bits: u64) -> RowSet {
    test_each(values, |value| value & mask == bits)
}

/// Rounds values down to `base` plus a multiple of `step`, with a multiplication in place of the
/// division. That is exact while `step` and each value's distance from `base` are below 2^31.
#[multiversion(targets("x86_64+avx512f+avx512bw+avx512dq+avx512vl", "x86_64+avx2"))]
pub(crate) fn round_down(values: &mut [u64], base: u64, step: u32) {
    let shift = 31 + step.next_power_of_two().ilog2();
    let factor = (1u64 << shift).div_ceil(step.into()) as u32;
    for value in values {
        let steps = (u64::from(value.wrapping_sub(base) as u32) * u64::from(factor)) >> shift;
        *value = base.wrapping_add(u64::from(steps as u32) * u64::from(step));
    }
}

/// The rows `i` in which `a[i]` and `b[i]` differ; the slices are equally long.
#[multiversion(targets("x86_64+avx512f+avx512bw+avx512dq+avx512vl", "x86_64+avx2"))]
pub(crate) fn differing(a: &[u64], b: &[u64]) -> RowSet {
    let (whole_a, rest_a) = a.as_chunks::<WORD>();
    let (whole_b, rest_b) = b.as_chunks::<WORD>();
    let mut words = Vec::with_capacity(whole_a.len() + 1);
    for (a, b) in whole_a.iter().zip(whole_b) {
        words.push(pack(a.iter().zip(b).map(|(a, b)| a != b)));
    }
    words.push(pack(rest_a.iter().zip(rest_b).map(|(a, b)| a != b)));
    RowSet::from_words(words)
}

/// The rows in `0..rows` that pass `test`. For predicates that cannot be vectorised.
pub(crate) fn passing(rows: usize, test: impl Fn(usize) -> bool) -> RowSet {
    let word = |first: usize| pack((first..rows.min(first + WORD)).map(&test));
    RowSet::from_words((0..rows).step_by(WORD).map(word).collect())
}

/// How many rows a set has.
#[multiversion(targets("x86_64+avx2+popcnt"))]
pub(crate) fn count(set: &RowSet) -> usize {
    let mut rows = 0;
    for word in set.words() {
        rows += word.count_ones() as usize;
    }
    rows
}

/// For each byte, the positions of its set bits, followed by zeros.
static BIT_POSITIONS: [[u8; 8]; 256] = {
    let mut table = [[0; 8]; 256];
    let mut byte = 0;
    while byte < 256 {
        let mut rest = byte as u8;
        let mut count = 0;
        while rest != 0 {
            table[byte][count] = rest.trailing_zeros() as u8;
            rest &= rest - 1;
            count += 1;
        }
        byte += 1;
    }
    table
};

/// The rows of a set as a list, like [`RowSet::to_vec`]. A dense set is listed without branches:
/// each byte writes eight rows, of which the next byte overwrites the unused ones.
#[multiversion(targets("x86_64+avx2+popcnt"))]
pub(crate) fn listed(set: &RowSet) -> Vec<u32> {
    let len = count(set);
    if len < set.words().len() {
        return set.to_vec();
    }
    let mut rows = vec![0; len + 8];
    let mut next = 0;
    for (&word, first) in set.words().iter().zip((0u32..).step_by(WORD)) {
        for (byte, first) in word.to_le_bytes().into_iter().zip((first..).step_by(8)) {
            let positions = BIT_POSITIONS[usize::from(byte)].map(|bit| first + u32::from(bit));
            rows[next..][..8].copy_from_slice(&positions);
            next += byte.count_ones() as usize;
        }
    }
    rows.truncate(len);
    rows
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

/// How many rows have each of the 256 codes.
pub(crate) fn histogram(codes: &[u8]) -> Vec<u64> {
    // Adjacent codes are often equal. Four arrays keep their increments from waiting on the same
    // counter.
    let mut counts = [[0u32; 256]; 4];
    let (fours, rest) = codes.as_chunks::<4>();
    for four in fours {
        counts.iter_mut().zip(four).for_each(|(counts, &code)| counts[usize::from(code)] += 1);
    }
    rest.iter().for_each(|&code| counts[0][usize::from(code)] += 1);
    (0..256).map(|code| counts.iter().map(|counts| u64::from(counts[code])).sum()).collect()
}
