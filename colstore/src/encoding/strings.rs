//! Byte strings as lanes: their lengths, and then their bytes.

use flow::Blobs;

use super::Rows;
use super::lane::LaneCoder;
use crate::error::{Fault, ensure};

/// The limit on a block's string bytes when decoding. A buffer holds at most half of this, so no
/// block that this crate wrote exceeds it.
const MAX_BLOCK_BYTES: u64 = 1 << 28;

/// The most values in a lane of string bytes. A lane takes eight bytes of memory per value, so a
/// large amount of string data is split into many lanes.
const MAX_LANE: usize = 1 << 16;

/// How many lanes the string bytes are interleaved over. If all non-empty strings have one length
/// of at most 64, it is that length, and each byte position gets a lane, as with numbers. Otherwise
/// it is 1, and the strings are stored end to end.
fn stride(lengths: &[u64]) -> usize {
    let longest = lengths.iter().copied().max().unwrap_or(0);
    let shared = lengths.iter().all(|&length| length == 0 || length == longest);
    if shared && (1..=64).contains(&longest) { longest as usize } else { 1 }
}

pub(super) fn encode(lanes: &mut LaneCoder, blobs: &Blobs, out: &mut Vec<u8>) {
    let mut values: Vec<u64> = (0..blobs.len()).map(|row| blobs.get(row).len() as u64).collect();
    lanes.encode(&values, out);
    let stride = stride(&values);
    for part in blobs.concatenated().chunks(MAX_LANE * stride) {
        for first in 0..stride {
            values.clear();
            values.extend(part[first..].iter().step_by(stride).map(|&byte| u64::from(byte)));
            lanes.encode(&values, out);
        }
    }
}

pub(super) fn decode(
    lanes: &mut LaneCoder,
    bytes: &mut &[u8],
    count: usize,
    rows: Rows<'_>,
) -> Result<Blobs, Fault> {
    let mut lengths = Vec::new();
    let mut values = Vec::new();
    lanes.decode(bytes, count, None, &mut lengths)?;
    let total = lengths.iter().fold(0u64, |total, &length| total.saturating_add(length));
    ensure(total <= MAX_BLOCK_BYTES, "the strings of a block are too long")?;
    let mut all = vec![0; total as usize];
    let stride = stride(&lengths);
    for part in all.chunks_mut(MAX_LANE * stride) {
        for first in 0..stride {
            lanes.decode(bytes, part.len() / stride, None, &mut values)?;
            let slots = part[first..].iter_mut().step_by(stride);
            slots.zip(&values).for_each(|(slot, &byte)| *slot = byte as u8);
        }
    }
    let mut blobs = Blobs::default();
    let mut rest = &all[..];
    let mut wanted = rows.map(|rows| rows.iter().copied().peekable());
    for (row, length) in (0..).zip(lengths) {
        let (blob, after) = rest.split_at(length as usize);
        if wanted.as_mut().is_none_or(|wanted| wanted.next_if_eq(&row).is_some()) {
            blobs.push(blob);
        }
        rest = after;
    }
    Ok(blobs)
}
