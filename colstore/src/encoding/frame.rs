//! The frame of reference, which is applied to every lane: subtract the minimum, then divide by the
//! greatest common divisor.

use multiversion::multiversion;
use serde::{Deserialize, Serialize};

/// Each value is `base + factor * code`, and no code exceeds `top`.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Frame {
    base: u64,
    factor: u64,
    pub(super) top: u64,
}

impl Frame {
    pub(super) fn of(values: &[u64]) -> Frame {
        let (base, max) = flow::min_max(values).unwrap_or_default();
        let mut factor = max - base;
        let mut previous = base;
        for &value in values {
            if factor <= 1 {
                break;
            }
            if value != previous {
                factor = gcd(value - base, factor);
                previous = value;
            }
        }
        let factor = factor.max(1);
        Frame { base, factor, top: (max - base) / factor }
    }

    pub(super) fn to_codes(self, values: &[u64], codes: &mut Vec<u64>) {
        codes.clear();
        codes.extend_from_slice(values);
        // Every difference is a multiple of the factor, so a shift and a multiplication by the
        // inverse of its odd part, modulo 2^64, divide exactly.
        let shift = self.factor.trailing_zeros();
        let odd = self.factor >> shift;
        let newton = |x: u64, _| x.wrapping_mul(2u64.wrapping_sub(odd.wrapping_mul(x)));
        divide(codes, self.base, shift, (0..5).fold(odd, newton));
    }

    /// Turns codes back into values, in place.
    pub(super) fn restore(self, codes: &mut [u64]) {
        if (self.base, self.factor) != (0, 1) {
            multiply_add(codes, self.factor, self.base);
        }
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
fn divide(values: &mut [u64], base: u64, shift: u32, inverse: u64) {
    if inverse == 1 {
        values.iter_mut().for_each(|value| *value = (*value - base) >> shift);
    } else {
        values
            .iter_mut()
            .for_each(|value| *value = ((*value - base) >> shift).wrapping_mul(inverse));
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
            let mut codes = Vec::new();
            frame.to_codes(&values, &mut codes);
            assert_eq!((&codes[..], frame.top), (&[3, 0, 200, 0][..], 200));
            frame.restore(&mut codes);
            assert_eq!(codes, values);
        }
    }
}
