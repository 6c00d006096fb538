//! Bit packing: all codes take the same, smallest number of bits. A 64-bit word holds as many as
//! fit, and no code spans two words.

use super::{Estimate, LaneCodes, Packer, Shape};
use crate::error::{Fault, ensure};
use crate::word::{Word, with_words};

pub(super) struct BitPacked;

fn per_word(shape: Shape) -> usize {
    64 / shape.bits()
}

fn mask(shape: Shape) -> u64 {
    u64::MAX >> (64 - shape.bits())
}

fn words(bytes: &[u8], shape: Shape) -> Result<&[[u8; 8]], Fault> {
    ensure(bytes.len() == 8 * shape.rows.div_ceil(per_word(shape)), "wrong number of words")?;
    Ok(bytes.as_chunks().0)
}

/// Unpacks each code into a byte. Eight codes are handled at once: they are split into groups of
/// four, then of two, then of one.
fn spread<const BITS: usize>(words: &[[u8; 8]]) -> Vec<u8> {
    let low = |codes: usize| u64::MAX >> (64 - codes * BITS);
    let halve = |bit_packed: u64, codes: usize, each: u64| {
        let kept = low(codes) * each;
        bit_packed & kept | (bit_packed >> (codes * BITS) & kept) << (8 * codes)
    };
    let mut codes = vec![0; words.len() * (64 / BITS) + 8];
    for (at, word) in words.iter().enumerate() {
        for first in (0..64 / BITS).step_by(8) {
            let fours = halve(u64::from_le_bytes(*word) >> (first * BITS), 4, 1);
            let ones = halve(halve(fours, 2, 0x1_0000_0001), 1, 0x1_0001_0001_0001);
            codes[at * (64 / BITS) + first..][..8].copy_from_slice(&ones.to_le_bytes());
        }
    }
    codes
}

fn pack<W: Word>(values: &[W], shape: Shape, out: &mut Vec<u8>) {
    let push = |word: u64, &code: &W| word.unbounded_shl(shape.bits() as u32) | code.into();
    for codes in values.chunks(per_word(shape)) {
        out.extend(codes.iter().rfold(0, push).to_le_bytes());
    }
}

impl Packer for BitPacked {
    fn estimate(&mut self, LaneCodes { shape, .. }: LaneCodes<'_>) -> Option<Estimate> {
        Some(Estimate { bytes: 8 * shape.rows.div_ceil(per_word(shape)), nanos: shape.rows / 2 })
    }

    fn pack(&mut self, LaneCodes { values, shape, .. }: LaneCodes<'_>, out: &mut Vec<u8>) {
        with_words!(values, values => pack(values, shape, out));
    }

    fn unpack(&mut self, bytes: &[u8], shape: Shape, out: &mut Vec<u64>) -> Result<(), Fault> {
        let bits = shape.bits() as u32;
        let mask = mask(shape);
        out.resize(shape.rows, 0);
        for (codes, word) in out.chunks_mut(per_word(shape)).zip(words(bytes, shape)?) {
            let mut word = u64::from_le_bytes(*word);
            for code in codes {
                *code = word & mask;
                word = word.wrapping_shr(bits);
            }
        }
        Ok(())
    }

    fn unpack_bytes(&mut self, bytes: &[u8], shape: Shape) -> Result<Vec<u8>, Fault> {
        let for_bits = [
            spread::<1>,
            spread::<2>,
            spread::<3>,
            spread::<4>,
            spread::<5>,
            spread::<6>,
            spread::<7>,
            spread::<8>,
        ];
        let mut codes = for_bits[shape.bits() - 1](words(bytes, shape)?);
        codes.truncate(shape.rows);
        Ok(codes)
    }

    fn unpack_rows(
        &mut self,
        bytes: &[u8],
        shape: Shape,
        rows: &[u32],
        out: &mut Vec<u64>,
    ) -> Result<(), Fault> {
        let words = words(bytes, shape)?;
        let per_word = per_word(shape) as u32;
        let code = |row: &u32| {
            u64::from_le_bytes(words[(row / per_word) as usize])
                >> (row % per_word * shape.bits() as u32)
        };
        out.clear();
        out.extend(rows.iter().map(|row| code(row) & mask(shape)));
        Ok(())
    }
}
