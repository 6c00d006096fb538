//! The ways in which values become one, and the loops that do it.

use flow::{Field, Places};
use multiversion::multiversion;

/// From this average length on, each run gets a loop of its own. The ends of shorter ones would
/// be mispredicted.
const LONG_RUN: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Fold {
    Min,
    Max,
    Or,
    /// Stays at 2^64 - 1.
    Sum,
    /// A sum that is known to stay below that, which vector code can do.
    SmallSum,
}

/// Runs `$body` with `$op` as the fold's function, so that each fold gets loops of its own.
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

    /// What it makes of no values.
    pub(super) fn identity(self) -> u64 {
        if self == Fold::Min { u64::MAX } else { 0 }
    }

    pub(super) fn apply(self, a: u64, b: u64) -> u64 {
        with_op!(self, op => op(a, b))
    }

    /// What it makes of one value in so many rows.
    pub(super) fn repeat(self, value: u64, rows: u64) -> u64 {
        match self {
            Fold::Sum | Fold::SmallSum => value.saturating_mul(rows),
            _ if rows == 0 => self.identity(),
            _ => value,
        }
    }

    /// What it makes of the rows of each place. Codes are the indexes of an array.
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

    /// Folds each value into `cells[stride * id]`, where `id` is at its place in `ids`.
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

/// Without a branch: every row writes what its run has come to so far.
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
