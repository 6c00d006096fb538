//! Receives NetFlow, IPFIX and sFlow into an archive, and keeps that archive in shape.
//!
//! Data moves one way through plain threads: receive, decode, write to the log, and at low
//! priority seal, expire, anonymise and compact. Each queue between them is bounded in bytes. When the disk
//! is slow they fill from the back, until the UDP thread, which waits for nothing, drops and counts.
//!
//! ```
//! use std::net::Ipv4Addr;
//! use std::sync::atomic::AtomicBool;
//!
//! use collector::{Collector, Config};
//!
//! # let folder = tempfile::tempdir()?;
//! let mut config = Config::default();
//! config.bind = vec![Ipv4Addr::LOCALHOST.into()];
//! config.ports = vec![0];
//! let collector = Collector::open(colstore::Disk::create(folder.path())?, config)?;
//!
//! let stop = AtomicBool::new(true); // Normally set by a signal.
//! let status = collector.run(&stop, |line| eprintln!("{line}"))?;
//! assert_eq!(status.totals.flows_written, 0);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod accounts;
mod clock;
mod config;
mod decode;
mod error;
mod forward;
mod history;
mod housekeeping;
mod journal;
mod metrics;
mod monitor;
mod progress;
mod queue;
mod receive;
mod reload;
mod replay;
mod run;
mod status;
mod write;

pub use config::{Config, Tcp};
pub use error::Error;
pub use history::{ExporterHistory, Period};
pub use monitor::Monitor;
pub use reload::{Reloaded, Reloader};
pub use replay::{Pacer, Replay, Sent};
pub use run::Collector;
pub use status::{Listener, Status, Totals};

fn now_ms() -> u64 {
    std::time::UNIX_EPOCH.elapsed().map_or(0, |since| since.as_millis() as u64)
}

/// What is under a lock here is whole after every statement, so a panic elsewhere cannot spoil it.
fn lock<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}
