//! The transforms that can be applied to a lane between its frame and its encoding, and the
//! implementation of the difference transforms.

use multiversion::multiversion;
use serde::{Deserialize, Serialize};

use super::Shape;
use crate::word::Word;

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
pub(super) fn steps<W: Word>(values: &[W], top: u64) -> StepCounts {
    // The counters are as narrow as the values, so they count one short stretch at a time.
    let stretch = if W::BITS == 8 { 128 } else { 1 << 15 };
    let one_if = |holds: bool| W::truncated(holds.into());
    let small_step = W::truncated(top / 32);
    let mut counts = StepCounts { runs: usize::from(!values.is_empty()), falls: 0, small: 0 };
    let later = values.get(1..).unwrap_or_default();
    for (earlier, later) in values.chunks(stretch).zip(later.chunks(stretch)) {
        let mut changes = W::ZERO;
        let mut falls = W::ZERO;
        let mut small = W::ZERO;
        for (&before, &value) in earlier.iter().zip(later) {
            let step = value.max(before).wrapping_sub(value.min(before));
            changes = changes.wrapping_add(one_if(value != before));
            falls = falls.wrapping_add(one_if(value < before));
            small = small.wrapping_add(one_if(step.wrapping_sub(one_if(true)) <= small_step));
        }
        counts.runs += changes.into() as usize;
        counts.falls += falls.into() as usize;
        counts.small += small.into() as usize;
    }
    counts
}

/// The bits of a word above the codes' width.
fn spare_bits<W: Word>(shape: Shape) -> u32 {
    W::BITS - 8 * shape.width() as u32
}

/// Fills `out` with the differences of as many `codes`. Returns the transform that undoes them, and
/// the greatest of them.
#[multiversion(targets("x86_64+avx512f+avx512bw+avx512vl", "x86_64+avx2"))]
pub(super) fn differences<W: Word>(
    codes: &[W],
    shape: Shape,
    signed: bool,
    out: &mut [W],
) -> (Transform, u64) {
    let first = codes[0].into();
    let spare = spare_bits::<W>(shape);
    let mut top = W::ZERO;
    out[0] = W::ZERO;
    for (out, (&code, &before)) in out[1..].iter_mut().zip(codes[1..].iter().zip(codes)) {
        let high = code.wrapping_sub(before) << spare;
        let sign = W::ZERO.wrapping_sub(high >> (W::BITS - 1));
        *out = if signed { (high << 1 ^ sign) >> spare } else { high >> spare };
        top = top.max(*out);
    }
    let transform = if signed {
        Transform::SignedDifference { first }
    } else {
        Transform::Difference { first }
    };
    (transform, top.into())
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
    let mask = u64::MAX >> spare_bits::<u64>(shape);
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
