//! Merging the two directions of a connection into one group.
//!
//! Both directions get the same key, which has the lesser end first. The group's record keeps the
//! measures of each direction apart, since only the finished group shows which was the request.

use std::cmp::Reverse;

use flow::{Batch, Column, Field, RowSet, Value, proto};
use serde::{Deserialize, Serialize};

use super::Grouping;
use super::fold::Fold;
use super::layout::MeasureLayout;
use super::measures::FLAGS;
use super::merge::MergedGroups;
use super::records::Lane;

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

/// The bits of a record's last word: which directions the group has flows of.
const HAS_FORWARD: u64 = 1;
const HAS_BACKWARD: u64 = 2;

/// The folds of a two-way record: the measures of both directions, and which it has.
pub(super) fn two_way_folds(layout: &MeasureLayout) -> Vec<Fold> {
    [layout.folds(), layout.folds(), vec![Fold::Or]].concat()
}

/// The key columns of some connections.
struct Connections<'a> {
    grouping: &'a Grouping,
    keys: &'a [Column],
}

impl Connections<'_> {
    fn position(&self, field: Field) -> usize {
        let position = self.grouping.keys().iter().position(|key| key.field() == field);
        position.expect("two-way groups are connections")
    }

    fn column(&self, field: Field) -> &Column {
        &self.keys[self.position(field)]
    }

    fn rows(&self) -> usize {
        self.keys[0].len()
    }

    /// The rows of TCP and UDP whose source is the greater end.
    fn backward_rows(&self) -> RowSet {
        let protocols = self.column(Field::PROTO);
        let [addresses, ports] = ENDS.map(|pair| pair.map(|field| self.column(field)));
        let is_backward = |&row: &usize| {
            let protocol = protocols.get(row).and_then(Value::as_int);
            let end = |at: usize| (ports[at].get(row), addresses[at].get(row));
            [proto::TCP, proto::UDP].map(|number| Some(number.into())).contains(&protocol)
                && end(0) > end(1)
        };
        (0..self.rows()).filter(is_backward).collect()
    }

    /// The keys, with source and destination swapped in the `turned` rows.
    fn turn(&self, turned: &RowSet) -> Vec<Column> {
        let mut keys = self.keys.to_vec();
        for [source, destination] in ENDS.into_iter().flat_map(|[a, b]| [[a, b], [b, a]]) {
            keys[self.position(source)] =
                choose(turned, self.column(destination), self.column(source));
        }
        keys
    }
}

/// A column with the values of `chosen` in `rows`, and those of `other` elsewhere.
fn choose(rows: &RowSet, chosen: &Column, other: &Column) -> Column {
    let len = chosen.len();
    let mut both = chosen.clone();
    both.extend_from(other, 0..len);
    let either = |row| (if rows.contains(row) { row } else { len + row }) as u32;
    both.gather(&(0..len).map(either).collect::<Vec<_>>())
}

/// Turns the keys and lanes of some parts into those of two-way records.
pub(super) fn to_two_way(
    grouping: &Grouping,
    layout: &MeasureLayout,
    keys: &[Column],
    lanes: &[Lane<'_>],
) -> (Vec<Column>, Vec<Option<Vec<u64>>>) {
    let connections = Connections { grouping, keys };
    let backward = connections.backward_rows();
    let mut two_way = Vec::new();
    for is_backward in [false, true] {
        for (lane, fold) in lanes.iter().zip(layout.folds()) {
            let own = |(row, &value): (usize, &u64)| {
                if backward.contains(row) == is_backward { value } else { fold.identity() }
            };
            two_way.push(lane.map(|values| values.iter().enumerate().map(own).collect()));
        }
    }
    let direction = |row| if backward.contains(row) { HAS_BACKWARD } else { HAS_FORWARD };
    two_way.push(Some((0..connections.rows()).map(direction).collect()));
    (connections.turn(&backward), two_way)
}

/// The keys and measures of finished two-way groups, each with its request's ends.
pub(super) fn orient(
    orientation: Orientation,
    grouping: &Grouping,
    layout: &MeasureLayout,
    groups: MergedGroups<'_>,
) -> (Vec<Column>, Batch) {
    let keys = groups.keys();
    let connections = Connections { grouping, keys: &keys };
    let rows = groups.len();
    let words = layout.folds().len();
    let directions =
        [0, words].map(|first| layout.to_batch(groups.shape, groups.records, rows, first));
    let seen = groups.shape.lane(groups.records, 2 * words);

    let [addresses, ports] = ENDS.map(|pair| pair.map(|field| connections.column(field)));
    let protocols = connections.column(Field::PROTO);
    let is_turned = |&row: &usize| {
        let has_replies = [proto::TCP, proto::UDP]
            .map(|number| Some(Value::Int(number.into())))
            .contains(&protocols.get(row));
        // If both directions start together, the higher port is more likely the client's.
        let precedence = |at: usize| {
            let start = directions[at].get(Field::START_MS, row).and_then(Value::as_int);
            (start.unwrap_or(u64::MAX), Reverse(ports[at].get(row)), addresses[at].get(row))
        };
        match ports.map(|ports| ports.get(row).and_then(Value::as_int)) {
            _ if !has_replies => false,
            [Some(source), Some(destination)]
                if orientation == Orientation::Guessed && class(source) != class(destination) =>
            {
                source < destination
            }
            _ if seen[row] == HAS_FORWARD | HAS_BACKWARD => precedence(1) < precedence(0),
            _ => seen[row] == HAS_BACKWARD,
        }
    };
    let turned: RowSet = (0..rows).filter(is_turned).collect();
    let lacks_request =
        |&row: &usize| seen[row] == if turned.contains(row) { HAS_FORWARD } else { HAS_BACKWARD };
    let unrequested: RowSet = (0..rows).filter(lacks_request).collect();

    let of_direction = |request: usize, field| {
        let column = |at: usize| directions[at].column(field).expect("the layout has the measure");
        choose(&turned, column(1 - request), column(request))
    };
    let mut measures = Batch::with_rows(rows);
    for &field in layout.asked() {
        let mut reply = of_direction(1, opposite(field));
        if FLAGS.contains(&field) {
            // As in nfdump, if only replies were seen, their flags stay in `tcp_flags`.
            reply = choose(&unrequested, &of_direction(1, field), &reply);
        }
        measures.insert(field, combine(Fold::of(field), &of_direction(0, field), &reply));
    }
    (connections.turn(&turned), measures)
}

/// The measure that counts the same in the other direction.
fn opposite(field: Field) -> Field {
    let pair = COUNTERS.into_iter().find(|pair| pair.contains(&field));
    pair.map_or(field, |[forward, reverse]| if field == forward { reverse } else { forward })
}

/// Folds two columns row by row. A row is absent if it is in both.
fn combine(fold: Fold, a: &Column, b: &Column) -> Column {
    let mut absent = a.absent.clone();
    absent.intersect(&b.absent);
    let value = |row| match [a, b].map(|column| column.get(row).and_then(Value::as_int)) {
        [Some(a), Some(b)] => fold.apply(a, b),
        [a, b] => a.or(b).unwrap_or(0),
    };
    Column { absent, ..(0..a.len()).map(value).collect::<Vec<_>>().into() }
}
