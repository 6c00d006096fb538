//! The inner loops of row sets, compiled once per instruction set and chosen at run time.

use multiversion::multiversion;

const WORD: usize = super::RowSet::WORD;

/// The word whose bit `i` is `test(i)`. Each row selects its own bit from a constant, which the
/// compiler turns into a vector comparison, an AND and an OR.
#[inline(always)]
fn word_of(rows: usize, test: impl Fn(usize) -> bool) -> usize {
    let mut word = 0;
    for row in 0..rows {
        word |= usize::from(test(row)).wrapping_neg() & 1 << row;
    }
    word
}

#[inline(always)]
fn test_each(values: &[u64], test: impl Fn(u64) -> bool) -> Vec<usize> {
    let (whole, rest) = values.as_chunks::<WORD>();
    let mut words = vec![0; whole.len() + 1];
    for (word, values) in words.iter_mut().zip(whole) {
        *word = word_of(WORD, |row| test(values[row]));
    }
    words[whole.len()] = word_of(rest.len(), |row| test(rest[row]));
    words
}

#[multiversion(targets("x86_64+avx512f+avx512bw+avx512dq+avx512vl", "x86_64+avx2"))]
pub(super) fn between(values: &[u64], first: u64, last: u64) -> Vec<usize> {
    test_each(values, |value| value.wrapping_sub(first) <= last - first)
}

#[multiversion(targets("x86_64+avx512f+avx512bw+avx512dq+avx512vl", "x86_64+avx2"))]
pub(super) fn masked(values: &[u64], mask: u64, bits: u64) -> Vec<usize> {
    test_each(values, |value| value & mask == bits)
}

#[multiversion(targets("x86_64+avx512f+avx512bw+avx512dq+avx512vl", "x86_64+avx2"))]
pub(super) fn differing(a: &[u64], b: &[u64]) -> Vec<usize> {
    let (whole_a, rest_a) = a.as_chunks::<WORD>();
    let (whole_b, rest_b) = b.as_chunks::<WORD>();
    let mut words = vec![0; whole_a.len() + 1];
    for (word, (a, b)) in words.iter_mut().zip(whole_a.iter().zip(whole_b)) {
        *word = word_of(WORD, |row| a[row] != b[row]);
    }
    words[whole_a.len()] = word_of(rest_a.len(), |row| rest_a[row] != rest_b[row]);
    words
}

#[multiversion(targets("x86_64+avx2+popcnt"))]
pub(super) fn count(words: &[usize]) -> usize {
    let mut rows = 0;
    for word in words {
        rows += word.count_ones() as usize;
    }
    rows
}

/// For each byte, the positions of its set bits, followed by zeros.
static BIT_POSITIONS: [[u32; 8]; 256] = {
    let mut table = [[0; 8]; 256];
    let mut byte = 0;
    while byte < 256 {
        let mut rest = byte as u8;
        let mut count = 0;
        while rest != 0 {
            table[byte][count] = rest.trailing_zeros();
            rest &= rest - 1;
            count += 1;
        }
        byte += 1;
    }
    table
};

/// The numbers of the set bits. Unless they are few, they are listed without branches: each byte
/// writes eight numbers, of which the next byte overwrites the unused ones.
#[multiversion(targets("x86_64+avx2+popcnt+bmi1"))]
pub(super) fn list(words: &[usize]) -> Vec<u32> {
    let len = count(words);
    if len < words.len() / 2 {
        let mut rows = Vec::with_capacity(len);
        for (index, &word) in words.iter().enumerate() {
            let mut rest = word;
            while rest != 0 {
                rows.push((index * WORD) as u32 + rest.trailing_zeros());
                rest &= rest - 1;
            }
        }
        return rows;
    }
    let mut rows = vec![0; len + WORD + 8];
    let mut listed = 0;
    for (index, &word) in words.iter().enumerate() {
        let window = &mut rows[listed..][..WORD + 8];
        let mut in_word = 0;
        for (number, byte) in word.to_le_bytes().into_iter().enumerate() {
            let first = (index * WORD + 8 * number) as u32;
            let positions = BIT_POSITIONS[usize::from(byte)];
            let eight: [u32; 8] = std::array::from_fn(|at| positions[at] | first);
            window[in_word % WORD..][..8].copy_from_slice(&eight);
            in_word += byte.count_ones() as usize;
        }
        listed += in_word;
    }
    rows.truncate(len);
    rows
}
