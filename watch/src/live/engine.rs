//! Following the archive, and moving all rules on together.

use std::ops::Range;
use std::sync::Arc;

use flow::Field;
use query::{Filter, Position, Question, Searcher};
use rayon::ThreadPool;

use super::active::{ActiveRule, Step};
use super::job::{self, Job};
use super::log::Log;
use super::traffic::{CatchUp, LiveTally, TrafficRule, feed_all};
use crate::exporters::Hearing;
use crate::runs::Pass;
use crate::store::{RuleState, State};
use crate::{Error, Rules, TrialOptions, lock};

/// How often the rules on exporters are judged. The first time waits for a new collector's ledger.
const HEARING_EVERY_MS: u64 = 10_000;
const FIRST_HEARING_MS: u64 = 2000;

const FLOWS_TOPIC: &str = "reading new flows for the rules";

pub(super) struct Engine {
    pub(super) rules: Vec<ActiveRule>,
    position: Option<Position>,
    catch_ups: Vec<CatchUp>,
    pool: ThreadPool,
    hearing_due_ms: Option<u64>,
    pub(super) flows: u64,
    pub(super) flows_out_of_time: u64,
}

impl Engine {
    pub(super) fn new() -> std::io::Result<Engine> {
        Ok(Engine {
            rules: Vec::new(),
            position: None,
            catch_ups: Vec::new(),
            pool: job::polite_pool()?,
            hearing_due_ms: None,
            flows: 0,
            flows_out_of_time: 0,
        })
    }

    /// Rules that have not changed go on with their tallies.
    pub(super) fn configure(&mut self, rules: &Rules) {
        let mut earlier = std::mem::take(&mut self.rules);
        for rule in &rules.rules {
            let same = earlier.iter().position(|active| active.rule == *rule);
            self.rules.push(
                same.map_or_else(
                    || ActiveRule::new(Arc::clone(rule)),
                    |at| earlier.swap_remove(at),
                ),
            );
        }
    }

    pub(super) fn is_busy(&self) -> bool {
        self.rules.iter().any(ActiveRule::is_busy)
    }

    /// Adds the new flows to the tallies, and returns a searcher of all flows so far.
    pub(super) fn follow(
        &mut self,
        searcher: &Searcher,
        log: &mut Log,
        now_ms: u64,
    ) -> Option<Searcher> {
        for active in &mut self.rules {
            active.traffic.take_if(|traffic| !traffic.move_to(now_ms));
        }
        let outcome = self.add_arrivals(searcher, log, now_ms);
        log.set(FLOWS_TOPIC, outcome.as_ref().err());
        if outcome.is_err() {
            // Some of the flows may have been counted, so the rules start again from the archive.
            self.position = None;
            self.rules.iter_mut().for_each(|active| active.traffic = None);
        }
        Some(searcher.at(self.position.as_ref()?))
    }

    fn add_arrivals(
        &mut self,
        searcher: &Searcher,
        log: &mut Log,
        now_ms: u64,
    ) -> Result<(), Error> {
        let Some(position) = &mut self.position else {
            self.position = Some(searcher.position()?);
            return Ok(());
        };
        let running: Vec<_> =
            self.rules.iter().filter_map(|active| Some(&active.traffic.as_ref()?.shared)).collect();
        let running = || running.iter().copied();
        let [flows, out_of_time] = self.pool.install(|| {
            let arrivals = searcher.follow(position)?;
            let flows = arrivals.count(&Question::default())?;
            let open_time =
                |shared: &Arc<LiveTally>| shared.rule.time_of(&lock(&shared.tally).open);
            let common = |one: Range<u64>, other: Range<u64>| {
                one.start.max(other.start)..one.end.min(other.end)
            };
            let Some(reach_ms) = running().map(open_time).reduce(common) else {
                return Ok([flows, 0]);
            };
            if flows == 0 {
                return Ok([0, 0]);
            }
            feed_all(&arrivals, running())?;
            Ok::<_, Error>([flows, arrivals.count(&out_of_reach(reach_ms))?])
        })?;
        self.flows += flows;
        self.flows_out_of_time += out_of_time;
        if out_of_time > 0 {
            let warning = "some new flows are too old or too far ahead for a rule; check the exporters' clocks, or raise `late`";
            log.warn("rules".to_owned(), warning, now_ms);
        }
        Ok(())
    }

