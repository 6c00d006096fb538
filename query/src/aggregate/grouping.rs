//! The ways to group flows.

use std::str::FromStr;
use std::time::Duration;

use flow::{Batch, Column, Field, Kind};
use jiff::tz::TimeZone;

use super::biflow::{COUNTERS, Orientation};
use super::buckets::Buckets;
use super::recipe::{BucketRecipe, GroupingBasis, GroupingRecipe};
use super::{Key, measures};
use crate::{BadWord, Filter};

/// The statistics that count a flow once for each of two fields, as (word, heading, fields).
const TWO_SIDED: &[(&str, &str, &[Field])] = &[
    ("ip", "IP Addr", &[Field::SRC_IP, Field::DST_IP]),
    ("port", "Port", &[Field::SRC_PORT, Field::DST_PORT]),
    ("natip", "X-IP Addr", &[Field::NAT_SRC_IP, Field::NAT_DST_IP]),
    ("natport", "X-Port", &[Field::NAT_SRC_PORT, Field::NAT_DST_PORT]),
    ("as", "AS", &[Field::SRC_AS, Field::DST_AS]),
    ("asn", "AS", &[Field::SRC_AS, Field::DST_AS]),
    ("geo", "Geo", &[Field::SRC_COUNTRY, Field::DST_COUNTRY]),
    ("org", "Organisation", &[Field::SRC_ORG, Field::DST_ORG]),
    ("if", "In/Out If", &[Field::IN_IF, Field::OUT_IF]),
    ("interface", "Interface", &[Field::IN_INTERFACE, Field::OUT_INTERFACE]),
    ("provider", "Provider", &[Field::IN_IF_PROVIDER, Field::OUT_IF_PROVIDER]),
    ("customer", "Customer", &[Field::SRC_CUSTOMER, Field::DST_CUSTOMER]),
    ("mask", "Mask", &[Field::SRC_MASK, Field::DST_MASK]),
    ("vlan", "Vlan", &[Field::SRC_VLAN, Field::DST_VLAN]),
    ("mac", "Mac", &[Field::SRC_MAC, Field::DST_MAC, Field::OUT_SRC_MAC, Field::OUT_DST_MAC]),
    ("srcmac", "Src Mac", &[Field::SRC_MAC, Field::OUT_SRC_MAC]),
    ("dstmac", "Dst Mac", &[Field::DST_MAC, Field::OUT_DST_MAC]),
    ("inmac", "In Mac", &[Field::SRC_MAC, Field::DST_MAC]),
    ("outmac", "Out Mac", &[Field::OUT_SRC_MAC, Field::OUT_DST_MAC]),
];

/// One way to group flows. The default has no keys, and so one group.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Grouping {
    /// A flow is counted once for each side. All sides have keys of the same kinds.
    sides: Vec<Vec<Key>>,
    /// The number of trailing keys of each side that are counted as `distinct` rather than output.
    counted: usize,
    buckets: Option<Buckets>,
    orientation: Option<Orientation>,
    title: String,
    /// The word of a statistic that counts a flow for both its ends.
    both_ends: Option<String>,
    /// Whether `proto` is a key only because of [`Grouping::per_protocol`].
    per_protocol: bool,
}

impl Default for Grouping {
    fn default() -> Grouping {
        Grouping::by([])
    }
}

impl Grouping {
    /// Groups by `keys`. If two keys are on the same field, the shorter mask of each family
    /// applies.
    pub fn by(keys: impl IntoIterator<Item = Key>) -> Grouping {
        let distinct = merged(keys);
        let title =
            |key: &Key| key.field().title().map_or_else(|| key.field().to_string(), str::to_owned);
        let lengths: Vec<Field> = distinct.iter().filter_map(|key| key.route()).collect();
        let named = distinct.iter().filter(|key| !lengths.contains(&key.field()));
        Grouping {
            title: named.map(title).collect::<Vec<_>>().join(", "),
            sides: vec![distinct],
            counted: 0,
            buckets: None,
            orientation: None,
            both_ends: None,
            per_protocol: false,
        }
    }

