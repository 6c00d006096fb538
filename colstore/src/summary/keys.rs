//! Numbering the distinct keys of rows.

use ahash::AHashMap;
use flow::{Batch, Column, Data, Field, proto};

use super::sums::Sums;
use crate::tuples::TupleTable;

/// A value below this is its own code. The codes above stand for IPv6 addresses and other large values.
const FIRST_ESCAPE: u32 = 0xf000_0000;
const ABSENT: u32 = u32::MAX;

const RECENT_BITS: u32 = 10;

/// Numbers the distinct keys in the order in which they appear.
pub(super) struct KeyNumbers {
    pub(super) keys: Vec<Field>,
    bucket_ms: Option<u64>,
    /// The number of codes in a key.
    width: usize,
    /// Three codes make a tuple. A key of more takes two look-ups: its second tuple starts with the
    /// number of its first.
    tables: [TupleTable; 2],
    /// For keys that are TCP or UDP and a port, the number of each plus one, once it is known.
    by_port: Vec<u32>,
    /// For keys with a time bucket, which are few at any time: recent ones by their hash, each with its
    /// number plus one.
    recent: Vec<([u32; 5], u32)>,
    escapes: AHashMap<(bool, u128), u32>,
    codes: [Vec<u32>; 5],
    tuples: Vec<u128>,
}

impl KeyNumbers {
    /// There are up to four keys, and the first of three or more is the protocol.
    pub(super) fn new(keys: &[Field], bucket_ms: Option<u64>) -> KeyNumbers {
        let is_by_port = matches!(keys, [Field::PROTO, Field::SRC_PORT | Field::DST_PORT]);
        KeyNumbers {
            keys: keys.to_vec(),
            bucket_ms,
            width: keys.len() + usize::from(bucket_ms.is_some()),
            tables: [TupleTable::new(), TupleTable::new()],
            by_port: vec![0; if is_by_port { OTHER_PORTS + 1 } else { 0 }],
            recent: vec![([0; 5], 0); if bucket_ms.is_some() { 1 << RECENT_BITS } else { 0 }],
            escapes: AHashMap::new(),
            codes: Default::default(),
            tuples: Vec::new(),
        }
    }

    pub(super) fn len(&self) -> usize {
        self.tables[usize::from(self.width > 3)].len()
    }

    /// Replaces the contents of `numbers` with the number of each row's key. Time buckets are those of
    /// the rows' `sums`.
    pub(super) fn number(&mut self, rows: &Batch, sums: &[Sums], numbers: &mut Vec<u32>) {
        self.encode(rows, sums);
        numbers.clear();
        let is_by_port = !self.by_port.is_empty();
        if !is_by_port && self.recent.is_empty() {
            return look_up(
                &mut self.tables,
                self.width > 3,
                &self.codes,
                &mut self.tuples,
                numbers,
            );
        }

        // Most keys are known without a look-up in the hash tables.
        let [first, second, third, fourth, fifth] =
            self.codes.each_ref().map(|codes| &codes[..rows.rows()]);
        let key = |row: usize| [first[row], second[row], third[row], fourth[row], fifth[row]];
        if is_by_port {
            numbers.extend(
                second.iter().zip(third).map(|(&protocol, &port)| {
                    self.by_port[port_slot(protocol, port)].wrapping_sub(1)
                }),
            );
        } else {
            numbers.extend((0..rows.rows()).map(key).map(|key| {
                let (known, number) = self.recent[recent_slot(key)];
                if (0..5).fold(0, |differs, at| differs | known[at] ^ key[at]) == 0 {
                    number.wrapping_sub(1)
                } else {
                    u32::MAX
                }
            }));
        }
        let mut unknown = vec![0; numbers.len() + 1];
        let mut count = 0;
        for (row, &number) in numbers.iter().enumerate() {
            unknown[count] = row;
            count += usize::from(number == u32::MAX);
        }
        unknown.truncate(count);
        let codes = self
            .codes
            .each_ref()
            .map(|codes| Vec::from_iter(unknown.iter().map(|&row| codes[row])));
        let mut found = Vec::new();
        look_up(&mut self.tables, self.width > 3, &codes, &mut self.tuples, &mut found);
        for (row, number) in unknown.into_iter().zip(found) {
            numbers[row] = number;
            if !is_by_port {
                self.recent[recent_slot(key(row))] = (key(row), number + 1);
            } else if let slot @ ..OTHER_PORTS = port_slot(second[row], third[row]) {
                self.by_port[slot] = number + 1;
            }
        }
    }

