//! Rules on network flows, which run live and on history, and the signatures of floods.
//!
//! [`Rules`] come from a TOML file, which `docs/alerts.md` describes. [`try_rules`] finds the alerts
//! that they would have raised. A [`Watcher`] follows an archive, keeps its alerts in an
//! [`AlertStore`], and sends notifications. [`Signature::find`] describes a surge as a short filter.
//!
//! ```
//! use flow::{Batch, Field};
//! use query::{BatchSource, Searcher};
//! use watch::{Rules, TrialOptions};
//!
//! let mut flows = Batch::with_rows(2);
//! flows.insert(Field::START_MS, vec![10_000, 70_000].into());
//! flows.insert(Field::BYTES, vec![600, 90_000_000].into());
//! let searcher = Searcher::of_source(move || BatchSource::new([Ok(flows.clone())]));
//!
//! let rules: Rules = "[[rule]]\nname = 'busy'\nwhen = 'bps > 2M'".parse()?;
//! let alerts = watch::try_rules(&searcher, &rules, 0..180_000, &TrialOptions::default())?;
//! assert_eq!((alerts[0].start_ms, alerts[0].end_ms, alerts[0].peak), (60_000, 120_000, 12e6));
//! # Ok::<(), watch::Error>(())
//! ```

mod alert;
mod error;
mod exporters;
mod group;
mod live;
mod notify;
mod rules;
mod runs;
mod signature;
mod store;
mod tally;
mod trial;
mod usual;

pub use alert::Alert;
pub use error::Error;
pub use group::Group;
pub use live::{Health, Progress, WatchOptions, WatchThread, Watcher};
pub use notify::{Notice, Receiver, Status};
pub use rules::{Measure, Rules};
pub use signature::{Counted, Signature, Surge};
pub use store::{AlertStore, Heartbeat, StoredAlerts};
pub use trial::{TrialOptions, try_rules};

use std::sync::{Mutex, MutexGuard, PoisonError};

/// The system's time, in milliseconds since 1970.
pub fn now_ms() -> u64 {
    std::time::UNIX_EPOCH.elapsed().map_or(0, |since| since.as_millis() as u64)
}

/// What is under a lock here stays usable after a panic elsewhere, at worst with a sum too low.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A time in the form of RFC 3339, in UTC.
fn utc_text(time_ms: u64) -> String {
    let time =
        i64::try_from(time_ms).ok().and_then(|ms| jiff::Timestamp::from_millisecond(ms).ok());
    time.unwrap_or(jiff::Timestamp::MAX).to_string()
}
