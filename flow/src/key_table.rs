//! Numbering the distinct combinations of values in some columns.

use std::net::IpAddr;

use ahash::AHashMap;

use crate::{Column, Data, Kind, RowSet, Value};

/// Where runs of equal keys have fewer rows than this on average, it is quicker to go row by row.
const SHORT_RUN: usize = 8;
const RECENT_KEYS: usize = 256;

/// Gives each distinct key a number, from 0 on in the order of appearance. A key has one value, which
/// may be absent, from each of some columns.
///
/// ```
/// use flow::{Column, KeyTable, Kind};
///
/// let mut table = KeyTable::new([Kind::Number(16)]);
/// assert_eq!(table.number(&[&Column::from(vec![443, 22, 443])], 3), [0, 1, 0]);
/// assert_eq!(table.find(&[&Column::from(vec![22, 80])], 2), [1, KeyTable::UNKNOWN]);
/// assert_eq!(table.keys(), [Column::from(vec![443, 22])]);
/// ```
#[derive(Clone, Debug)]
pub struct KeyTable {
    levels: Vec<KeyLevel>,
}

/// One column of the keys. It numbers the keys' prefixes that end with this column.
#[derive(Clone, Debug)]
struct KeyLevel {
    /// The distinct values. The first is the absent one.
    values: Column,
    ints: AHashMap<u64, u32>,
    addresses: AHashMap<IpAddr, u32>,
    blobs: AHashMap<Box<[u8]>, u32>,
    /// Each prefix, as the number of a prefix of the level before and the number of a value.
    prefixes: Vec<(u32, u32)>,
    numbers: AHashMap<(u32, u32), u32>,
}

impl KeyTable {
    /// What [`KeyTable::find`] gives for a key that has no number.
    pub const UNKNOWN: u32 = u32::MAX;

    /// A table of keys whose columns have these kinds. Without any, there is one key.
    pub fn new(kinds: impl IntoIterator<Item = Kind>) -> KeyTable {
        KeyTable { levels: kinds.into_iter().map(KeyLevel::new).collect() }
    }

    /// How many keys have a number.
    pub fn count(&self) -> usize {
        self.levels.last().map_or(1, |level| level.prefixes.len())
    }

    /// The number of each row's key. New keys are added.
    pub fn number(&mut self, columns: &[&Column], rows: usize) -> Vec<u32> {
        let mut prefixes = PrefixRuns::new(rows);
        for (level, column) in self.levels.iter_mut().zip(columns) {
            prefixes.extend(column, |prefix, value| level.add(prefix, value));
        }
        prefixes.numbers
    }

    /// The number of each row's key, or [`KeyTable::UNKNOWN`].
    pub fn find(&self, columns: &[&Column], rows: usize) -> Vec<u32> {
        let mut prefixes = PrefixRuns::new(rows);
        for (level, column) in self.levels.iter().zip(columns) {
            prefixes.extend(column, |prefix, value| {
                level.find(prefix, value).unwrap_or(KeyTable::UNKNOWN)
            });
        }
        prefixes.numbers
    }

    /// The keys as columns, with a row for each number.
    pub fn keys(&self) -> Vec<Column> {
        let mut prefixes: Vec<u32> = (0..self.count() as u32).collect();
        let mut columns = Vec::new();
        for level in self.levels.iter().rev() {
            let (shorter, values): (Vec<u32>, Vec<u32>) =
                prefixes.iter().map(|&prefix| level.prefixes[prefix as usize]).unzip();
            columns.insert(0, level.values.gather(&values));
            prefixes = shorter;
        }
        columns
    }

    /// About how much memory the table takes.
    pub fn memory(&self) -> usize {
        let of_level = |level: &KeyLevel| {
            3 * level.values.memory() + 32 * (level.values.len() + level.prefixes.len())
        };
        self.levels.iter().map(of_level).sum()
    }
}

/// The number of each row's prefix, and the runs of rows that are equal so far.
struct PrefixRuns {
    numbers: Vec<u32>,
    last_rows: RowSet,
}

impl PrefixRuns {
    fn new(rows: usize) -> PrefixRuns {
        PrefixRuns { numbers: vec![0; rows], last_rows: rows.checked_sub(1).into_iter().collect() }
    }

