//! The frame of reference, which is applied to every lane: subtract the minimum, then divide by the
//! greatest common divisor.

use multiversion::multiversion;
use serde::{Deserialize, Serialize};

use crate::word::Word;

/// Each value is `base + factor * code`, and no code exceeds `top`.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Frame {
    base: u64,
    factor: u64,
    pub(super) top: u64,
}

impl Frame {
    pub(super) fn of(values: &[u64]) -> Frame {
        Frame::within(values, flow::min_max(values).unwrap_or_default())
    }

    /// The frame of values whose least and greatest are known.
    pub(super) fn within(values: &[u64], (base, max): (u64, u64)) -> Frame {
        let mut factor = max - base;
        for values in values.chunks(64) {
            if factor <= 1 {
                break;
            } else if factor.is_power_of_two() {
                let bits = values.iter().fold(factor, |bits, value| bits | (value - base));
                factor = 1 << bits.trailing_zeros();
            } else if !ExactDivisor::of(factor).divides_all(values, base) {
                factor = values.iter().fold(factor, |factor, value| gcd(value - base, factor));
            }
        }
        let factor = factor.max(1);
        Frame { base, factor, top: (max - base) / factor }
    }

    /// Fills `codes` with the codes of as many values. `W` must be wide enough for `top`.
    pub(super) fn to_codes<W: Word>(self, values: &[u64], codes: &mut [W]) {
        let ExactDivisor { shift, inverse, .. } = ExactDivisor::of(self.factor);
        divide(values, self.base, shift, inverse, codes);
    }

    /// The difference between each value and its code, if the frame has no factor.
    pub(super) fn offset(self) -> Option<u64> {
        (self.factor == 1).then_some(self.base)
    }

    /// Turns codes back into values, in place.
    pub(super) fn restore(self, codes: &mut [u64]) {
        if (self.base, self.factor) != (0, 1) {
            multiply_add(codes, self.factor, self.base);
        }
    }
}

/// A multiple of a divisor is divided exactly by a shift and a multiplication by the inverse of the
/// divisor's odd part, modulo 2^64. Any other number gives a result above the greatest quotient.
struct ExactDivisor {
    shift: u32,
    inverse: u64,
    greatest_quotient: u64,
}

impl ExactDivisor {
    fn of(divisor: u64) -> ExactDivisor {
        let shift = divisor.trailing_zeros();
        let odd = divisor >> shift;
        let newton = |x: u64, _| x.wrapping_mul(2u64.wrapping_sub(odd.wrapping_mul(x)));
        ExactDivisor {
            shift,
            inverse: (0..5).fold(odd, newton),
            greatest_quotient: u64::MAX / divisor,
        }
    }

    fn divides_all(&self, values: &[u64], base: u64) -> bool {
        let quotient =
            |value: &u64| (value - base).wrapping_mul(self.inverse).rotate_right(self.shift);
        values.iter().all(|value| quotient(value) <= self.greatest_quotient)
    }
}

fn gcd(mut a: u64, mut b: u64) -> u64 {
    while b != 0 {
        let remainder = a % b;
        a = b;
        b = remainder;
    }
    a
}

#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2"))]
fn divide<W: Word>(values: &[u64], base: u64, shift: u32, inverse: u64, codes: &mut [W]) {
    let pairs = codes.iter_mut().zip(values);
    if inverse == 1 {
        pairs.for_each(|(code, value)| *code = W::truncated((value - base) >> shift));
    } else {
        let quotient = |value: &u64| ((value - base) >> shift).wrapping_mul(inverse);
        pairs.for_each(|(code, value)| *code = W::truncated(quotient(value)));
    }
}

#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2"))]
fn multiply_add(codes: &mut [u64], factor: u64, base: u64) {
    if factor == 1 {
        codes.iter_mut().for_each(|code| *code = code.wrapping_add(base));
    } else {
        codes.iter_mut().for_each(|code| *code = code.wrapping_mul(factor).wrapping_add(base));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sampled_counters_shrink_to_their_raw_size() {
        for factor in [1, 2, 1000, 3000, 4096, (1 << 56) - 1] {
            let values = [7 + 3 * factor, 7, 7 + 200 * factor, 7];
            let frame = Frame::of(&values);
            let mut codes = [0u64; 4];
            frame.to_codes(&values, &mut codes);
            assert_eq!((&codes[..], frame.top), (&[3, 0, 200, 0][..], 200));
            frame.restore(&mut codes);
            assert_eq!(codes, values);
        }
    }
}
