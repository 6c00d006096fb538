//! Sums per hash cell, for top lists with very many keys. A cell's sum is an upper bound on the sum
//! of each key that hashes to it. A top list therefore needs to group only the keys of the heaviest
//! cells, however many keys there are.

use std::cmp::Reverse;
use std::sync::OnceLock;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};

use flow::{Batch, Column, Data, RowSet};

use super::Grouping;
use crate::list::Fetcher;
use crate::operator::Selected;
use crate::{Error, Metric, kernels};

/// The target number of flows per cell. With more, ordinary flows add up to as much as a top key
/// has.
const FLOWS_PER_CELL: u64 = 8;

/// Grouping is cheap while at most 1 in `AFFORDABLE` cells passes.
const AFFORDABLE: usize = 16;

/// The cells of one ranking, which all threads add to.
pub(super) struct HashCells {
    order: Metric,
    keep: usize,
    bits: u32,
    /// Allocated on first use.
    sums: OnceLock<Vec<AtomicU64>>,
    overflowed: AtomicBool,
    /// A lower bound on the last winner's sum: `keep` keys are known to have at least this much.
    floor: AtomicU64,
}

/// A set of cells, used to select the keys that hash to them.
pub(super) struct CellFilter {
    wanted: RowSet,
    /// `wanted` by the leading bits of the cell number. It is tested first, because it fits in the
    /// L1 cache.
    coarse: RowSet,
    bits: u32,
}

impl CellFilter {
    /// The rows whose key hashes to a wanted cell. `keys` has `rows` rows.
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

    /// Whether the number of wanted cells is within a small multiple of `keep`.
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
    /// Cells for a list of the top `keep` groups, sized for at most `flows` flows and `bytes`
    /// bytes.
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
        // An atomic addition stalls on a cache miss, so each chunk's cells are prefetched first.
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

    /// The first threshold: only cells with at least this sum are grouped. It is normally the least
    /// sum among the heaviest few cells. If that is near `floor`, those cells may be collisions of
    /// lighter keys. `floor` is then the safer threshold, provided that few enough cells reach it.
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

    /// The cells that may hold a key whose sum is at least `threshold`.
    pub(super) fn reaching(&self, threshold: u64) -> CellFilter {
        let threshold = if self.overflowed.load(Relaxed) { 0 } else { threshold };
        let sums = self.sums.get().map_or(&[][..], Vec::as_slice);
        let wanted = kernels::passing(sums.len(), |at| sums[at].load(Relaxed) >= threshold);
        let coarse = wanted.iter().map(|cell| coarse(cell, self.bits)).collect();
        CellFilter { wanted, coarse, bits: self.bits }
    }
}

/// Hashes each of `rows` keys to one of 2^`bits` cells. Keys crafted to collide cost time, but
/// cannot change the result.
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
        // An upper half of 0 must hash like a column without upper halves.
        if let Data::Addrs(addrs) = &column.data {
            hashes.iter_mut().zip(&addrs.high).for_each(|(hash, &high)| *hash ^= mix(0, high));
        }
    }
    hashes.into_iter().map(|hash| (mix(0, hash ^ hash >> 32) >> (64 - bits)) as u32).collect()
}
