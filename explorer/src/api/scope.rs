//! The filter and the time range that every question takes.

use jiff::tz::TimeZone;
use query::{Filter, Question, Steps};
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
    /// It selects the flows. Each route adds what is made of them.
    pub(super) question: Question,
    pub(super) zone: TimeZone,
    /// The question's filters as they were written.
    pub(super) filter_texts: Vec<String>,
}

pub(super) fn zone(name: Option<&str>) -> Result<TimeZone, Problem> {
    let unknown = |_| Problem::parameter("tz", "not a zone such as UTC or Europe/Zurich");
    name.map_or(Ok(TimeZone::UTC), query::parse_zone).map_err(unknown)
}

fn filter(text: &str, zone: &TimeZone) -> Result<Filter, Problem> {
    Filter::parse(text, zone).map_err(|error| Problem::new(Code::BadFilter, error.problem()))
}

impl Scope {
    pub(super) fn new(given: ScopeParameters) -> Result<Scope, Problem> {
        let zone = zone(given.tz.as_deref())?;
        let mut question = Question::default();
        if let Some(from) = given.from {
            question = question.starting_from(within("from", from, 0..=Steps::LAST_MS)?);
        }
        if let Some(to) = given.to {
            let earliest = given.from.unwrap_or(0) + 1;
            question = question.starting_before(within("to", to, earliest..=Steps::LAST_MS + 1)?);
        }
        for text in &given.filter {
            question = question.filter(filter(text, &zone)?);
        }
        Ok(Scope { question, zone, filter_texts: given.filter })
    }

    /// The filter of the parameter `records`, which all records pass if it is left out.
    pub(super) fn records(&self, text: &Option<String>) -> Result<Filter, Problem> {
        filter(text.as_deref().unwrap_or_default(), &self.zone)
    }
}
