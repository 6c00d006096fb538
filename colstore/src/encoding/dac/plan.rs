//! Choosing the widths of the levels, by dynamic programming over the codes' lengths in bits.

use multiversion::multiversion;

use super::bits::MAX_WIDTH;
use crate::encoding::{Estimate, LaneCodes};
use crate::word::{Word, with_words};

/// A plan looks at one row in this many. It is odd, because requests and replies may alternate.
const SAMPLE_STEP: usize = 5;

/// What a further level costs besides its codes, in bits: its head, and the time to set it up.
const LEVEL_BITS: usize = 96;

/// The time to decode a code's part in a further level counts as one bit for this many codes.
const CODES_PER_TIME_BIT: usize = 2;

pub(super) struct LevelPlan {
    /// The bits of each level, from the lowest up. Only the first may be 0.
    pub(super) widths: Vec<usize>,
    pub(super) estimate: Estimate,
}

/// For each number of bits, about how many of the codes need more.
#[multiversion(targets("x86_64+avx2+lzcnt"))]
fn longer_codes<W: Word>(codes: &[W]) -> [usize; 65] {
    let step = if codes.len() < 1024 { 1 } else { SAMPLE_STEP };
    // Adjacent codes often have the same length. Four counters each keep their increments from
    // waiting on one another.
    let mut counts = [[0u32; 4]; 65];
    for (at, &code) in codes.iter().step_by(step).enumerate() {
        counts[64 - code.into().leading_zeros() as usize][at % 4] += 1;
    }
    let mut longer = [0; 65];
    for bits in (0..64).rev() {
        let count = counts[bits + 1].iter().sum::<u32>() as usize * step;
        longer[bits] = codes.len().min(longer[bits + 1] + count);
    }
    longer
}

/// About how many bits it takes to mark `marked` of `codes` codes.
fn mark_bits(codes: usize, marked: usize) -> usize {
    if marked == codes { 0 } else { codes.min(codes / 8 + 6 * marked) }
}

impl LevelPlan {
    pub(super) fn of(codes: LaneCodes<'_>) -> LevelPlan {
        let top = codes.shape.bits();
        let longer = with_words!(codes.values, values => longer_codes(values));
        // For a level that starts at each bit: the least cost from there on, and where it ends.
        let mut best = [(0, top); 65];
        let cheapest = |best: &[(usize, usize)], codes: usize, start: usize, first_end: usize| {
            let cost = |end: usize| {
                let marked = longer[end];
                let rest = mark_bits(codes, marked) + LEVEL_BITS + marked / CODES_PER_TIME_BIT;
                (codes * (end - start) + if end < top { rest + best[end].0 } else { 0 }, end)
            };
            (first_end..=top.min(start + MAX_WIDTH)).map(cost).min().expect("a level has an end")
        };
        for start in (0..top).rev() {
            best[start] = cheapest(&best, longer[start], start, start + 1);
        }

        let rows = codes.shape.rows;
        let (_, mut end) = cheapest(&best, rows, 0, 0);
        let mut widths = vec![end];
        let mut level_codes = rows;
        let mut bits = rows * end;
        // Operators read codes of one byte as bytes, which takes another pass here.
        let mut nanos = rows / 5 + if top <= 8 { rows / 3 } else { 0 };
        while end < top {
            let next_end = best[end].1;
            widths.push(next_end - end);
            bits += mark_bits(level_codes, longer[end]) + longer[end] * (next_end - end);
            nanos += 150 + level_codes / 8 + longer[end] * 2 / 3;
            level_codes = longer[end];
            end = next_end;
        }
        LevelPlan { estimate: Estimate { bytes: bits / 8 + widths.len(), nanos }, widths }
    }
}
