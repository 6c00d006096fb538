//! Work that may take long, and so must not hold up the live flows.

use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, TryRecvError, channel};
use std::thread;

use query::{SearchError, Searcher};
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::Error;

/// Threads that give way to a collector's receiving and writing.
pub(super) fn polite_pool() -> io::Result<ThreadPool> {
    let builder = ThreadPoolBuilder::new().thread_name(|_| "rules".to_owned());
    builder.start_handler(|_| lower_priority()).build().map_err(io::Error::other)
}

/// To that of a collector's sealing. On Linux a priority belongs to a thread; elsewhere it would slow
/// the whole process.
fn lower_priority() {
    #[cfg(target_os = "linux")]
    let _ = rustix::process::nice(10);
}

/// Work on a thread of its own. Dropping it cancels the work.
pub(super) struct Job<T> {
    outcome: Receiver<Result<T, Error>>,
    cancelled: Arc<AtomicBool>,
}

impl<T: Send + 'static> Job<T> {
    pub(super) fn start(
        searcher: Searcher,
        work: impl FnOnce(&Searcher) -> Result<T, Error> + Send + 'static,
    ) -> Job<T> {
        let cancelled = Arc::new(AtomicBool::new(false));
        let searcher = searcher.cancel_on(Arc::clone(&cancelled));
        let (sender, outcome) = channel();
        // One thread for each job keeps a long search from starving a short one. If the thread cannot
        // start or panics, the sender is dropped, which `poll` reports.
        let _ = thread::Builder::new().name("rules".to_owned()).spawn(move || {
            let Ok(pool) = polite_pool() else { return };
            if let Ok(outcome) = catch_unwind(AssertUnwindSafe(|| pool.install(|| work(&searcher))))
            {
                let _ = sender.send(outcome);
            }
        });
        Job { outcome, cancelled }
    }

    /// The outcome of the job in `slot`, if it has ended. The slot is then empty.
    pub(super) fn poll(slot: &mut Option<Job<T>>) -> Option<Result<T, Error>> {
        let outcome = match slot.as_ref()?.outcome.try_recv() {
            Ok(outcome) => outcome,
            Err(TryRecvError::Empty) => return None,
            Err(TryRecvError::Disconnected) => {
                Err(SearchError::Unsupported("its thread has failed").into())
            }
        };
        *slot = None;
        Some(outcome)
    }
}

impl<T> Drop for Job<T> {
    fn drop(&mut self) {
        self.cancelled.store(true, Ordering::Relaxed);
    }
}
