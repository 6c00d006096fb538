//! The integers and strings of the format.

use crate::error::Corrupt;

const SHORT: Corrupt = Corrupt("a part ends too soon");
const LARGE: Corrupt = Corrupt("a number is out of range");

pub(crate) fn put_number(out: &mut Vec<u8>, mut number: u64) {
    while number >= 0x80 {
        out.push(number as u8 | 0x80);
        number >>= 7;
    }
    out.push(number as u8);
}

pub(crate) fn put_string(out: &mut Vec<u8>, bytes: &[u8]) {
    put_number(out, bytes.len() as u64);
    out.extend_from_slice(bytes);
}

/// Appends the CRC-32 of `out[from..]`.
pub(crate) fn put_checksum(out: &mut Vec<u8>, from: usize) {
    out.extend(crc32fast::hash(&out[from..]).to_le_bytes());
}

/// What comes before the CRC-32 at the end of `bytes`, if that is right.
pub(crate) fn checked(bytes: &[u8]) -> Option<&[u8]> {
    let (content, checksum) = bytes.split_last_chunk()?;
    (crc32fast::hash(content) == u32::from_le_bytes(*checksum)).then_some(content)
}

/// [`checked`], for the checksums of our own format. A fuzzer could not get past them.
pub(crate) fn intact(bytes: &[u8]) -> Option<&[u8]> {
    if cfg!(fuzzing) { Some(bytes.split_last_chunk::<4>()?.0) } else { checked(bytes) }
}

/// The bytes that are still to be read.
pub(crate) struct Cursor<'a>(pub(crate) &'a [u8]);

impl<'a> Cursor<'a> {
    pub(crate) fn take(&mut self, len: usize) -> Result<&'a [u8], Corrupt> {
        self.0.split_off(..len).ok_or(SHORT)
    }

    pub(crate) fn array<const N: usize>(&mut self) -> Result<[u8; N], Corrupt> {
        self.take(N)?.try_into().map_err(|_| SHORT)
    }

    pub(crate) fn byte(&mut self) -> Result<u8, Corrupt> {
        Ok(self.take(1)?[0])
    }

    pub(crate) fn number(&mut self) -> Result<u64, Corrupt> {
        let mut number = 0;
        for shift in (0..64).step_by(7) {
            let byte = self.byte()?;
            number |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Ok(number);
            }
        }
        Err(LARGE)
    }

    pub(crate) fn at_most(&mut self, limit: usize) -> Result<usize, Corrupt> {
        usize::try_from(self.number()?).ok().filter(|&number| number <= limit).ok_or(LARGE)
    }

    pub(crate) fn string(&mut self) -> Result<&'a [u8], Corrupt> {
        let len = self.at_most(usize::MAX)?;
        self.take(len)
    }
}

/// Spreads the bits of a number: the finaliser of SplitMix64.
pub(crate) fn mix(mut bits: u64) -> u64 {
    bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ bits >> 31
}
