//! Sums by the hash of a key. The sum of a cell is at least that of any of its keys, so a top list
//! need only look at the keys of the heaviest cells, however many keys there are.

use std::cmp::Reverse;
use std::sync::OnceLock;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};

use flow::{Batch, Column, Data, RowSet};

use super::Grouping;
use crate::list::Fetcher;
use crate::operator::Selected;
use crate::{Error, Metric, kernels};

/// With more flows than this to a cell, ordinary ones add up to those of a winner.
const FLOWS_PER_CELL: u64 = 8;

/// The keys of one cell in so many can be grouped at little cost.
const AFFORDABLE: usize = 16;

/// The cells of one ranking, which all threads add to.
pub(super) struct HashCells {
    order: Metric,
    keep: usize,
    bits: u32,
    /// Made when they are first needed.
    sums: OnceLock<Vec<AtomicU64>>,
    overflowed: AtomicBool,
    /// As many keys as are kept are known to have at least this much.
    floor: AtomicU64,
}

/// Some cells.
pub(super) struct CellFilter {
    wanted: RowSet,
    /// The same for the cells' first bits, which stays in the first-level cache.
    coarse: RowSet,
    bits: u32,
}

impl CellFilter {
    /// Those of `rows` keys that are in one of the cells.
    pub(super) fn passing(&self, keys: &[Column], rows: usize) -> Vec<u32> {
        let passes = |&(cell, _): &(u32, u32)| {
            self.coarse.contains(coarse(cell as usize, self.bits))
                && self.wanted.contains(cell as usize)
        };
        of_keys(keys, rows, self.bits)
            .into_iter()
            .zip(0..)
            .filter(passes)
            .map(|(_, row)| row)
            .collect()
    }

    /// Whether it has hardly more cells than a list of `keep` has winners.
    pub(super) fn is_fine(&self, keep: usize) -> bool {
        kernels::count(&self.wanted) <= 2 * heaviest_few(keep)
    }
}

fn coarse(cell: usize, bits: u32) -> usize {
    cell >> bits.saturating_sub(17)
}

fn heaviest_few(keep: usize) -> usize {
    4 * keep + 64
}

impl HashCells {
    /// For the first `keep` groups of at most so many flows, in at most so many bytes.
    pub(super) fn new(order: Metric, keep: usize, flows: u64, bytes: usize) -> HashCells {
        let wanted = (flows / FLOWS_PER_CELL).clamp(1 << 16, 1 << 26).next_power_of_two();
        let bits = wanted.min(bytes as u64 / 8).max(1 << 12).ilog2();
        let (sums, overflowed, floor) = Default::default();
        HashCells { order, keep, bits, sums, overflowed, floor }
    }

    pub(super) fn is_used(&self) -> bool {
        self.sums.get().is_some()
    }

    fn add(&self, keys: &[Column], values: &[u64]) {
        let sums =
            self.sums.get_or_init(|| (0..1 << self.bits).map(|_| AtomicU64::new(0)).collect());
        let cells = of_keys(keys, values.len(), self.bits);
        // An atomic addition waits for its cell, so the cells are first fetched together.
        for (cells, values) in cells.chunks(256).zip(values.chunks(256)) {
            std::hint::black_box(
                cells.iter().fold(0, |all, &at| all ^ sums[at as usize].load(Relaxed)),
            );
            for (&at, &value) in cells.iter().zip(values) {
                if sums[at as usize].fetch_add(value, Relaxed).checked_add(value).is_none() {
                    self.overflowed.store(true, Relaxed);
                }
            }
        }
    }

    pub(super) fn add_flows(&self, rows: &mut Selected<'_>, by: &Grouping) -> Result<(), Error> {
        let values = self.order.values(&Fetcher::new(&self.order.fields()).fetch(rows)?);
        for side in by.sides() {
            self.add(&by.read_keys(rows, side)?, &values);
        }
        Ok(())
    }

    pub(super) fn add_groups(&self, groups: &Batch, by: &Grouping) {
        let keys: Vec<_> =
            by.keys().iter().filter_map(|key| groups.column(key.field()).cloned()).collect();
        let mut values = self.order.values(groups);
        self.add(&keys, &values);
        if let Some(last) = self.keep.checked_sub(1).filter(|&last| last < values.len()) {
            self.floor.fetch_max(*values.select_nth_unstable_by(last, |a, b| b.cmp(a)).1, Relaxed);
        }
    }

    fn sums(&self) -> impl Iterator<Item = u64> + '_ {
        self.sums.get().into_iter().flatten().map(|sum| sum.load(Relaxed))
    }

    /// The sum from which on cells are first looked at: that of the heaviest few. But if those are
    /// near the floor, they may be chance meetings of lesser keys; the floor is then the safer cut,
    /// if few enough cells reach it.
    pub(super) fn first_threshold(&self) -> u64 {
        let mut heaviest =
            std::collections::BinaryHeap::from(vec![Reverse(0); heaviest_few(self.keep)]);
        for sum in self.sums() {
            if let Some(mut least) = heaviest.peek_mut().filter(|least| least.0 < sum) {
                *least = Reverse(sum);
            }
        }
        let threshold = heaviest.peek().map_or(0, |least| least.0);
        let floor = self.floor.load(Relaxed);
        let is_affordable =
            || self.sums().filter(|&sum| sum >= floor).count() <= (1 << self.bits) / AFFORDABLE;
        if threshold / 4 < floor && is_affordable() { floor } else { threshold }
    }

    /// The cells in which a key may have at least `threshold`.
    pub(super) fn reaching(&self, threshold: u64) -> CellFilter {
        let threshold = if self.overflowed.load(Relaxed) { 0 } else { threshold };
        let sums = self.sums.get().map_or(&[][..], Vec::as_slice);
        let wanted = kernels::passing(sums.len(), |at| sums[at].load(Relaxed) >= threshold);
        let coarse = wanted.iter().map(|cell| coarse(cell, self.bits)).collect();
        CellFilter { wanted, coarse, bits: self.bits }
    }
}

/// The cell, of 2^`bits`, of each of `rows` keys. Keys that are made to share a cell cost only time.
fn of_keys(columns: &[Column], rows: usize, bits: u32) -> Vec<u32> {
    let mix =
        |hash: u64, slot: u64| (hash.rotate_left(26) ^ slot).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let mut hashes = vec![0u64; rows];
    for column in columns {
        let lane = match &column.data {
            Data::Ints(ints) => ints,
            Data::Addrs(addrs) => &addrs.low,
            Data::Blobs(blobs) => {
                let fold = |hash, &byte: &u8| mix(hash, byte.into());
                hashes
                    .iter_mut()
                    .zip(0..)
                    .for_each(|(hash, row)| *hash = blobs.get(row).iter().fold(*hash, fold));
                continue;
            }
        };
        hashes.iter_mut().zip(lane).for_each(|(hash, &slot)| *hash = mix(*hash, slot));
        // An upper half of 0 must count as a missing one does.
        if let Data::Addrs(addrs) = &column.data {
            hashes.iter_mut().zip(&addrs.high).for_each(|(hash, &high)| *hash ^= mix(0, high));
        }
    }
    hashes.into_iter().map(|hash| (mix(0, hash ^ hash >> 32) >> (64 - bits)) as u32).collect()
}
