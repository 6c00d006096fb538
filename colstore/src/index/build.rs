//! Choosing and building the index of a column.

use flow::{Bounds, Column, Field, Kind};
use rayon::prelude::*;

use super::{Bitmap, Index, IndexLane, Indexing, KeyScale, ValuePart, Zones};
use crate::Tier;

const PAGE_SIZE: usize = 4096;

/// If whole addresses exceed a cold index's budget, they are hashed into this many times as many
/// keys as there are addresses. An absent address then gives a false positive in about one segment
/// of five, and in one block of it.
const HASH_SPREAD: u64 = 4;

/// Collects the keys of a column and their zones, while each block is still in the CPU cache.
pub(crate) struct IndexDraft {
    indexing: Indexing,
    tier: Tier,
    block_rows: usize,
    kind: Kind,
    /// The smallest [`KeyScale::Shift`] that a coarse index may use.
    finest: u8,
    /// Whether a coarse index is kept even if block bounds would do nearly as well.
    always: bool,
    parts: Vec<Postings>,
    /// A small hash table of recent keys, each with a stamp of its block and lane, to skip repeats.
    seen: Vec<(u64, u32)>,
}

impl IndexDraft {
    /// `None` if the field gets no index. All its values must lie within `range`.
    pub(crate) fn new(
        indexing: Indexing,
        tier: Tier,
        block_rows: usize,
        field: Field,
        range: (u64, u64),
    ) -> Option<IndexDraft> {
        // Above the well-known ports, the many ephemeral ones share keys. Start times get 32 to
        // 64 keys per segment.
        let (finest, always) = match field {
            Field::SRC_IP | Field::DST_IP => (0, true),
            Field::SRC_PORT | Field::DST_PORT => (7, tier == Tier::Hot),
            Field::PROTO | Field::TCP_FLAGS => (0, false),
            Field::START_MS => {
                (58u32.saturating_sub((range.1 - range.0).leading_zeros()) as u8, false)
            }
            _ => return None,
        };
        let parts = [ValuePart::Narrow, ValuePart::High, ValuePart::Low].into_iter();
        let parts = parts.take(if field.kind() == Kind::Address { 3 } else { 1 });
        let parts = parts.map(|part| Postings { part, pairs: Vec::new(), present: 0 }).collect();
        let seen = vec![(0, u32::MAX); block_rows];
        Some(IndexDraft {
            indexing,
            tier,
            block_rows,
            kind: field.kind(),
            finest,
            always,
            parts,
            seen,
        })
    }

    /// Adds the values of block `number`, which has these bounds. Blocks must be added in order.
    pub(crate) fn add(&mut self, number: usize, block: &Column, bounds: Bounds) {
        let scale = KeyScale::Shift(self.finest);
        for (lane, Postings { part, pairs, present }) in (0..).zip(&mut self.parts) {
            if self.indexing == Indexing::Exact {
                let first = (number * self.block_rows) as u32;
                part.for_each(block, |value, row| pairs.push((value, first + row)));
                continue;
            }
            if let Bounds { absent: false, narrow: Some(range), wide: None } = bounds
                && let Some(values) = part.few_keys(block, range, self.finest)
            {
                pairs.extend(values.map(|value| (value, number as u32)));
                *present += if *part == ValuePart::Narrow { block.len() } else { 0 };
                continue;
            }
            let stamp = number as u32 * 4 + lane;
            let shift = 64 - self.block_rows.ilog2();
            let seen = &mut self.seen[..];
            let mut note = |value| {
                let key = scale.key(value);
                let slot = &mut seen[(key.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> shift) as usize];
                if *slot != (key, stamp) {
                    *slot = (key, stamp);
                    pairs.push((value, number as u32));
                }
            };
            *present += part.for_each_run(block, &mut note);
        }
    }

    /// Adds the draft of the blocks that follow.
    pub(crate) fn append(&mut self, later: IndexDraft) {
        for (ours, theirs) in self.parts.iter_mut().zip(later.parts) {
            ours.pairs.extend(theirs.pairs);
            ours.present += theirs.present;
        }
    }