    /// Groups by protocol, addresses and ports.
    pub fn by_connection() -> Grouping {
        let fields = [Field::PROTO, Field::SRC_IP, Field::SRC_PORT, Field::DST_IP, Field::DST_PORT];
        Grouping::by(fields.map(Key::whole))
    }

    /// Like [`Grouping::by_connection`], but with both directions of a TCP or UDP connection in one
    /// group. The replies count as `out_packets`, `out_bytes` and `out_tcp_flags`.
    pub fn by_two_way_connection(orientation: Orientation) -> Grouping {
        Grouping { orientation: Some(orientation), ..Grouping::by_connection() }
    }

    /// The grouping of an `-s` word: any key, or a word such as `ip` or `port` that counts a
    /// flow for both its ends. The result's key column is then that of the first end.
    pub fn of_statistic(word: &str) -> Result<Grouping, BadWord> {
        let lower = word.to_ascii_lowercase();
        let listed = TWO_SIDED.iter().find(|(known, ..)| *known == lower);
        let tags = || {
            lower.strip_prefix("tag_").and_then(Field::tags).map(|tags| (&*lower, tags.to_vec()))
        };
        match listed.map(|&(_, title, fields)| (title, fields.to_vec())).or_else(tags) {
            Some((title, fields)) => Ok(Grouping {
                sides: fields.iter().map(|&field| vec![Key::whole(field)]).collect(),
                title: title.to_owned(),
                both_ends: Some(lower.clone()),
                ..Grouping::default()
            }),
            None => Ok(Grouping::by([word.parse()?])),
        }
    }

    /// Also groups by protocol.
    pub fn per_protocol(self) -> Grouping {
        let last = self.keys().len();
        let grouping = self.with_key(last, Field::PROTO);
        Grouping { per_protocol: grouping.per_protocol || grouping.keys().len() > last, ..grouping }
    }

    /// Also groups by the time bucket in which a flow starts. Buckets follow the zone's clock: days
    /// start at midnight, and weeks on Monday. A group's first key, `bucket_ms`, is the start of
    /// its bucket.
    pub fn every(self, length: Duration, zone: TimeZone) -> Grouping {
        Grouping { buckets: Some(Buckets::new(length, zone)), ..self }.with_key(0, Field::BUCKET_MS)
    }

    /// Adds `distinct` to each group: the exact number of different combinations of `keys` among
    /// its flows. Flows that lack one of `keys` are not counted.
    pub fn counting(mut self, keys: impl IntoIterator<Item = Key>) -> Grouping {
        let keys = merged(keys);
        self.sides.iter_mut().for_each(|side| side.extend(&keys));
        Grouping { counted: self.counted + keys.len(), ..self }
    }

    fn with_key(mut self, at: usize, field: Field) -> Grouping {
        if !self.keys().iter().any(|key| key.field() == field) {
            self.sides.iter_mut().for_each(|keys| keys.insert(at, Key::whole(field)));
        }
        self
    }

    /// The keys, as the result's columns are named.
    pub fn keys(&self) -> &[Key] {
        &self.sides[0][..self.sides[0].len() - self.counted]
    }

    /// nfdump's heading for the statistic.
    pub fn title(&self) -> &str {
        &self.title
    }

