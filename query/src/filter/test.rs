//! Evaluating a single-field predicate on a list of values, and mapping the values that pass to
//! rows.

use std::cell::Cell;

use flow::{Column, Data, Places, RowSet, Value};

use super::{Node, Spans};
use crate::kernels;

/// Up to this many ranges are each compared with all values in a vector loop. With more, each value
/// is looked up by binary search.
const MAX_VECTOR_SPANS: usize = 12;

impl Node {
    /// The indexes of the values that pass this single-field predicate. Empty for any other kind of
    /// node.
    pub(super) fn passing(&self, column: &Column) -> RowSet {
        let each = |test: &dyn Fn(Value<'_>) -> bool| {
            kernels::passing(column.len(), |row| column.get(row).is_some_and(test))
        };
        let mut passing = match (self, &column.data) {
            (Node::Ints(_, ints), Data::Ints(values)) => within(values, ints),
            (Node::Ints(_, ints), _) => {
                each(&|value| value.as_int().is_some_and(|int| ints.contains(int)))
            }
            (&Node::Bits { mask, value, .. }, Data::Addrs(addrs)) => {
                let mut passing = RowSet::masked(&addrs.low, mask, value);
                passing.subtract(&addrs.v6);
                passing
            }
            (&Node::Bits { mask, value, .. }, _) => RowSet::masked(column.ints(), mask, value),
            (Node::Strings(_, strings), _) => {
                each(&|value| matches!(value, Value::Bytes(bytes) if strings.contains(bytes)))
            }
            (&Node::Numeral { accepts, number, .. }, _) => each(&|value| {
                let Value::Bytes(text) = value else { return false };
                let spelt = str::from_utf8(text).ok().and_then(|digits| digits.parse::<f64>().ok());
                let order = spelt.and_then(|spelt| spelt.partial_cmp(&number));
                order.is_some_and(|order| accepts[(order as i8 + 1) as usize])
            }),
            (Node::Nets(_, nets), Data::Addrs(addrs)) => {
                let mut passing = within(&addrs.low, &nets.v4);
                if !addrs.v6.is_empty() {
                    passing.subtract(&addrs.v6);
                    passing.unite(&within_wide(addrs, &nets.v6));
                }
                passing
            }
            (Node::Present(_), _) => RowSet::all(column.len()),
            _ => RowSet::default(),
        };
        passing.subtract(&column.absent);
        passing
    }
}

/// The rows that hold the values whose indexes are in `passing`.
pub(super) fn rows_of(passing: &RowSet, places: &Places) -> RowSet {
    match places {
        Places::Runs(ends) => {
            let start = |run: usize| run.checked_sub(1).map_or(0, |before| ends[before]);
            let runs = passing.iter().map(|run| start(run) as usize..ends[run] as usize);
            kernels::filled(ends.last().map_or(0, |&rows| rows as usize), runs)
        }
        Places::Codes(codes) => kernels::among(codes, passing),
        Places::Sets(sets) => {
            passing.iter().fold(RowSet::default(), |all, at| united(all, &sets[at]))
        }
    }
}

pub(super) fn within(values: &[u64], spans: &Spans<u64>) -> RowSet {
    if spans.spans().len() > MAX_VECTOR_SPANS {
        // Sorted segments repeat their values, so each run is searched for once.
        let last = Cell::new(None);
        return kernels::passing(values.len(), |row| {
            let known = last.get().filter(|&(value, _)| value == values[row]);
            let passes = known.map_or_else(|| spans.contains(values[row]), |(_, passes)| passes);
            last.set(Some((values[row], passes)));
            passes
        });
    }
    let each = spans.spans().iter().map(|&(first, last)| RowSet::between(values, first, last));
    each.reduce(|all, more| united(all, &more)).unwrap_or_default()
}

fn within_wide(addrs: &flow::Addrs, spans: &Spans<u128>) -> RowSet {
    if spans.spans().len() > MAX_VECTOR_SPANS {
        return addrs.v6.iter().filter(|&row| spans.contains(addrs.wide(row))).collect();
    }
    // Prefixes are nested or disjoint, so each merged span is still a prefix. It is either a range
    // of upper halves with any lower half, or one upper half with a range of lower halves.
    let one = |&(first, last): &(u128, u128)| {
        let mut rows = RowSet::between(&addrs.high, (first >> 64) as u64, (last >> 64) as u64);
        rows.intersect(&RowSet::between(&addrs.low, first as u64, last as u64));
        rows.intersect(&addrs.v6);
        rows
    };
    spans.spans().iter().map(one).reduce(|all, more| united(all, &more)).unwrap_or_default()
}

fn united(mut all: RowSet, more: &RowSet) -> RowSet {
    all.unite(more);
    all
}