    /// Moves on to the prefixes with one more value. Each run is looked up once.
    fn extend(&mut self, column: &Column, mut look_up: impl FnMut(u32, Option<Value<'_>>) -> u32) {
        column.mark_changes(&mut self.last_rows);
        if let Data::Ints(ints) = &column.data
            && column.absent.is_empty()
            && self.last_rows.len() > RECENT_KEYS.max(ints.len() / SHORT_RUN)
        {
            return self.extend_by_rows(ints, look_up);
        }
        let mut first = 0;
        for last in self.last_rows.iter() {
            let number = look_up(self.numbers[last], column.get(last));
            self.numbers[first..=last].fill(number);
            first = last + 1;
        }
    }

    /// The same for short runs of integers. Interfaces and protocols change from row to row, but are few,
    /// so recent keys are remembered.
    fn extend_by_rows(
        &mut self,
        ints: &[u64],
        mut look_up: impl FnMut(u32, Option<Value<'_>>) -> u32,
    ) {
        let mut recent = [None; RECENT_KEYS];
        for (number, &int) in self.numbers.iter_mut().zip(ints) {
            let prefix = *number;
            let hash = (int ^ u64::from(prefix) << 32).wrapping_mul(0x9e37_79b9_7f4a_7c15);
            let slot = &mut recent[(hash >> (64 - RECENT_KEYS.ilog2())) as usize];
            *number = match *slot {
                Some((key, known)) if key == (prefix, int) => known,
                _ => slot.insert(((prefix, int), look_up(prefix, Some(Value::Int(int))))).1,
            };
        }
    }
}

impl KeyLevel {
    fn new(kind: Kind) -> KeyLevel {
        let mut values = Column::new(kind);
        values.resize(1);
        KeyLevel {
            values,
            ints: AHashMap::new(),
            addresses: AHashMap::new(),
            blobs: AHashMap::new(),
            prefixes: Vec::new(),
            numbers: AHashMap::new(),
        }
    }

    fn value_number(&self, value: Option<Value<'_>>) -> Option<u32> {
        match value {
            None => Some(0),
            Some(Value::Int(int)) => self.ints.get(&int).copied(),
            Some(Value::Addr(address)) => self.addresses.get(&address).copied(),
            Some(Value::Bytes(bytes)) => self.blobs.get(bytes).copied(),
        }
    }

    fn find(&self, prefix: u32, value: Option<Value<'_>>) -> Option<u32> {
        self.numbers.get(&(prefix, self.value_number(value)?)).copied()
    }

    fn add(&mut self, prefix: u32, value: Option<Value<'_>>) -> u32 {
        let value_number = self.value_number(value).unwrap_or_else(|| {
            let next = self.values.len() as u32;
            self.values.push_option(value);
            match value {
                Some(Value::Int(int)) => self.ints.insert(int, next),
                Some(Value::Addr(address)) => self.addresses.insert(address, next),
                Some(Value::Bytes(bytes)) => self.blobs.insert(bytes.into(), next),
                None => None,
            };
            next
        });
        *self.numbers.entry((prefix, value_number)).or_insert_with(|| {
            self.prefixes.push((prefix, value_number));
            self.prefixes.len() as u32 - 1
        })
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn integers_that_change_with_every_row_are_numbered_in_their_order(
            rows in prop::collection::vec((0..5u64, 0..200u64), 300..900),
        ) {
            let (firsts, seconds): (Vec<_>, Vec<_>) = rows.iter().copied().unzip();
            let columns = [firsts, seconds].map(Column::from);
            let mut known = std::collections::HashMap::new();
            let expected = Vec::from_iter(rows.iter().map(|row| {
                let next = known.len() as u32;
                *known.entry(row).or_insert(next)
            }));
            let mut table = KeyTable::new([Kind::Number(32); 2]);
            let unknown = vec![KeyTable::UNKNOWN; rows.len()];
            prop_assert_eq!(table.find(&columns.each_ref(), rows.len()), unknown);
            prop_assert_eq!(&table.number(&columns.each_ref(), rows.len()), &expected);
            prop_assert_eq!(table.find(&columns.each_ref(), rows.len()), expected);
        }

        #[test]
        fn rows_have_the_same_number_exactly_if_they_are_equal(
            runs in prop::collection::vec((0..4usize, 0..3usize, 1..70usize), 0..12),
        ) {
            let addresses = ["0.0.0.0", "::", "1::"].map(|text| Value::Addr(text.parse().unwrap()));
            let texts = [Value::Bytes(b""), Value::Bytes(b"a")];
            let rows: Vec<_> = runs
                .iter()
                .flat_map(|&(address, text, length)| {
                    vec![[addresses.get(address).copied(), texts.get(text).copied()]; length]
                })
                .collect();
            let kinds = [Kind::Address, Kind::Text];
            let mut columns = kinds.map(Column::new);
            for row in &rows {
                columns.iter_mut().zip(row).for_each(|(column, &value)| column.push_option(value));
            }
            let mut table = KeyTable::new(kinds);
            let numbers = table.number(&columns.each_ref(), rows.len());
            let keys = table.keys();
            for (row, &number) in rows.iter().zip(&numbers) {
                prop_assert_eq!(*row, [0, 1].map(|at| keys[at].get(number as usize)));
            }
            prop_assert_eq!(table.count(), std::collections::HashSet::<_>::from_iter(&rows).len());
        }
    }
}
