//! Running rules on an archive as it grows.

mod active;
mod contacts;
mod dispatch;
mod engine;
mod health;
mod job;
mod log;
mod rule_file;
mod signing;
mod thread;
mod traffic;
mod transitions;

use std::fs::File;
use std::io::ErrorKind;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

use jiff::tz::TimeZone;
use query::{Searcher, WatchedJoin};

use self::active::Step;
use self::dispatch::Dispatcher;
use self::engine::Engine;
pub use self::health::Health;
use self::health::Report;
use self::log::Log;
use self::rule_file::RuleFile;
use self::signing::Signing;
pub use self::thread::WatchThread;
use self::transitions::Registrar;
use crate::rules::{FaultyLists, Rule};
use crate::store::{Heartbeat, RuleState, State};
use crate::{Alert, AlertStore, Error, Notice, Rules, Status, TrialOptions, lock};

/// How often the rule file is looked at.
const LOOK_EVERY_MS: u64 = 500;

/// The state is saved at once for a notice, this soon for a peak or an end that has moved, and every
/// minute in any case.
const SAVE_CHANGES_MS: u64 = 2000;
const MINUTE_MS: u64 = 60_000;

/// What a [`Watcher`] runs, and where it keeps its alerts.
#[derive(Clone)]
#[non_exhaustive]
pub struct WatchOptions {
    /// The rule file. It is read again when it or one of its lists has changed.
    pub rules: PathBuf,
    /// Where the alerts and the state are kept.
    pub store: AlertStore,
    /// The network file, whose latest sound version is joined to the flows.
    pub network: Option<Arc<WatchedJoin>>,
    /// The zone whose clock says which earlier hours are the same hour.
    pub zone: TimeZone,
}

impl WatchOptions {
    /// Without a network file, and in UTC.
    pub fn new(rules: impl Into<PathBuf>, store: AlertStore) -> WatchOptions {
        WatchOptions { rules: rules.into(), store, network: None, zone: TimeZone::UTC }
    }
}

/// What one step of a [`Watcher`] has brought.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Progress {
    /// What has been handed to the receivers.
    pub notices: Vec<Notice>,
    /// Lines for the operator: reloads, warnings, and troubles as they begin and end.
    pub lines: Vec<String>,
    /// Whether work goes on in the background, whose result a later step will take.
    pub is_busy: bool,
}

/// Follows archives, and raises the alerts of a rule file. [`WatchThread`] runs one by the clock.
///
/// It only reads the archives. It may be dropped or killed at any time, and a new one with the same store
/// goes on from there.
pub struct Watcher {
    searcher: Searcher,
    options: WatchOptions,
    file: RuleFile,
    /// `None` until the file has been sound once.
    rules: Option<Rules>,
    engine: Engine,
    signing: Signing,
    dispatcher: Dispatcher,
    state: State,
    /// The finished alerts and the searched lists that are yet to be saved.
    finished: Vec<Alert>,
    searched: Vec<Arc<Rule>>,
    has_changed: bool,
    /// How many notices had left the queues when the state was saved.
    saved_departures: u64,
    looked_ms: u64,
    reminded_ms: u64,
    step_seconds: f64,
    log: Log,
    health: Health,
    _sole: File,
}

impl Watcher {
    /// Takes the store, and reads its state. The rules are read in the first step, and a faulty file is a
    /// [problem](Health::problem) until it is mended.
    pub fn open(mut searcher: Searcher, options: WatchOptions) -> Result<Watcher, Error> {
        searcher.release();
        let store = &options.store;
        let _sole = store.claim()?;
        let mut log = Log::default();
        let state = match store.load() {
            Err(Error::Io { cause, .. }) if cause.kind() == ErrorKind::InvalidData => {
                let aside = store.set_state_aside()?;
                log.lines
                    .push(format!("{}: {cause}; open alerts may be raised again", aside.display()));
                State::default()
            }
            outcome => outcome?.unwrap_or_default(),
        };
        Ok(Watcher {
            searcher,
            file: RuleFile::new(options.rules.clone()),
            rules: None,
            engine: Engine::new().map_err(Error::io(&options.rules))?,
            signing: Signing::default(),
            dispatcher: Dispatcher::default(),
            state,
            finished: Vec::new(),
            searched: Vec::new(),
            has_changed: true,
            saved_departures: 0,
            looked_ms: 0,
            reminded_ms: 0,
            step_seconds: 0.0,
            log,
            health: Health::new(),
            options,
            _sole,
        })
    }

    /// How it is doing.
    pub fn health(&self) -> Health {
        self.health.clone()
    }

