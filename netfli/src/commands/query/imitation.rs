//! What `netfli nfdump` prints beyond `netfli query`, because front ends parse it.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

use nix::sys::resource::{UsageWho, getrusage};
use nix::sys::time::{TimeVal, TimeValLike};
use query::Totals;

/// How a query is to be more like nfdump's.
pub(in crate::commands) struct Imitation {
    pub(in crate::commands) began: Instant,
    pub(in crate::commands) marks_addresses: bool,
    /// The lines that come before all others.
    pub(in crate::commands) preface: String,
}

/// The lines on the work that was done, which follow the summary.
pub(super) struct ClosingLines {
    pub(super) began: Instant,
    pub(super) records: Arc<AtomicU64>,
}

impl ClosingLines {
    pub(super) fn text(&self, totals: Totals) -> String {
        let window = if totals.start_ms.and(totals.end_ms).is_none() {
            "Time window: <unknown>\n"
        } else {
            ""
        };
        let records = self.records.load(Ordering::Relaxed);
        let seconds = |time: TimeVal| time.num_microseconds() as f64 / 1e6;
        let usage = getrusage(UsageWho::RUSAGE_SELF);
        let [system, user] =
            usage.map_or([0.0; 2], |usage| [usage.system_time(), usage.user_time()].map(seconds));
        let wall = self.began.elapsed().as_secs_f64();
        format!(
            "{window}Total flows processed: {records}, passed: {}, Blocks skipped: 0, Bytes read: {}\n\
             Sys: {system:.4}s User: {user:.4}s Wall: {wall:.4}s flows/second: {:.1} Runtime: {wall:.4}s\n",
            totals.flows,
            bytes_read().unwrap_or(0),
            records as f64 / wall,
        )
    }
}

/// All that this process has read, where the system tells.
fn bytes_read() -> Option<u64> {
    let counts = std::fs::read_to_string("/proc/self/io").ok()?;
    counts.lines().find_map(|line| line.strip_prefix("rchar: "))?.parse().ok()
}
