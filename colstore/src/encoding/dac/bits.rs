//! Packing a slice of each value's bits, at most 16 of them.
//!
//! Whole chunks of 256 values are interleaved over 16 lanes of 16-bit words, so that all lanes
//! shift alike and the compiler can vectorise the loops. The values after the last whole chunk are
//! packed one after another.

use multiversion::multiversion;

use crate::word::Word;

pub(super) const MAX_WIDTH: usize = 16;

const LANES: usize = 16;
const CHUNK: usize = LANES * MAX_WIDTH;

/// One word of each lane.
type Words = [[u8; 2]; LANES];

pub(super) fn packed_len(values: usize, width: usize) -> usize {
    (values * width).div_ceil(8)
}

fn mask(width: usize) -> u16 {
    ((1u32 << width) - 1) as u16
}

/// Appends the `width` bits of each value that start at bit `shift`.
#[multiversion(targets("x86_64+avx512f+avx512bw+avx512vl", "x86_64+avx2"))]
pub(super) fn pack<W: Word>(values: &[W], shift: usize, width: usize, out: &mut Vec<u8>) {
    if width == 0 {
        return;
    }
    let (chunks, rest) = values.as_chunks::<CHUNK>();
    for chunk in chunks {
        let mut slices = [0u16; CHUNK];
        for (slice, &value) in slices.iter_mut().zip(chunk) {
            *slice = (value >> shift as u32).into() as u16 & mask(width);
        }
        let mut words = [[0u16; LANES]; MAX_WIDTH + 1];
        for (step, slices) in slices.as_chunks::<LANES>().0.iter().enumerate() {
            let word = step * width / 16;
            let offset = step * width % 16;
            words[word] = std::array::from_fn(|lane| words[word][lane] | slices[lane] << offset);
            words[word + 1] = std::array::from_fn(|lane| slices[lane] >> 1 >> (15 - offset));
        }
        out.extend(words[..width].as_flattened().iter().flat_map(|word| word.to_le_bytes()));
    }

    let end = out.len() + packed_len(rest.len(), width);
    let mut pending = 0u64;
    let mut pending_bits = 0;
    for &value in rest {
        pending |= (value.into() >> shift & u64::from(mask(width))) << pending_bits;
        pending_bits += width;
        if pending_bits >= 32 {
            out.extend_from_slice(&(pending as u32).to_le_bytes());
            pending >>= 32;
            pending_bits -= 32;
        }
    }
    out.extend_from_slice(&pending.to_le_bytes());
    out.truncate(end);
}

/// Overwrites `out` with the values in `bytes`, which has their [`packed_len`].
#[multiversion(targets("x86_64+avx512f+avx512bw+avx512vl", "x86_64+avx2"))]
pub(super) fn unpack(bytes: &[u8], width: usize, out: &mut [u64]) {
    if width == 0 {
        return out.fill(0);
    }
    let (chunks, rest) = out.as_chunks_mut::<CHUNK>();
    let (whole, tail) = bytes.split_at(packed_len(chunks.len() * CHUNK, width));
    let words: &[Words] = whole.as_chunks().0.as_chunks().0;
    for (chunk, words) in chunks.iter_mut().zip(words.chunks_exact(width)) {
        let mut slices = [0u16; CHUNK];
        for (step, slices) in slices.as_chunks_mut::<LANES>().0.iter_mut().enumerate() {
            let word = step * width / 16;
            let offset = step * width % 16;
            // If the next word is not needed, the mask removes what it adds.
            let low = words[word].map(u16::from_le_bytes);
            let high = words[(word + 1).min(width - 1)].map(u16::from_le_bytes);
            *slices = std::array::from_fn(|lane| {
                (low[lane] >> offset | high[lane] << 1 << (15 - offset)) & mask(width)
            });
        }
        for (value, &slice) in chunk.iter_mut().zip(&slices) {
            *value = slice.into();
        }
    }

    let mut padded = [0; 2 * CHUNK + 4];
    padded[..tail.len()].copy_from_slice(tail);
    for (at, value) in rest.iter_mut().enumerate() {
        let first_bit = at * width;
        let window = padded[first_bit / 8..].first_chunk().expect("the bytes are padded");
        *value = (u32::from_le_bytes(*window) >> (first_bit % 8) & u32::from(mask(width))).into();
    }
}

/// Value number `at` of the `len` values in `bytes`.
pub(super) fn get(bytes: &[u8], width: usize, len: usize, at: usize) -> u64 {
    let byte = |at: usize| u32::from(bytes.get(at).copied().unwrap_or(0));
    let (window, offset) = if at < len - len % CHUNK {
        let first_bit = at % CHUNK / LANES * width;
        let start = 2 * ((at / CHUNK * width + first_bit / 16) * LANES + at % LANES);
        let word = |start: usize| byte(start) | byte(start + 1) << 8;
        (word(start) | word(start + 2 * LANES) << 16, first_bit % 16)
    } else {
        let start = at * width / 8;
        (byte(start) | byte(start + 1) << 8 | byte(start + 2) << 16, at * width % 8)
    };
    (window >> offset & u32::from(mask(width))).into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_width_and_length_comes_back_whole_and_one_by_one() {
        for (width, len) in
            (0..=MAX_WIDTH).flat_map(|width| [0, 1, 255, 256, 257, 777].map(|len| (width, len)))
        {
            let values: Vec<u64> =
                (1..=len).map(|at: u64| at.wrapping_mul(0x9e37_79b9_7f4a_7c15)).collect();
            let expected: Vec<u64> =
                values.iter().map(|value| (value >> 40) % (1 << width)).collect();
            let mut bytes = Vec::new();
            pack(&values, 40, width, &mut bytes);
            assert_eq!(bytes.len(), packed_len(values.len(), width));
            let mut found = vec![7; values.len()];
            unpack(&bytes, width, &mut found);
            assert_eq!(found, expected, "{width} bits");
            let one_by_one = (0..values.len()).map(|at| get(&bytes, width, values.len(), at));
            assert!(one_by_one.eq(expected), "{width} bits");
        }
    }
}
