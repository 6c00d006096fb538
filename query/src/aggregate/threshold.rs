//! Dropping the groups that cannot make a top list, before any work is spent on them.

use super::records::{KeyHasher, RecordShape, specialised};

/// The most cells in a [`CellFilter`]. So many stay in the L2 cache.
const MAX_CELLS: usize = 1 << 13;

/// A sum that a group must reach to make a list.
pub(super) struct SumThreshold {
    /// The positions of the measures that are added up.
    pub(super) measures: Vec<usize>,
    pub(super) least: u64,
}

impl SumThreshold {
    /// Calls `visit` with each record and its sum.
    #[inline(always)]
    fn for_each(&self, shape: &RecordShape, records: &[u64], mut visit: impl FnMut(&[u64], u64)) {
        let records = records.chunks_exact(shape.width());
        match self.measures[..] {
            [only] => records.for_each(|record| visit(record, record[shape.key_words + only])),
            _ => records.for_each(|record| {
                let values = self.measures.iter().map(|at| record[shape.key_words + at]);
                visit(record, values.fold(0, u64::saturating_add));
            }),
        }
    }

    /// The records that reach the threshold. Each must be a whole group.
    pub(super) fn passing(&self, shape: &RecordShape, records: &[u64]) -> Vec<u64> {
        let mut passing = Vec::new();
        self.for_each(shape, records, |record, sum| {
            if sum >= self.least {
                passing.extend_from_slice(record);
            }
        });
        passing
    }
}

/// Rules out keys whose records have not been merged yet. The records are summed by the hash of
/// their key into *cells*, which is much cheaper than merging them. A cell's sum is an upper bound
/// on that of each of its keys, so only the keys of cells that reach a threshold need to be merged.
pub(super) struct CellFilter {
    hasher: KeyHasher,
    sums: Vec<u64>,
    is_wanted: Vec<bool>,
}

impl CellFilter {
    pub(super) fn new() -> CellFilter {
        CellFilter { hasher: KeyHasher::random(), sums: Vec::new(), is_wanted: Vec::new() }
    }

    /// Drops from `pages` records whose group cannot reach any of the thresholds. The pages must
    /// have all records of their keys.
    pub(super) fn apply(
        &mut self,
        thresholds: &[SumThreshold],
        shape: &RecordShape,
        pages: &mut Vec<Vec<u64>>,
    ) {
        let records = pages.iter().map(Vec::len).sum::<usize>() / shape.width();
        let cells = records.next_power_of_two().clamp(2, MAX_CELLS);
        let shift = 64 - cells.ilog2();
        let hasher = self.hasher;
        self.is_wanted.clear();
        self.is_wanted.resize(cells, false);
        for threshold in thresholds {
            self.sums.clear();
            self.sums.resize(cells, 0);
            let sums = &mut self.sums[..];
            for page in pages.iter() {
                specialised!(key_words = shape.key_words, [1], {
                    threshold.for_each(shape, page, |record, sum| {
                        let cell = &mut sums[(hasher.hash(&record[..key_words]) >> shift) as usize];
                        *cell = cell.saturating_add(sum);
                    });
                });
            }
            let reach = self.is_wanted.iter_mut().zip(&*sums);
            reach.for_each(|(is_wanted, &sum)| *is_wanted |= sum >= threshold.least);
        }

        let wanted_cells = self.is_wanted.iter().filter(|&&is_wanted| is_wanted).count();
        if wanted_cells == 0 {
            pages.clear();
        } else if wanted_cells <= cells / 4 {
            let mut kept = Vec::new();
            for page in pages.drain(..) {
                specialised!(key_words = shape.key_words, [1], {
                    for record in page.chunks_exact(shape.width()) {
                        if self.is_wanted[(hasher.hash(&record[..key_words]) >> shift) as usize] {
                            kept.extend_from_slice(record);
                        }
                    }
                });
            }
            pages.push(kept);
        }
    }
}
