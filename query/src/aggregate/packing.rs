//! Packing the columns of a key into words, and back.
//!
//! A key's values alone decide its [`KeyForm`], so equal keys always meet in the same table.

use std::collections::BTreeMap;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use flow::{Column, Data, Kind, RowSet, Value};

use crate::kernels;

/// Milliseconds since 1970 fit in this many bits until the year 2527.
const TIME_BITS: u32 = 44;

/// The tags of a wide key's values, which take two bits each.
const ABSENT: u64 = 0;
const PRESENT: u64 = 1;
const IPV6: u64 = 2;
const TAGS_PER_WORD: usize = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum KeyForm {
    /// Bit fields, for keys with no absent value, no IPv6 address, no string, and no number that is
    /// wider than its field. An address and a port, or two addresses, take one word.
    Narrow,
    /// Any other key, in this many words: the tags, and then one word per number, two per address,
    /// and a length and the bytes per string. Keys with strings are padded to a power of two.
    Wide(usize),
}

/// The position of a value in a narrow key.
#[derive(Clone, Copy)]
struct BitField {
    word: usize,
    shift: u32,
    bits: u32,
}

pub(super) struct KeyPacker {
    kinds: Vec<Kind>,
    /// `None` if the key has strings.
    fields: Option<Vec<BitField>>,
}

/// The keys of one form among some rows.
pub(super) struct PackedKeys<'a> {
    pub(super) form: KeyForm,
    pub(super) words: &'a [u64],
    /// Which rows these are; `None` for all.
    pub(super) rows: Option<&'a [u32]>,
}

impl KeyPacker {
    pub(super) fn new(kinds: Vec<Kind>) -> KeyPacker {
        let mut next = BitField { word: 0, shift: 0, bits: 0 };
        let place = |kind: &Kind| {
            let bits = match kind {
                Kind::Text | Kind::Opaque => return None,
                // A lone value can have the whole word.
                _ if kinds.len() == 1 => 64,
                Kind::Time => TIME_BITS,
                _ => kind.bits().unwrap_or(32),
            };
            next = match next.shift + next.bits {
                shift if shift + bits <= 64 => BitField { shift, bits, ..next },
                _ => BitField { word: next.word + 1, shift: 0, bits },
            };
            Some(next)
        };
        KeyPacker { fields: kinds.iter().map(place).collect(), kinds }
    }

    pub(super) fn key_words(&self, form: KeyForm) -> usize {
        match form {
            KeyForm::Narrow => self.fields.iter().flatten().last().map_or(1, |last| last.word + 1),
            KeyForm::Wide(words) => words,
        }
    }

    /// Packs `rows` keys, and passes those of each form to `visit`.
    pub(super) fn pack<E>(
        &self,
        columns: &[Column],
        rows: usize,
        scratch: &mut Vec<u64>,
        mut visit: impl FnMut(PackedKeys<'_>) -> Result<(), E>,
    ) -> Result<(), E> {
        let wide_rows = self.wide_rows(columns, rows);
        if wide_rows.is_empty() {
            let words = self.pack_narrow(columns, rows, scratch);
            return visit(PackedKeys { form: KeyForm::Narrow, words, rows: None });
        }

        let mut narrow_rows = RowSet::all(rows);
        narrow_rows.subtract(&wide_rows);
        if !narrow_rows.is_empty() {
            let rows = narrow_rows.to_vec();
            let columns: Vec<Column> = columns.iter().map(|column| column.gather(&rows)).collect();
            let words = self.pack_narrow(&columns, rows.len(), scratch);
            visit(PackedKeys { form: KeyForm::Narrow, words, rows: Some(&rows) })?;
        }
        for (key_words, rows) in self.by_width(columns, wide_rows.to_vec()) {
            pack_wide(columns, &rows, key_words, scratch);
            let form = KeyForm::Wide(key_words);
            visit(PackedKeys { form, words: scratch, rows: Some(&rows) })?;
        }
        Ok(())
    }

    fn wide_rows(&self, columns: &[Column], rows: usize) -> RowSet {
        let Some(fields) = &self.fields else { return RowSet::all(rows) };
        let mut wide = RowSet::default();
        for (column, field) in columns.iter().zip(fields) {
            wide.unite(&column.absent);
            match &column.data {
                Data::Addrs(addrs) => wide.unite(&addrs.v6),
                Data::Ints(ints) if field.bits < 64 && kernels::union(ints) >> field.bits != 0 => {
                    wide.unite(&RowSet::between(ints, 1 << field.bits, u64::MAX));
                }
                _ => {}
            }
        }
        wide
    }

    fn pack_narrow<'a>(
        &self,
        columns: &'a [Column],
        rows: usize,
        words: &'a mut Vec<u64>,
    ) -> &'a [u64] {
        if let [only] = columns {
            return low_words(only);
        }
        let key_words = self.key_words(KeyForm::Narrow);
        words.clear();
        words.resize(rows * key_words, 0);
        for (column, field) in columns.iter().zip(self.fields.iter().flatten()) {
            if key_words == 1 {
                kernels::insert_bits(words, low_words(column), field.shift);
            } else {
                for (key, value) in words.chunks_exact_mut(key_words).zip(low_words(column)) {
                    key[field.word] |= value << field.shift;
                }
            }
        }
        words
    }

    /// Sorts wide keys by the number of their words.
    fn by_width(&self, columns: &[Column], rows: Vec<u32>) -> BTreeMap<usize, Vec<u32>> {
        let addresses = self.kinds.iter().filter(|&&kind| kind == Kind::Address).count();
        let fixed = self.kinds.len().div_ceil(TAGS_PER_WORD) + self.kinds.len() + addresses;
        if self.fields.is_some() {
            return BTreeMap::from([(fixed, rows)]);
        }
        let mut by_width = BTreeMap::<usize, Vec<u32>>::new();
        for row in rows {
            let string_words = |column: &Column| match &column.data {
                Data::Blobs(blobs) => blobs.get(row as usize).len().div_ceil(8),
                _ => 0,
            };
            let words = fixed + columns.iter().map(string_words).sum::<usize>();
            by_width.entry(words.next_power_of_two()).or_default().push(row);
        }
        by_width
    }

    /// The key columns of records that are `width` words long.
    pub(super) fn unpack(&self, form: KeyForm, records: &[u64], width: usize) -> Vec<Column> {
        let records = records.chunks_exact(width);
        if form == KeyForm::Narrow {
            let column = |(&kind, field): (&Kind, &BitField)| {
                let mask = u64::MAX >> (64 - field.bits);
                let values = records.clone().map(|key| key[field.word] >> field.shift & mask);
                Column::narrow(kind, values.collect())
            };
            return self.kinds.iter().zip(self.fields.iter().flatten()).map(column).collect();
        }
        let mut columns = self.empty_columns();
        records.for_each(|key| unpack_wide(key, &mut columns));
        columns
    }

    pub(super) fn empty_columns(&self) -> Vec<Column> {
        self.kinds.iter().copied().map(Column::new).collect()
    }
}

