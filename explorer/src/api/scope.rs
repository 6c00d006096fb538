//! The filter and the time range that every question takes.

use flow::Field;
use jiff::Timestamp;
use jiff::tz::TimeZone;
use query::{Filter, Steps};
use serde::Deserialize;
use utoipa::IntoParams;

use super::parameters::within;
use crate::problem::{Code, Problem};

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct ScopeParameters {
    /// A filter in nfdump's language. Of several, a flow must pass all.
    #[serde(default)]
    filter: Vec<String>,
    /// Only flows that start at or after this time, in milliseconds since 1970.
    from: Option<u64>,
    /// Only flows that start before this time.
    to: Option<u64>,
    /// The zone of buckets and of times in filters, such as Europe/Zurich. The default is UTC.
    tz: Option<String>,
}

pub(super) struct Scope {
    pub(super) filter: Filter,
    /// The same as the command line takes it.
    pub(super) text: String,
    pub(super) zone: TimeZone,
    pub(super) zone_name: String,
    pub(super) from: Option<u64>,
    pub(super) to: Option<u64>,
}

pub(super) fn zone(name: Option<&str>) -> Result<TimeZone, Problem> {
    let unknown = |_| Problem::parameter("tz", "not a zone such as UTC or Europe/Zurich");
    name.map_or(Ok(TimeZone::UTC), query::parse_zone).map_err(unknown)
}

impl Scope {
    pub(super) fn new(given: ScopeParameters) -> Result<Scope, Problem> {
        let zone = zone(given.tz.as_deref())?;
        let from = given.from.map(|it| within("from", it, 0..=Steps::LAST_MS)).transpose()?;
        let after = from.unwrap_or(0) + 1;
        let to = given.to.map(|it| within("to", it, after..=Steps::LAST_MS + 1)).transpose()?;

        let mut terms = given.filter;
        terms.extend(from.map(|from| format!("first seen >= {}", time_text(from, &zone))));
        terms.extend(to.map(|to| format!("first seen < {}", time_text(to, &zone))));
        let (mut filter, mut texts) = (Filter::default(), Vec::new());
        for term in &terms {
            let parsed = Filter::parse(term, &zone)
                .map_err(|error| Problem::new(Code::BadFilter, error.problem()))?;
            texts.extend((parsed != Filter::default()).then(|| term.trim()));
            filter = filter.and(parsed);
        }
        let text = match texts[..] {
            [only] => only.to_owned(),
            _ => texts.into_iter().map(as_term).collect::<Vec<_>>().join(" and "),
        };
        let zone_name = given.tz.unwrap_or_else(|| "UTC".to_owned());
        Ok(Scope { filter, text, zone, zone_name, from, to })
    }
}

/// A filter in a form that can stand beside `and`.
fn as_term(text: &str) -> String {
    let lower = text.to_ascii_lowercase();
    let has_or = lower.split(|c: char| !c.is_ascii_alphanumeric()).any(|word| word == "or");
    match text.contains('#') {
        true => format!("({text}\n)"),
        false if has_or || text.contains('|') => format!("({text})"),
        false => text.to_owned(),
    }
}

/// The time on the zone's clock, or in milliseconds where that would be read as another.
fn time_text(ms: u64, zone: &TimeZone) -> String {
    let format = if ms.is_multiple_of(1000) { "%FT%T" } else { "%FT%T%.3f" };
    let shown = |at| zone.to_datetime(at).strftime(format).to_string();
    let is_read_back = |text: &String| {
        Filter::parse(&format!("first seen {text}"), zone)
            == Ok(Filter::between(Field::START_MS, ms..=ms))
    };
    let text = Timestamp::from_millisecond(ms as i64).ok().map(shown);
    text.filter(is_read_back).unwrap_or_else(|| ms.to_string())
}
