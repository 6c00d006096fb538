//! The state that the threads share, and the view of it from outside.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use formats::wire::ExporterStats;

use crate::clock::Clock;
use crate::journal::Journal;
use crate::queue::Budget;
use crate::{Config, Listener, Status, Totals, lock, metrics, now_ms};

/// A write that takes this long counts as failing.
const STALL: Duration = Duration::from_secs(10);

/// No lock in here is held during I/O.
pub(crate) struct Shared {
    pub(crate) config: Mutex<Arc<Config>>,
    pub(crate) clock: Clock,
    pub(crate) journal: Journal,
    pub(crate) datagram_budget: Arc<Budget>,
    pub(crate) listeners: Mutex<Vec<Listener>>,
    pub(crate) exporters: Mutex<Arc<Vec<ExporterStats>>>,
    /// The exporters that the archive remembers, whether or not they have been heard since the start.
    pub(crate) remembered: Mutex<Arc<Vec<ExporterStats>>>,
    pub(crate) writes: Mutex<Writes>,
    /// The housekeeping jobs that keep failing, each with its last error.
    pub(crate) failing_jobs: Mutex<BTreeMap<&'static str, String>>,
    totals: Mutex<Totals>,
    stopping: AtomicBool,
    started_ms: u64,
}

/// How writing goes.
#[derive(Default)]
pub(crate) struct Writes {
    pub(crate) busy_since: Option<Instant>,
    /// For each kind of write, the error of the last one.
    pub(crate) failures: [Option<String>; 6],
}

impl Shared {
    pub(crate) fn new(
        config: Config,
        clock: Clock,
        journal: Journal,
        listeners: Vec<Listener>,
    ) -> Shared {
        Shared {
            datagram_budget: Budget::new(config.queue_bytes),
            config: Mutex::new(Arc::new(config)),
            clock,
            remembered: Mutex::default(),
            failing_jobs: Mutex::default(),
            journal,
            listeners: Mutex::new(listeners),
            exporters: Mutex::default(),
            writes: Mutex::default(),
            totals: Mutex::default(),
            stopping: AtomicBool::new(false),
            started_ms: now_ms(),
        }
    }

    /// The settings as they are now.
    pub(crate) fn config(&self) -> Arc<Config> {
        Arc::clone(&lock(&self.config))
    }

    fn problem(&self) -> Option<String> {
        let of_writes = lock(&self.writes).problem(Instant::now());
        of_writes
            .or_else(|| lock(&self.failing_jobs).values().next().cloned())
            .or_else(|| self.clock.trusted_ms().err().map(|jump| jump.to_string()))
    }

    pub(crate) fn count(&self, change: impl FnOnce(&mut Totals)) {
        change(&mut lock(&self.totals));
    }

    pub(crate) fn stop(&self) {
        self.stopping.store(true, Ordering::Release);
    }

    pub(crate) fn is_stopping(&self) -> bool {
        self.stopping.load(Ordering::Acquire)
    }

    pub(crate) fn status(&self) -> Status {
        let totals = *lock(&self.totals);
        let listeners = lock(&self.listeners).clone();
        let heard = Arc::clone(&lock(&self.exporters));
        let remembered = Arc::clone(&lock(&self.remembered));
        let exporters: BTreeMap<_, _> =
            remembered.iter().chain(heard.iter()).map(|stats| (stats.address, stats)).collect();
        let config = self.config();
        let milliseconds = |age: Duration| age.as_millis().try_into().unwrap_or(u64::MAX);
        Status {
            started_ms: self.started_ms,
            updated_ms: now_ms(),
            stopped: false,
            keep_ms: config.keep.map(milliseconds),
            max_bytes: config.max_size,
            cold_after_ms: config.cold_after.map(milliseconds),
            listeners,
            totals: Totals { queue_bytes: self.datagram_budget.used() as u64, ..totals },
            exporters: exporters.into_values().cloned().collect(),
            problem: self.problem(),
        }
    }
}

/// Watches a collector from any thread. It never waits for the disk.
#[derive(Clone)]
pub struct Monitor(pub(crate) Arc<Shared>);

impl Monitor {
    /// The counts. Those of exporters and of the kernel are up to a second old.
    pub fn status(&self) -> Status {
        self.0.status()
    }

    /// Why the collector is unhealthy, if it is: the last write of some kind failed, one has been
    /// under way for ten seconds, a housekeeping job keeps failing, or the clock is not trusted.
    pub fn problem(&self) -> Option<String> {
        self.0.problem()
    }

    /// The counts and the health, in Prometheus's text format, version 0.0.4.
    pub fn metrics(&self) -> String {
        metrics::render(&self.status(), self.problem().is_none())
    }
}

impl Writes {
    fn problem(&self, now: Instant) -> Option<String> {
        let stalled = self.busy_since.map(|since| now - since).filter(|&busy| busy >= STALL);
        let stalled = stalled.map(|busy| format!("a write has taken {} s so far", busy.as_secs()));
        stalled.or_else(|| self.failures.iter().flatten().next().cloned())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_write_that_hangs_is_a_problem_though_it_has_not_failed() {
        let start = Instant::now();
        let writes = Writes { busy_since: Some(start), ..Writes::default() };
        assert_eq!(writes.problem(start + STALL / 2), None);
        assert_eq!(writes.problem(start + STALL).unwrap(), "a write has taken 10 s so far");
    }
}
