//! Groups as records of 64-bit words: the packed key, and then the measures.

use std::sync::Arc;

use super::fold::Fold;

/// One measure of each of some parts or groups. `None` if adding it would change nothing.
pub(super) type Lane<'a> = Option<&'a [u64]>;

/// Runs `$body` with `$name` bound to `$value`. The listed values are constants in their own copies
/// of the body, so that its loops over the words of a record are unrolled.
macro_rules! specialised {
    ($name:ident = $value:expr, [$($usual:literal),*], $body:expr) => {
        match $value {
            $($usual => {
                let $name: usize = $usual;
                $body
            })*
            $name => $body,
        }
    };
}
pub(super) use specialised;

/// What the records of one table consist of.
#[derive(Clone)]
pub(super) struct RecordShape {
    pub(super) key_words: usize,
    /// How each word after the key is combined.
    pub(super) folds: Arc<[Fold]>,
}

impl RecordShape {
    pub(super) fn width(&self) -> usize {
        self.key_words + self.folds.len()
    }

    /// Pads `words` to `records` records, with groups that have no flows.
    pub(super) fn pad(&self, words: &mut Vec<u64>, records: usize) {
        let start = words.len();
        if start < records * self.width() {
            words.resize(records * self.width(), 0);
            self.start_minima(&mut words[start..]);
        }
    }

    /// Turns records into groups that have no flows.
    pub(super) fn reset(&self, words: &mut [u64]) {
        words.fill(0);
        self.start_minima(words);
    }

    fn start_minima(&self, words: &mut [u64]) {
        for (at, fold) in (self.key_words..).zip(&*self.folds) {
            if fold.identity() != 0 {
                words
                    .chunks_exact_mut(self.width())
                    .for_each(|record| record[at] = fold.identity());
            }
        }
    }

    /// Folds value `i` of each lane into record `ids[i]`.
    pub(super) fn add_lanes<Id: Copy + Into<u64>>(
        &self,
        lanes: &[Lane<'_>],
        ids: &[Id],
        words: &mut [u64],
    ) {
        for ((at, fold), lane) in (self.key_words..).zip(&*self.folds).zip(lanes) {
            if let Some(values) = lane {
                fold.scatter(values.iter().copied(), ids, &mut words[at..], self.width());
            }
        }
    }

    /// Folds the measures of record `i` of `others` into record `ids[i]`.
    pub(super) fn add_records(&self, others: &[u64], ids: &[u32], words: &mut [u64]) {
        for (at, fold) in (self.key_words..).zip(&*self.folds) {
            let values = others.chunks_exact(self.width()).map(|record| record[at]);
            fold.scatter(values, ids, &mut words[at..], self.width());
        }
    }

    /// Replaces the contents of `words` with a record for each key.
    pub(super) fn interleave(&self, keys: &[u64], lanes: &[Lane<'_>], words: &mut Vec<u64>) {
        let width = self.width();
        words.resize(keys.len() / self.key_words * width, 0);
        specialised!(key_words = self.key_words, [1, 2], {
            for (record, key) in words.chunks_exact_mut(width).zip(keys.chunks_exact(key_words)) {
                record[..key_words].copy_from_slice(key);
            }
        });
        for ((at, fold), lane) in (self.key_words..).zip(&*self.folds).zip(lanes) {
            let records = words.chunks_exact_mut(width);
            match lane {
                Some(values) => {
                    records.zip(*values).for_each(|(record, &value)| record[at] = value)
                }
                None => records.for_each(|record| record[at] = fold.identity()),
            }
        }
    }

    /// One measure of all records.
    pub(super) fn lane(&self, words: &[u64], measure: usize) -> Vec<u64> {
        words.chunks_exact(self.width()).map(|record| record[self.key_words + measure]).collect()
    }
}

/// A hash function of packed keys. Its seed is random, because flows come from the network and a
/// sender must not be able to force collisions. No result depends on it.
#[derive(Clone, Copy)]
pub(super) struct KeyHasher {
    seed: u64,
}

impl KeyHasher {
    pub(super) fn random() -> KeyHasher {
        KeyHasher { seed: ahash::RandomState::new().hash_one(0) }
    }

    /// The upper bits of the result are the best mixed.
    #[inline(always)]
    pub(super) fn hash(self, key: &[u64]) -> u64 {
        let mix = |hash: u64, word: &u64| {
            let product = u128::from(hash ^ word) * 0x2d35_8dcc_aa6c_78a5;
            product as u64 ^ (product >> 64) as u64
        };
        key.iter().fold(self.seed, mix).wrapping_mul(0x9e37_79b9_7f4a_7c15)
    }
}