    /// Fills `codes`. A key of fewer than three codes leaves the first unused, since that has a bit less.
    fn encode(&mut self, rows: &Batch, sums: &[Sums]) {
        let first = usize::from(self.width < 3);
        let buckets = self.bucket_ms.map(|length| buckets_of(sums, length));
        let columns = self.keys.iter().map(|&key| rows.column(key)).chain([buckets.as_ref()]);
        let mut columns = std::iter::repeat_n(None, first).chain(columns);
        for (at, codes) in self.codes.iter_mut().enumerate() {
            codes.clear();
            match columns.next().flatten() {
                Some(column) => {
                    encode(column, FIRST_ESCAPE >> u32::from(at == 0), &mut self.escapes, codes)
                }
                None => codes.resize(rows.rows(), ABSENT),
            }
        }
    }
}

/// The slot in `by_port` of all keys that have none of their own. It stays 0.
const OTHER_PORTS: usize = 2 << 16;

fn port_slot(protocol: u32, port: u32) -> usize {
    let is_udp = protocol == u32::from(proto::UDP);
    let is_plain = (is_udp | (protocol == u32::from(proto::TCP))) & (port < 1 << 16);
    std::hint::select_unpredictable(
        is_plain,
        usize::from(is_udp) << 16 | port as usize,
        OTHER_PORTS,
    )
}

fn recent_slot(key: [u32; 5]) -> usize {
    let mixed = (0..5).fold(0, |mixed, at| mixed ^ key[at].rotate_left(6 * at as u32));
    (mixed.wrapping_mul(0x9e37_79b1) >> (32 - RECENT_BITS)) as usize
}

fn look_up(
    tables: &mut [TupleTable; 2],
    is_wide: bool,
    codes: &[Vec<u32>; 5],
    tuples: &mut Vec<u128>,
    numbers: &mut Vec<u32>,
) {
    let [first, second, third, fourth, fifth] = codes;
    pack([first, second, third], tuples);
    tables[0].number(tuples, numbers);
    if is_wide {
        pack([numbers, fourth, fifth], tuples);
        numbers.clear();
        tables[1].number(tuples, numbers);
    }
}

fn pack([first, second, third]: [&Vec<u32>; 3], tuples: &mut Vec<u128>) {
    tuples.clear();
    tuples.extend(first.iter().zip(second).zip(third).map(|((&first, &second), &third)| {
        u128::from(first & u32::MAX >> 1) << 64
            | u128::from(u64::from(second) << 32 | u64::from(third))
    }));
}

/// A row without a start gets a bucket that no time is in.
fn buckets_of(sums: &[Sums], length: u64) -> Column {
    let starts = sums.iter().map(Sums::start);
    // Dividing by a constant is several times quicker, and flows are always grouped by the minute.
    Column::from(match length {
        60_000 => {
            Vec::from_iter(starts.map(|start| start.map_or(u64::MAX, |start| start / 60_000)))
        }
        _ => Vec::from_iter(starts.map(|start| start.map_or(u64::MAX, |start| start / length))),
    })
}

fn encode(
    column: &Column,
    first_escape: u32,
    escapes: &mut AHashMap<(bool, u128), u32>,
    codes: &mut Vec<u32>,
) {
    let mut escape = |value| {
        let next = escapes.len() as u32;
        first_escape + *escapes.entry(value).or_insert(next)
    };
    let addrs = if let Data::Addrs(addrs) = &column.data { Some(addrs) } else { None };
    let values = addrs.map_or_else(|| column.ints(), |addrs| &addrs.low);
    codes.extend(values.iter().map(|&value| value as u32));
    if flow::min_max(values).is_some_and(|(_, greatest)| greatest >= first_escape.into()) {
        for (row, &value) in values.iter().enumerate() {
            if value >= first_escape.into() && addrs.is_none_or(|addrs| !addrs.v6.contains(row)) {
                codes[row] = escape((false, value.into()));
            }
        }
    }
    if let Some(addrs) = addrs {
        addrs.v6.iter().for_each(|row| codes[row] = escape((true, addrs.wide(row))));
    }
    column.absent.iter().for_each(|row| codes[row] = ABSENT);
}
