//! One rule while it runs: what it reads, and what its verdicts do to its alerts.

use std::sync::Arc;

use query::Searcher;

use super::contacts;
use super::job::Job;
use super::log::Log;
use super::traffic::{Judgement, TrafficRule};
use super::transitions::{self, Judged, Registrar};
use crate::exporters::Hearing;
use crate::rules::Rule;
use crate::runs::Pass;
use crate::store::RuleState;
use crate::{Alert, AlertStore, Notice, Status, TrialOptions, lock};

/// The most runs that a rule keeps at once, and the most past contacts that one search reports.
const MOST_ALERTS: usize = 10_000;

/// The operator is told once a forgotten group may have had this share of the threshold.
const NOTABLE_LOSS: f64 = 0.1;

pub(super) struct ActiveRule {
    pub(super) rule: Arc<Rule>,
    /// `None` for a rule on exporters, and for one that is yet to start or to start again.
    pub(super) traffic: Option<TrafficRule>,
    /// Whether history is yet to be searched for the new entries of its list.
    awaits_search: bool,
    search: Option<Job<Vec<Alert>>>,
}

/// What rules work with in one step, and what they produce.
pub(super) struct Step<'a> {
    /// It has all flows so far.
    pub(super) searcher: &'a Searcher,
    /// What is known of exporters, in the steps in which that is read.
    pub(super) hearing: Option<Hearing>,
    pub(super) options: &'a TrialOptions,
    pub(super) store: &'a AlertStore,
    pub(super) log: &'a mut Log,
    pub(super) registrar: Registrar<'a>,
    /// Alerts that will not change any more.
    pub(super) finished: &'a mut Vec<Alert>,
    /// The rules for whose whole list history has now been searched.
    pub(super) searched: &'a mut Vec<Arc<Rule>>,
    pub(super) has_changed: bool,
}

impl ActiveRule {
    pub(super) fn new(rule: Arc<Rule>) -> ActiveRule {
        ActiveRule { awaits_search: rule.list.is_some(), rule, traffic: None, search: None }
    }

    pub(super) fn is_busy(&self) -> bool {
        self.awaits_search
            || self.search.is_some()
            || self.traffic.as_ref().is_some_and(TrafficRule::is_busy)
    }

    fn topic(&self, about: &str) -> String {
        format!("rule {:?}, {about}", self.rule.name)
    }

    /// Judges what is new, and returns what receivers must be told.
    pub(super) fn advance(&mut self, state: &mut RuleState, step: &mut Step<'_>) -> Vec<Notice> {
        let judgement = match self.rule.is_of_exporters() {
            true => self.judge_exporters(state, step),
            false => self.judge_traffic(step),
        };
        let Some(judgement) = judgement else { return Vec::new() };
        self.add(judgement.passes, state, step);
        state.settled_ms = judgement.settled_ms.or(state.settled_ms);
        let mut notices = transitions::advance(
            &self.rule,
            &mut state.runs,
            judgement.judged,
            &mut step.registrar,
        );
        notices.extend(self.search_history(judgement.settled_ms, step));
        notices
    }

    pub(super) fn add(
        &self,
        passes: impl IntoIterator<Item = Pass>,
        state: &mut RuleState,
        step: &mut Step<'_>,
    ) {
        let mut passes = Vec::from_iter(passes);
        if state.runs.count() + passes.len() > MOST_ALERTS {
            passes.sort_by(|one, other| other.value.total_cmp(&one.value));
        }
        for pass in passes {
            if state.runs.count() < MOST_ALERTS || state.runs.has(&pass.group) {
                step.has_changed |= state.runs.add(&self.rule, pass);
            } else {
                let warning =
                    format_args!("it has {MOST_ALERTS} at once, and raises no more until some end");
                step.log.warn(self.topic("alerts"), warning, step.registrar.now_ms);
                break;
            }
        }
    }

    fn judge_traffic(&mut self, step: &mut Step<'_>) -> Option<Judgement> {
        let now_ms = step.registrar.now_ms;
        let mut judgement = self.traffic.as_mut()?.judge(step.searcher, step.options, now_ms);
        let traffic = self.traffic.as_ref()?;
        if let Some(error) = judgement.failure.take() {
            step.log.fail(&self.topic("usual values"), error, now_ms);
        } else if self.rule.condition.is_relative() && traffic.lacks_past() {
            let warning =
                "the archive has no flows for this hour in the past yet, so `usual` passes nothing";
            step.log.warn(self.topic("usual values"), warning, now_ms);
        }
        if std::mem::take(&mut lock(&traffic.shared.tally).forgotten) >= NOTABLE_LOSS {
            let warning = "groups had to be forgotten that may be near the threshold; raise `memory` or the threshold";
            step.log.warn(self.topic("memory"), warning, now_ms);
        }
        Some(judgement)
    }

    /// The time from which a rule on exporters has to be judged.
    pub(super) fn unsettled_from(&self, state: &RuleState, now_ms: u64) -> u64 {
        let earliest = now_ms.saturating_sub(2 * self.rule.late_ms) / self.rule.bucket_ms
            * self.rule.bucket_ms;
        state.settled_ms.filter(|&settled_ms| settled_ms <= now_ms).unwrap_or(earliest)
    }

    fn judge_exporters(&self, state: &RuleState, step: &Step<'_>) -> Option<Judgement> {
        let now_ms = step.registrar.now_ms;
        let from_ms = self.unsettled_from(state, now_ms);
        let (passes, until_ms) = step.hearing.as_ref()?.passes(&self.rule, from_ms..now_ms, now_ms);
        let until_ms = until_ms.max(from_ms);
        let judged = Judged { until_ms, is_catching_up: false };
        Some(Judgement { passes, judged, settled_ms: Some(until_ms), failure: None })
    }

    /// Searches the buckets that are settled, once the later ones have been read.
    fn search_history(&mut self, settled_ms: Option<u64>, step: &mut Step<'_>) -> Vec<Notice> {
        if let Some(until_ms) = settled_ms.filter(|_| self.awaits_search) {
            let rule = Arc::clone(&self.rule);
            let store = step.store.clone();
            let options = step.options.clone();
            let search = move |searcher: &Searcher| {
                contacts::find_past(searcher, &rule, &store, until_ms, &options)
            };
            self.search = Some(Job::start(step.searcher.clone(), search));
            self.awaits_search = false;
        }
        let now_ms = step.registrar.now_ms;
        let mut found = match Job::poll(&mut self.search) {
            None => return Vec::new(),
            Some(Ok(found)) => found,
            Some(Err(error)) => {
                step.log.fail(&self.topic("past contacts"), error, now_ms);
                return Vec::new();
            }
        };
        if found.len() > MOST_ALERTS {
            let warning = format_args!(
                "of {}, the latest {MOST_ALERTS} are reported; `netfli watch -t` lists all",
                found.len()
            );
            step.log.warn(self.topic("past contacts"), warning, now_ms);
            found.sort_by_key(|alert| std::cmp::Reverse(alert.end_ms));
            found.truncate(MOST_ALERTS);
        }
        found.iter_mut().for_each(|alert| step.registrar.raise(alert));
        step.finished.extend_from_slice(&found);
        step.searched.push(Arc::clone(&self.rule));
        found.into_iter().map(|alert| Notice { status: Status::Past, alert }).collect()
    }
}
