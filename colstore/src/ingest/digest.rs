//! A fingerprint of a sequence of flows. It does not depend on how they are batched or compressed,
//! or on the file that they come from.

use std::ops::Range;

use flow::{Batch, Column, Data, Field};
use multiversion::multiversion;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

/// The number of flows, and the sum of a hash of every value, salted with its field and its flow's
/// position. It detects accidental differences, and is not secure against deliberate collisions.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub(super) struct Digest {
    pub(super) flows: u64,
    #[serde(with = "postcard::fixint::le")]
    sum: u64,
}

const STEP: u64 = 0x9e37_79b9_7f4a_7c15;

impl Digest {
    pub(super) fn of_row(flows: &Batch, row: usize) -> Digest {
        let mut digest = Digest::default();
        digest.add(flows, row..row + 1);
        digest
    }

    /// The digest as it was before its last flow, the only one of `last`, was added.
    pub(super) fn without_last(self, last: &Batch) -> Digest {
        let flows = self.flows - 1;
        let mut own = Digest { flows, sum: 0 };
        own.add(last, 0..1);
        Digest { flows, sum: self.sum.wrapping_sub(own.sum) }
    }

    /// A hash in which all bits are equally good.
    pub(super) fn mixed(self) -> u64 {
        xxh3_64(&self.sum.to_le_bytes())
    }

    pub(super) fn add(&mut self, flows: &Batch, rows: Range<usize>) {
        flows.columns().for_each(|(field, column)| self.add_column(field, column, rows.clone()));
        self.flows += rows.len() as u64;
    }

    /// Adds one column of the next flows. The caller adds to `flows` after the last column.
    pub(super) fn add_column(&mut self, field: Field, column: &Column, rows: Range<usize>) {
        let salt =
            xxh3_64(field.to_string().as_bytes()).wrapping_add(self.flows.wrapping_mul(STEP));
        let salt_of =
            |row: usize| salt.wrapping_add(((row - rows.start) as u64).wrapping_mul(STEP));
        let mut hashed = Vec::new();
        let slots = match &column.data {
            Data::Ints(ints) => &ints[rows.clone()],
            Data::Addrs(addrs) if addrs.v6.is_empty() => &addrs.low[rows.clone()],
            Data::Addrs(addrs) => {
                let wide = |row| xxh3_64(&addrs.wide(row).to_le_bytes());
                hashed
                    .extend(rows.clone().map(|row| {
                        if addrs.v6.contains(row) { wide(row) } else { addrs.low[row] }
                    }));
                &hashed
            }
            Data::Blobs(blobs) => {
                match blobs.only_value(rows.clone()) {
                    Some(only) => hashed.resize(rows.len(), xxh3_64(only)),
                    None => hashed.extend(rows.clone().map(|row| xxh3_64(blobs.get(row)))),
                }
                &hashed
            }
        };
        self.sum = self.sum.wrapping_add(sum_of_hashes(slots, salt));
        let has_gaps = !column.absent.is_empty();
        // An absent value must add nothing, like a missing column, so subtract its hash again.
        for row in rows.clone().take_while(|_| has_gaps).filter(|&row| column.absent.contains(row))
        {
            self.sum = self.sum.wrapping_sub(hash(slots[row - rows.start], salt_of(row)));
        }
    }
}

/// Multiplies the two halves of the salted value, as in NH hashing, which takes one SIMD
/// instruction. The rotated value is added so that it still counts when one half is 0.
#[inline(always)]
fn hash(value: u64, salt: u64) -> u64 {
    let salted = value ^ salt;
    ((salted & 0xffff_ffff) * (salted >> 32)).wrapping_add(value.rotate_left(32))
}

#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2"))]
fn sum_of_hashes(values: &[u64], mut salt: u64) -> u64 {
    let mut sum = 0u64;
    for &value in values {
        sum = sum.wrapping_add(hash(value, salt));
        salt = salt.wrapping_add(STEP);
    }
    sum
}
