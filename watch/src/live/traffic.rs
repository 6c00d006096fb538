//! The live tallies of the rules on flows.
//!
//! No sum is ever saved. A rule that starts, or starts again, takes a position in the archive. New flows
//! come from following that position, and earlier ones are read up to it in the background. Sums do not
//! depend on order, so both fill the same tally at once, and each flow counts once.

use std::ops::Range;
use std::sync::{Arc, Mutex};

use query::Searcher;

use super::job::Job;
use super::transitions::Judged;
use crate::rules::{Lane, Rule};
use crate::runs::{Pass, Runs};
use crate::tally::{GroupChoice, Tally, Target, feed};
use crate::trial::runs_of_flows;
use crate::usual::Usuals;
use crate::{Error, TrialOptions, lock};

/// What is shared with a catch-up.
pub(super) struct LiveTally {
    pub(super) rule: Arc<Rule>,
    lanes: Vec<Lane>,
    pub(super) tally: Mutex<Tally>,
}

pub(super) struct TrafficRule {
    pub(super) shared: Arc<LiveTally>,
    pub(super) is_catching_up: bool,
    usuals: Usuals,
    usuals_job: Option<Job<Usuals>>,
}

/// The result of judging a rule's tally.
pub(super) struct Judgement {
    pub(super) passes: Vec<Pass>,
    pub(super) judged: Judged,
    /// The buckets before this time are judged for good. `None` while that has not moved.
    pub(super) settled_ms: Option<u64>,
    pub(super) failure: Option<Error>,
}

/// The reading of earlier flows for some rules. It gives the runs in the buckets that they had missed.
pub(super) struct CatchUp {
    pub(super) rules: Vec<Arc<LiveTally>>,
    pub(super) job: Option<Job<Vec<Runs>>>,
}

impl LiveTally {
    fn target(&self) -> Target<'_> {
        Target { tally: &self.tally, lanes: &self.lanes, groups: GroupChoice::default() }
    }
}

/// The buckets that take flows at some time. A router's clock may be as far ahead as flows may be late.
fn open_buckets(rule: &Rule, now_ms: u64) -> Range<u64> {
    rule.buckets_of(&(now_ms.saturating_sub(rule.late_ms)..now_ms + rule.late_ms + 1))
}

/// Adds flows to the tallies of some rules, in one pass.
pub(super) fn feed_all<'a>(
    searcher: &Searcher,
    rules: impl Iterator<Item = &'a Arc<LiveTally>>,
) -> Result<(), Error> {
    Ok(feed(searcher, &Vec::from_iter(rules.map(|shared| shared.target())))?)
}

impl TrafficRule {
    /// A rule with an empty tally, and the closed buckets that it has missed since `settled_ms`.
    pub(super) fn new(
        rule: &Arc<Rule>,
        settled_ms: Option<u64>,
        now_ms: u64,
    ) -> (TrafficRule, Range<u64>) {
        let mut open = open_buckets(rule, now_ms);
        let first_unsettled = settled_ms.map_or(open.start, |ms| ms.div_ceil(rule.bucket_ms));
        let missed = first_unsettled..open.start.max(first_unsettled);
        open.start = missed.end;
        let mut tally = Tally::new(Arc::clone(rule), open, rule.memory);
        tally.present = Some(now_ms / rule.bucket_ms);
        let shared =
            LiveTally { rule: Arc::clone(rule), lanes: rule.lanes(), tally: Mutex::new(tally) };
        let live = TrafficRule {
            shared: Arc::new(shared),
            is_catching_up: true,
            usuals: Usuals::default(),
            usuals_job: None,
        };
        (live, missed)
    }

    /// Opens the buckets that have come within reach. Returns false if the clock has jumped past them all,
    /// or back, so that the rule must start again.
    pub(super) fn move_to(&self, now_ms: u64) -> bool {
        let rule = &self.shared.rule;
        let mut tally = lock(&self.shared.tally);
        let present = now_ms / rule.bucket_ms;
        let is_within = present < tally.open.end && present + 1 >= tally.open.start;
        tally.open.end = tally.open.end.max(open_buckets(rule, now_ms).end);
        tally.present = Some(present);
        is_within
    }

    pub(super) fn is_busy(&self) -> bool {
        self.is_catching_up || self.usuals_job.is_some()
    }

    pub(super) fn lacks_past(&self) -> bool {
        self.usuals.lacks_past()
    }

    /// `searcher` has all flows so far, for looking up usual values.
    pub(super) fn judge(
        &mut self,
        searcher: &Searcher,
        options: &TrialOptions,
        now_ms: u64,
    ) -> Judgement {
        let rule = &self.shared.rule;
        let mut failure = None;
        match Job::poll(&mut self.usuals_job) {
            Some(Ok(found)) => self.usuals.extend(rule, found),
            Some(Err(error)) => failure = Some(error),
            None => {}
        }

        let mut tally = lock(&self.shared.tally);
        if !self.is_catching_up {
            tally.close_before(open_buckets(rule, now_ms).start);
        }
        let verdicts = tally.judge(&self.usuals);
        let first_unsettled =
            verdicts.first_unjudged.map_or(tally.open.start, |first| first.min(tally.open.start));
        drop(tally);
        self.usuals.forget_before(rule, first_unsettled);
        if failure.is_some() {
            // Asking again would fail again, and keep these buckets open for ever.
            self.usuals.extend(rule, verdicts.wanted.given_up());
        } else if self.usuals_job.is_none() && !verdicts.wanted.is_empty() {
            let own = (Arc::clone(rule), options.clone());
            let look_up =
                move |searcher: &Searcher| verdicts.wanted.look_up(searcher, &own.0, &own.1);
            self.usuals_job = Some(Job::start(searcher.clone(), look_up));
        }

        let settled_ms = first_unsettled * rule.bucket_ms;
        let until_ms = match verdicts.first_unjudged {
            _ if rule.condition.has_ceiling() => settled_ms,
            Some(first) => now_ms.min(first * rule.bucket_ms),
            None => now_ms,
        };
        Judgement {
            passes: verdicts.passes,
            judged: Judged { until_ms, is_catching_up: self.is_catching_up },
            settled_ms: (!self.is_catching_up).then_some(settled_ms),
            failure,
        }
    }
}

impl CatchUp {
    /// `searcher` has the flows up to the position from which the rules follow the archive.
    pub(super) fn start(
        searcher: &Searcher,
        started: Vec<(Arc<LiveTally>, Range<u64>)>,
        options: &TrialOptions,
    ) -> CatchUp {
        let rules = started.iter().map(|(shared, _)| Arc::clone(shared)).collect();
        let options = options.clone();
        let work = move |searcher: &Searcher| {
            feed_all(searcher, started.iter().map(|(shared, _)| shared))?;
            let missed_runs = |(shared, missed): &(Arc<LiveTally>, Range<u64>)| {
                runs_of_flows(searcher, &shared.rule, &shared.lanes, missed.clone(), &options)
            };
            started.iter().map(missed_runs).collect()
        };
        CatchUp { rules, job: Some(Job::start(searcher.clone(), work)) }
    }
}
