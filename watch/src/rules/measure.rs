//! The quantities that a condition can test.

use serde::{Deserialize, Serialize};

/// A group's bytes, packets, flows and distinct values in one bucket, each in thousandths.
pub(crate) type Sums = [f64; 4];

/// The place of the distinct values among the [`Sums`]. The counters come before it.
pub(crate) const DISTINCT: usize = 3;

/// A quantity that a condition tests.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Measure {
    /// Bits per second.
    Bps,
    /// Packets per second.
    Pps,
    /// Flows per second.
    Fps,
    /// The bytes in a bucket.
    Bytes,
    /// The packets in a bucket.
    Packets,
    /// The flows in a bucket.
    Flows,
    /// The distinct values in a bucket.
    Distinct,
    /// The seconds for which an exporter is not heard.
    Silence,
    /// The percentage of an exporter's flows that is lost.
    Loss,
    /// The seconds by which an exporter's clock is off.
    Skew,
}

/// Each measure with its word and its unit, in the order of the enum.
pub(super) const MEASURES: [(Measure, &str, &str); 10] = [
    (Measure::Bps, "bps", "bit/s"),
    (Measure::Pps, "pps", "packets/s"),
    (Measure::Fps, "fps", "flows/s"),
    (Measure::Bytes, "bytes", "B"),
    (Measure::Packets, "packets", "packets"),
    (Measure::Flows, "flows", "flows"),
    (Measure::Distinct, "distinct", "distinct"),
    (Measure::Silence, "silence", "s of silence"),
    (Measure::Loss, "loss", "% lost"),
    (Measure::Skew, "skew", "s of skew"),
];

impl Measure {
    /// Its word in a condition.
    pub fn word(self) -> &'static str {
        MEASURES[self as usize].1
    }

    /// Its place among the sums. `None` if it is about exporters.
    pub(crate) fn slot(self) -> Option<usize> {
        match self {
            Measure::Bps | Measure::Bytes => Some(0),
            Measure::Pps | Measure::Packets => Some(1),
            Measure::Fps | Measure::Flows => Some(2),
            Measure::Distinct => Some(DISTINCT),
            Measure::Silence | Measure::Loss | Measure::Skew => None,
        }
    }

    /// The thousandths in a bucket that make one unit of the measure.
    pub(crate) fn unit(self, bucket_ms: u64) -> f64 {
        match self {
            Measure::Bps => bucket_ms as f64 / 8.0,
            Measure::Pps | Measure::Fps => bucket_ms as f64,
            _ => 1000.0,
        }
    }

    /// A value with about three significant digits and its unit, such as `37.2 Gbit/s`.
    pub fn show(self, mut value: f64) -> String {
        let mut prefixes = &["", "k", "M", "G", "T", "P"][..];
        while value >= 999.5 && prefixes.len() > 1 && self.slot().is_some() {
            value /= 1000.0;
            prefixes = &prefixes[1..];
        }
        let decimals = match value {
            _ if value.fract() == 0.0 && prefixes[0].is_empty() && self != Measure::Bps => 0,
            0.0 | 99.95.. => 0,
            9.995.. => 1,
            _ => 2,
        };
        let prefix = prefixes[0];
        let unit = MEASURES[self as usize].2;
        match self {
            Measure::Bps | Measure::Bytes => format!("{value:.decimals$} {prefix}{unit}"),
            Measure::Loss => format!("{value:.decimals$}{unit}"),
            _ => format!("{value:.decimals$}{prefix} {unit}"),
        }
    }
}
