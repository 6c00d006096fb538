//! The thread that seals, expires, anonymises, compacts and summarises, with the processor time that collecting
//! leaves.

use std::collections::HashMap;
use std::fmt::Display;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use colstore::{
    Effort, Error, Expired, Options, Order, Retention, Sealer, Storage, SummaryOptions,
};

use crate::journal::Topic;
use crate::lock;
use crate::monitor::Shared;

/// How often there is a round when no log is closed.
const PERIOD: Duration = Duration::from_secs(30);

/// How soon a job that has failed once is tried again, and a clock that has jumped is looked at again.
/// Each further failure doubles the pause, up to [`PERIOD`].
const RETRY: Duration = Duration::from_secs(1);

/// A job that fails this often in a row makes the collector unhealthy.
const MAX_FAILURES: u32 = 3;

/// How often the time is recorded in the archive, and the folder is searched for unlisted flows.
const NOTE_TIME_EVERY_MS: u64 = 10 * 60_000;
const SEARCH_EVERY: Duration = Duration::from_secs(3600);

/// The pause after all days have their summaries. A day that is moving to the cold tier loses its own
/// with each segment.
const SUMMARISE_EVERY: Duration = Duration::from_secs(1800);

/// A segment is rewritten for the sake of its oldest flows only once they are this overdue.
const SLACK: Duration = Duration::from_secs(3600);

/// The most threads for encoding one segment.
const THREADS: usize = 4;

struct Housekeeper<'a> {
    shared: &'a Shared,
    storage: &'a Arc<dyn Storage>,
    sealer: Sealer,
    /// For each job whose last run failed, how many runs in a row did.
    failures: HashMap<&'static str, u32>,
    /// The time that the archive was last seen to have recorded.
    noted_ms: Option<u64>,
    is_paused: bool,
    search_due: Instant,
    summaries_due: Instant,
}

/// Makes a round at the start, which is the recovery, and for each call. Seals once more when the
/// writer is gone.
pub(crate) fn run(shared: &Shared, storage: &Arc<dyn Storage>, calls: &Receiver<()>) {
    yield_to_collecting();
    // The archive's code would otherwise hand its work to threads of normal priority. These
    // inherit ours.
    let threads = std::thread::available_parallelism().map_or(1, |cores| cores.get().min(THREADS));
    let _pool = rayon::ThreadPoolBuilder::new().num_threads(threads).use_current_thread().build();
    let mut keeper = Housekeeper {
        shared,
        storage,
        sealer: Sealer::default(),
        failures: HashMap::new(),
        noted_ms: colstore::noted_time(&**storage),
        is_paused: false,
        search_due: Instant::now(),
        summaries_due: Instant::now(),
    };
    loop {
        let has_sealed = keeper.seal();
        let now_ms = keeper.trusted_time();
        // Also after a failure: this is what makes room on a full disk.
        keeper.expire(now_ms);
        keeper.search_for_unlisted_flows();
        if calls.try_recv().is_ok() {
            // Merging waits until sealing has caught up.
            continue;
        }
        let has_more = has_sealed
            && !shared.is_stopping()
            && (keeper.anonymise(now_ms) | keeper.compact(now_ms) || keeper.summarise());
        let pause = if has_more { Duration::ZERO } else { keeper.pause() };
        if calls.recv_timeout(pause) == Err(RecvTimeoutError::Disconnected) {
            keeper.seal();
            return;
        }
    }
}

/// On Linux a priority belongs to a thread; elsewhere it would slow the whole process.
fn yield_to_collecting() {
    // Not the lowest: this thread at times holds the archive's lock, for which the writer waits.
    #[cfg(target_os = "linux")]
    let _ = rustix::process::nice(10);
}

