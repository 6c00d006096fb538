//! Measures in an array that is indexed by a small number, such as a port or a known group's row.

use std::sync::Arc;

use super::fold::Fold;
use super::records::{Lane, RecordShape};
use crate::kernels;

/// Keys below this are grouped in a [`DenseTable`].
pub(super) const DENSE_KEYS: u64 = 1 << 16;

pub(super) struct DenseTable {
    /// It has no key words, since a group's key is its position.
    shape: RecordShape,
    words: Vec<u64>,
    /// Marks groups that have flows. One that has a sum above 0 need not be marked.
    is_used: Vec<bool>,
}

impl DenseTable {
    pub(super) fn new(folds: Arc<[Fold]>) -> DenseTable {
        let shape = RecordShape { key_words: 0, folds };
        DenseTable { shape, words: Vec::new(), is_used: Vec::new() }
    }

    pub(super) fn shape(&self) -> &RecordShape {
        &self.shape
    }

    /// The measures of all groups, used or not.
    pub(super) fn words(&self) -> &[u64] {
        &self.words
    }

    /// The measures of one group.
    pub(super) fn group(&self, key: usize) -> &[u64] {
        &self.words[key * self.shape.width()..][..self.shape.width()]
    }

    /// Makes room for the keys below `keys`.
    pub(super) fn reserve(&mut self, keys: usize) {
        if keys > self.is_used.len() {
            self.is_used.resize(keys, false);
            self.shape.pad(&mut self.words, keys);
        }
    }

    /// Adds the parts that have these keys and measures.
    pub(super) fn add<Id: Copy + Into<u64>>(&mut self, keys: &[Id], lanes: &[Lane<'_>]) {
        let is_positive_sum = |(fold, lane): (&Fold, &Lane<'_>)| {
            *fold == Fold::Sum && lane.is_some_and(|values| !kernels::has_zero(values))
        };
        if !self.shape.folds.iter().zip(lanes).any(is_positive_sum) {
            let is_used = &mut self.is_used[..];
            keys.iter().for_each(|&key| is_used[key.into() as usize] = true);
        }
        self.shape.add_lanes(lanes, keys, &mut self.words);
    }

    /// Adds the groups of a table of the same size.
    pub(super) fn absorb(&mut self, other: &DenseTable) {
        let keys = Vec::from_iter(0..other.is_used.len() as u32);
        self.shape.add_records(&other.words, &keys, &mut self.words);
        self.is_used.iter_mut().zip(&other.is_used).for_each(|(ours, theirs)| *ours |= theirs);
    }

    /// The groups that have flows, as records with a key of one word.
    pub(super) fn records(&self) -> Vec<u64> {
        let mut records = Vec::new();
        let has_sum = |key| {
            let mut measures = self.shape.folds.iter().zip(self.group(key));
            measures.any(|(&fold, &value)| fold == Fold::Sum && value > 0)
        };
        for key in (0..self.is_used.len()).filter(|&key| self.is_used[key] || has_sum(key)) {
            records.push(key as u64);
            records.extend_from_slice(self.group(key));
        }
        records
    }
}
