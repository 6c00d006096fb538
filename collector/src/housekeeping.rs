//! The thread that seals, expires and compacts, with the processor time that collecting leaves.

use std::cell::RefCell;
use std::fmt::Display;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::Duration;

use colstore::{Effort, Error, Options, Order, Retention, Sealer, Storage};

use crate::journal::Topic;
use crate::monitor::Shared;
use crate::now_ms;

/// How often there is a round when no log is closed, and so how soon a failed job is tried again.
const PERIOD: Duration = Duration::from_secs(30);

/// A segment is rewritten for the sake of its oldest flows only once they are this overdue.
const SLACK: Duration = Duration::from_secs(3600);

/// The most threads for encoding one segment.
const THREADS: usize = 4;

struct Housekeeper<'a> {
    shared: &'a Shared,
    storage: &'a Arc<dyn Storage>,
    sealer: RefCell<Sealer>,
}

/// Makes a round at the start, which is the recovery, and for each call. Seals once more when the
/// writer is gone.
pub(crate) fn run(shared: &Shared, storage: &Arc<dyn Storage>, calls: &Receiver<()>) {
    yield_to_collecting();
    // The archive's code would otherwise hand its work to threads of normal priority. These
    // inherit ours.
    let threads = std::thread::available_parallelism().map_or(1, |cores| cores.get().min(THREADS));
    let _pool = rayon::ThreadPoolBuilder::new().num_threads(threads).use_current_thread().build();
    let keeper = Housekeeper { shared, storage, sealer: RefCell::default() };
    loop {
        let has_sealed = keeper.seal();
        // Also after a failure: this is what makes room on a full disk.
        keeper.expire();
        if calls.try_recv().is_ok() {
            // Merging waits until sealing has caught up.
            continue;
        }
        let has_merged = has_sealed && !shared.is_stopping() && keeper.compact();
        let pause = if has_merged { Duration::ZERO } else { PERIOD };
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
    fn seal(&self) -> bool {
        let options = Options::default().with_order(Order::Olsh);
        let Some(sealed) =
            self.attempt("seal", || self.sealer.borrow_mut().seal(self.storage, options))
        else {
            return false;
        };
        self.shared.count(|totals| totals.flows_sealed += sealed.written.flows);
        sealed.damage.iter().for_each(|damage| self.complain(Topic::Damage, damage));
        true
    }

    fn expire(&self) {
        let (keep, max_size) = (self.shared.config.keep, self.shared.config.max_size);
        let retention =
            Retention::default().with_keep(keep).with_max_size(max_size).with_slack(SLACK);
        let expire = || colstore::expire(self.storage, &retention, now_ms());
        if (keep.is_some() || max_size.is_some())
            && let Some(expired) = self.attempt("expire", expire)
        {
            self.shared.count(|totals| totals.flows_expired += expired.flows);
        }
    }

    /// One step. True if there may be more to do.
    fn compact(&self) -> bool {
        let options = Options::default().with_cold_after(self.shared.config.cold_after);
        let step = || colstore::compact(self.storage, options, Effort::Step);
        let Some(compacted) = self.attempt("compact", step) else { return false };
        self.shared.count(|totals| totals.segments_compacted += compacted.merged);
        compacted.damage.iter().for_each(|damage| self.complain(Topic::Damage, damage));
        compacted.merged > 0
    }

    /// Not even a bug in a job may end collecting. Each job is safe to abandon anywhere.
    fn attempt<T>(&self, verb: &str, job: impl FnOnce() -> Result<T, Error>) -> Option<T> {
        let cause = match catch_unwind(AssertUnwindSafe(job)) {
            Ok(Ok(done)) => return Some(done),
            Ok(Err(error)) => error.to_string(),
            Err(_) => "it panicked".to_owned(),
        };
        self.complain(Topic::Housekeeping, format_args!("cannot {verb}, will try again: {cause}"));
        None
    }

    fn complain(&self, topic: Topic, problem: impl Display) {
        self.shared.count(|totals| totals.housekeeping_errors += 1);
        self.shared.journal.say(topic, format_args!("{problem}"));
    }
}