    /// Takes in the flows that have arrived, and raises and resolves alerts as of `now_ms`.
    pub fn step(&mut self, now_ms: u64) -> Progress {
        let began = Instant::now();
        let network = self.options.network.iter().map(|network| network.current());
        let searcher = self.searcher.clone().with_joins(network);
        let mut notices = self.reload(&searcher, now_ms);
        // Which fields are missing is known only once the archive has flows, and changes with the joins.
        if now_ms.abs_diff(self.reminded_ms) >= MINUTE_MS {
            let fault = self.rules.as_ref().and_then(|rules| rules.check(&searcher).err());
            self.log.set("the fields of the rules", fault);
        }
        if self.rules.is_some()
            && let Some(searcher) =
                self.engine.follow(&searcher.allowing_missing_fields(), &mut self.log, now_ms)
        {
            notices.extend(self.judge(&searcher, now_ms));
            notices.extend(self.sign(&searcher, now_ms));
            self.retire();
        }
        self.step_seconds += began.elapsed().as_secs_f64();
        self.conclude(notices, now_ms)
    }

    /// Gives messages that are under way a moment, and saves the state.
    pub fn close(mut self, now_ms: u64) -> Progress {
        self.dispatcher.stop();
        self.save(&[], now_ms);
        Progress { lines: self.log.lines, ..Progress::default() }
    }

    /// Reads the rules if they have changed. Returns the notices of rules that are gone.
    fn reload(&mut self, searcher: &Searcher, now_ms: u64) -> Vec<Notice> {
        let is_due = now_ms.abs_diff(self.looked_ms) >= LOOK_EVERY_MS;
        self.looked_ms = if is_due { now_ms } else { self.looked_ms };
        if !is_due || !self.file.has_changed() {
            return Vec::new();
        }
        let mut fault = None;
        let mut read = self.file.read(searcher, FaultyLists::Refused);
        // A feed that has failed before a restart must not take the other rules with it.
        if read.is_err()
            && self.rules.is_none()
            && let Ok(rules) = self.file.read(searcher, FaultyLists::Empty)
        {
            fault = std::mem::replace(&mut read, Ok(rules)).err();
        }
        let outcome = read.and_then(|rules| {
            let started = self.dispatcher.configure(&rules, &mut self.state.waiting, &mut self.log);
            started.map(|()| rules).map_err(Error::io(self.file.path()))
        });
        let consequence = match (&outcome, &self.rules) {
            (Ok(_), _) => "that list counts as empty",
            (Err(_), Some(_)) => "the old rules stay",
            (Err(_), None) => "no rules are running",
        };
        let fault = outcome.as_ref().err().or(fault.as_ref());
        self.log.set("rules", fault.map(|error| format!("{error}; {consequence}")));
        let Ok(rules) = outcome else { return Vec::new() };

        let names = Vec::from_iter(rules.names()).join(", ");
        self.log
            .lines
            .push(format!("watching with the rules of {}: {names}", self.file.path().display()));
        self.log.lines.extend(rules.warnings().map(str::to_owned));
        self.engine.configure(&rules);
        let mut notices = Vec::new();
        // A rule that measures something else is another rule, though it has kept its name.
        let is_gone = |name: &String, state: &mut RuleState| {
            let kept = rules.rules.iter().find(|rule| rule.name == *name);
            kept.is_none_or(|rule| {
                state.runs.iter().any(|run| run.alert.measure != rule.condition.measure())
            })
        };
        for (_, gone) in self.state.rules.extract_if(.., is_gone) {
            let (alerts, last_notices) = transitions::close_all(gone.runs);
            self.finished.extend(alerts);
            notices.extend(last_notices);
        }
        self.rules = Some(rules);
        notices
    }

    /// `searcher` has all flows so far.
    fn judge(&mut self, searcher: &Searcher, now_ms: u64) -> Vec<Notice> {
        let options = &TrialOptions {
            zone: self.options.zone.clone(),
            memory: 64 << 20,
            ..TrialOptions::default()
        };
        self.engine.start_rules(searcher, &mut self.state, options, now_ms);
        let mut last_id = self.state.last_id;
        let mut step = Step {
            searcher,
            hearing: self.engine.hear(searcher, &self.state, &mut self.log, now_ms),
            options,
            store: &self.options.store,
            log: &mut self.log,
            registrar: Registrar { last_id: &mut last_id, now_ms },
            finished: &mut self.finished,
            searched: &mut self.searched,
            has_changed: false,
        };
        self.engine.finish_catch_ups(&mut self.state, &mut step);
        let mut notices = Vec::new();
        for active in &mut self.engine.rules {
            let state = self.state.rules.entry(active.rule.name.clone()).or_default();
            let own = active.advance(state, &mut step);
            notices.extend(self.signing.submit(&active.rule, &state.runs, own, now_ms));
        }
        self.has_changed |= step.has_changed;
        self.state.last_id = last_id;
        notices
    }

