//! Checked rules, and the receivers of their notifications.

mod condition;
mod file;
mod list;
mod measure;

use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use flow::{Field, Prefix};
use query::{Filter, Key, Question, SearchError, Searcher};

use self::condition::Condition;
pub(crate) use self::list::{AddressList, FaultyLists};
pub use self::measure::Measure;
pub(crate) use self::measure::{DISTINCT, Sums};
use crate::{Error, Receiver};

/// The contents of a rule file. Read one with [`Rules::read`].
#[derive(Clone, Debug)]
pub struct Rules {
    path: Option<PathBuf>,
    pub(crate) rules: Vec<Arc<Rule>>,
    receivers: Vec<Receiver>,
    /// How long finished alerts are kept.
    pub(crate) keep_ms: u64,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Rule {
    pub(crate) name: String,
    pub(crate) severity: Option<String>,
    /// The names of its receivers. `None` stands for all.
    pub(crate) notify: Option<Vec<String>>,
    filter_text: String,
    filter: Filter,
    pub(crate) keys: Vec<Key>,
    distinct: Vec<Key>,
    pub(crate) list: Option<AddressList>,
    /// How far back the new entries of the list are searched for.
    pub(crate) look_back_ms: u64,
    /// The exporters that a rule on exporters is about. Without any, it is about all.
    pub(crate) exporters: Vec<Prefix>,
    pub(crate) condition: Condition,
    pub(crate) usual_of: Season,
    pub(crate) bucket_ms: u64,
    /// The shortest run that is an alert.
    pub(crate) hold_ms: u64,
    /// How long a live bucket takes late flows.
    pub(crate) late_ms: u64,
    pub(crate) resolve_after_ms: u64,
    /// The bytes for its live buckets.
    pub(crate) memory: usize,
}

/// The time after which traffic is expected to repeat.
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Season {
    Day,
    #[default]
    Week,
}

/// Flows that count for a rule, and the fields that hold its keys in them. A rule with a list has a
/// lane for each direction, and any other has one.
#[derive(Clone)]
pub(crate) struct Lane {
    pub(crate) filter: Filter,
    pub(crate) keys: Vec<Key>,
    pub(crate) distinct: Vec<Key>,
}

impl Rules {
    /// The names of the rules, in the order of the file.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.rules.iter().map(|rule| rule.name.as_str())
    }

    /// Those who are notified.
    pub fn receivers(&self) -> &[Receiver] {
        &self.receivers
    }

    /// What was passed over in the lists.
    pub fn warnings(&self) -> impl Iterator<Item = &str> {
        self.lists().flat_map(|list| &list.warnings).map(String::as_str)
    }

    /// Whether any rule is about the exporters' health and not about flows.
    pub fn has_exporter_rules(&self) -> bool {
        self.rules.iter().any(|rule| rule.is_of_exporters())
    }

    /// Fails if a rule names a field that the searcher's flows cannot have, such as a misspelt tag.
    pub fn check(&self, searcher: &Searcher) -> Result<(), Error> {
        for rule in &self.rules {
            let fields = rule.keys.iter().chain(&rule.distinct).map(|key| key.field());
            let question = Question::default().filter(rule.filter.clone()).fields(fields);
            match searcher.check(&question) {
                Err(missing @ SearchError::MissingField { .. }) => {
                    let advice = "it may need --network, --tags or -G";
                    let cause = format!("rule {:?}: {missing}; {advice}", rule.name);
                    return Err(Error::BadRules { path: self.path.clone(), line: None, cause });
                }
                outcome => outcome?,
            }
        }
        Ok(())
    }

    fn lists(&self) -> impl Iterator<Item = &AddressList> {
        self.rules.iter().filter_map(|rule| rule.list.as_ref())
    }
}

impl Rule {
    pub(crate) fn is_of_exporters(&self) -> bool {
        self.condition.measure().slot().is_none()
    }

    /// Whether its alerts are surges of traffic, which have signatures.
    pub(crate) fn finds_surges(&self) -> bool {
        let is_counter = self.condition.measure().slot().is_some_and(|slot| slot != DISTINCT);
        is_counter && self.list.is_none() && !self.condition.has_ceiling()
    }

    /// The buckets that a time touches. They are numbered from 1970 on.
    pub(crate) fn buckets_of(&self, time: &Range<u64>) -> Range<u64> {
        time.start / self.bucket_ms..time.end.div_ceil(self.bucket_ms)
    }

    pub(crate) fn time_of(&self, buckets: &Range<u64>) -> Range<u64> {
        buckets.start.saturating_mul(self.bucket_ms)..buckets.end.saturating_mul(self.bucket_ms)
    }

    /// Whether a run lasts long enough to be an alert.
    pub(crate) fn is_long_enough(&self, length_ms: u64) -> bool {
        let is_silence = self.condition.measure() == Measure::Silence;
        length_ms >= self.hold_ms
            && (!is_silence || self.condition.is_passed_by(length_ms as f64 / 1000.0))
    }

    pub(crate) fn lanes(&self) -> Vec<Lane> {
        match &self.list {
            Some(list) => self.lanes_of_contacts(|field| list.filter(field)),
            None => vec![self.lane(self.filter.clone())],
        }
    }

    /// The lanes of contacts with some addresses. `listed` gives the filter for those in a field.
    pub(crate) fn lanes_of_contacts(&self, listed: impl Fn(Field) -> Filter) -> Vec<Lane> {
        let [towards, from] = [Field::DST_IP, Field::SRC_IP]
            .map(|field| self.lane(listed(field).and(self.filter.clone())));
        let opposites = |keys: &[Key]| keys.iter().map(|key| key.opposite()).collect();
        vec![
            towards,
            Lane { keys: opposites(&from.keys), distinct: opposites(&from.distinct), ..from },
        ]
    }

    fn lane(&self, filter: Filter) -> Lane {
        Lane { filter, keys: self.keys.clone(), distinct: self.distinct.clone() }
    }

    /// The rule's filter and a group's, as one.
    pub(crate) fn filter_text_with(&self, of_group: &str) -> String {
        Rule::joined_filter_text(&self.filter_text, of_group)
    }

    /// Joins any filter with a conjunction. Either may be empty.
    fn joined_filter_text(own: &str, conjunction: &str) -> String {
        let own = own.trim();
        // A comment at the end of the filter must not swallow the parenthesis.
        let end = if own.contains('#') { "\n" } else { "" };
        match (own, conjunction) {
            ("", "") => "any".to_owned(),
            ("", only) | (only, "") => only.to_owned(),
            _ => format!("{conjunction} and ({own}{end})"),
        }
    }
}
