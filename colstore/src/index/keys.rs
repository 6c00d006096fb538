//! How values become keys.

use flow::{Addrs, Column, Data, RowSet};
use multiversion::multiversion;
use serde::{Deserialize, Serialize};

/// Which integers of a column a lane indexes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum ValuePart {
    /// Integers, or IPv4 addresses.
    Narrow,
    /// The upper halves of IPv6 addresses.
    High,
    /// Their lower halves.
    Low,
}

impl ValuePart {
    /// A value for each key that occurs in a block, if its `range` spans at most 64 keys of
    /// [`KeyScale::Shift`]. Every row must have an integer or an IPv4 address.
    pub(super) fn few_keys(
        self,
        block: &Column,
        (least, greatest): (u64, u64),
        shift: u8,
    ) -> Option<impl Iterator<Item = u64> + use<>> {
        let first = least >> shift;
        let is_even = shift == 0 || least >= SMALL || least == greatest;
        let keys = match &block.data {
            _ if self != ValuePart::Narrow => 0,
            _ if !is_even || (greatest >> shift) - first >= 64 => return None,
            Data::Ints(values) | Data::Addrs(Addrs { low: values, .. }) => {
                key_bits(values, shift, first)
            }
            Data::Blobs(_) => 0,
        };
        let present = (0..64).filter(move |key| keys >> key & 1 == 1);
        Some(present.map(move |key| least.max((first + key) << shift)))
    }

    /// Calls `visit` with this part of the values, in order. It may skip a value that repeats the
    /// one before. Returns the number of rows that have this part.
    #[inline]
    pub(super) fn for_each_run(self, block: &Column, mut visit: impl FnMut(u64)) -> usize {
        let values = match &block.data {
            _ if self != ValuePart::Narrow || !block.absent.is_empty() => &[][..],
            Data::Ints(ints) => ints,
            Data::Addrs(addrs) if addrs.v6.is_empty() => &addrs.low,
            _ => &[],
        };
        if let Some((&first, later)) = values.split_first() {
            visit(first);
            let changes = RowSet::differing(later, &values[..later.len()]).to_vec();
            changes.into_iter().for_each(|row| visit(later[row as usize]));
            return values.len();
        }
        let mut count = 0;
        self.for_each(block, |value, _| {
            count += 1;
            visit(value);
        });
        count
    }

    /// Calls `visit` with this part of the value and the row number, for each row that has this
    /// part.
    #[inline]
    pub(super) fn for_each(self, block: &Column, mut visit: impl FnMut(u64, u32)) {
        let none = RowSet::default();
        let (slots, v6) = match (&block.data, self) {
            (Data::Ints(ints), _) => (ints, &none),
            (Data::Addrs(addrs), ValuePart::High) => (&addrs.high, &addrs.v6),
            (Data::Addrs(addrs), _) => (&addrs.low, &addrs.v6),
            (Data::Blobs(_), _) => return,
        };
        if self != ValuePart::Narrow {
            v6.iter().for_each(|row| visit(slots[row], row as u32));
        } else if v6.is_empty() && block.absent.is_empty() {
            slots.iter().zip(0..).for_each(|(&slot, row)| visit(slot, row));
        } else {
            let has = |&row: &usize| !v6.contains(row) && !block.absent.contains(row);
            (0..slots.len()).filter(has).for_each(|row| visit(slots[row], row as u32));
        }
    }
}

/// Bit `i` is set if a value, shifted right, is `first + i`.
#[multiversion(targets("x86_64+avx512f+avx512vl", "x86_64+avx2"))]
fn key_bits(values: &[u64], shift: u8, first: u64) -> u64 {
    let mut bits = 0;
    for value in values {
        bits |= 1u64.wrapping_shl((value >> shift).wrapping_sub(first) as u32);
    }
    bits
}

/// The function from values to keys.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum KeyScale {
    /// The value with this many low bits dropped, which preserves order. Each value below [`SMALL`]
    /// keeps its own key, since well-known ports and hand-numbered IPv6 hosts lie there.
    Shift(u8),
    /// One byte of the value; 0 is the lowest.
    Byte(u8),
    /// A hash of the value, less than this number. It distinguishes single values in the fewest
    /// bits.
    Hash(u64),
}

const SMALL: u64 = 1024;

impl KeyScale {
    #[inline]
    pub(super) fn key(self, value: u64) -> u64 {
        match self {
            KeyScale::Shift(0) => value,
            KeyScale::Shift(_) if value < SMALL => value,
            KeyScale::Shift(bits) => SMALL + value.unbounded_shr(bits.into()),
            KeyScale::Hash(keys) => {
                let mixed = (value ^ value >> 32).wrapping_mul(0x9e37_79b9_7f4a_7c15);
                let mixed = (mixed ^ mixed >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9);
                ((u128::from(mixed) * u128::from(keys)) >> 64) as u64
            }
            KeyScale::Byte(byte) => value.unbounded_shr(8 * u32::from(byte)) & 0xff,
        }
    }
}
