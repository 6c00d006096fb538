//! Merging the two directions of a connection into one group.

use flow::{Column, Field, RowSet, Value, proto};
use serde::{Deserialize, Serialize};

use super::Grouping;
use super::groups::Groups;
use super::sums::Sums;

/// Which end of a TCP or UDP connection is its source.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Orientation {
    /// The one that sent first.
    Earliest,
    /// The one with the higher port, if the ports are in different ranges; the ranges start at 0,
    /// 1024, 32768 and 49152. Otherwise the one that sent first.
    Guessed,
}

/// The pairs of measures that are swapped when a group is reversed.
pub(super) const COUNTERS: [[Field; 2]; 3] = [
    [Field::PACKETS, Field::OUT_PACKETS],
    [Field::BYTES, Field::OUT_BYTES],
    [Field::TCP_FLAGS, Field::OUT_TCP_FLAGS],
];
const ENDS: [[Field; 2]; 2] = [[Field::SRC_IP, Field::DST_IP], [Field::SRC_PORT, Field::DST_PORT]];

/// The range that a port is in. Services use the lowest range, and operating systems pick client
/// ports from one of the upper ones.
fn class(port: u64) -> usize {
    [1024, 32_768, 49_152].partition_point(|&first| first <= port)
}

/// Reverses the groups that are replies. Their counters are swapped in `sums`. Returns the keys of
/// all groups, with source and destination swapped for the replies.
pub(super) fn orient(
    orientation: Orientation,
    grouping: &Grouping,
    groups: &Groups,
    sums: &mut Sums,
) -> Vec<Column> {
    let place = |field| {
        let place = grouping.keys().iter().position(|key| key.field() == field);
        place.expect("two-way groups are connections")
    };
    let keys = groups.keys();
    let rows = groups.len();
    let mut reversed = keys.to_vec();
    ENDS.into_iter().for_each(|[src, dst]| reversed.swap(place(src), place(dst)));
    let partners = groups.find(&reversed, rows);

    let starts = sums.column(Field::START_MS).expect("two-way groups have times");
    let get = |field, row| keys[place(field)].get(row);
    let turn = |row| {
        let start = starts.get(row).and_then(Value::as_int).unwrap_or(u64::MAX);
        // If both directions start together, the higher port is more likely the client's.
        (start, std::cmp::Reverse(get(Field::SRC_PORT, row)), get(Field::SRC_IP, row))
    };
    let is_reply = |&row: &usize| {
        let int = |field| get(field, row).and_then(Value::as_int);
        let guessed = orientation == Orientation::Guessed;
        match (int(Field::SRC_PORT), int(Field::DST_PORT), partners[row] as usize) {
            _ if ![proto::TCP, proto::UDP]
                .map(|number| Some(number.into()))
                .contains(&int(Field::PROTO)) =>
            {
                false
            }
            (Some(src), Some(dst), _) if guessed && class(src) != class(dst) => src < dst,
            (_, _, partner) => partner < rows && turn(partner) < turn(row),
        }
    };
    let replies: RowSet = (0..rows).filter(is_reply).collect();
    let [packets, bytes, flags] = COUNTERS;
    sums.exchange(&replies, packets);
    sums.exchange(&replies, bytes);
    // As in nfdump, if only replies were seen, their flags stay in `tcp_flags`.
    sums.exchange(&replies.iter().filter(|&row| (partners[row] as usize) < rows).collect(), flags);

    let either = |row| (if replies.contains(row) { row } else { rows + row }) as u32;
    let picks: Vec<u32> = (0..rows).map(either).collect();
    let pick = |(mut both, forward): (Column, &Column)| {
        both.extend_from(forward, 0..rows);
        both.gather(&picks)
    };
    reversed.into_iter().zip(keys).map(pick).collect()
}
