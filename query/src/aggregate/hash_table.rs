//! The hash table that gives each packed key a record.

use std::hint::select_unpredictable;

use super::records::{KeyHasher, Lane, RecordShape, specialised};

/// The table has at least this many slots per record, so that nearly every look-up ends at its
/// first slot.
const SLOTS_PER_RECORD: usize = 3;

/// The id of no record, and the mark of an empty slot.
pub(super) const NO_RECORD: u32 = 0;

pub(super) struct HashTable {
    shape: RecordShape,
    hasher: KeyHasher,
    /// The ids of the records, probed linearly. The length is a power of two.
    slots: Vec<u32>,
    /// The records by id. That of [`NO_RECORD`] is unused, and those past `len` have no flows.
    words: Vec<u64>,
    len: usize,
    /// The ids of the keys that were added last.
    ids: Vec<u32>,
}

impl HashTable {
    pub(super) fn new(shape: RecordShape) -> HashTable {
        let hasher = KeyHasher::random();
        let mut table = HashTable {
            shape,
            hasher,
            slots: Vec::new(),
            words: Vec::new(),
            len: 0,
            ids: Vec::new(),
        };
        table.reserve(0);
        table
    }

    pub(super) fn shape(&self) -> &RecordShape {
        &self.shape
    }

    pub(super) fn len(&self) -> usize {
        self.len
    }

    /// The bytes that the records and their slots need.
    pub(super) fn memory(&self) -> usize {
        self.len * (self.shape.width() * size_of::<u64>() + SLOTS_PER_RECORD * size_of::<u32>())
    }

    /// The records, in the order of their ids.
    pub(super) fn records(&self) -> &[u64] {
        let width = self.shape.width();
        &self.words[width..][..self.len * width]
    }

    /// Removes all records, and keeps the memory.
    pub(super) fn clear(&mut self) {
        if self.len == 0 {
            return;
        }
        self.slots.fill(NO_RECORD);
        self.shape.reset(&mut self.words[..(self.len + 1) * self.shape.width()]);
        self.len = 0;
    }

    /// Adds the parts that have these keys and measures.
    pub(super) fn add(&mut self, keys: &[u64], lanes: &[Lane<'_>]) {
        self.assign(keys, self.shape.key_words);
        self.shape.add_lanes(lanes, &self.ids, &mut self.words);
    }

    /// Adds records of the same shape.
    pub(super) fn add_records(&mut self, records: &[u64]) {
        self.assign(records, self.shape.width());
        self.shape.add_records(records, &self.ids, &mut self.words);
    }

    /// The id of each key's record, or [`NO_RECORD`].
    pub(super) fn find(&self, keys: &[u64]) -> Vec<u32> {
        let probe = Probe::new(self.hasher, self.slots.len(), self.shape.width());
        specialised!(key_words = self.shape.key_words, [1, 2], {
            let id_of = |key| probe.run(key, &self.slots, &self.words).1;
            keys.chunks_exact(key_words).map(id_of).collect()
        })
    }

    /// Makes room for `more` new keys.
    fn reserve(&mut self, more: usize) {
        // One more is for `NO_RECORD`, and one for the key that `assign` writes ahead.
        let records = self.len + more + 2;
        self.shape.pad(&mut self.words, records);
        if records * SLOTS_PER_RECORD <= self.slots.len() {
            return;
        }
        self.slots = vec![NO_RECORD; (records * SLOTS_PER_RECORD).next_power_of_two()];
        let width = self.shape.width();
        let probe = Probe::new(self.hasher, self.slots.len(), width);
        for id in 1..=self.len {
            let key = &self.words[id * width..][..self.shape.key_words];
            let (slot, _) = probe.run(key, &self.slots, &self.words);
            self.slots[slot] = id as u32;
        }
    }

    /// Fills `ids` with the id of each key, which gets a record if it is new. The keys start
    /// `stride` words apart.
    fn assign(&mut self, keys: &[u64], stride: usize) {
        let rows = keys.len() / stride;
        self.reserve(rows);
        self.ids.resize(rows, NO_RECORD);
        let width = self.shape.width();
        let probe = Probe::new(self.hasher, self.slots.len(), width);
        let slots = &mut self.slots[..];
        let words = &mut self.words[..];
        let mut next_id = self.len as u32 + 1;
        // Whether a key is new is unpredictable, so both cases run the same instructions. The
        // processor can then work on many keys at once, and their cache misses overlap.
        specialised!(key_words = self.shape.key_words, [1, 2], {
            for (key, id) in keys.chunks_exact(stride).zip(&mut self.ids) {
                let key = &key[..key_words];
                let (slot, found) = probe.run(key, slots, words);
                let is_new = found == NO_RECORD;
                words[next_id as usize * width..][..key_words].copy_from_slice(key);
                *id = select_unpredictable(is_new, next_id, found);
                slots[slot] = *id;
                next_id += u32::from(is_new);
            }
        });
        self.len = next_id as usize - 1;
    }
}

/// The constants of a look-up.
#[derive(Clone, Copy)]
struct Probe {
    hasher: KeyHasher,
    shift: u32,
    width: usize,
}

impl Probe {
    fn new(hasher: KeyHasher, slots: usize, width: usize) -> Probe {
        Probe { hasher, shift: 64 - slots.ilog2(), width }
    }

    /// The slot that holds the key, or the empty one where it belongs; and the id in that slot.
    #[inline(always)]
    fn run(self, key: &[u64], slots: &[u32], words: &[u64]) -> (usize, u32) {
        let mut slot = (self.hasher.hash(key) >> self.shift) as usize;
        loop {
            let id = slots[slot];
            let stored = &words[id as usize * self.width..][..key.len()];
            let difference = stored.iter().zip(key).fold(0, |bits, (a, b)| bits | a ^ b);
            // A minimum in place of two conditions, which would be compiled to two branches.
            if difference.min(id.into()) == 0 {
                return (slot, id);
            }
            slot = (slot + 1) & (slots.len() - 1);
        }
    }
}
