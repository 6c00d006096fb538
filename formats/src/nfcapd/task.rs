//! Work that a thread pool may do ahead of time.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;

use rayon::ThreadPool;

/// Work that is offered to a pool. If no thread has begun it when its result is needed, the caller
/// does it. So a reader never waits for a pool that is busy with other things, such as encoding.
pub(super) struct Task<T>(Arc<Mutex<TaskState<T>>>);

struct TaskState<T> {
    work: Option<Box<dyn FnOnce() -> T + Send>>,
    result: Option<thread::Result<T>>,
}

impl<T> TaskState<T> {
    fn run(&mut self) {
        if let Some(work) = self.work.take() {
            self.result = Some(catch_unwind(AssertUnwindSafe(work)));
        }
    }
}

impl<T: Send + 'static> Task<T> {
    /// Offers `work` to `pool`, or else to the current pool.
    pub(super) fn offer(
        pool: Option<&ThreadPool>,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Task<T> {
        let state = Arc::new(Mutex::new(TaskState { work: Some(Box::new(work)), result: None }));
        let offered = Arc::downgrade(&state);
        let help = move || {
            if let Some(state) = offered.upgrade()
                && let Ok(mut state) = state.try_lock()
            {
                state.run();
            }
        };
        match pool {
            Some(pool) => pool.spawn(help),
            None => rayon::spawn(help),
        }
        Task(state)
    }

    pub(super) fn finish(self) -> T {
        let mut state = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        state.run();
        let result = state.result.take().expect("the work has run, and is finished only once");
        result.unwrap_or_else(|panic| resume_unwind(panic))
    }
}