    /// The flow fields that are read to determine a flow's group.
    pub fn reads(&self) -> impl Iterator<Item = Field> + '_ {
        self.sides.iter().flatten().map(|key| key.source())
    }

    /// The fields that a group can have.
    pub fn fields(&self) -> Vec<Field> {
        let worked_out = super::MEASURES.into_iter().chain([Field::DURATION_MS]);
        let distinct = (self.counted > 0).then_some(Field::DISTINCT);
        let keys = self.keys().iter().map(|key| key.field());
        keys.chain(worked_out).chain(self.measures(&measures::FLAGS)).chain(distinct).fold(
            Vec::new(),
            |mut all, field| {
                all.extend((!all.contains(&field)).then_some(field));
                all
            },
        )
    }

    /// The choices from which the constructors build this grouping again.
    pub(crate) fn recipe(&self) -> GroupingRecipe {
        let is_added = |key: &&Key| {
            key.field() == Field::BUCKET_MS || self.per_protocol && key.field() == Field::PROTO
        };
        let list =
            |keys: Vec<&Key>| keys.into_iter().map(Key::to_string).collect::<Vec<_>>().join(",");
        GroupingRecipe {
            by: match (&self.both_ends, self.orientation) {
                (Some(word), _) => GroupingBasis::BothEnds(word.clone()),
                (None, Some(orientation)) => GroupingBasis::TwoWay(orientation),
                (None, None) => GroupingBasis::Keys(list(
                    self.keys().iter().filter(|key| !is_added(key)).collect(),
                )),
            },
            per_protocol: self.per_protocol,
            distinct: list(self.sides[0][self.keys().len()..].iter().collect()),
            every: self
                .buckets
                .as_ref()
                .map(|buckets| BucketRecipe { ms: buckets.length, zone: buckets.zone.clone() }),
        }
    }

    /// Whether each flow is in exactly one group, which its own keys decide, and no time does.
    pub(crate) fn is_partition(&self) -> bool {
        self.sides.len() == 1 && self.is_plain() && self.buckets.is_none()
    }

    pub(crate) fn sides(&self) -> &[Vec<Key>] {
        &self.sides
    }

    /// The kinds of all keys, the counted ones included.
    pub(super) fn key_kinds(&self) -> Vec<Kind> {
        self.sides[0].iter().map(|key| key.field().kind()).collect()
    }

    pub(super) fn counts_distinct(&self) -> bool {
        self.counted > 0
    }

    pub(super) fn orientation(&self) -> Option<Orientation> {
        self.orientation
    }

    /// Whether the table's groups are the result's groups: there is no distinct count, and
    /// directions are not merged.
    pub(super) fn is_plain(&self) -> bool {
        self.counted == 0 && self.orientation.is_none()
    }

    /// The measures that the group table must store to produce the `asked` ones.
    pub(super) fn measures(&self, asked: &[Field]) -> Vec<Field> {
        let mut fields = asked.to_vec();
        if self.orientation.is_some() {
            let turned =
                COUNTERS.into_iter().filter(|pair| pair.iter().any(|field| asked.contains(field)));
            fields.extend(turned.flatten().chain([Field::START_MS]));
        }
        fields.retain(|&field| !self.keys().iter().any(|key| key.field() == field));
        measures::needed_for(&fields)
    }

    /// The time buckets, if they are what `key` groups by.
    pub(super) fn buckets_of(&self, key: Key) -> Option<&Buckets> {
        self.buckets.as_ref().filter(|_| key.field() == Field::BUCKET_MS)
    }

    /// Turns values of a key's [source](Key::source) into those of the key.
    pub(super) fn coarsen(&self, key: Key, column: &mut Column) {
        match self.buckets_of(key) {
            Some(buckets) => buckets.floor(column),
            None => key.mask(column),
        }
    }

    /// A filter that passes at least the flows that belong to `groups`.
    pub(super) fn members(&self, groups: &Batch) -> Filter {
        let among = |(key, named): (&Key, &Key)| Some(key.among(groups.column(named.field())?));
        let of_side = |side: &Vec<Key>| {
            side.iter().zip(self.keys()).filter_map(among).fold(Filter::default(), Filter::and)
        };
        Filter::any(self.sides.iter().filter(|_| !groups.is_empty()).map(of_side))
    }
}

/// Merges the keys so that each field has one, and adds the prefix length keys that `srcnet` and
/// `dstnet` need.
fn merged(keys: impl IntoIterator<Item = Key>) -> Vec<Key> {
    let mut distinct: Vec<Key> = Vec::new();
    for key in keys.into_iter().flat_map(|key| [Some(key), key.route().map(Key::whole)]).flatten() {
        match distinct.iter_mut().find(|known| known.field() == key.field()) {
            None => distinct.push(key),
            Some(known) => *known = known.and(key),
        }
    }
    distinct
}

/// Parses a comma-separated list of keys, as `-A` takes it.
impl FromStr for Grouping {
    type Err = BadWord;

    fn from_str(list: &str) -> Result<Grouping, BadWord> {
        Ok(Grouping::by(list.split(',').map(str::parse).collect::<Result<Vec<_>, _>>()?))
    }
}
