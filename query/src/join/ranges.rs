//! A table of nested address ranges, flattened so that one binary search finds the innermost.

use std::cmp::Reverse;
use std::net::IpAddr;

use crate::filter::cover;
use ahash::AHashMap;
use flow::{Column, Kind, Prefix, RowSet, Value};

use super::BadTable;

/// The row for addresses outside every range. All its values are absent.
const NO_ROW: u32 = 0;

pub(super) struct RangeTable {
    /// For IPv4 and for IPv6, pairs of a first address and a row, ascending from address 0. Each
    /// row applies up to the next pair's address.
    families: [Vec<(u128, u32)>; 2],
    /// The distinct rows of the table.
    columns: Vec<Column>,
}

pub(super) struct RangeTableBuilder {
    families: [Vec<AddressRange>; 2],
    rows: AHashMap<String, u32>,
    key: String,
    columns: Vec<Column>,
}

struct AddressRange {
    first: u128,
    last: u128,
    row: u32,
    line: u64,
}

/// The family of an address (0 for IPv4, 1 for IPv6), and the address as an integer.
pub(super) fn number(addr: IpAddr) -> (usize, u128) {
    match addr {
        IpAddr::V4(v4) => (0, v4.to_bits().into()),
        IpAddr::V6(v6) => (1, v6.to_bits()),
    }
}

impl RangeTableBuilder {
    pub(super) fn new(columns: usize) -> RangeTableBuilder {
        let mut column = Column::new(Kind::Text);
        column.resize(1);
        let (families, rows, key) = Default::default();
        RangeTableBuilder { families, rows, key, columns: vec![column; columns] }
    }

    /// Adds a range with a value for each column. An empty value is absent.
    pub(super) fn add(&mut self, line: u64, family: usize, span: (u128, u128), values: &[&str]) {
        self.key.clear();
        self.key.extend(values.iter().flat_map(|value| [*value, "\0"]));
        let row = self.rows.get(&self.key).copied().unwrap_or_else(|| {
            for (column, value) in self.columns.iter_mut().zip(values) {
                column.push_option((!value.is_empty()).then_some(Value::Bytes(value.as_bytes())));
            }
            let row = self.rows.len() as u32 + 1;
            self.rows.insert(self.key.clone(), row);
            row
        });
        self.families[family].push(AddressRange { first: span.0, last: span.1, row, line });
    }

    pub(super) fn finish(self, warnings: &mut Vec<String>) -> Result<RangeTable, BadTable> {
        // A failed download leaves an empty file. Accepting it would silently match no address.
        if self.rows.is_empty() {
            return Err(BadTable::new("it lists no addresses"));
        }
        let mut repeats = Vec::new();
        let [v4, v6] = self.families.map(|ranges| flatten(ranges, &mut repeats));
        warnings.extend(repeats.iter().min().map(|(line, earlier)| {
            format!(
                "lines passed over that list a network again: {}; the first is line {line}, after line \
                 {earlier}",
                repeats.len()
            )
        }));
        Ok(RangeTable { families: [v4?, v6?], columns: self.columns })
    }
}

/// Of equal ranges the first counts. `repeats` gets the line of each other one, and of that first.
fn flatten(
    mut ranges: Vec<AddressRange>,
    repeats: &mut Vec<(u64, u64)>,
) -> Result<Vec<(u128, u32)>, BadTable> {
    ranges.sort_by_key(|range| (range.first, Reverse(range.last)));
    let mut steps = vec![(0, NO_ROW)];
    let mut step = |from, row| {
        steps.pop_if(|last| last.0 == from);
        if steps.last().is_none_or(|last| last.1 != row) {
            steps.push((from, row));
        }
    };
    // The ranges that contain the current address, outermost first.
    let mut open: Vec<&AddressRange> = Vec::new();
    for next in ranges.iter().map(Some).chain([None]) {
        while let Some(ended) = open.pop_if(|range| next.is_none_or(|next| range.last < next.first))
        {
            let outer = open.last().map_or(NO_ROW, |outer| outer.row);
            ended.last.checked_add(1).into_iter().for_each(|after| step(after, outer));
        }
        let Some(next) = next else { break };
        if let Some(outer) = open.last() {
            if (outer.first, outer.last) == (next.first, next.last) {
                repeats.push((next.line, outer.line));
                continue;
            } else if outer.last < next.last {
                let problem = format!("its addresses partly overlap those of line {}", outer.line);
                return Err(BadTable::at(next.line, problem));
            }
        }
        step(next.first, next.row);
        open.push(next);
    }
    Ok(steps)
}

impl RangeTable {
    /// A table of one column, in which each network has the value in its row of `values`.
    pub(super) fn of_networks(networks: &[Prefix], values: &Column, kind: Kind) -> RangeTable {
        let mut column = Column::new(kind);
        column.resize(1);
        column.extend_from(values, 0..values.len());
        let mut families = [Vec::new(), Vec::new()];
        for (network, row) in networks.iter().zip(1..) {
            let (first, last) = network.span();
            families[number(network.network()).0].push(AddressRange { first, last, row, line: 0 });
        }
        let steps =
            |ranges| flatten(ranges, &mut Vec::new()).expect("prefixes never overlap in part");
        RangeTable { families: families.map(steps), columns: vec![column] }
    }

    pub(super) fn look_up(&self, column: usize, addresses: &Column) -> Column {
        let row = |at| {
            let Some(Value::Addr(addr)) = addresses.get(at) else { return NO_ROW };
            let (family, number) = number(addr);
            let steps = &self.families[family];
            steps[steps.partition_point(|&(from, _)| from <= number) - 1].1
        };
        self.columns[column].gather(&(0..addresses.len()).map(row).collect::<Vec<_>>())
    }

    /// The networks whose value in `column` passes `test`.
    pub(super) fn networks(&self, column: usize, test: impl Fn(&Column) -> RowSet) -> Vec<Prefix> {
        self.networks_of(&test(&self.columns[column]))
    }

    /// The networks that are in any range, whatever their values.
    pub(super) fn listed_networks(&self) -> Vec<Prefix> {
        self.networks_of(&(NO_ROW as usize + 1..self.columns[0].len()).collect())
    }

    fn networks_of(&self, passing: &RowSet) -> Vec<Prefix> {
        let mut networks = Vec::new();
        for (steps, width) in self.families.iter().zip([32, 128]) {
            for (at, &(from, row)) in steps.iter().enumerate() {
                let last = steps.get(at + 1).map_or(u128::MAX >> (128 - width), |next| next.0 - 1);
                if passing.contains(row as usize) {
                    cover(from, last, width, &mut networks);
                }
            }
        }
        networks
    }
}
