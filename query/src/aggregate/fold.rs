//! The aggregate functions (minimum, maximum, bitwise OR, sum) and their inner loops.

use flow::{Field, Places};
use multiversion::multiversion;

/// Runs of at least this average length are each folded in their own loop. With shorter runs, the
/// loop exits would be mispredicted.
const LONG_RUN: usize = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Fold {
    Min,
    Max,
    Or,
    /// Saturates at 2^64 - 1.
    Sum,
    /// A sum that is known not to overflow, and so can be vectorised.
    SmallSum,
}

/// Runs `$body` with `$op` bound to the fold's function, so that the loops are compiled separately
/// for each fold.
macro_rules! with_op {
    ($fold:expr, $op:ident => $body:expr) => {
        with_op!(@each $fold, $op, $body, Min u64::min, Max u64::max, Or std::ops::BitOr::bitor,
            Sum u64::saturating_add, SmallSum u64::wrapping_add)
    };
    (@each $fold:expr, $op:ident, $body:expr, $($name:ident $function:path),*) => {
        match $fold {
            $(Fold::$name => {
                let $op = |a: u64, b: u64| -> u64 { $function(a, b) };
                $body
            })*
        }
    };
}

impl Fold {
    pub(super) fn of(measure: Field) -> Fold {
        match measure {
            Field::START_MS => Fold::Min,
            Field::END_MS => Fold::Max,
            Field::TCP_FLAGS | Field::OUT_TCP_FLAGS => Fold::Or,
            _ => Fold::Sum,
        }
    }

    /// The result of folding no values.
    pub(super) fn identity(self) -> u64 {
        if self == Fold::Min { u64::MAX } else { 0 }
    }

    pub(super) fn apply(self, a: u64, b: u64) -> u64 {
        with_op!(self, op => op(a, b))
    }

    /// The result of folding `rows` copies of `value`.
    pub(super) fn repeat(self, value: u64, rows: u64) -> u64 {
        match self {
            Fold::Sum | Fold::SmallSum => value.saturating_mul(rows),
            _ if rows == 0 => self.identity(),
            _ => value,
        }
    }

    /// The fastest form of the fold for a block whose values are at most `greatest`.
    pub(super) fn for_values_up_to(self, greatest: u64) -> Fold {
        if self == Fold::Sum && greatest <= u32::MAX.into() { Fold::SmallSum } else { self }
    }

    /// Replaces the contents of `out` with one value for the rows of each place. For codes, it gets
    /// 256 values and is indexed by code.
    pub(super) fn by_place(
        self,
        values: &[u64],
        places: &Places,
        scratch: &mut Vec<u64>,
        out: &mut Vec<u64>,
    ) {
        let none = self.identity();
        out.clear();
        match places {
            Places::Runs(ends) if ends.len() * LONG_RUN <= values.len() => {
                by_long_run(self, values, ends, out);
            }
            Places::Runs(ends) if self == Fold::SmallSum => {
                sum_short_runs(values, ends, scratch, out)
            }
            Places::Runs(ends) => with_op!(self, op => by_short_run(values, ends, none, op, out)),
            Places::Codes(codes) => self.by_code(values, codes, 256, out),
            Places::Sets(sets) => with_op!(self, op => {
                out.extend(sets.iter().map(|set| set.iter().map(|row| values[row]).fold(none, op)));
            }),
        }
    }

    /// Replaces the contents of `out` with one value for the rows of each code below `count`.
    pub(super) fn by_code<Code: Copy + Into<u32>>(
        self,
        values: &[u64],
        codes: &[Code],
        count: usize,
        out: &mut Vec<u64>,
    ) {
        // Adjacent codes are often equal, so adjacent rows go to different results.
        out.clear();
        out.resize(4 * count, self.identity());
        let results = out.as_chunks_mut::<4>().0;
        let (code_fours, last_codes) = codes.as_chunks::<4>();
        let (value_fours, last_values) = values.as_chunks::<4>();
        with_op!(self, op => {
            let mut add = |codes: &[Code], values: &[u64]| {
                for (lane, (&code, &value)) in codes.iter().zip(values).enumerate() {
                    let result = &mut results[code.into() as usize][lane];
                    *result = op(*result, value);
                }
            };
            code_fours.iter().zip(value_fours).for_each(|(codes, values)| add(codes, values));
            add(last_codes, last_values);
            for code in 0..count {
                out[code] = out[4 * code..][..4].iter().copied().fold(self.identity(), op);
            }
        });
        out.truncate(count);
    }

    /// Folds value `i` into `words[stride * ids[i]]`.
    pub(super) fn scatter<Id: Copy + Into<u64>>(
        self,
        values: impl Iterator<Item = u64>,
        ids: &[Id],
        words: &mut [u64],
        stride: usize,
    ) {
        with_op!(self, op => for (&id, value) in ids.iter().zip(values) {
            let word = &mut words[stride * id.into() as usize];
            *word = op(*word, value);
        })
    }
}

#[multiversion(targets("x86_64+avx512f+avx512vl", "x86_64+avx2"))]
fn by_long_run(fold: Fold, values: &[u64], ends: &[u32], out: &mut Vec<u64>) {
    with_op!(fold, op => for run in Places::runs(ends) {
        let mut all = fold.identity();
        for &value in &values[run] {
            all = op(all, value);
        }
        out.push(all);
    });
}

/// Sums runs without branching, as the differences of a running total.
fn sum_short_runs(values: &[u64], ends: &[u32], totals: &mut Vec<u64>, out: &mut Vec<u64>) {
    totals.resize(values.len(), 0);
    let mut total = 0u64;
    for (so_far, &value) in totals.iter_mut().zip(values) {
        total = total.wrapping_add(value);
        *so_far = total;
    }
    let mut before = 0;
    out.extend(ends.iter().map(|&end| {
        let total = totals[end as usize - 1];
        total.wrapping_sub(std::mem::replace(&mut before, total))
    }));
}

/// Folds runs without branching: every row writes the running result of its run.
fn by_short_run(
    values: &[u64],
    ends: &[u32],
    none: u64,
    op: impl Fn(u64, u64) -> u64,
    out: &mut Vec<u64>,
) {
    let mut is_last = vec![false; values.len()];
    ends.iter().for_each(|&end| is_last[end as usize - 1] = true);
    out.resize(ends.len(), none);
    let folded = &mut out[..];
    let mut run = 0;
    let mut so_far = none;
    for (&value, &is_last) in values.iter().zip(&is_last) {
        so_far = op(so_far, value);
        folded[run] = so_far;
        run += usize::from(is_last);
        so_far = std::hint::select_unpredictable(is_last, none, so_far);
    }
}
