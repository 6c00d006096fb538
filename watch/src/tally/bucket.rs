//! The sums of all groups in one bucket.

use std::collections::hash_map::Entry;
use std::sync::Arc;

use ahash::AHashMap;

use super::distinct::DistinctCounter;
use crate::Group;
use crate::rules::{Rule, Sums};

/// What a cell, a counter, an entry of a counter and a named group take, with the spare room of their
/// tables.
const CELL_BYTES: usize = 112;
const COUNTER_BYTES: usize = 48;
const ENTRY_BYTES: usize = 16;
const GROUP_BYTES: usize = 384;

/// A 64-bit hash of a group's keys, with a seed that is random for each process.
pub(crate) type Fingerprint = u64;

/// What one flow adds to one bucket.
#[derive(Clone, Copy)]
pub(super) struct Share {
    pub(super) group: Fingerprint,
    /// Thousandths of bytes, packets and flows.
    pub(super) amounts: [u64; 3],
    /// The hash of the value that is counted, if there is one.
    pub(super) counted: Option<u64>,
}

#[derive(Default)]
struct Cell {
    amounts: [u64; 3],
    distinct: Option<Box<DistinctCounter>>,
    is_candidate: bool,
}

#[derive(Default)]
pub(super) struct Bucket {
    cells: AHashMap<Fingerprint, Cell>,
    /// The groups that may pass the condition. Only these need their keys.
    candidates: AHashMap<Fingerprint, Arc<Group>>,
    pub(super) memory: usize,
    /// Whether a candidate has changed, or still awaits its verdict.
    pub(super) is_unjudged: bool,
    /// The most that has been forgotten of any group, as a share of the rule's threshold.
    pub(super) forgotten: f64,
}

impl Cell {
    fn sums(&self) -> Sums {
        let [bytes, packets, flows] = self.amounts.map(|amount| amount as f64);
        [
            bytes,
            packets,
            flows,
            self.distinct.as_ref().map_or(0.0, |counter| counter.count() * 1000.0),
        ]
    }

    fn memory(&self) -> usize {
        let of_counter =
            |counter: &DistinctCounter| COUNTER_BYTES + ENTRY_BYTES * counter.entries();
        CELL_BYTES
            + self.distinct.as_deref().map_or(0, of_counter)
            + usize::from(self.is_candidate) * GROUP_BYTES
    }
}

impl Bucket {
    /// Adds a flow's share, and returns by how much the memory has grown. `group` is called at most
    /// once for each group, when it becomes a candidate.
    #[inline]
    pub(super) fn add(
        &mut self,
        rule: &Rule,
        share: &Share,
        group: impl FnOnce() -> Group,
    ) -> usize {
        let mut growth = 0;
        let cell = match self.cells.entry(share.group) {
            Entry::Occupied(entry) => entry.into_mut(),
            Entry::Vacant(entry) => {
                growth += CELL_BYTES;
                entry.insert(Cell::default())
            }
        };
        for (sum, amount) in cell.amounts.iter_mut().zip(share.amounts) {
            *sum = sum.saturating_add(amount);
        }
        if let Some(hash) = share.counted {
            growth += usize::from(cell.distinct.is_none()) * COUNTER_BYTES;
            growth += usize::from(cell.distinct.get_or_insert_default().insert(hash)) * ENTRY_BYTES;
        }
        if !cell.is_candidate && rule.condition.may_pass(&cell.sums()) {
            cell.is_candidate = true;
            self.candidates.insert(share.group, Arc::new(group()));
            growth += GROUP_BYTES;
        }
        self.is_unjudged |= cell.is_candidate;
        self.memory += growth;
        growth
    }

    pub(super) fn sums(&self) -> impl Iterator<Item = (Fingerprint, Sums)> {
        self.cells.iter().map(|(&group, cell)| (group, cell.sums()))
    }

    pub(super) fn candidates(&self) -> impl Iterator<Item = (Fingerprint, &Arc<Group>, Sums)> {
        let with_sums = |(&print, group)| Some((print, group, self.cells.get(&print)?.sums()));
        self.candidates.iter().filter_map(with_sums)
    }

    /// Forgets the half of the groups that is furthest from the threshold. The bucket is not empty.
    pub(super) fn halve(&mut self, rule: &Rule) {
        // The bits of a number that is not negative sort as the number does.
        let rank = |group, cell: &Cell| (rule.condition.progress(&cell.sums()).to_bits(), group);
        let mut ranks: Vec<_> = self.cells.iter().map(|(&group, cell)| rank(group, cell)).collect();
        let last_forgotten = *ranks.select_nth_unstable((self.cells.len() - 1) / 2).1;
        self.forgotten += f64::from_bits(last_forgotten.0);

        // A new table gives the old one's memory back, and has no tombstones.
        let kept = self.cells.drain().filter(|(group, cell)| rank(*group, cell) > last_forgotten);
        let mut cells = AHashMap::with_capacity(ranks.len() / 2);
        cells.extend(kept);
        self.cells = cells;
        self.candidates.retain(|group, _| self.cells.contains_key(group));
        self.candidates.shrink_to_fit();
        self.memory = self.cells.values().map(Cell::memory).sum();
    }
}
