//! The options for reading packet captures.

use std::num::NonZeroUsize;
use std::time::Duration;

/// What a packet capture is read for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pcap {
    /// The flows in its NetFlow, IPFIX and sFlow datagrams.
    Exports,
    /// The flows that its IP packets make up.
    Packets,
}

/// When the packets of a capture stop being one flow.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Metering {
    /// The longest pause within a flow. A minute by default.
    pub idle_timeout: Duration,
    /// The longest duration of a flow. Five minutes by default.
    pub active_timeout: Duration,
    /// How many flows are followed at once, 262,144 by default. The one that has gone longest
    /// without a packet ends to make room.
    pub max_flows: NonZeroUsize,
}

impl Default for Metering {
    fn default() -> Metering {
        Metering {
            idle_timeout: Duration::from_secs(60),
            active_timeout: Duration::from_secs(300),
            max_flows: const { NonZeroUsize::new(1 << 18).unwrap() },
        }
    }
}
