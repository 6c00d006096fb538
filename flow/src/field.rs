//! What a column is called and what it holds.

use std::fmt;
use std::str::FromStr;

use crate::name::Name;
use crate::table::{Row, TABLE};

/// What the values of a field mean, and so how they are read and shown.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// An unsigned number that normally fits in this many bits.
    Number(u32),
    /// Milliseconds since 1970, in UTC.
    Time,
    /// A MAC address, held as a 48-bit number.
    Mac,
    /// An IPv4 or IPv6 address.
    Address,
    /// Text that came from the network, so not to be trusted, not even to be UTF-8.
    Text,
    /// Bytes exactly as they were sent. Up to eight are shown as a big-endian number, more in hex.
    Opaque,
}

impl Kind {
    /// For the kinds that are held as integers, the bits that a value normally needs.
    pub fn bits(self) -> Option<u32> {
        match self {
            Kind::Number(bits) => Some(bits),
            Kind::Time => Some(64),
            Kind::Mac => Some(48),
            Kind::Address | Kind::Text | Kind::Opaque => None,
        }
    }

    /// The greatest integer of [`Kind::bits`] bits; of 64 for the other kinds.
    pub fn max_int(self) -> u64 {
        u64::MAX >> (64 - self.bits().unwrap_or(64))
    }
}

/// One attribute of a flow: a row of the field table, an information element that has no name
/// here, a user's tag of an address, or a column of a file that has no name here. Fields order as
/// the table does, with the others last.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Field(Id);

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Id {
    Named(u16),
    Element { enterprise: u32, id: u16 },
    SrcTag(Name),
    DstTag(Name),
    Extra(Name),
}

impl Field {
    pub(crate) const fn at(position: u16) -> Field {
        Field(Id::Named(position))
    }

    /// The column `ie_ID` (enterprise 0) or `ie_ENTERPRISE_ID` for an IPFIX or NetFlow v9 element.
    pub const fn element(enterprise: u32, id: u16) -> Field {
        Field(Id::Element { enterprise, id })
    }

    /// The columns `src_tag_NAME` and `dst_tag_NAME`, if the name is 1 to 30 lower-case letters,
    /// digits and `_`.
    pub fn tags(name: &str) -> Option<[Field; 2]> {
        Name::new(name).map(|name| [Field(Id::SrcTag(name)), Field(Id::DstTag(name))])
    }

    /// Whether the field was made by [`Field::tags`].
    pub fn is_tag(self) -> bool {
        matches!(self.0, Id::SrcTag(_) | Id::DstTag(_))
    }

    /// The text column `x_NAME`, which keeps a file's column that has no name here. Any heading
    /// gives a name: in lower case, with `_` between its words, and ending in a hash if it has
    /// letters beyond ASCII or is too long for 30 characters.
    pub fn extra(heading: &str) -> Field {
        Field(Id::Extra(Name::for_heading(heading)))
    }

    /// Whether the field was made by [`Field::extra`].
    pub fn is_extra(self) -> bool {
        matches!(self.0, Id::Extra(_))
    }

    /// The field that has the same meaning for the flow's other end, or for the router's other side:
    /// `dst_port` for `src_port`, and `in_if` for `out_if`. Any other field is its own opposite.
    pub fn opposite(self) -> Field {
        const ENDS: [[&str; 2]; 7] = [
            ["src_", "dst_"],
            ["nat_src_", "nat_dst_"],
            ["tunnel_src_", "tunnel_dst_"],
            ["in_if", "out_if"],
            ["in_interface", "out_interface"],
            ["in_physical_if", "out_physical_if"],
            ["in_vrf", "out_vrf"],
        ];
        let name = self.to_string();
        let swapped = |[own, other]: [&str; 2]| {
            format!("{other}{}", name.strip_prefix(own)?).parse::<Field>().ok()
        };
        let mut pairs = ENDS.into_iter().flat_map(|[one, other]| [[one, other], [other, one]]);
        pairs.find_map(swapped).unwrap_or(self)
    }

    /// Every field of the table.
    pub fn named() -> impl Iterator<Item = Field> {
        (0..TABLE.len() as u16).map(Field::at)
    }

    /// The field that nfdump calls `word` in `-A` and `-s`.
    pub fn from_key_word(word: &str) -> Option<Field> {
        Field::named().find(|field| field.key_words().contains(&word))
    }

