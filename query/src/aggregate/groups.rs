//! The hash tables that give each distinct key a group number.

use std::net::IpAddr;

use ahash::AHashMap;
use flow::{Column, Data, Kind, RowSet, Value};
use smallvec::SmallVec;

type SerializedKey = SmallVec<[u8; 48]>;

/// The groups seen so far. A key's values alone decide which hash table holds it.
pub(super) struct Groups {
    /// `narrow` and `wide` hold the keys that pack into one integer: no absent value, no IPv6
    /// address, no bytes, and no number wider than its field. Only one of the two is used. All
    /// other keys go to `serialized`.
    narrow: AHashMap<u64, u32>,
    wide: AHashMap<u128, u32>,
    serialized: AHashMap<SerializedKey, u32>,
    /// The width in bits of each field in a packed key. `None` if keys never fit.
    widths: Option<Vec<u32>>,
    /// Each group's key.
    keys: Vec<Column>,
    len: usize,
}

/// Keys packed into one integer each. The entries of the `unfit` rows are not valid.
struct PackedKeys {
    keys: Vec<u128>,
    unfit: RowSet,
}

impl Groups {
    pub(super) fn new(kinds: &[Kind]) -> Groups {
        let width = |kind: &Kind| kind.bits().or((*kind == Kind::Address).then_some(32));
        let widths: Option<Vec<u32>> = kinds.iter().map(width).collect();
        Groups {
            narrow: AHashMap::new(),
            wide: AHashMap::new(),
            serialized: AHashMap::new(),
            widths: widths.filter(|widths| widths.iter().sum::<u32>() <= 128),
            keys: kinds.iter().copied().map(Column::new).collect(),
            len: 0,
        }
    }

    pub(super) fn len(&self) -> usize {
        self.len
    }

    pub(super) fn keys(&self) -> &[Column] {
        &self.keys
    }

    pub(super) fn into_keys(self) -> Vec<Column> {
        self.keys
    }

    pub(super) fn memory(&self) -> usize {
        fn of<K>(map: &AHashMap<K, u32>) -> usize {
            map.capacity() * 8 / 7 * (size_of::<(K, u32)>() + 1)
        }
        let keys: usize = self.keys.iter().map(Column::memory).sum();
        // A long serialized key spills to the heap, so its bytes are held twice.
        let spilled = if self.widths.is_none() { keys } else { 0 };
        of(&self.narrow) + of(&self.wide) + of(&self.serialized) + keys + spilled
    }

    fn is_narrow(&self) -> bool {
        self.widths.iter().flatten().sum::<u32>() <= 64
    }

    /// The group number of each of `rows` keys. A new key gets a new group.
    pub(super) fn assign(&mut self, columns: &[Column], rows: usize) -> Vec<u32> {
        let PackedKeys { keys, unfit } = self.pack(columns, rows);
        let narrow = self.is_narrow();
        let mut new = Vec::new();
        let assign = |(row, key): (usize, u128)| {
            let make = || {
                new.push(row as u32);
                (self.len + new.len() - 1) as u32
            };
            *match (unfit.contains(row), narrow) {
                (true, _) => self.serialized.entry(serialize(columns, row)).or_insert_with(make),
                (false, true) => self.narrow.entry(key as u64).or_insert_with(make),
                (false, false) => self.wide.entry(key).or_insert_with(make),
            }
        };
        let ids = keys.into_iter().enumerate().map(assign).collect();
        if !new.is_empty() {
            self.len += new.len();
            for (keys, column) in self.keys.iter_mut().zip(columns) {
                keys.extend_from(&column.gather(&new), 0..new.len());
            }
        }
        ids
    }

    /// The group number of each of `rows` keys, or [`Groups::len`] for an unknown key.
    pub(super) fn find(&self, columns: &[Column], rows: usize) -> Vec<u32> {
        let PackedKeys { keys, unfit } = self.pack(columns, rows);
        let narrow = self.is_narrow();
        let find = |(row, key): (usize, u128)| match (unfit.contains(row), narrow) {
            (true, _) => self.serialized.get(&serialize(columns, row)),
            (false, true) => self.narrow.get(&(key as u64)),
            (false, false) => self.wide.get(&key),
        };
        keys.into_iter().enumerate().map(|key| *find(key).unwrap_or(&(self.len as u32))).collect()
    }

    fn pack(&self, columns: &[Column], rows: usize) -> PackedKeys {
        let mut keys = vec![0; rows];
        let Some(widths) = &self.widths else {
            return PackedKeys { keys, unfit: RowSet::all(rows) };
        };
        let mut unfit = RowSet::default();
        for (column, &bits) in columns.iter().zip(widths) {
            unfit.unite(&column.absent);
            let slots = match &column.data {
                Data::Addrs(addrs) => {
                    unfit.unite(&addrs.v6);
                    &addrs.low[..]
                }
                _ => column.ints(),
            };
            let most = u64::MAX >> (64 - bits);
            if slots.iter().fold(0, |all, slot| all | slot) > most {
                unfit.unite(&crate::kernels::between(slots, most + 1, u64::MAX));
            }
            keys.iter_mut()
                .zip(slots)
                .for_each(|(key, &slot)| *key = *key << bits | u128::from(slot));
        }
        PackedKeys { keys, unfit }
    }
}

/// Serializes the key in `row`. Each value starts with a prefix that determines its length.
fn serialize(columns: &[Column], row: usize) -> SerializedKey {
    let mut key = SmallVec::new();
    for column in columns {
        let mut put = |tag: u8, bytes: &[u8]| {
            key.push(tag);
            key.extend_from_slice(bytes);
        };
        match column.get(row) {
            None => put(0, &[]),
            Some(Value::Int(int)) => {
                let len = 8 - int.leading_zeros() as usize / 8;
                put(1 + len as u8, &int.to_le_bytes()[..len]);
            }
            Some(Value::Addr(IpAddr::V4(v4))) => put(4, &v4.octets()),
            Some(Value::Addr(IpAddr::V6(v6))) => put(6, &v6.octets()),
            Some(Value::Bytes(bytes)) => {
                put(1, &(bytes.len() as u32).to_le_bytes());
                key.extend_from_slice(bytes);
            }
        }
    }
    key
}
