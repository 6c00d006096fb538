//! The transforms that can be applied to a lane between its frame and its encoding, and the
//! implementation of the difference transforms.

use multiversion::multiversion;
use serde::{Deserialize, Serialize};

use super::Shape;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Transform {
    None,
    /// Each code minus the previous one, wrapping at the codes' width in bytes. `first` is the
    /// first code. For lanes that mostly rise.
    Difference {
        first: u64,
    },
    /// Zigzag differences, with the sign as the lowest bit. For lanes that rise and fall.
    SignedDifference {
        first: u64,
    },
    /// Ranks in a [`Dictionary`](super::dictionary::Dictionary) of this many entries.
    Dictionary {
        entries: u32,
    },
}

/// Statistics of the steps between neighbouring values, for choosing a transform.
#[derive(Clone, Copy, Debug)]
pub(super) struct StepCounts {
    pub(super) runs: usize,
    pub(super) falls: usize,
    /// The number of non-zero steps that are at most about 1/32 of the range.
    pub(super) small: usize,
}

#[multiversion(targets("x86_64+avx512f+avx512bw+avx512vl", "x86_64+avx2"))]
pub(super) fn steps(values: &[u64], top: u64) -> StepCounts {
    let mut changes = 0;
    let mut falls = 0;
    let mut small = 0;
    for (&before, &value) in values.iter().zip(values.get(1..).unwrap_or_default()) {
        changes += usize::from(value != before);
        falls += usize::from(value < before);
        small += usize::from(value.abs_diff(before).wrapping_sub(1) <= top / 32);
    }
    StepCounts { runs: changes + usize::from(!values.is_empty()), falls, small }
}

/// The bits above the codes' width.
fn spare_bits(shape: Shape) -> u32 {
    64 - 8 * shape.width() as u32
}

/// Fills `out` with the differences of `codes`, and returns the transform that undoes them.
#[multiversion(targets("x86_64+avx512f+avx512bw+avx512vl", "x86_64+avx2"))]
pub(super) fn differences(
    codes: &[u64],
    shape: Shape,
    signed: bool,
    out: &mut Vec<u64>,
) -> Transform {
    let first = codes[0];
    let spare = spare_bits(shape);
    out.resize(codes.len(), 0);
    out[0] = 0;
    for (out, (code, before)) in out[1..].iter_mut().zip(codes[1..].iter().zip(codes)) {
        let high = code.wrapping_sub(*before) << spare;
        let zigzag = (high << 1 ^ (high as i64 >> 63) as u64) >> spare;
        *out = if signed { zigzag } else { high >> spare };
    }
    if signed { Transform::SignedDifference { first } } else { Transform::Difference { first } }
}

/// Turns differences back into codes of the given shape, in place, and adds `base` to each.
#[multiversion(targets("x86_64+avx512f+avx512bw+avx512vl", "x86_64+avx2"))]
pub(super) fn accumulate(
    differences: &mut [u64],
    shape: Shape,
    signed: bool,
    first: u64,
    base: u64,
) {
    let mut code = first;
    let mask = u64::MAX >> spare_bits(shape);
    if signed {
        for zigzag in differences.iter_mut() {
            *zigzag = *zigzag >> 1 ^ (*zigzag & 1).wrapping_neg();
        }
    }
    for difference in differences {
        code = code.wrapping_add(*difference);
        *difference = (code & mask).wrapping_add(base);
    }
}
