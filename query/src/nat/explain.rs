//! An answer about a NAT's port, in words and as JSON.

use flow::{Field, Value};
use jiff::tz::TimeZone;
use serde_json::json;

use super::{Doubt, Holding, NatAnswer};
use crate::{Cell, Filter, FilterError, time_text};

impl Doubt {
    /// Why the answer is uncertain, for people.
    pub fn explain(&self, zone: &TimeZone) -> String {
        match self {
        Doubt::MissingRelease(subscriber) => {
            format!("missing release: {subscriber} still holds the port, or that record was lost")
        }
        Doubt::MissingAllocation(subscriber) => {
            format!(
                "missing allocation: {subscriber} released the port later, but may not have had it yet"
            )
        }
        Doubt::SeveralSubscribers => {
            "several subscribers: the records conflict, or are of different protocols; try --proto"
                .to_owned()
        }
        Doubt::Gap(gap) => format!("gap in the data: {}", gap.explain(zone)),
        Doubt::NoData(time) => {
            format!("gap in the data: no records from {}", time_text::stretch(time, zone))
        }
        Doubt::LostRecords => {
            "gap in the data: records of that time did not reach the collector".to_owned()
        }
        Doubt::SkewedClock(ms) => format!(
            "skewed clock: the NAT's is off by about {}, and the port changed hands within that",
            time_text::length(*ms)
        ),
        Doubt::UnknownAddress => "unknown address: no record translates to it".to_owned(),
        Doubt::Restricted => "partial view: only some of the records may be seen".to_owned(),
    }
    }
}

impl NatAnswer {
    /// The filter for the records that concern a protocol, such as `tcp`. A block of ports is for all.
    pub fn filter_of_protocol(name: &str) -> Result<Filter, FilterError> {
        let unnamed = !Filter::between(Field::PROTO, 1..=u64::MAX);
        Ok(Filter::any([format!("proto {name}").parse()?, unnamed].into_iter()))
    }

    /// `held`, `nobody` or `uncertain`.
    pub fn verdict(&self) -> &'static str {
        match (&self.doubts[..], &self.holdings[..]) {
            ([], []) => "nobody",
            ([], _) => "held",
            _ => "uncertain",
        }
    }

    /// An object with the `verdict`, the `doubts` in words, and the `holdings` with their records.
    pub fn to_json(&self, zone: &TimeZone) -> serde_json::Value {
        let member = |(field, value): (Field, Value<'_>)| {
            let value = match Cell::of(Some(value), field.kind()) {
                Cell::Int(_) => json!(value.as_int()),
                cell => json!(cell.to_string()),
            };
            (field.to_string(), value)
        };
        let record =
            |&row: &u32| serde_json::Map::from_iter(self.records.row(row as usize).map(member));
        let holding = |holding: &Holding| {
            json!({
                "subscriber": holding.subscriber,
                "name": holding.name,
                "from_ms": holding.from_ms,
                "until_ms": holding.until_ms,
                "block": holding.block,
                "records": Vec::from_iter(holding.records.iter().map(record)),
            })
        };
        json!({
            "verdict": self.verdict(),
            "doubts": Vec::from_iter(self.doubts.iter().map(|doubt| doubt.explain(zone))),
            "holdings": Vec::from_iter(self.holdings.iter().map(holding)),
        })
    }
}