    /// Builds the index, for a segment of `rows` rows whose columns take `data_size` bytes in all.
    /// `None` if it would gain too little over the bounds of the blocks.
    pub(crate) fn finish(mut self, rows: usize, data_size: usize) -> Option<Index<Vec<u8>>> {
        self.parts.retain(|postings| !postings.pairs.is_empty());
        if self.indexing == Indexing::Exact {
            let lanes = self.parts.par_iter().flat_map(|postings| {
                let scales = match (self.kind, postings.part) {
                    (Kind::Address, ValuePart::Narrow) => (0..4).map(KeyScale::Byte).collect(),
                    (Kind::Address, _) => (0..8).map(KeyScale::Byte).collect(),
                    // About a key per second.
                    (Kind::Time, _) => vec![KeyScale::Shift(10)],
                    _ => vec![KeyScale::Shift(0)],
                };
                scales.into_par_iter().map(|scale| postings.lane(scale, rows as u32))
            });
            return Some(Index { zone_rows: 1, lanes: lanes.collect() });
        }
        let zones = rows.div_ceil(self.block_rows) as u32;
        // A lane's budget is the segment's data size divided by this, but at least one page.
        let divisor = match (self.kind, self.tier) {
            (Kind::Address, Tier::Hot) => 10,
            (Kind::Address, Tier::Cold) | (_, Tier::Hot) => 64,
            (_, Tier::Cold) => 512,
        };
        let lane = |postings: &Postings| {
            let values = postings.value_per_key(KeyScale::Shift(self.finest));
            let budget = (data_size / divisor * postings.present / rows).max(PAGE_SIZE);
            let scale = match postings.shift_within(budget, &values, self.finest, zones) {
                1.. if (self.kind, self.tier) == (Kind::Address, Tier::Cold) => {
                    KeyScale::Hash(HASH_SPREAD * values.len() as u64)
                }
                shift => KeyScale::Shift(shift),
            };
            (self.always || postings.beats_bounds(&values)).then(|| postings.lane(scale, zones))
        };
        let lanes: Option<Vec<_>> = self.parts.par_iter().map(lane).collect();
        Some(Index { zone_rows: self.block_rows as u32, lanes: lanes? })
    }
}

/// The zones in which each key of one part occurs.
struct Postings {
    part: ValuePart,
    /// A `(value, zone)` pair for each key in each zone, ordered by zone. A few may be duplicates.
    pairs: Vec<(u64, u32)>,
    /// How many rows have this part.
    present: usize,
}

impl Postings {
    fn lane(&self, scale: KeyScale, zones: u32) -> IndexLane<Vec<u8>> {
        let pairs = self.pairs.iter().map(|&(value, zone)| (scale.key(value), zone));
        IndexLane { part: self.part, scale, pages: Zones::build_pages(pairs, zones, PAGE_SIZE) }
    }

    /// One representative value for each key, ascending.
    fn value_per_key(&self, scale: KeyScale) -> Vec<u64> {
        let mut values: Vec<u64> = self.pairs.iter().map(|&(value, _)| value).collect();
        values.sort_unstable();
        values.dedup_by_key(|value| scale.key(*value));
        values
    }

    /// Whether the index rules out at least a quarter of what block minima and maxima let through.
    fn beats_bounds(&self, values: &[u64]) -> bool {
        let keys_within_bounds = |zone: &[(u64, u32)]| {
            let place = |&(value, _): &(u64, u32)| values.partition_point(|&v| v <= value);
            let places = [zone.iter().min(), zone.iter().max()].map(|pair| pair.map_or(0, place));
            places[1] - places[0] + 1
        };
        let within: usize = self.pairs.chunk_by(|a, b| a.1 == b.1).map(keys_within_bounds).sum();
        self.pairs.len() * 4 <= within * 3
    }

    /// The fewest low bits to drop for the lane to stay within about `budget` bytes.
    fn shift_within(&self, budget: usize, values: &[u64], finest: u8, zones: u32) -> u8 {
        // Two neighbouring values keep distinct keys while the shift leaves bits of their gap.
        // Storing the key costs those remaining bits.
        let mut gaps_of_bits = [0usize; 65];
        for pair in values.windows(2) {
            gaps_of_bits[64 - (pair[1] - pair[0]).leading_zeros() as usize] += 1;
        }
        let fits = |&shift: &u8| {
            let gaps = || gaps_of_bits[usize::from(shift) + 1..].iter().zip(1..);
            let keys = 1 + gaps().map(|(count, _)| count).sum::<usize>();
            let key_bits: usize = gaps().map(|(count, bits)| count * (bits + 4)).sum();
            // A zone costs the bits of its distance from the previous zone in a list. The total is
            // capped at the size of plain bitmaps.
            let cells = keys * zones as usize;
            let pairs = self.pairs.len();
            let zone_bits =
                (pairs * ((cells / pairs).max(1).ilog2() as usize + 2)).min(cells + 32 * keys);
            (key_bits + zone_bits) / 8 <= budget
        };
        (finest..64).find(fits).unwrap_or(63)
    }
}