impl Housekeeper<'_> {
    fn pause(&self) -> Duration {
        let failures = self.failures.values().min().copied().or(self.is_paused.then_some(1));
        failures.map_or(PERIOD, |failures| PERIOD.min(RETRY * (1 << failures.min(6)) / 2))
    }

    fn seal(&mut self) -> bool {
        let options = Options::default().with_order(Order::Olsh);
        let sealed = self.attempt("seal", |keeper| keeper.sealer.seal(keeper.storage, options));
        let Some(sealed) = sealed else { return false };
        self.shared.count(|totals| totals.flows_sealed += sealed.written.flows);
        sealed.damage.iter().for_each(|damage| self.complain(Topic::Damage, damage));
        true
    }

    /// The time, unless the clock has jumped. It is recorded in the archive now and then.
    fn trusted_time(&mut self) -> Option<u64> {
        let Shared { clock, journal, .. } = self.shared;
        if clock.trusted_ms().is_err()
            && let Some(confirmed) = colstore::noted_time(&**self.storage)
            && self.noted_ms.replace(confirmed) != Some(confirmed)
        {
            clock.trust(confirmed);
        }
        let now_ms = clock.trusted_ms();
        match (now_ms, std::mem::replace(&mut self.is_paused, now_ms.is_err())) {
            (Err(jump), false) => journal.announce(format_args!("{jump}")),
            (Ok(_), true) => journal.announce(format_args!("the clock is trusted again")),
            _ => {}
        }
        let now_ms = now_ms.ok()?;
        if self.noted_ms.is_none_or(|noted| noted.abs_diff(now_ms) >= NOTE_TIME_EVERY_MS) {
            let note = |keeper: &mut Self| colstore::trust_clock(&**keeper.storage, now_ms);
            self.noted_ms =
                self.attempt("record the time", note).map(|()| now_ms).or(self.noted_ms);
        }
        Some(now_ms)
    }

    /// Without a trusted time, only the limit on size applies.
    fn expire(&mut self, now_ms: Option<u64>) {
        let config = self.shared.config();
        let keep = now_ms.and(config.keep);
        let retention =
            Retention::default().with_keep(keep).with_max_size(config.max_size).with_slack(SLACK);
        let mut expired = Expired::default();
        self.attempt("expire", |keeper| match (keep, config.max_size) {
            (None, None) => Ok(()),
            _ => colstore::expire_counting(
                keeper.storage,
                &retention,
                now_ms.unwrap_or(0),
                &mut expired,
            ),
        });
        let Expired { flows, segments, bytes, .. } = expired;
        if flows > 0 {
            let line =
                format_args!("expired flows: {flows} (whole segments: {segments}, bytes: {bytes})");
            self.shared.journal.announce(line);
            self.shared.count(|totals| totals.flows_expired += flows);
        }
    }

    fn search_for_unlisted_flows(&mut self) {
        let search = |keeper: &mut Self| {
            colstore::unlisted_files(&**keeper.storage)?.into_iter().next().map_or(Ok(()), Err)
        };
        if Instant::now() >= self.search_due
            && self.attempt("account for all flows", search).is_some()
        {
            self.search_due = Instant::now() + SEARCH_EVERY;
        }
    }

    /// One step. True if there may be more to do.
    fn anonymise(&mut self, now_ms: Option<u64>) -> bool {
        let config = self.shared.config();
        let step = |keeper: &mut Self| match config.anonymisation.as_ref().zip(now_ms) {
            Some((rule, now_ms)) => colstore::anonymise(keeper.storage, rule, now_ms, Effort::Step),
            None => Ok(0),
        };
        let flows = self.attempt("anonymise", step).unwrap_or(0);
        self.shared.count(|totals| totals.flows_anonymised += flows);
        flows > 0
    }

    /// One step. True if there may be more to do.
    fn compact(&mut self, now_ms: Option<u64>) -> bool {
        let options =
            Options::default().with_cold_after(now_ms.and(self.shared.config().cold_after));
        let step = |keeper: &mut Self| colstore::compact(keeper.storage, options, Effort::Step);
        let Some(compacted) = self.attempt("compact", step) else { return false };
        self.shared.count(|totals| totals.segments_compacted += compacted.merged);
        compacted.damage.iter().for_each(|damage| self.complain(Topic::Damage, damage));
        compacted.merged > 0
    }

    /// One step. True if there may be more to do.
    fn summarise(&mut self) -> bool {
        if Instant::now() < self.summaries_due {
            return false;
        }
        let step = |keeper: &mut Self| {
            colstore::summarise(keeper.storage, SummaryOptions::DEFAULT, Effort::Step)
        };
        let made = self.attempt("summarise", step);
        if made == Some(0) {
            self.summaries_due = Instant::now() + SUMMARISE_EVERY;
        }
        made.is_some_and(|made| made > 0)
    }

    /// Not even a bug in a job may end collecting. Each job is safe to abandon anywhere.
    fn attempt<T>(
        &mut self,
        verb: &'static str,
        job: impl FnOnce(&mut Self) -> Result<T, Error>,
    ) -> Option<T> {
        let cause = match catch_unwind(AssertUnwindSafe(|| job(self))) {
            Ok(Ok(done)) => {
                self.failures.remove(verb);
                lock(&self.shared.failing_jobs).remove(verb);
                return Some(done);
            }
            Ok(Err(error)) => error.to_string(),
            Err(_) => "it panicked".to_owned(),
        };
        let failures = self.failures.entry(verb).or_default();
        *failures = failures.saturating_add(1);
        if *failures >= MAX_FAILURES {
            lock(&self.shared.failing_jobs).insert(verb, format!("cannot {verb}: {cause}"));
        }
        self.complain(Topic::Housekeeping, format_args!("cannot {verb}, will try again: {cause}"));
        None
    }

    fn complain(&self, topic: Topic, problem: impl Display) {
        self.shared.count(|totals| totals.housekeeping_errors += 1);
        self.shared.journal.say(topic, format_args!("{problem}"));
    }
}
