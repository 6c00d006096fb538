//! Counting distinct values in bounded memory.

use smallvec::SmallVec;

/// Up to this many values the count is exact. Beyond it, its standard error is 1 / sqrt(4096), or 1.6%.
const KEPT: usize = 4096;

/// The smallest hashes of a set of values. The count depends only on the set, not on the order in
/// which it was seen, and never falls. So a live rule and a trial agree.
#[derive(Default)]
pub(super) struct DistinctCounter(SmallVec<[u64; 4]>);

impl DistinctCounter {
    /// Adds the hash of a value. Returns whether the counter has grown by an entry.
    pub(super) fn insert(&mut self, hash: u64) -> bool {
        let is_full = self.0.len() == KEPT;
        if is_full && self.0[KEPT - 1] <= hash {
            return false;
        }
        let Err(place) = self.0.binary_search(&hash) else { return false };
        if is_full {
            self.0.pop();
        }
        self.0.insert(place, hash);
        !is_full
    }

    pub(super) fn entries(&self) -> usize {
        self.0.len()
    }

    pub(super) fn count(&self) -> f64 {
        match self.0.get(KEPT - 1) {
            None => self.0.len() as f64,
            Some(&largest) => {
                ((KEPT - 1) as f64 * (u64::MAX as f64 / largest as f64)).round().max(KEPT as f64)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn small_counts_are_exact_and_large_ones_are_close_in_any_order() {
        let hashes = ahash::RandomState::with_seeds(1, 2, 3, 4);
        let count = |values: &mut dyn Iterator<Item = u64>| {
            let mut counter = DistinctCounter::default();
            values.for_each(|value| _ = counter.insert(hashes.hash_one(value)));
            counter.count()
        };
        assert_eq!(count(&mut (0..4000).chain(0..4000)), 4000.0);
        let large = count(&mut (0..300_000));
        assert!((large / 300_000.0 - 1.0).abs() < 0.06, "{large}");
        assert_eq!(count(&mut (0..300_000).rev()), large);
    }
}
