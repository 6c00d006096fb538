//! From a block of a column to bytes, and back.
//!
//! A block is split into lanes of integers ([`block`]). A [`frame`] and an optional [`transform`]
//! turn a lane's values into small codes, which a [`Packer`] packs. [`choose`] picks the transform
//! and the packer.

mod basis;
mod bit_packed;
mod bit_vector;
mod block;
mod choose;
mod coded;
mod dac;
mod dictionary;
mod frame;
mod lane;
mod null_suppression;
mod pco;
mod planes;
mod radixzip;
mod rasterzip;
mod run_length;
mod strings;
mod transform;
mod winners;
mod zstd;

use std::fmt;

use flow::RowSet;

pub(crate) use self::radixzip::PredictorOrder;
pub(crate) use basis::Basis;
pub(crate) use block::{BlockCoder, EncodedBlock};
pub(crate) use choose::{Policy, cold_estimate};

use crate::error::Fault;
use crate::word::Words;

/// A way to pack integers. The discriminant is stored in every lane that uses the encoding.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Encoding {
    /// Runs in byte planes; rows can be decoded without the others.
    RasterZip = 1,
    /// Each value without its leading zero bytes.
    NullSuppression = 2,
    /// Bit-packed codes, several to a word. It is mostly used for the codes of a dictionary.
    Dictionary = 3,
    /// Each run's value and end.
    RunLength = 4,
    /// A bit per row for each value of a dictionary.
    BitVector = 5,
    /// Zstandard over byte planes.
    Zstd = 6,
    /// The RadixZip transform and its entropy coder.
    RadixZip = 7,
    /// Pcodec.
    Pco = 8,
    /// Directly addressable codes: small values take few bits; rows can be decoded without the others.
    Dac = 9,
}

impl Encoding {
    /// Every encoding.
    pub const ALL: &[Encoding] = &[
        Encoding::RasterZip,
        Encoding::NullSuppression,
        Encoding::Dictionary,
        Encoding::RunLength,
        Encoding::BitVector,
        Encoding::Zstd,
        Encoding::RadixZip,
        Encoding::Pco,
        Encoding::Dac,
    ];

    /// Its name, in lower case with dashes.
    pub fn name(self) -> &'static str {
        match self {
            Encoding::RasterZip => "rasterzip",
            Encoding::NullSuppression => "null-suppression",
            Encoding::Dictionary => "dictionary",
            Encoding::RunLength => "run-length",
            Encoding::BitVector => "bit-vector",
            Encoding::Zstd => "zstd",
            Encoding::RadixZip => "radixzip",
            Encoding::Pco => "pco",
            Encoding::Dac => "dac",
        }
    }

    fn packer(self) -> Box<dyn Packer> {
        match self {
            Encoding::RasterZip => Box::<rasterzip::RasterZip>::default(),
            Encoding::NullSuppression => Box::new(null_suppression::NullSuppression),
            Encoding::Dictionary => Box::new(bit_packed::BitPacked),
            Encoding::RunLength => Box::new(run_length::RunLength),
            Encoding::BitVector => Box::new(bit_vector::BitVector),
            Encoding::Zstd => Box::<zstd::Zstd>::default(),
            Encoding::RadixZip => Box::<radixzip::RadixZip>::default(),
            Encoding::Pco => Box::new(pco::Pco),
            Encoding::Dac => Box::<dac::Dac>::default(),
        }
    }
}

impl fmt::Display for Encoding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// A packer of each encoding, made when it is first needed.
#[derive(Default)]
struct Packers([Option<Box<dyn Packer>>; Encoding::ALL.len()]);

impl Packers {
    fn get(&mut self, encoding: Encoding) -> &mut dyn Packer {
        &mut **self.0[encoding as usize - 1].get_or_insert_with(|| encoding.packer())
    }
}

/// How many codes a lane has, and an upper bound on them.
#[derive(Clone, Copy, Debug)]
struct Shape {
    rows: usize,
    top: u64,
}

impl Shape {
    fn bits(self) -> usize {
        64 - (self.top | 1).leading_zeros() as usize
    }

    /// The bytes that a code needs.
    fn width(self) -> usize {
        self.bits().div_ceil(8)
    }
}

/// The input of a [`Packer`]: a lane's codes, and statistics of them.
#[derive(Clone, Copy)]
struct LaneCodes<'a> {
    values: Words<'a>,
    shape: Shape,
    /// How many runs of equal values there are.
    runs: usize,
    /// Whether to spend much more time for a smaller result.
    thorough: bool,
}

/// Which rows to decode: all, or those of an ascending list.
pub(crate) type Rows<'a> = Option<&'a [u32]>;

/// A packer's estimate of what packing some codes would cost.
#[derive(Clone, Copy, Debug)]
struct Estimate {
    bytes: usize,
    /// Roughly how long decoding takes. Only the ratios between encodings matter.
    nanos: usize,
}

/// The implementation of an [`Encoding`]. To add an encoding, implement this trait in a new file
/// and add a variant to [`Encoding`].
trait Packer: Send {
    /// Estimates the cost, much faster than packing. `None` if the encoding cannot take these
    /// codes.
    fn estimate(&mut self, codes: LaneCodes<'_>) -> Option<Estimate>;

    /// Whether the encoding can take codes of this shape.
    fn takes(&self, _shape: Shape) -> bool {
        true
    }

    /// Appends the codes.
    fn pack(&mut self, codes: LaneCodes<'_>, out: &mut Vec<u8>);

    /// Replaces the contents of `out` with all codes.
    fn unpack(&mut self, bytes: &[u8], shape: Shape, out: &mut Vec<u64>) -> Result<(), Fault>;

    /// All codes of a lane whose codes are a byte wide.
    fn unpack_bytes(&mut self, bytes: &[u8], shape: Shape) -> Result<Vec<u8>, Fault> {
        let mut codes = Vec::new();
        self.unpack(bytes, shape, &mut codes)?;
        Ok(codes.into_iter().map(|code| code as u8).collect())
    }

    /// Replaces the contents of `out` with the codes of some rows.
    fn unpack_rows(
        &mut self,
        bytes: &[u8],
        shape: Shape,
        rows: &[u32],
        out: &mut Vec<u64>,
    ) -> Result<(), Fault> {
        self.unpack(bytes, shape, out)?;
        keep_rows(out, rows);
        Ok(())
    }
}

/// Cuts `values` down to those of `rows`, which ascend.
fn keep_rows(values: &mut Vec<u64>, rows: &[u32]) {
    let slots = &mut values[..];
    for (at, &row) in rows.iter().enumerate() {
        slots[at] = slots[row as usize];
    }
    values.truncate(rows.len());
}

/// Up to eight bytes as a little-endian number.
#[inline]
fn little_endian(bytes: &[u8]) -> u64 {
    bytes.iter().rfold(0, |int, &byte| int << 8 | u64::from(byte))
}

/// The set of the first `len` bits of a bitmap that has `len.div_ceil(8)` bytes.
fn bitmap_to_set(bitmap: &[u8], len: usize) -> RowSet {
    let (whole, rest) = bitmap.as_chunks();
    let last = (!rest.is_empty()).then(|| little_endian(rest) as usize);
    let mut words: Vec<usize> =
        whole.iter().map(|&word| usize::from_le_bytes(word)).chain(last).collect();
    if let Some(last) = words.last_mut() {
        *last &= usize::MAX >> (len.wrapping_neg() % RowSet::WORD);
    }
    RowSet::from_words(words)
}