    /// Starts the rules on flows that have no tally. `searcher` has all flows so far.
    pub(super) fn start_rules(
        &mut self,
        searcher: &Searcher,
        state: &mut State,
        options: &TrialOptions,
        now_ms: u64,
    ) {
        let mut started = Vec::new();
        for active in &mut self.rules {
            let own = state.rules.entry(active.rule.name.clone()).or_default();
            if active.traffic.is_none() && !active.rule.is_of_exporters() {
                // A time that was settled by a clock that ran ahead does not count.
                own.settled_ms.take_if(|settled_ms| *settled_ms > now_ms);
                let (traffic, missed) = TrafficRule::new(&active.rule, own.settled_ms, now_ms);
                own.settled_ms.get_or_insert(missed.start * active.rule.bucket_ms);
                started.push((Arc::clone(&traffic.shared), missed));
                active.traffic = Some(traffic);
            }
        }
        if !started.is_empty() {
            self.catch_ups.push(CatchUp::start(searcher, started, options));
        }
    }

    /// Takes in the catch-ups that have ended, and cancels those that no rule waits for.
    pub(super) fn finish_catch_ups(&mut self, state: &mut State, step: &mut Step<'_>) {
        for catch_up in &mut self.catch_ups {
            let owner = |rules: &[ActiveRule], shared| {
                rules.iter().position(|active| {
                    active.traffic.as_ref().is_some_and(|own| Arc::ptr_eq(&own.shared, shared))
                })
            };
            if catch_up.rules.iter().all(|shared| owner(&self.rules, shared).is_none()) {
                catch_up.job = None;
            }
            let Some(outcome) = Job::poll(&mut catch_up.job) else { continue };
            // After a failure the rules go on with the new flows, which is better than stopping.
            let missed = outcome.unwrap_or_else(|error| {
                step.log.fail("reading earlier flows for the rules", error, step.registrar.now_ms);
                Vec::new()
            });
            let mut missed = missed.into_iter();
            for shared in &catch_up.rules {
                let runs =
                    Vec::from(missed.next().unwrap_or_default()).into_iter().map(|run| run.alert);
                let Some(place) = owner(&self.rules, shared) else { continue };
                let active = &mut self.rules[place];
                active.traffic.iter_mut().for_each(|traffic| traffic.is_catching_up = false);
                let passes = runs.map(|alert| Pass {
                    group: Arc::new(alert.group),
                    time: alert.start_ms..alert.end_ms,
                    value: alert.peak,
                });
                active.add(passes, state.rules.entry(active.rule.name.clone()).or_default(), step);
            }
        }
        self.catch_ups.retain(|catch_up| catch_up.job.is_some());
    }

    /// What is known of exporters, if a rule needs that and it is time.
    pub(super) fn hear(
        &mut self,
        searcher: &Searcher,
        state: &State,
        log: &mut Log,
        now_ms: u64,
    ) -> Option<Hearing> {
        let unknown = RuleState::default();
        let of_exporters = self.rules.iter().filter(|active| active.rule.is_of_exporters());
        let from = |active: &ActiveRule| {
            active.unsettled_from(state.rules.get(&active.rule.name).unwrap_or(&unknown), now_ms)
        };
        let from_ms = of_exporters.map(from).min()?;
        let due_ms = *self.hearing_due_ms.get_or_insert(now_ms + FIRST_HEARING_MS);
        if (now_ms + 1..=now_ms + HEARING_EVERY_MS).contains(&due_ms) {
            return None;
        }
        self.hearing_due_ms = Some(now_ms + HEARING_EVERY_MS);
        let hearing = self.pool.install(|| Hearing::read(searcher, &(from_ms..now_ms), now_ms));
        log.set("reading the ledger for the rules", hearing.as_ref().err());
        hearing.ok()
    }
}

/// The flows that lie wholly outside the time in which all rules take flows.
fn out_of_reach(reach_ms: Range<u64>) -> Question {
    let [starts, ends] = [Field::START_MS, Field::END_MS]
        .map(|field| Filter::between(field, reach_ms.start..=u64::MAX));
    let is_early = Filter::between(Field::START_MS, reach_ms.end..=u64::MAX);
    Question::default()
        .filter(Filter::any([!Filter::any([starts, ends].into_iter()), is_early].into_iter()))
}
