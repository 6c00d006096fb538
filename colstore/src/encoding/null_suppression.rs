//! Null suppression: each code is stored without its leading zero bytes. The lengths come first, at
//! two bits per code, and then the codes.

use multiversion::multiversion;

use super::{Estimate, LaneCodes, Packer, Shape, little_endian};
use crate::error::{Fault, ensure};

pub(super) struct NullSuppression;

/// The four lengths that two bits choose from.
fn lengths(shape: Shape) -> [usize; 4] {
    match shape.width() {
        ..=3 => [0, 1, 2, 3],
        4 => [1, 2, 3, 4],
        width => [1, 2, 4, width],
    }
}

#[inline(always)]
fn class(value: u64, lengths: [usize; 4]) -> usize {
    lengths[..3].iter().map(|length| usize::from(value >> (8 * length) != 0)).sum()
}

#[multiversion(targets("x86_64+avx512f+avx512bw+avx512vl", "x86_64+avx2"))]
fn total_length(values: &[u64], [a, b, c, d]: [usize; 4]) -> usize {
    let longer = |length: usize| values.iter().filter(|&&value| value >> (8 * length) != 0).count();
    values.len() * a + longer(a) * (b - a) + longer(b) * (c - b) + longer(c) * (d - c)
}

impl Packer for NullSuppression {
    fn estimate(&mut self, LaneCodes { values, shape, .. }: LaneCodes<'_>) -> Option<Estimate> {
        let bytes = shape.rows.div_ceil(4) + total_length(&values.widened(), lengths(shape));
        Some(Estimate { bytes, nanos: shape.rows * 3 / 2 })
    }

    fn pack(&mut self, LaneCodes { values, shape, .. }: LaneCodes<'_>, out: &mut Vec<u8>) {
        let values = values.widened();
        let lengths = lengths(shape);
        let classes = |four: &[u64]| {
            four.iter().rfold(0, |byte, &value| byte << 2 | class(value, lengths) as u8)
        };
        out.extend(values.chunks(4).map(classes));
        for &value in values.iter() {
            let end = out.len() + lengths[class(value, lengths)];
            out.extend_from_slice(&value.to_le_bytes());
            out.truncate(end);
        }
    }

    fn unpack(&mut self, bytes: &[u8], shape: Shape, out: &mut Vec<u64>) -> Result<(), Fault> {
        let cut = || Fault::damaged("the codes end early");
        let (classes, codes) = bytes.split_at_checked(shape.rows.div_ceil(4)).ok_or_else(cut)?;
        let lengths = lengths(shape);
        let masks = lengths.map(|length| u64::MAX.unbounded_shr(64 - 8 * length as u32));
        let mut at = 0;
        out.clear();
        out.extend((0..shape.rows).map(|row| {
            let class = usize::from(classes[row / 4] >> (row % 4 * 2) & 3);
            let rest = codes.get(at..).unwrap_or_default();
            at += lengths[class];
            rest.first_chunk().map_or_else(|| little_endian(rest), |word| u64::from_le_bytes(*word))
                & masks[class]
        }));
        ensure(at == codes.len(), "the lengths and the codes differ")
    }
}
