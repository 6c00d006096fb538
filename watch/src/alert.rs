//! An alert, and its forms as a row and as JSON.

use std::collections::BTreeMap;
use std::ops::Range;

use query::{Cell, Report, SearchError, Searcher};
use serde::{Deserialize, Serialize};

use crate::rules::Rule;
use crate::{Group, Measure, Signature};

/// A run of consecutive buckets in which a group passes a rule's condition.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Alert {
    /// Tells a watcher's alerts apart. It is 0 in those of a trial.
    pub id: u64,
    /// The rule's name.
    pub rule: String,
    /// The rule's `severity`.
    pub severity: Option<String>,
    /// The rule's `when`.
    pub condition: String,
    /// Whom it is about.
    pub group: Group,
    /// The start of the first bucket.
    pub start_ms: u64,
    /// The end of the last bucket.
    pub end_ms: u64,
    /// The first measure of the condition.
    pub measure: Measure,
    /// Its highest value in a bucket, or its lowest if the condition is that it falls.
    pub peak: f64,
    /// A filter for the flows that were counted, if the filter language can spell it.
    pub filter: Option<String>,
    /// When a watcher raised it.
    pub raised_ms: Option<u64>,
    /// Whether it is still going on.
    pub is_open: bool,
    /// What tells the surge from the traffic before it.
    pub signature: Option<Signature>,
}

impl Alert {
    pub(crate) fn new(rule: &Rule, group: &Group, time: Range<u64>, peak: f64) -> Alert {
        Alert {
            id: 0,
            rule: rule.name.clone(),
            severity: rule.severity.clone(),
            condition: rule.condition.text.clone(),
            group: group.clone(),
            start_ms: time.start,
            end_ms: time.end,
            measure: rule.condition.measure(),
            peak,
            filter: group.filter.as_deref().map(|own| rule.filter_text_with(own)),
            raised_ms: None,
            is_open: false,
            signature: None,
        }
    }

    /// The alert as the user of a [restricted](Searcher::restricted_to) searcher may see it, which is only
    /// if all of its flows are that user's. It then lacks the rule's filter, and the signature, whose
    /// baseline may hold the flows of others.
    pub fn seen_through(self, searcher: &Searcher) -> Result<Option<Alert>, SearchError> {
        if !searcher.is_restricted() {
            return Ok(Some(self));
        }
        let filter = self.filter.as_deref().and_then(|text| text.parse().ok());
        let Some(filter) = filter.filter(|_| self.measure.slot().is_some()) else {
            return Ok(None);
        };
        let is_own = searcher.sees_all_of(&filter, self.start_ms..self.end_ms)?;
        Ok(is_own.then(|| Alert { filter: self.group.filter.clone(), signature: None, ..self }))
    }

    /// The peak with its unit, such as `4.21 Gbit/s`.
    pub fn peak_text(&self) -> String {
        self.measure.show(self.peak)
    }

    /// The alert as notifications, `-o json` and the API give it.
    pub fn to_json(&self) -> serde_json::Value {
        serde_json::json!({
            "id": self.id,
            "rule": self.rule,
            "severity": self.severity,
            "when": self.condition,
            "group": self.group.to_string(),
            "keys": self.group.keys.iter().cloned().collect::<BTreeMap<_, _>>(),
            "start_ms": self.start_ms,
            "end_ms": self.end_ms,
            "measure": self.measure,
            "peak": self.peak,
            "filter": self.filter,
            "raised_ms": self.raised_ms,
            "open": self.is_open,
            "signature": self.signature,
        })
    }

    /// A row for each alert.
    pub fn rows(alerts: &[Alert]) -> Report<'_> {
        let row = |alert: &Alert| {
            let signature = alert.signature.as_ref().map(|signature| signature.filter.as_str());
            vec![
                Cell::text(&alert.rule),
                Cell::Text(alert.group.to_string().into()),
                Cell::Int(alert.start_ms.into()),
                Cell::Int(alert.end_ms.into()),
                Cell::Real(alert.peak),
                Cell::text(alert.measure.word()),
                Cell::Int(alert.is_open.into()),
                signature.map_or(Cell::Absent, Cell::text),
            ]
        };
        let columns =
            ["rule", "group", "start_ms", "end_ms", "peak", "measure", "open", "signature"];
        Report::new(columns, alerts.iter().map(row))
    }
}

/// Sorts alerts by their start, and then by rule and group.
pub(crate) fn sort(alerts: &mut [Alert]) {
    alerts.sort_by(|one, other| {
        (one.start_ms, &one.rule, &one.group).cmp(&(other.start_ms, &other.rule, &other.group))
    });
}
