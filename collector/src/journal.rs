//! Lines for the operator. No sender and no fault can make many of them, and no thread waits for
//! them to be printed.

use std::fmt::Arguments;
use std::sync::Mutex;
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::time::{Duration, Instant};

use crate::lock;

/// Each topic may say this many lines at once, and earns one more per [`INTERVAL`].
const BURST: u32 = 5;
const INTERVAL: Duration = Duration::from_secs(60);

/// Topics are limited apart, so that a flood of one hides no other.
#[derive(Clone, Copy)]
pub(crate) enum Topic {
    Socket,
    Denied,
    Overload,
    Forwarding,
    Connection,
    Malformed,
    Exporter,
    Template,
    Flows,
    Notes,
    Recovery,
    Damage,
    Accident,
    Housekeeping,
}

const TOPICS: usize = Topic::Housekeeping as usize + 1;

pub(crate) struct Journal {
    lines: SyncSender<String>,
    allowances: [Mutex<Allowance>; TOPICS],
}

impl Journal {
    pub(crate) fn new() -> (Journal, Receiver<String>) {
        let (lines, reader) = mpsc::sync_channel(2 * TOPICS * BURST as usize);
        let allowance = |_| Mutex::new(Allowance { restored: Instant::now(), left_out: 0 });
        (Journal { lines, allowances: std::array::from_fn(allowance) }, reader)
    }

    /// Says a line that is never left out for being one of many. Only housekeeping, which is slow, may.
    pub(crate) fn announce(&self, line: Arguments<'_>) {
        let _ = self.lines.try_send(line.to_string());
    }

    pub(crate) fn say(&self, topic: Topic, line: Arguments<'_>) {
        let admitted = lock(&self.allowances[topic as usize]).admit(Instant::now());
        let _ = self.lines.try_send(match admitted {
            None => return,
            Some(0) => line.to_string(),
            Some(left_out) => format!("{line} ({left_out} more of this kind were not shown)"),
        });
    }
}

struct Allowance {
    /// When the whole burst is available again.
    restored: Instant,
    left_out: u64,
}

impl Allowance {
    /// If a line may be said, how many were left out before it.
    fn admit(&mut self, now: Instant) -> Option<u64> {
        let restored = self.restored.max(now) + INTERVAL;
        if restored > now + BURST * INTERVAL {
            self.left_out += 1;
            return None;
        }
        self.restored = restored;
        Some(std::mem::take(&mut self.left_out))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_hour_of_flood_gives_a_line_a_minute_that_counts_the_others() {
        let start = Instant::now();
        let mut allowance = Allowance { restored: start, left_out: 0 };
        let seconds = (0..=3600).map(|second| start + Duration::from_secs(second));
        let said: Vec<u64> = seconds.filter_map(|now| allowance.admit(now)).collect();
        assert_eq!(said.len(), 5 + 60);
        assert_eq!(said.iter().map(|left_out| left_out + 1).sum::<u64>(), 3601);
    }
}
