//! A hash table that numbers the distinct tuples of a segment. It is larger than the CPU caches, so
//! it prefetches the slots of many rows together and their cache misses overlap. A general-purpose
//! map would wait for each miss.

/// How many rows have their slots prefetched together.
pub(crate) const STRIDE: usize = 256;

/// A slot holds the tuple's number in this many low bits, and the tuple above them.
const NUMBER_BITS: u32 = 32;

/// Marks an empty slot. No tuple has all bits set.
const EMPTY: u128 = u128::MAX;

pub(crate) struct TupleTable {
    /// The slots, probed linearly. Their number is a power of two, and at most two thirds are in
    /// use.
    slots: Vec<u128>,
    len: usize,
    /// Random hash keys. Flows come from the network, so a sender must not be able to force
    /// collisions.
    keys: [u64; 2],
}

impl TupleTable {
    pub(crate) fn new() -> TupleTable {
        TupleTable { slots: vec![EMPTY; 4 * STRIDE], len: 0, keys: rand::random() }
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    fn home(&self, tuple: u128) -> usize {
        let halves = [tuple as u64 ^ self.keys[0], (tuple >> 64) as u64 ^ self.keys[1]];
        let product = u128::from(halves[0]) * u128::from(halves[1]);
        let mixed = ((product >> 64) as u64 ^ product as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        (mixed >> (64 - self.slots.len().ilog2())) as usize
    }

    /// Probes from `at` for the slot that holds `tuple`, or else the empty slot where it belongs.
    #[inline]
    fn find(&self, tuple: u128, mut at: usize) -> usize {
        while self.slots[at] >> NUMBER_BITS != tuple && self.slots[at] != EMPTY {
            at = (at + 1) & (self.slots.len() - 1);
        }
        at
    }

    /// Appends the number of each tuple to `numbers`. A tuple must have fewer than 96 bits.
    pub(crate) fn number(&mut self, tuples: &[u128], numbers: &mut Vec<u32>) {
        for tuples in tuples.chunks(STRIDE) {
            if (self.len + STRIDE) * 3 > self.slots.len() * 2 {
                self.grow();
            }
            let mut homes = [0; STRIDE];
            homes.iter_mut().zip(tuples).for_each(|(home, &tuple)| *home = self.home(tuple));
            std::hint::black_box(homes.iter().fold(0, |all, &at| all ^ self.slots[at] as u64));
            numbers.extend(tuples.iter().zip(homes).map(|(&tuple, home)| {
                let at = self.find(tuple, home);
                if self.slots[at] == EMPTY {
                    self.slots[at] = tuple << NUMBER_BITS | self.len as u128;
                    self.len += 1;
                }
                self.slots[at] as u32
            }));
        }
    }

    /// Doubles the table. A tuple's home slot is the top bits of its hash, so the new table is
    /// written from front to back.
    fn grow(&mut self) {
        let larger = vec![EMPTY; 2 * self.slots.len()];
        for slot in
            std::mem::replace(&mut self.slots, larger).into_iter().filter(|&slot| slot != EMPTY)
        {
            let at = self.find(slot >> NUMBER_BITS, self.home(slot >> NUMBER_BITS));
            self.slots[at] = slot;
        }
    }

    /// The used slots, in no particular order. Each holds a tuple above its number.
    pub(crate) fn into_entries(mut self) -> Vec<u128> {
        self.slots.retain(|&slot| slot != EMPTY);
        self.slots
    }
}
