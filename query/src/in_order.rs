//! Parallel work whose results are delivered in input order.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Condvar, Mutex, PoisonError};

/// Runs `work` on each item in parallel, and hands the results to `emit` in the order of the
/// items. A worker waits rather than run far ahead, so few results are held at a time.
/// The first error in that order ends the run.
pub(crate) fn for_each<Item: Sync, Output: Send, E: Send>(
    items: &[Item],
    work: impl Fn(&Item) -> Result<Output, E> + Sync,
    emit: impl FnMut(Output) -> Result<(), E> + Send,
) -> Result<(), E> {
    let lead = 2 * rayon::current_num_threads();
    let queue = Mutex::new(ReorderQueue {
        waiting: BTreeMap::new(),
        next: 0,
        emit,
        outcome: Ok(()),
        ended: false,
    });
    let taken = AtomicUsize::new(0);
    let moved = Condvar::new();
    let lock = || queue.lock().unwrap_or_else(PoisonError::into_inner);
    let worker = || {
        // A panic must not leave the others waiting for this worker's result.
        let _guard = OnPanic(|| {
            lock().ended = true;
            moved.notify_all();
        });
        loop {
            let at = taken.fetch_add(1, Ordering::Relaxed);
            let Some(item) = items.get(at) else { return };
            let in_turn = moved.wait_while(lock(), |queue| !queue.ended && at >= queue.next + lead);
            if in_turn.unwrap_or_else(PoisonError::into_inner).ended {
                return;
            }
            let result = work(item);
            lock().deliver(at, result);
            moved.notify_all();
        }
    };
    let workers = rayon::current_num_threads().min(items.len());
    rayon::scope(|scope| (0..workers).for_each(|_| scope.spawn(|_| worker())));
    queue.into_inner().unwrap_or_else(PoisonError::into_inner).outcome
}

struct ReorderQueue<Output, E, Emit> {
    waiting: BTreeMap<usize, Result<Output, E>>,
    next: usize,
    emit: Emit,
    outcome: Result<(), E>,
    ended: bool,
}

impl<Output, E, Emit: FnMut(Output) -> Result<(), E>> ReorderQueue<Output, E, Emit> {
    fn deliver(&mut self, at: usize, result: Result<Output, E>) {
        self.waiting.insert(at, result);
        while !self.ended
            && let Some(result) = self.waiting.remove(&self.next)
        {
            self.next += 1;
            self.outcome = result.and_then(&mut self.emit);
            self.ended = self.outcome.is_err();
        }
    }
}

struct OnPanic<F: Fn()>(F);

impl<F: Fn()> Drop for OnPanic<F> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            (self.0)();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_come_in_order_up_to_the_first_error() {
        let items: Vec<u32> = (0..5000).collect();
        let mut seen = Vec::new();
        let work = |&item: &u32| if item >= 4000 { Err(item) } else { Ok(item) };
        let emit = |item| {
            seen.push(item);
            Ok(())
        };
        assert_eq!(for_each(&items, work, emit), Err(4000));
        assert_eq!(seen, items[..4000]);
    }
}
