//! The measures of a flow or a group, in one cache line.

use flow::{Batch, Column, RowSet};

use multiversion::multiversion;

use super::{SUMMED, Weights};

/// Flags are packed into this many bits each. Flows with greater ones cannot be summarised.
const FLAG_BITS: u32 = 24;
const FIRST_PRESENCE_BIT: u32 = 2 * FLAG_BITS;

/// All zeros stand for no flows.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub(super) struct Sums {
    /// The first seven of [`SUMMED`], and then [`BITS`]. The start is stored as its complement, so
    /// that the greatest wins.
    values: [u64; 8],
}

/// The two sets of flags, and a bit for each measure that some flow has.
const BITS: usize = 7;
const START: usize = 0;
const FLOWS: usize = 6;

impl Sums {
    pub(super) fn start(&self) -> Option<u64> {
        (self.values[BITS] >> FIRST_PRESENCE_BIT & 1 == 1).then_some(!self.values[START])
    }

    pub(super) fn weights(&self) -> Weights {
        let [_, _, packets, bytes, out_packets, out_bytes, flows, _] = self.values;
        [flows, packets.saturating_add(out_packets), bytes.saturating_add(out_bytes)]
    }

    /// Whether the flags of all rows can be packed.
    pub(super) fn can_hold(rows: &Batch) -> bool {
        let mut flags = SUMMED[7..].iter().filter_map(|&field| rows.column(field));
        flags.all(|flags| flags.ints().iter().fold(0, |all, own| all | own) >> FLAG_BITS == 0)
    }

    /// Replaces the contents of `out` with the measures of each row.
    pub(super) fn of_rows(rows: &Batch, out: &mut Vec<Sums>) {
        let columns = SUMMED.map(|field| rows.column(field));
        let mut blank = Sums::default();
        blank.values[FLOWS] = 1;
        for (at, column) in columns.iter().enumerate() {
            blank.values[BITS] |=
                u64::from(column.is_some() || at == FLOWS) << FIRST_PRESENCE_BIT << at;
        }
        out.clear();
        out.resize(rows.rows(), blank);
        for (at, column) in columns.into_iter().enumerate() {
            let Some(column) = column else { continue };
            let each = out.iter_mut().zip(column.ints());
            match at {
                START => each.for_each(|(sums, &start)| sums.values[START] = !start),
                1..BITS => each.for_each(|(sums, &value)| sums.values[at] = value),
                _ => each.for_each(|(sums, &flags)| {
                    sums.values[BITS] |= flags << (FLAG_BITS * (at as u32 - 7))
                }),
            }
            for row in column.absent.iter() {
                out[row].values[..BITS]
                    .get_mut(at)
                    .into_iter()
                    .for_each(|value| *value = u64::from(at == FLOWS));
                out[row].values[BITS] &= !(u64::from(at != FLOWS) << FIRST_PRESENCE_BIT << at);
            }
        }
    }

    /// Adds to `rows` a column for each measure.
    pub(super) fn insert_columns(all: &[Sums], rows: &mut Batch) {
        let bits: Vec<u64> = all.iter().map(|sums| sums.values[BITS]).collect();
        for (at, field) in SUMMED.into_iter().enumerate() {
            let value = |sums: &Sums| match at {
                START => sums.start().unwrap_or(0),
                1..BITS => sums.values[at],
                _ => sums.values[BITS] >> (FLAG_BITS * (at as u32 - 7)) & ((1 << FLAG_BITS) - 1),
            };
            let absent = RowSet::masked(&bits, 1 << FIRST_PRESENCE_BIT << at, 0);
            if absent.len() < all.len() {
                rows.insert(
                    field,
                    Column { absent, ..Vec::from_iter(all.iter().map(value)).into() },
                );
            }
        }
    }
}

/// Adds the sums of each row to those of its group.
#[multiversion(targets("x86_64+avx512f+avx512vl", "x86_64+avx2"))]
pub(super) fn add_to_groups(groups: &mut [Sums], group_of_row: &[u32], rows: &[Sums]) {
    const ALL: u64 = u64::MAX;
    // With masks that the compiler cannot see, all lanes do the same and become one vector.
    let [times, counters, bits] = std::hint::black_box([
        [ALL, ALL, 0, 0, 0, 0, 0, 0],
        [0, 0, ALL, ALL, ALL, ALL, ALL, 0],
        [0, 0, 0, 0, 0, 0, 0, ALL],
    ]);
    for (&group, row) in group_of_row.iter().zip(rows) {
        let Sums { values: own } = groups[group as usize];
        let new = row.values;
        groups[group as usize].values = std::array::from_fn(|at| {
            own[at].saturating_add(new[at] & counters[at]).max(new[at] & times[at])
                | new[at] & bits[at]
        });
    }
}
