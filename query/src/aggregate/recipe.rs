//! A grouping as the choices that a user makes, which is how it is serialised and printed.

use std::time::Duration;

use jiff::tz::TimeZone;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};

use super::{Grouping, Key, Orientation};
use crate::{BadWord, zone};

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct GroupingRecipe {
    pub(crate) by: GroupingBasis,
    #[serde(default)]
    pub(crate) per_protocol: bool,
    /// The keys whose values are counted, as `--distinct` takes them.
    #[serde(default)]
    pub(crate) distinct: String,
    pub(crate) every: Option<BucketRecipe>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum GroupingBasis {
    /// Keys as `-A` takes them, or none.
    Keys(String),
    /// A word of `-s`, such as `ip`.
    BothEnds(String),
    TwoWay(Orientation),
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct BucketRecipe {
    pub(crate) ms: u64,
    #[serde(serialize_with = "write_zone", deserialize_with = "read_zone")]
    pub(crate) zone: TimeZone,
}

impl GroupingRecipe {
    fn build(self) -> Result<Grouping, BadWord> {
        let mut grouping = match self.by {
            GroupingBasis::Keys(list) => Grouping::by(parse_keys(&list)?),
            GroupingBasis::BothEnds(word) => Grouping::of_statistic(&word)?,
            GroupingBasis::TwoWay(orientation) => Grouping::by_two_way_connection(orientation),
        };
        if self.per_protocol {
            grouping = grouping.per_protocol();
        }
        if let Some(BucketRecipe { ms, zone }) = self.every {
            grouping = grouping.every(Duration::from_millis(ms), zone);
        }
        Ok(grouping.counting(parse_keys(&self.distinct)?))
    }
}

fn parse_keys(list: &str) -> Result<Vec<Key>, BadWord> {
    list.split_terminator(',').map(str::parse).collect()
}

fn write_zone<S: Serializer>(zone: &TimeZone, serializer: S) -> Result<S::Ok, S::Error> {
    let unnamed = || ser::Error::custom("the time zone of the buckets has no name");
    serializer.serialize_str(&zone::to_text(zone).ok_or_else(unnamed)?)
}

fn read_zone<'de, D: Deserializer<'de>>(deserializer: D) -> Result<TimeZone, D::Error> {
    zone::from_text(&String::deserialize(deserializer)?).map_err(de::Error::custom)
}

impl Serialize for Grouping {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.recipe().serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Grouping {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Grouping, D::Error> {
        GroupingRecipe::deserialize(deserializer)?.build().map_err(de::Error::custom)
    }
}
