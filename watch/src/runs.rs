//! Joining the buckets that pass a condition into runs.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::rules::Rule;
use crate::{Alert, Group, Measure};

/// A time in which a group passes a condition, and the value of its first measure there.
pub(crate) struct Pass {
    pub(crate) group: Arc<Group>,
    pub(crate) time: Range<u64>,
    pub(crate) value: f64,
}

/// Consecutive buckets that pass. They are an alert once they have lasted long enough.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Run {
    pub(crate) alert: Alert,
    /// Whether receivers were told that its group fires, under this run's id, and not yet that it has
    /// stopped.
    pub(crate) is_firing: bool,
    /// Its end as a watcher last saw it, and when that watcher first saw that end.
    #[serde(default)]
    seen_end_ms: Option<(u64, u64)>,
}

/// The runs of one rule. Each group's are in order, and no two of them touch.
///
/// Passes may come in any order and any number of times, and give the same runs. That is why late
/// flows and restarts need no special handling.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(from = "Vec<Run>", into = "Vec<Run>")]
pub(crate) struct Runs {
    groups: BTreeMap<Group, Vec<Run>>,
    count: usize,
}

impl Run {
    pub(crate) fn is_long_enough(&self, rule: &Rule) -> bool {
        rule.is_long_enough(self.alert.end_ms.saturating_sub(self.alert.start_ms))
    }

    /// Notes the time at which its end has moved.
    pub(crate) fn see(&mut self, now_ms: u64) {
        if self.seen_end_ms.is_none_or(|(end_ms, _)| end_ms != self.alert.end_ms) {
            self.seen_end_ms = Some((self.alert.end_ms, now_ms));
        }
    }

    /// Its end by the watcher's clock. Flows that are dated ahead must not keep their group firing until
    /// their time, since a real flood would then be no news.
    pub(crate) fn end_by_clock(&self, rule: &Rule) -> u64 {
        let latest = self.seen_end_ms.map_or(u64::MAX, |(_, seen_ms)| seen_ms + rule.bucket_ms);
        self.alert.end_ms.min(latest)
    }

    /// False if it was raised, and last grew, before another was raised. Then it is an earlier matter,
    /// whatever its flows' times say.
    pub(crate) fn was_seen_since(&self, other: &Run) -> bool {
        self.seen_end_ms.is_none_or(|(_, seen_ms)| Some(seen_ms) >= other.alert.raised_ms)
            || self.alert.raised_ms >= other.alert.raised_ms
    }

    /// Takes in a time that touches this run. Returns whether that has changed it.
    fn widen(&mut self, rule: &Rule, time: Range<u64>, value: f64) -> bool {
        let alert = &mut self.alert;
        let before = (alert.start_ms, alert.end_ms, alert.peak);
        alert.start_ms = alert.start_ms.min(time.start);
        alert.end_ms = alert.end_ms.max(time.end);
        alert.peak = match alert.measure {
            Measure::Silence => (alert.end_ms - alert.start_ms) as f64 / 1000.0,
            _ if rule.condition.is_falling() => alert.peak.min(value),
            _ => alert.peak.max(value),
        };
        before != (alert.start_ms, alert.end_ms, alert.peak)
    }

    /// Joins the next run. Of the two, the one that receivers know best lives on.
    fn join(&mut self, rule: &Rule, mut other: Run) {
        let standing = |run: &Run| (run.is_firing, run.alert.raised_ms.is_some());
        if standing(&other) > standing(self) {
            std::mem::swap(self, &mut other);
        }
        self.widen(rule, other.alert.start_ms..other.alert.end_ms, other.alert.peak);
        self.alert.signature = self.alert.signature.take().or(other.alert.signature);
    }
}

impl Runs {
    pub(crate) fn count(&self) -> usize {
        self.count
    }

    pub(crate) fn has(&self, group: &Group) -> bool {
        self.groups.contains_key(group)
    }

    /// Returns whether any run has changed.
    pub(crate) fn add(&mut self, rule: &Rule, pass: Pass) -> bool {
        let Pass { group, time, value } = pass;
        let runs = match self.groups.get_mut(&*group) {
            Some(runs) => runs,
            None => self.groups.entry(Group::clone(&group)).or_default(),
        };
        let first = runs.partition_point(|run| run.alert.end_ms < time.start);
        let after = runs.partition_point(|run| run.alert.start_ms <= time.end);
        if first >= after {
            runs.insert(
                first,
                Run {
                    alert: Alert::new(rule, &group, time, value),
                    is_firing: false,
                    seen_end_ms: None,
                },
            );
            self.count += 1;
            return true;
        }
        let joined: Vec<Run> = runs.drain(first + 1..after).collect();
        self.count -= joined.len();
        let has_changed = runs[first].widen(rule, time, value) || !joined.is_empty();
        joined.into_iter().for_each(|other| runs[first].join(rule, other));
        has_changed
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &Run> {
        self.groups.values().flatten()
    }

    /// The runs of each group in turn.
    pub(crate) fn by_group(&mut self) -> impl Iterator<Item = &mut [Run]> {
        self.groups.values_mut().map(Vec::as_mut_slice)
    }

    /// The times of a group's runs, in order.
    pub(crate) fn times_of(&self, group: &Group) -> Vec<Range<u64>> {
        let runs = self.groups.get(group).into_iter().flatten();
        runs.map(|run| run.alert.start_ms..run.alert.end_ms).collect()
    }

    pub(crate) fn of_group(&mut self, group: &Group) -> &mut [Run] {
        self.groups.get_mut(group).map_or(&mut [], Vec::as_mut_slice)
    }

    /// Removes the runs that pass a test, and returns them.
    pub(crate) fn extract(&mut self, is_taken: impl Fn(&Run) -> bool) -> Vec<Run> {
        let mut taken = Vec::new();
        self.groups.retain(|_, runs| {
            taken.extend(runs.extract_if(.., |run| is_taken(run)));
            !runs.is_empty()
        });
        self.count -= taken.len();
        taken
    }
}

impl From<Vec<Run>> for Runs {
    fn from(all: Vec<Run>) -> Runs {
        let mut runs = Runs { groups: BTreeMap::new(), count: all.len() };
        all.into_iter()
            .for_each(|run| runs.groups.entry(run.alert.group.clone()).or_default().push(run));
        runs
    }
}

impl From<Runs> for Vec<Run> {
    fn from(runs: Runs) -> Vec<Run> {
        runs.groups.into_values().flatten().collect()
    }
}