    fn sign(&mut self, searcher: &Searcher, now_ms: u64) -> Vec<Notice> {
        let mut signed = self.signing.advance(searcher, now_ms);
        if let Some(error) = signed.failure {
            self.log.fail("finding a signature", error, now_ms);
        }
        let Some(alert) = signed.alert else { return signed.notices };
        let runs =
            self.state.rules.get_mut(&alert.rule).map(|rule| rule.runs.of_group(&alert.group));
        let run = runs
            .into_iter()
            .flatten()
            .find(|run| run.alert.start_ms <= alert.start_ms && alert.start_ms < run.alert.end_ms);
        // It is no news once the group has resolved, and Alertmanager would take it for firing again.
        let is_firing = run.as_ref().is_some_and(|run| run.is_firing);
        signed.notices.retain(|notice| notice.status != Status::Signature || is_firing);
        run.into_iter().for_each(|run| run.alert.signature.clone_from(&alert.signature));
        self.has_changed = true;
        signed.notices
    }

    /// Moves the alerts that nothing can change any more out of the state.
    fn retire(&mut self) {
        for rule in self.state.rules.values_mut() {
            let settled_ms = rule.settled_ms.unwrap_or(0);
            let over = rule.runs.extract(|run| {
                let alert = &run.alert;
                alert.end_ms < settled_ms
                    && !alert.is_open
                    && !run.is_firing
                    && !self.signing.awaits(alert.id)
            });
            self.finished.extend(
                over.into_iter().map(|run| run.alert).filter(|alert| alert.raised_ms.is_some()),
            );
        }
    }

    /// Saves, then sends, then reports. So receivers hear of no alert that a restart would raise again.
    fn conclude(&mut self, notices: Vec<Notice>, now_ms: u64) -> Progress {
        let receivers = self.dispatcher.inspect(&mut self.log);
        let departures = receivers.values().map(|[sent, _, _, dropped]| sent + dropped).sum();
        let age_ms = now_ms.abs_diff(self.state.heartbeat.updated_ms);
        let is_news = !notices.is_empty() || departures != self.saved_departures;
        let has_changed =
            self.has_changed || !self.finished.is_empty() || !self.searched.is_empty();
        if is_news || has_changed && age_ms >= SAVE_CHANGES_MS || age_ms >= MINUTE_MS {
            self.saved_departures = departures;
            self.save(&notices, now_ms);
        }
        self.dispatcher.post(&notices);
        if now_ms.abs_diff(self.reminded_ms) >= MINUTE_MS && self.signing.held.is_empty() {
            self.reminded_ms = now_ms;
            self.remind_and_tidy(now_ms);
        }

        let of_rule = |active: &active::ActiveRule| {
            let runs = self
                .state
                .rules
                .get(&active.rule.name)
                .into_iter()
                .flat_map(|rule| rule.runs.iter());
            let memory =
                active.traffic.as_ref().map_or(0, |traffic| lock(&traffic.shared.tally).memory());
            (
                active.rule.name.clone(),
                [runs.filter(|run| run.alert.is_open).count() as u64, memory as u64],
            )
        };
        self.health.publish(Report {
            problem: self.log.problem(now_ms),
            flows: self.engine.flows,
            flows_out_of_time: self.engine.flows_out_of_time,
            step_seconds: self.step_seconds,
            rules: self.engine.rules.iter().map(of_rule).collect(),
            receivers,
        });
        let is_busy = self.engine.is_busy() || self.signing.is_busy();
        Progress { notices, lines: std::mem::take(&mut self.log.lines), is_busy }
    }

    fn remind_and_tidy(&mut self, now_ms: u64) {
        let firing =
            self.state.rules.values().flat_map(|rule| rule.runs.iter()).filter(|run| run.is_firing);
        let firing = firing.map(|run| Notice { status: Status::Firing, alert: run.alert.clone() });
        self.dispatcher.remind(&Vec::from_iter(firing));
        if let Some(rules) = &self.rules {
            let outcome = self.options.store.forget_before(now_ms.saturating_sub(rules.keep_ms));
            self.log.set("removing old alerts", outcome.err());
        }
    }

    /// A failure stops no notice, since a full disk must not silence the rules.
    fn save(&mut self, notices: &[Notice], now_ms: u64) {
        if self.rules.is_some() {
            let held = self.signing.held.iter().flat_map(|held| &held.notices);
            self.state.waiting =
                self.dispatcher.waiting_with(&Vec::from_iter(notices.iter().chain(held)));
        }
        self.state.heartbeat = Heartbeat { updated_ms: now_ms, problem: self.log.problem(now_ms) };
        let outcome = self.write(now_ms);
        self.has_changed = outcome.is_err();
        self.log.set("saving the alerts", outcome.err());
        if self.rules.is_some() {
            self.state.waiting.clear();
        }
    }

    fn write(&mut self, now_ms: u64) -> Result<(), Error> {
        let store = &self.options.store;
        if !self.finished.is_empty() {
            store.finish(&self.finished, now_ms)?;
            self.finished.clear();
        }
        store.save(&self.state)?;
        for rule in &self.searched {
            store.save_searched_list(
                &rule.name,
                rule.list.as_ref().map_or(&[], |list| &list.networks),
            )?;
        }
        self.searched.clear();
        Ok(())
    }
}
