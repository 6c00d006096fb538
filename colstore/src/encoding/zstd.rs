//! Zstandard over byte planes. Each plane is a separate zstd frame, with its own statistics.

use multiversion::multiversion;
use zstd::bulk::{Compressor, Decompressor};

use super::{Estimate, LaneCodes, Packer, Shape, planes};
use crate::error::{Fault, ensure};
use crate::wire;
use crate::word::{Word, with_words};

const QUICK_LEVEL: i32 = 1;
const THOROUGH_LEVEL: i32 = 7;

/// An estimate looks at this many rows of every 1,024.
const SAMPLE_ROWS: usize = 192;

#[derive(Default)]
pub(super) struct Zstd {
    /// Both are made only when needed: each asks for the CPU's features, which is slow in a virtual machine.
    compressor: Option<Compressor<'static>>,
    decompressor: Option<Decompressor<'static>>,
    plane: Vec<u8>,
    frame: Vec<u8>,
}

/// The cost of a lane that zstd packs into so many bytes.
pub(super) fn estimate_of(shape: Shape, bytes: usize) -> Estimate {
    Estimate { bytes, nanos: (1000 + shape.rows * 3 / 4) * shape.width() + bytes }
}

/// Whether sequences from a few places of a lane have all occurred earlier in it.
pub(super) fn has_repeats<W: Word>(values: &[W]) -> bool {
    const LEN: usize = 16;
    let recurs = |eighths: usize| {
        let (earlier, later) = values.split_at(values.len() * eighths / 8);
        later.first_chunk::<LEN>().is_some_and(|sequence| {
            // The estimate already accounts for runs.
            sequence.chunk_by(W::eq).count() > LEN / 2
                && earlier.windows(LEN).any(|other| other[0] == sequence[0] && other == sequence)
        })
    };
    [3, 5, 7].into_iter().all(recurs)
}

/// Estimates from the entropy of a sample, in which "same as the previous byte" counts as one
/// symbol. This ignores longer matches, so it is often too high.
fn entropy_bytes<W: Word>(values: &[W], shape: Shape) -> usize {
    let sample = || values.chunks(1024).map(|chunk| &chunk[..chunk.len().min(SAMPLE_ROWS)]);
    let sampled = sample().map(|rows| rows.len() - 1).sum::<usize>().max(1) as f32;
    let mut bits = 0.0;
    let mut plane = [0; SAMPLE_ROWS];
    for byte in 0..shape.width() {
        let mut counts = [0u32; 256];
        let mut repeats = 0;
        for rows in sample() {
            planes::split(rows, byte, &mut plane);
            let pairs = || plane[..rows.len()].iter().zip(&plane[1..rows.len()]);
            let same = pairs().map(|(before, byte)| u8::from(before == byte)).sum::<u8>();
            repeats += u32::from(same);
            if usize::from(same) + 1 < rows.len() {
                pairs().for_each(|(before, &byte)| {
                    counts[usize::from(byte)] += u32::from(*before != byte)
                });
            }
        }
        let used = counts.into_iter().chain([repeats]).filter(|&count| count > 0);
        bits += used
            .map(|count| count as f32)
            .map(|count| count * (sampled / count).log2())
            .sum::<f32>();
    }
    (bits / 8.0 * shape.rows as f32 / sampled) as usize + 24 * shape.width()
}

impl Packer for Zstd {
    fn estimate(&mut self, LaneCodes { values, shape, .. }: LaneCodes<'_>) -> Option<Estimate> {
        Some(estimate_of(shape, with_words!(values, values => entropy_bytes(values, shape))))
    }

    fn pack(
        &mut self,
        LaneCodes { values, shape, thorough, .. }: LaneCodes<'_>,
        out: &mut Vec<u8>,
    ) {
        let compressor = self.compressor.get_or_insert_default();
        let level = if thorough { THOROUGH_LEVEL } else { QUICK_LEVEL };
        compressor.set_compression_level(level).expect("the level is one of zstd's");
        self.plane.resize(shape.rows, 0);
        for plane in 0..shape.width() {
            with_words!(values, values => planes::split(values, plane, &mut self.plane));
            self.frame.clear();
            self.frame.reserve(zstd::zstd_safe::compress_bound(shape.rows));
            compressor
                .compress_to_buffer(&self.plane, &mut self.frame)
                .expect("there is room for any frame");
            // A plane that hardly shrinks is stored raw. The reader recognises that by its length.
            let gains = self.frame.len() < shape.rows - shape.rows / 32;
            let bytes = if gains { &self.frame } else { &self.plane };
            wire::put(out, &bytes.len());
            out.extend_from_slice(bytes);
        }
    }

    fn unpack(&mut self, mut bytes: &[u8], shape: Shape, out: &mut Vec<u64>) -> Result<(), Fault> {
        out.resize(shape.rows, 0);
        for plane in 0..shape.width() {
            join(self.next_plane(&mut bytes, shape.rows)?, 8 * plane, out);
        }
        ensure(bytes.is_empty(), "bytes follow the last plane")
    }

    fn unpack_bytes(&mut self, mut bytes: &[u8], shape: Shape) -> Result<Vec<u8>, Fault> {
        let codes = self.next_plane(&mut bytes, shape.rows)?.to_vec();
        ensure(bytes.is_empty(), "bytes follow the last plane").map(|()| codes)
    }
}

impl Zstd {
    /// The plane at the front of `bytes`; moves past it.
    fn next_plane<'a, 'b: 'a>(
        &'a mut self,
        bytes: &mut &'b [u8],
        rows: usize,
    ) -> Result<&'a [u8], Fault> {
        let stored: &[u8] = wire::take(bytes)?;
        if stored.len() == rows {
            return Ok(stored);
        }
        self.plane.resize(rows, 0);
        let decompressor = self.decompressor.get_or_insert_default();
        let len = decompressor.decompress_to_buffer(stored, &mut self.plane[..]);
        ensure(len.map_err(Fault::damaged)? == rows, "a plane is too short")?;
        Ok(&self.plane)
    }
}

/// Merges a byte plane into `values`. The lowest plane must come first: it overwrites them.
#[multiversion(targets("x86_64+avx512f+avx512bw+avx512vl", "x86_64+avx2"))]
fn join(plane: &[u8], shift: usize, values: &mut [u64]) {
    let kept = if shift == 0 { 0 } else { u64::MAX };
    values
        .iter_mut()
        .zip(plane)
        .for_each(|(value, &byte)| *value = *value & kept | u64::from(byte) << shift);
}