/// The integers, or the IPv4 addresses, of a column.
pub(super) fn low_words(column: &Column) -> &[u64] {
    match &column.data {
        Data::Addrs(addrs) => &addrs.low,
        _ => column.ints(),
    }
}

/// Replaces the contents of `words` with the wide keys of `rows`.
fn pack_wide(columns: &[Column], rows: &[u32], key_words: usize, words: &mut Vec<u64>) {
    words.clear();
    words.resize(rows.len() * key_words, 0);
    for (key, &row) in words.chunks_exact_mut(key_words).zip(rows) {
        let row = row as usize;
        let mut next = columns.len().div_ceil(TAGS_PER_WORD);
        for (at, column) in columns.iter().enumerate() {
            let mut tag = if column.absent.contains(row) { ABSENT } else { PRESENT };
            match &column.data {
                Data::Ints(ints) => key[next] = ints[row],
                Data::Addrs(addrs) => {
                    if addrs.v6.contains(row) {
                        tag = IPV6;
                        key[next] = addrs.high[row];
                    }
                    next += 1;
                    key[next] = addrs.low[row];
                }
                Data::Blobs(blobs) => {
                    let bytes = blobs.get(row);
                    key[next] = bytes.len() as u64;
                    let rest: &mut [u8] = bytemuck::cast_slice_mut(&mut key[next + 1..]);
                    rest[..bytes.len()].copy_from_slice(bytes);
                    next += bytes.len().div_ceil(8);
                }
            }
            next += 1;
            key[at / TAGS_PER_WORD] |= tag << (2 * (at % TAGS_PER_WORD));
        }
    }
}

/// Adds the values of one wide key to `columns`.
fn unpack_wide(key: &[u64], columns: &mut [Column]) {
    let (tags, mut rest) = key.split_at(columns.len().div_ceil(TAGS_PER_WORD));
    for (at, column) in columns.iter_mut().enumerate() {
        let tag = tags[at / TAGS_PER_WORD] >> (2 * (at % TAGS_PER_WORD)) & 3;
        let (value, words) = match column.data {
            Data::Ints(_) => (Value::Int(rest[0]), 1),
            Data::Addrs(_) if tag == IPV6 => {
                let bits = u128::from(rest[0]) << 64 | u128::from(rest[1]);
                (Value::Addr(IpAddr::V6(Ipv6Addr::from_bits(bits))), 2)
            }
            Data::Addrs(_) => (Value::Addr(IpAddr::V4(Ipv4Addr::from_bits(rest[1] as u32))), 2),
            Data::Blobs(_) => {
                let len = rest[0] as usize;
                (Value::Bytes(&bytemuck::cast_slice(&rest[1..])[..len]), 1 + len.div_ceil(8))
            }
        };
        column.push_option((tag != ABSENT).then_some(value));
        rest = &rest[words..];
    }
}
