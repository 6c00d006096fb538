//! Running a watcher by the system's clock.

use std::io;
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use super::{Health, Progress, Watcher};
use crate::now_ms;

/// How often the archive is looked at.
const STEP_EVERY: Duration = Duration::from_millis(100);

/// A watcher on a thread of its own. Dropping this stops it, and saves its state.
pub struct WatchThread {
    health: Health,
    running: Option<(Sender<()>, JoinHandle<()>)>,
}

impl WatchThread {
    /// `report` gets the result of each step that has something to say.
    pub fn start(
        mut watcher: Watcher,
        mut report: impl FnMut(Progress) + Send + 'static,
    ) -> io::Result<WatchThread> {
        let health = watcher.health();
        let (stop, stopped) = channel();
        let run = move || {
            loop {
                let next = Instant::now() + STEP_EVERY;
                let progress = watcher.step(now_ms());
                if !progress.notices.is_empty() || !progress.lines.is_empty() {
                    report(progress);
                }
                if stopped.recv_timeout(next.saturating_duration_since(Instant::now()))
                    != Err(RecvTimeoutError::Timeout)
                {
                    return report(watcher.close(now_ms()));
                }
            }
        };
        let thread = thread::Builder::new().name("watch".to_owned()).spawn(run)?;
        Ok(WatchThread { health, running: Some((stop, thread)) })
    }

    /// How the watcher is doing.
    pub fn health(&self) -> Health {
        self.health.clone()
    }
}

impl Drop for WatchThread {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.running.take() {
            drop(stop);
            let _ = thread.join();
        }
    }
}
