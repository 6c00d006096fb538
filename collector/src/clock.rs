//! The time, and whether the system's clock can be trusted with it.
//!
//! The expected time is the last trusted one plus the time that the collector has run since. While the
//! clock is far from that, flows are neither expired by age nor anonymised.

use std::fmt;
use std::sync::Mutex;
use std::time::{Duration, Instant, UNIX_EPOCH};

use crate::lock;

/// A clock may be off by a tenth of the time that flows are kept, within these limits. That is also
/// how long a collector can be down without the operator having to confirm the time.
const MIN_TOLERANCE: Duration = Duration::from_secs(3600);
const MAX_TOLERANCE: Duration = Duration::from_secs(7 * 86_400);

/// The clock is read every few seconds. A longer pause is not counted, since what makes a clock jump
/// can make the monotonic clock jump too.
const MAX_STEP: Duration = Duration::from_secs(60);

pub(crate) struct Clock(Mutex<ExpectedTime>);

struct ExpectedTime {
    since_epoch: Duration,
    at: Instant,
    /// `None` if no setting depends on the clock, so that any time is trusted.
    tolerance: Option<Duration>,
}

/// A clock that is not trusted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Jump {
    shown: Duration,
    expected: Duration,
}

fn system_time() -> Duration {
    UNIX_EPOCH.elapsed().unwrap_or_default()
}

impl Clock {
    /// `shortest_life` is the least age at which flows are removed or anonymised.
    pub(crate) fn new(trusted_ms: Option<u64>, shortest_life: Option<Duration>) -> Clock {
        let since_epoch = trusted_ms.map_or_else(system_time, Duration::from_millis);
        let clock =
            Clock(Mutex::new(ExpectedTime { since_epoch, at: Instant::now(), tolerance: None }));
        clock.guard(shortest_life);
        clock
    }

    pub(crate) fn guard(&self, shortest_life: Option<Duration>) {
        let tolerance = |life: Duration| (life / 10).clamp(MIN_TOLERANCE, MAX_TOLERANCE);
        lock(&self.0).tolerance = shortest_life.map(tolerance);
    }

    /// Takes the operator's word for the time.
    pub(crate) fn trust(&self, now_ms: u64) {
        lock(&self.0).since_epoch = Duration::from_millis(now_ms);
    }

    /// The time, if the clock is trusted.
    pub(crate) fn trusted_ms(&self) -> Result<u64, Jump> {
        lock(&self.0).compare(system_time(), Instant::now()).map(|now| now.as_millis() as u64)
    }

    /// The time for a flow's receipt. A clock that is far behind is not used, since the flows would
    /// expire as soon as it is set right.
    pub(crate) fn now_ms(&self) -> u64 {
        self.trusted_ms().unwrap_or_else(|jump| jump.shown.max(jump.expected).as_millis() as u64)
    }
}

impl ExpectedTime {
    fn compare(&mut self, shown: Duration, now: Instant) -> Result<Duration, Jump> {
        self.since_epoch += now.saturating_duration_since(self.at).min(MAX_STEP);
        self.at = now;
        if self.tolerance.is_some_and(|tolerance| shown.abs_diff(self.since_epoch) > tolerance) {
            return Err(Jump { shown, expected: self.since_epoch });
        }
        self.since_epoch = shown;
        Ok(shown)
    }
}

impl fmt::Display for Jump {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let hours = self.shown.abs_diff(self.expected).as_secs_f64() / 3600.0;
        let gap = if hours < 48.0 {
            format!("{hours:.1} hours")
        } else {
            format!("{:.0} days", hours / 24.0)
        };
        let side = if self.shown > self.expected { "ahead of" } else { "behind" };
        write!(
            f,
            "expiry by age and anonymising are paused: the clock is {gap} {side} the last time that \
             this archive knows; set the clock or, if it is right, confirm it with \
             `netfli expire -w ARCHIVE --trust-clock`"
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const DAY: Duration = Duration::from_secs(86_400);

    #[test]
    fn a_jump_is_not_trusted_even_if_the_monotonic_clock_jumps_too() {
        let start = Instant::now();
        let mut time = ExpectedTime { since_epoch: 1000 * DAY, at: start, tolerance: Some(DAY) };
        let later = start + 365 * DAY;
        assert_eq!(
            time.compare(1000 * DAY + MAX_STEP, start + MAX_STEP),
            Ok(1000 * DAY + MAX_STEP)
        );
        assert!(
            time.compare(1365 * DAY, later).unwrap_err().to_string().contains("365 days ahead")
        );
        assert!(time.compare(1365 * DAY, later + MAX_STEP).is_err(), "waiting does not help");
        assert!(
            time.compare(200 * DAY, later + MAX_STEP).unwrap_err().to_string().contains("behind")
        );
        assert_eq!(time.compare(1000 * DAY, later + MAX_STEP), Ok(1000 * DAY));
    }
}
