//! Ctrl-C, also while an operator keeps every thread of the runtime to itself.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;
use std::{fmt, io, process, thread};

use anyhow::{Result, anyhow};
use signal_hook::consts::SIGINT;
use signal_hook::iterator::Signals;
use tokio::sync::Notify;

pub(crate) const EXIT_CODE: u8 = 130;

/// Work that has not stopped by then takes the process with it.
const GRACE: Duration = Duration::from_secs(2);

#[derive(Debug)]
pub(crate) struct Interrupted;

impl fmt::Display for Interrupted {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("interrupted")
    }
}

#[derive(Default)]
pub(crate) struct Interrupts {
    pressed: Notify,
    /// Rises when work starts and when it ends, so it is odd in between.
    steps: AtomicU64,
}

impl Interrupts {
    pub(crate) fn listen() -> io::Result<Arc<Interrupts>> {
        let (mut signals, shared) = (Signals::new([SIGINT])?, Arc::<Interrupts>::default());
        let this = Arc::clone(&shared);
        thread::Builder::new().spawn(move || {
            for _ in signals.forever() {
                let step = this.steps.load(Ordering::SeqCst);
                this.pressed.notify_waiters();
                thread::sleep(GRACE);
                if step % 2 == 1 && this.steps.load(Ordering::SeqCst) == step {
                    crate::failure::report(&anyhow!(Interrupted));
                    process::exit(EXIT_CODE.into());
                }
            }
        })?;
        Ok(shared)
    }

    /// Fails with [`Interrupted`] at Ctrl-C.
    pub(crate) async fn guard(&self, work: impl Future<Output = Result<()>>) -> Result<()> {
        self.steps.fetch_add(1, Ordering::SeqCst);
        let outcome = tokio::select! {
            biased;
            () = self.pressed.notified() => Err(anyhow!(Interrupted)),
            outcome = work => outcome,
        };
        self.steps.fetch_add(1, Ordering::SeqCst);
        outcome
    }
}
