//! Choosing, for each column of a cold segment, another that predicts it.
//!
//! Every pair of columns is tried on a sample, and the pairs that save most are taken first. A pair
//! is skipped if it would make a cycle or a long chain, since reading a column means reading its
//! whole chain of predictors.

use std::collections::BTreeMap;

use flow::{Column, Data, Field};
use rayon::prelude::*;

use super::Recipe;
use crate::buffer::Buffer;
use crate::encoding::{PredictorOrder, cold_estimate};

/// The sample is this many runs of rows, spread over the segment.
const SAMPLE_RUNS: usize = 4;
const RUN_ROWS: usize = 4096;

/// Only this many of the largest columns are considered, which bounds the number of pairs.
const MAX_COLUMNS: usize = 24;

/// The most predictors that are decoded on the way to a column.
const MAX_CHAIN: usize = 2;

/// A predictor must save more than its target's size divided by this, and more than one bit per 32
/// rows.
const MIN_SAVING_DIVISOR: usize = 32;

/// Maps each predicted column to its predictor.
pub(super) type Predictors = BTreeMap<Field, Field>;

struct Sample {
    field: Field,
    column: Column,
    /// The integers that would be stored for the column, possibly relative to its basis.
    stored: Vec<u64>,
    size: usize,
}

pub(super) fn choose(flows: &Buffer, rows: &[u32], recipe: &Recipe) -> Predictors {
    let runs = rows.chunks(rows.len().div_ceil(SAMPLE_RUNS).max(RUN_ROWS));
    let rows: Vec<u32> = runs
        .flat_map(|part| part.chunks(RUN_ROWS).nth(part.len() / RUN_ROWS / 2))
        .flatten()
        .copied()
        .collect();
    let varying: Vec<Field> = flows.varying_fields().collect();
    let mut samples: Vec<Sample> =
        varying.into_par_iter().filter_map(|field| sample(flows, &rows, field, recipe)).collect();
    samples.sort_by_key(|sample| std::cmp::Reverse(sample.size));
    samples.truncate(MAX_COLUMNS);

    let least = |target: &Sample| (target.size / MIN_SAVING_DIVISOR).max(rows.len() / 256);
    let savings = |predictor: &Sample| {
        let passed = PredictorOrder::by(&predictor.column, None);
        let saving = |target: &Sample| {
            let stored: Vec<u64> =
                passed.rows().iter().map(|&row| target.stored[row as usize]).collect();
            let saving = target.size.saturating_sub(cold_estimate(&stored));
            (saving > least(target)).then_some((saving, target.field, predictor.field))
        };
        let targets = samples
            .iter()
            .filter(|target| target.field != predictor.field && target.size > least(target));
        targets.filter_map(saving).collect::<Vec<_>>()
    };
    let mut pairs: Vec<_> = samples.par_iter().flat_map_iter(savings).collect();
    pairs.sort_unstable_by(|a, b| b.cmp(a));

    let mut predictors = Predictors::new();
    for (_, target, predictor) in pairs {
        if !predictors.contains_key(&target) && !needs(predictor, target, &predictors, recipe) {
            predictors.insert(target, predictor);
            if predictors.keys().any(|&field| chain(field, &predictors).count() > MAX_CHAIN) {
                predictors.remove(&target);
            }
        }
    }
    predictors
}

/// A column's predictor, that one's predictor, and so on.
pub(super) fn chain(field: Field, predictors: &Predictors) -> impl Iterator<Item = Field> + '_ {
    std::iter::successors(predictors.get(&field), |field| predictors.get(field)).copied()
}

/// Whether decoding `field` may involve decoding `other`.
fn needs(field: Field, other: Field, predictors: &Predictors, recipe: &Recipe) -> bool {
    let basis = recipe.basis(field).map(|basis| basis.fields()).unwrap_or_default();
    field == other
        || basis
            .iter()
            .chain(predictors.get(&field))
            .any(|&needed| needs(needed, other, predictors, recipe))
}

/// About how many bytes a column takes in the cold tier without a predictor.
pub(super) fn estimated_size(flows: &Buffer, rows: &[u32], field: Field, recipe: &Recipe) -> usize {
    sample(flows, rows, field, recipe).map_or(0, |sample| sample.size)
}

fn sample(flows: &Buffer, rows: &[u32], field: Field, recipe: &Recipe) -> Option<Sample> {
    let column = flows.gather(&[field], rows).remove(field)?;
    let mut stored = match &column.data {
        Data::Ints(ints) => ints.clone(),
        // Use only the top 32 bits of an IPv6 address, so that it does not widen the IPv4 ones.
        Data::Addrs(addrs) => {
            let narrowed =
                |row| if addrs.v6.contains(row) { addrs.high[row] >> 32 } else { addrs.low[row] };
            (0..rows.len()).map(narrowed).collect()
        }
        Data::Blobs(blobs) => {
            (0..rows.len()).map(|row| (crc32fast::hash(blobs.get(row)) >> 16).into()).collect()
        }
    };
    let mut size = cold_estimate(&stored);
    if let Some(predicted) = recipe.predict(flows, field, rows) {
        let relative: Vec<u64> = stored
            .iter()
            .zip(predicted)
            .map(|(value, basis)| value.wrapping_sub(basis) ^ 1 << 63)
            .collect();
        let relative_size = cold_estimate(&relative);
        if relative_size < size {
            stored = relative;
            size = relative_size;
        }
    }
    Some(Sample { field, column, stored, size })
}