    fn row(self) -> Option<&'static Row> {
        match self.0 {
            Id::Named(position) => Some(&TABLE[usize::from(position)]),
            _ => None,
        }
    }

    /// What the field's values are.
    pub fn kind(self) -> Kind {
        match self.0 {
            Id::Named(position) => TABLE[usize::from(position)].kind,
            Id::Element { .. } => Kind::Opaque,
            Id::SrcTag(_) | Id::DstTag(_) | Id::Extra(_) => Kind::Text,
        }
    }

    /// One line for the manual.
    pub fn about(self) -> &'static str {
        match self.row() {
            Some(row) => row.about,
            None if self.is_tag() => "a tag of the address, from --tags",
            None if self.is_extra() => "a column of a file that has no name here, as text",
            None => "an information element, as it was sent",
        }
    }

    /// nfdump's words for the field in `-A` and `-s`.
    pub fn key_words(self) -> &'static [&'static str] {
        self.row().map_or(&[], |row| row.keys)
    }

    /// The IPFIX and NetFlow v9 elements that carry a field of the table, as enterprise and
    /// number, best first. For an address, the first is IPv4 and the second IPv6.
    pub fn elements(self) -> &'static [(u32, u16)] {
        self.row().map_or(&[], |row| row.elements)
    }

    /// The enterprise and number of a field that was made by [`Field::element`].
    pub fn as_element(self) -> Option<(u32, u16)> {
        match self.0 {
            Id::Element { enterprise, id } => Some((enterprise, id)),
            _ => None,
        }
    }

    /// nfdump's heading for the field in a statistic, if it has one.
    pub fn title(self) -> Option<&'static str> {
        self.row()?.title
    }

    /// nfdump's heading for the field in a table of flows, if it has one.
    pub fn heading(self) -> Option<&'static str> {
        self.row()?.heading.or(self.title())
    }
}

impl fmt::Display for Field {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            Id::Named(position) => f.pad(TABLE[usize::from(position)].name),
            Id::Element { enterprise: 0, id } => f.pad(&format!("ie_{id}")),
            Id::Element { enterprise, id } => f.pad(&format!("ie_{enterprise}_{id}")),
            Id::SrcTag(name) => f.pad(&format!("src_tag_{name}")),
            Id::DstTag(name) => f.pad(&format!("dst_tag_{name}")),
            Id::Extra(name) => f.pad(&format!("x_{name}")),
        }
    }
}

impl fmt::Debug for Field {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// A name that is neither in the field table nor that of an element, a tag or an extra column.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("there is no field {0:?}")]
pub struct UnknownField(pub String);

impl FromStr for Field {
    type Err = UnknownField;

    fn from_str(name: &str) -> Result<Field, UnknownField> {
        let element = || {
            let numbers = name.strip_prefix("ie_")?;
            let (enterprise, id) = numbers.split_once('_').unwrap_or(("0", numbers));
            Some(Field::element(enterprise.parse().ok()?, id.parse().ok()?))
        };
        let tag = |prefix, end: usize| Some(Field::tags(name.strip_prefix(prefix)?)?[end]);
        let position = TABLE.iter().position(|row| row.name == name);
        position
            .map(|position| Field::at(position as u16))
            .or_else(element)
            .or_else(|| tag("src_tag_", 0).or_else(|| tag("dst_tag_", 1)))
            .or_else(|| Name::new(name.strip_prefix("x_")?).map(|name| Field(Id::Extra(name))))
            .ok_or_else(|| UnknownField(name.to_owned()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_name_and_key_word_leads_back_to_its_own_field() {
        let elements = [Field::element(0, 95), Field::element(29305, 1), Field::extra("a b")];
        for field in Field::named().chain(elements).chain(Field::tags("site_2").unwrap()) {
            assert_eq!(field.to_string().parse(), Ok(field));
            for word in field.key_words() {
                assert_eq!(Field::from_key_word(word), Some(field));
            }
        }
    }

    #[test]
    fn headings_that_differ_in_their_letters_give_different_extra_columns() {
        let name = |heading: &str| Field::extra(heading).to_string();
        assert_eq!(name(" Flow IAT (max)/s "), "x_flow_iat_max_s");
        assert_eq!(name("tcp.flags-ts"), "x_tcp_flags_ts");
        let long = "a".repeat(40);
        let odd = ["Größe", "Grüße", "名", "前", "%", "#", &long, &(long.clone() + "b")].map(name);
        assert_eq!(odd.iter().collect::<std::collections::HashSet<_>>().len(), odd.len());
        assert!(odd.iter().all(|name| name.parse::<Field>().is_ok()), "{odd:?}");
    }

    #[test]
    fn opposites_come_in_pairs_of_one_kind() {
        for field in Field::named().chain(Field::tags("site").unwrap()) {
            assert_eq!(field.opposite().opposite(), field);
            assert_eq!(field.opposite().kind(), field.kind());
        }
        assert_eq!(Field::OUT_IF_NAME.opposite(), Field::IN_IF_NAME);
        assert_eq!(Field::NAT_SRC_IP.opposite(), Field::NAT_DST_IP);
        assert_eq!(Field::OUT_BYTES.opposite(), Field::OUT_BYTES);
    }

    #[test]
    fn no_element_belongs_to_two_fields() {
        let mut seen = std::collections::HashSet::new();
        for element in Field::named().flat_map(Field::elements) {
            assert!(seen.insert(element), "{element:?}");
        }
    }

    #[test]
    fn malformed_names_are_refused() {
        for name in ["ie_", "ie_x", "ie_70000", "ie_1_2_3", "srcip", "", "src_tag_", "dst_tag_A"] {
            assert_eq!(name.parse::<Field>(), Err(UnknownField(name.into())));
        }
    }
}
