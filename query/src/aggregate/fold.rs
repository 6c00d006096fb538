//! The aggregate functions (minimum, maximum, bitwise OR, sum) and their inner loops.

use flow::{Field, Places};
use multiversion::multiversion;

/// Runs of at least this average length are each folded in their own loop. With shorter runs, the
/// loop exits would be mispredicted.
const LONG_RUN: usize = 16;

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

    /// Folds the rows of each place into one value. For codes, the result has 256 entries and is
    /// indexed by code.
    pub(super) fn by_place(self, values: &[u64], places: &Places) -> Vec<u64> {
        let none = self.identity();
        match places {
            Places::Runs(ends) if ends.len() == values.len() => values.to_vec(),
            Places::Runs(ends) if ends.len() * LONG_RUN <= values.len() => {
                by_long_run(self, values, ends)
            }
            Places::Runs(ends) => with_op!(self, op => by_short_run(values, ends, none, op)),
            Places::Codes(codes) => {
                let mut folded = [none; 256];
                with_op!(self, op => for (&code, &value) in codes.iter().zip(values) {
                    folded[usize::from(code)] = op(folded[usize::from(code)], value);
                });
                folded.to_vec()
            }
            Places::Sets(sets) => with_op!(self, op => {
                sets.iter().map(|set| set.iter().map(|row| values[row]).fold(none, op)).collect()
            }),
        }
    }

    /// Folds each `values[i]` into `cells[stride * ids[i]]`.
    pub(super) fn scatter(self, values: &[u64], ids: &[u32], cells: &mut [u64], stride: usize) {
        with_op!(self, op => for (&id, &value) in ids.iter().zip(values) {
            let cell = &mut cells[stride * id as usize];
            *cell = op(*cell, value);
        })
    }
}

#[multiversion(targets("x86_64+avx512f+avx512vl", "x86_64+avx2"))]
fn by_long_run(fold: Fold, values: &[u64], ends: &[u32]) -> Vec<u64> {
    let mut folded = Vec::with_capacity(ends.len());
    with_op!(fold, op => for run in Places::runs(ends) {
        let mut all = fold.identity();
        for &value in &values[run] {
            all = op(all, value);
        }
        folded.push(all);
    });
    folded
}

/// Folds runs without branching: every row writes the running result of its run.
fn by_short_run(values: &[u64], ends: &[u32], none: u64, op: impl Fn(u64, u64) -> u64) -> Vec<u64> {
    let mut is_last = vec![false; values.len()];
    ends.iter().for_each(|&end| is_last[end as usize - 1] = true);
    let mut folded = vec![none; ends.len()];
    let mut run = 0;
    let mut so_far = none;
    for (&value, &is_last) in values.iter().zip(&is_last) {
        so_far = op(so_far, value);
        folded[run] = so_far;
        run += usize::from(is_last);
        so_far = std::hint::select_unpredictable(is_last, none, so_far);
    }
    folded
}
