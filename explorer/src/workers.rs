//! Taking turns at the cores. Each turn has its own threads, so a heavy question never holds up a
//! light one, and they run at low priority, so neither holds up a collector.

use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use rayon::{ThreadPool, ThreadPoolBuilder};
use tokio::sync::{OwnedSemaphorePermit, Semaphore, oneshot};

use crate::Config;
use crate::problem::{Code, Problem};

/// So many questions may wait for each turn.
const WAITING_PER_TURN: usize = 8;

type Pools = Arc<Mutex<Vec<Arc<ThreadPool>>>>;

pub(crate) struct Workers {
    idle: Pools,
    turns: Arc<Semaphore>,
    /// For those that wait and those that are worked on.
    places: Semaphore,
    timeout: Duration,
}

/// The right to work, and to hold the memory of an answer.
pub(crate) struct Turn {
    pool: Arc<ThreadPool>,
    idle: Pools,
    _permit: OwnedSemaphorePermit,
}

/// Cancels the work when no one waits for it any more: the client is gone, or the time is up.
struct Interest(Arc<AtomicBool>);

impl Workers {
    pub(crate) fn new(config: &Config) -> io::Result<Workers> {
        let turns = config.concurrency.max(1);
        let pool = |_| {
            let pool = ThreadPoolBuilder::new().thread_name(|_| "question".to_owned());
            pool.start_handler(|_| yield_to_collecting()).build().map(Arc::new)
        };
        let pools = (0..turns).map(pool).collect::<Result<_, _>>().map_err(io::Error::other)?;
        Ok(Workers {
            idle: Arc::new(Mutex::new(pools)),
            turns: Arc::new(Semaphore::new(turns)),
            places: Semaphore::new(turns * (1 + WAITING_PER_TURN)),
            timeout: config.timeout,
        })
    }

    /// Runs `work` in its turn, with the flag that cancels it. The turn ends when it is dropped.
    pub(crate) async fn run<T: Send + 'static>(
        &self,
        work: impl FnOnce(Arc<AtomicBool>) -> Result<T, Problem> + Send + 'static,
    ) -> Result<(T, Turn), Problem> {
        let busy = || Problem::new(Code::Busy, "the server has too many questions; ask again soon");
        let _place = self.places.try_acquire().map_err(|_| busy())?;
        let (interest, mut has_begun) = (Interest(Arc::default()), false);
        let answer = async {
            let _permit = Arc::clone(&self.turns).acquire_owned().await.ok()?;
            let pool = lock(&self.idle).pop()?;
            let turn = Turn { pool: Arc::clone(&pool), idle: Arc::clone(&self.idle), _permit };
            let ((send, receive), cancelled) = (oneshot::channel(), Arc::clone(&interest.0));
            has_begun = true;
            pool.spawn(move || {
                if let Ok(outcome) = catch_unwind(AssertUnwindSafe(|| work(cancelled))) {
                    let _ = send.send(outcome.map(|answer| (answer, turn)));
                }
            });
            receive.await.ok()
        };
        match tokio::time::timeout(self.timeout, answer).await {
            Ok(Some(outcome)) => outcome,
            Ok(None) => Err(Problem::new(Code::Failed, "a fault in netfli; its log has more")),
            Err(_) if !has_begun => Err(busy()),
            Err(_) => Err(Problem::past_limit(
                Code::TooSlow,
                format_args!("the answer takes longer than {:?}", self.timeout),
            )),
        }
    }
}

fn lock(pools: &Pools) -> MutexGuard<'_, Vec<Arc<ThreadPool>>> {
    pools.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Drop for Turn {
    fn drop(&mut self) {
        lock(&self.idle).push(Arc::clone(&self.pool));
    }
}

impl Drop for Interest {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

/// Below a collector's sealing too. On Linux a priority belongs to a thread; elsewhere it would
/// slow the whole process.
fn yield_to_collecting() {
    #[cfg(target_os = "linux")]
    let _ = rustix::process::nice(15);
}
