//! Turning a lane's codes into byte planes and bitmaps.

use multiversion::multiversion;

use crate::word::Word;

/// Fills `plane` with byte number `byte` of each value, counted from the lowest.
#[multiversion(targets("x86_64+avx512f+avx512bw+avx512vl", "x86_64+avx2"))]
pub(super) fn split<W: Word>(values: &[W], byte: usize, plane: &mut [u8]) {
    for (slot, &value) in plane.iter_mut().zip(values) {
        *slot = (value >> (8 * byte as u32)).into() as u8;
    }
}

/// Appends a bit for each value, which is set if it lies from `first` to `last`.
#[multiversion(targets("x86_64+avx512f+avx512bw+avx512vl", "x86_64+avx2"))]
pub(super) fn append_bitmap<W: Word>(values: &[W], first: W, last: W, out: &mut Vec<u8>) {
    // Multiplying by this gathers the low bit of each byte in the top byte.
    const GATHER: u64 = 0x0102_0408_1020_4080;
    let span = last.wrapping_sub(first);
    for values in values.chunks(512) {
        let mut flags = [0; 512];
        for (flag, &value) in flags.iter_mut().zip(values) {
            *flag = u8::from(value.wrapping_sub(first) <= span);
        }
        let eights = &flags.as_chunks().0[..values.len().div_ceil(8)];
        let gather = |&eight| (u64::from_le_bytes(eight).wrapping_mul(GATHER) >> 56) as u8;
        out.extend(eights.iter().map(gather));
    }
}
