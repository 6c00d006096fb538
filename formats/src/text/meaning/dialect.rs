//! The terms in which a producer's text is described, and looking names up in them.

use std::sync::LazyLock;

use ahash::AHashMap;
use flow::{Field, Kind};

use super::parts::Part;
use super::producers::DIALECTS;
use super::spellings::SPELLINGS;
use crate::text::value::{Unit, Words};

/// What a column is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::text) enum Role {
    /// A field, in any usual form.
    Is(Field),
    /// A time or a length of time, whose numbers have this unit.
    In(Field, Unit),
    /// An IPv6 address, beside which another column may have the IPv4 one.
    Six(Field),
    /// A time that counts only where no other column gives the field a value.
    Else(Field),
    /// Flags in hex, without `0x`.
    Hex(Field),
    /// A number from which fields are worked out.
    Gives(Part),
    /// Argus's state, which is kept as text. For TCP it may be the flags of each side, as in `SPA_SA`.
    State,
    /// The day of a start or an end whose own column has only the time.
    Date,
    /// `label-class-last` at this place from the top, counted from 1.
    Mpls(u8),
    /// `type/id`.
    Engine,
    /// An extra column, though the name usually means a field.
    Keep,
    /// What follows from other columns.
    Drop,
}

/// Names with spaces between them. Where two columns want one field, the earlier name has it.
pub(super) type Names = &'static [(&'static str, Role)];

/// Where a producer has the type and code of ICMP, if not in columns of their own.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Ports {
    /// In the destination port, as we do.
    Plain,
    /// The destination port may be `type.code`.
    Dotted,
    /// The source port is the type. The other is the code, or the type of the reply.
    Zeek,
    /// The source port is code * 256 + type. Ports may be names, and for ESP one is the SPI.
    Argus,
}

/// What is peculiar to a producer.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Quirk {
    /// There are records of other protocols than IP, which have MAC addresses for ends.
    LinkRecords,
    /// Its files may have records of any kind. Those without addresses are no flows.
    MixedRecords,
    /// Any number is an IPv4 address, even one in 0.0.0.0/8.
    NumericAddresses,
    /// A name may stand in place of an address.
    NamedHosts,
    /// Large counters are rounded, as in `1.2 M`.
    RoundedCounters,
    DayFirst,
    /// Times are those of a capture, whose clock may have started at 0.
    CaptureTimes,
    /// A record may have no time of day but that of its receipt.
    DatedByReceipt,
    /// A record has one time, which is both its start and its end.
    OneTime,
    /// A record is one sampled packet.
    OnePacket,
    /// Rows go on past the columns that are read, by as many as the producer's version has added.
    MoreCells,
    /// The `ident` of a source that has no name is `none`.
    NoneForIdent,
    /// The same file may have [`Quirk::OneWayRepeats`] of these records.
    WholeFlows,
    /// These records count only in a file without [`Quirk::WholeFlows`].
    OneWayRepeats,
}

/// Columns, each with some of its values.
pub(super) type Values = &'static [(&'static str, &'static [&'static str])];

pub(super) struct Dialect {
    pub(super) producer: Option<&'static str>,
    /// Sets of names. A header that has all of one set is this producer's. `prefix*` stands for any
    /// name that starts so.
    pub(super) marks: &'static [&'static str],
    /// These come before the common spellings.
    pub(super) names: Names,
    /// The names of the producer's other dialects, which come after those of this one.
    pub(super) shared_names: Names,
    /// A name that is not listed is looked up without one of these starts.
    pub(super) prefixes: &'static [&'static str],
    /// What stands for no value, in text too.
    pub(super) nulls: &'static [&'static str],
    /// The names of protocols that mean something else to others.
    pub(super) protocols: Words,
    /// The values in records of its flow log that are no flows, or that a later record repeats.
    pub(super) no_flows: Values,
    /// The values in all records of its flow log. Records with others belong to other logs.
    pub(super) only: Values,
    /// A column of all the producer's logs, and names of which its flow log has at least one.
    pub(super) other_logs: Option<(&'static str, &'static str)>,
    pub(super) ports: Ports,
    pub(super) is_utc: bool,
    pub(super) quirks: &'static [Quirk],
}

