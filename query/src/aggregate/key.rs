//! Grouping keys, and nfdump's words for them.

use std::fmt;
use std::net::IpAddr;
use std::str::FromStr;

use flow::{Column, Data, Field, Kind, Prefix, Value};

use super::MEASURES;
use crate::{BadWord, Filter};

/// The keys that mask an address by its route's prefix length, as (word, address field, length
/// field).
const ROUTED: [(&str, Field, Field); 2] =
    [("srcnet", Field::SRC_IP, Field::SRC_MASK), ("dstnet", Field::DST_IP, Field::DST_MASK)];

/// A field to group by. An address may be masked to a prefix.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Key {
    field: Field,
    v4_bits: u8,
    v6_bits: u8,
    /// The field that says how many bits of each flow's address count.
    route: Option<Field>,
}

impl Key {
    /// The field.
    pub fn field(self) -> Field {
        self.field
    }

    /// For `srcnet` and `dstnet`, the field with the network's length, which is a key as well.
    pub fn route(self) -> Option<Field> {
        self.route
    }

    /// The same key for the flow's other end; see [`Field::opposite`].
    pub fn opposite(self) -> Key {
        Key { field: self.field.opposite(), route: self.route.map(Field::opposite), ..self }
    }

    /// The network that an address stands for under the key's own mask.
    pub fn network(self, address: IpAddr) -> Prefix {
        let bits = if address.is_ipv4() { self.v4_bits } else { self.v6_bits };
        Prefix::new(address, bits).unwrap_or(Prefix::host(address))
    }

    pub(crate) fn whole(field: Field) -> Key {
        Key { field, v4_bits: 32, v6_bits: 128, route: None }
    }

    /// The flow field that the key is computed from.
    pub(super) fn source(self) -> Field {
        if self.field == Field::BUCKET_MS { Field::START_MS } else { self.field }
    }

    /// Combines two keys on the same field, keeping the shorter mask of each family.
    pub(super) fn and(self, other: Key) -> Key {
        let v4_bits = self.v4_bits.min(other.v4_bits);
        let v6_bits = self.v6_bits.min(other.v6_bits);
        Key { v4_bits, v6_bits, route: self.route.or(other.route), ..self }
    }

    /// Replaces each address with its network address under the key's mask.
    pub(crate) fn mask(self, column: &mut Column) {
        let Data::Addrs(addrs) = &mut column.data else { return };
        if (self.v4_bits, self.v6_bits) == (32, 128) {
            return;
        }
        let v4 = !u64::from(u32::MAX.unbounded_shr(self.v4_bits.into()));
        let v6 = !u128::MAX.unbounded_shr(self.v6_bits.into());
        addrs.high.iter_mut().for_each(|high| *high &= (v6 >> 64) as u64);
        for (row, low) in addrs.low.iter_mut().enumerate() {
            *low &= if addrs.v6.contains(row) { v6 as u64 } else { v4 };
        }
    }

    /// A filter that passes at least the flows whose key is one of `values`.
    pub(super) fn among(self, values: &Column) -> Filter {
        let each = (0..values.len()).filter_map(|row| values.get(row));
        let network = |value| match value {
            Value::Addr(addr) => Some(self.network(addr)),
            _ => None,
        };
        match &values.data {
            _ if !values.absent.is_empty() || self.route.is_some() => Filter::default(),
            Data::Addrs(_) => Filter::in_networks(self.field, each.filter_map(network)),
            Data::Ints(ints) if self.field == self.source() => {
                Filter::any(ints.iter().map(|&int| Filter::between(self.field, int..=int)))
            }
            _ => Filter::default(),
        }
    }
}

/// Applies every mask of some keys to their columns.
pub(crate) fn mask_keys(keys: &[Key], columns: &mut [Column]) {
    keys.iter().zip(&mut *columns).for_each(|(key, column)| key.mask(column));
    mask_by_routes(keys, columns);
}

/// Masks each address by its route's prefix length, for the keys that ask for that. An address is
/// left unmasked if its length is absent or too long.
pub(super) fn mask_by_routes(keys: &[Key], columns: &mut [Column]) {
    for (at, key) in keys.iter().enumerate() {
        let Some(lengths) = keys.iter().position(|other| Some(other.field) == key.route) else {
            continue;
        };
        let mut networks = Column::new(Kind::Address);
        for row in 0..columns[at].len() {
            let masked = match (columns[at].get(row), columns[lengths].get(row)) {
                (Some(Value::Addr(addr)), Some(Value::Int(bits @ ..=128))) => {
                    Prefix::new(addr, bits as u8).map(|net| Value::Addr(net.network()))
                }
                _ => None,
            };
            networks.push_option(masked.or(columns[at].get(row)));
        }
        columns[at] = networks;
    }
}

/// The key as `-A` takes it. A key with masks for both families is two words with a comma between.
impl fmt::Display for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Key { field, v4_bits, v6_bits, route } = *self;
        let routed = ROUTED.iter().find(|&&(_, _, length)| Some(length) == route);
        let mut words: Vec<String> = routed.iter().map(|(word, ..)| word.to_string()).collect();
        words.extend((v4_bits < 32).then(|| format!("{field}4/{v4_bits}")));
        words.extend((v6_bits < 128).then(|| format!("{field}6/{v6_bits}")));
        if words.is_empty() { field.fmt(f) } else { f.write_str(&words.join(",")) }
    }
}

/// Parses nfdump's word for a key, or a field's name. `srcip4/24` and `srcip6/64` mask one address
/// family.
impl FromStr for Key {
    type Err = BadWord;

    fn from_str(text: &str) -> Result<Key, BadWord> {
        let lower = text.trim().to_ascii_lowercase();
        if let Some(&(_, address, length)) = ROUTED.iter().find(|(word, ..)| *word == lower) {
            return Ok(Key { route: Some(length), ..Key::whole(address) });
        }
        let Some((word, bits)) = lower.split_once('/') else {
            return field(&lower).map(Key::whole);
        };
        let masked = || {
            let (name, family) = word.split_at_checked(word.len().checked_sub(1)?)?;
            let key = Key::whole(field(name).ok().filter(|field| field.kind() == Kind::Address)?);
            match (family, bits.parse().ok()?) {
                ("4", v4_bits @ 0..=32) => Some(Key { v4_bits, ..key }),
                ("6", v6_bits @ 0..=128) => Some(Key { v6_bits, ..key }),
                _ => None,
            }
        };
        let what = "a masked address such as srcip4/24 or dstip6/64";
        masked().ok_or_else(|| BadWord::unknown(text, what, [""; 0]))
    }
}

fn field(word: &str) -> Result<Field, BadWord> {
    let summed = |field: &Field| {
        MEASURES.contains(field)
            || matches!(*field, Field::DURATION_MS | Field::DISTINCT | Field::BUCKET_MS)
    };
    match Field::from_key_word(word).or_else(|| word.parse().ok()) {
        Some(field) if summed(&field) => {
            Err(BadWord::new(format!("{field} is worked out for each group, and cannot be a key")))
        }
        Some(field) => Ok(field),
        None => {
            let fields = || Field::named().filter(|field| !summed(field));
            let words =
                fields().flat_map(Field::key_words).copied().chain(ROUTED.map(|(word, ..)| word));
            let words = words.map(str::to_owned);
            Err(BadWord::unknown_field(
                word,
                "a key",
                words.chain(fields().map(|field| field.to_string())),
            ))
        }
    }
}