pub(super) const ANY: Dialect = Dialect {
    producer: None,
    marks: &[],
    names: &[],
    shared_names: &[],
    prefixes: &[],
    nulls: &[],
    protocols: &[],
    no_flows: &[],
    only: &[],
    other_logs: None,
    ports: Ports::Plain,
    is_utc: false,
    quirks: &[],
};

impl Dialect {
    #[inline]
    pub(super) fn has(&self, quirk: Quirk) -> bool {
        self.quirks.contains(&quirk)
    }
}

/// What is compared of a name: its letters and digits, in lower case.
pub(in crate::text) fn key(name: &str) -> String {
    let key: String =
        name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect();
    if key.is_empty() { name.trim().into() } else { key }
}

/// A dialect with all names that it knows, by key, each with its rank.
pub(super) struct Vocabulary {
    pub(super) dialect: &'static Dialect,
    marks: Vec<Vec<Mark>>,
    roles: AHashMap<String, (usize, Role)>,
}

enum Mark {
    Key(String),
    Prefix(&'static str),
}

static VOCABULARIES: LazyLock<Vec<Vocabulary>> =
    LazyLock::new(|| DIALECTS.iter().chain([&ANY]).map(Vocabulary::new).collect());

impl Vocabulary {
    fn new(dialect: &'static Dialect) -> Vocabulary {
        let listed = |names: Names| {
            names.iter().flat_map(|&(names, role)| names.split(' ').map(move |it| (key(it), role)))
        };
        let own = Field::named().map(|field| (key(&field.to_string()), own_role(field)));
        let mut roles = AHashMap::new();
        let peculiar = listed(dialect.names).chain(listed(dialect.shared_names));
        for (rank, (key, role)) in peculiar.chain(own).chain(listed(SPELLINGS)).enumerate() {
            roles.entry(key).or_insert((rank + 1, role));
        }
        let mark = |name: &'static str| {
            name.strip_suffix('*').map_or_else(|| Mark::Key(key(name)), Mark::Prefix)
        };
        let marks = dialect.marks.iter().map(|set| set.split(' ').map(mark).collect()).collect();
        Vocabulary { dialect, marks, roles }
    }

    /// That of the producer whose marks are among the names and their keys, or the common one.
    pub(super) fn of(names: &[&str], keys: &[String]) -> &'static Vocabulary {
        let is_there = |mark: &Mark| match mark {
            Mark::Key(key) => keys.contains(key),
            Mark::Prefix(prefix) => names.iter().any(|name| name.starts_with(prefix)),
        };
        let is_marked =
            |vocabulary: &&Vocabulary| vocabulary.marks.iter().any(|set| set.iter().all(is_there));
        VOCABULARIES.iter().find(is_marked).unwrap_or(&VOCABULARIES[DIALECTS.len()])
    }

    /// The role of a name, and its rank from 1. Names that have lost a prefix rank after the others.
    pub(super) fn get(&self, name: &str, whole_key: &str) -> Option<(usize, Role)> {
        let without_prefix = |(prefix, place): (&&str, usize)| {
            let &(rank, role) = self.roles.get(&key(name.strip_prefix(prefix)?))?;
            Some((place * self.roles.len() * 2 + rank, role))
        };
        let unlisted = || name.to_ascii_lowercase().replace(' ', "_").parse().ok();
        (self.roles.get(whole_key).copied())
            .or_else(|| self.dialect.prefixes.iter().zip(1..).find_map(without_prefix))
            .or_else(|| unlisted().map(|field| (1, Role::Is(field))))
    }
}

/// Our own names state their unit.
fn own_role(field: Field) -> Role {
    let has_unit = field.kind() == Kind::Time || field == Field::DURATION_MS;
    if has_unit { Role::In(field, Unit::Millis) } else { Role::Is(field) }
}
