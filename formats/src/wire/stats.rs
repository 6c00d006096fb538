//! What is counted for each exporter.

use std::net::IpAddr;

use serde::{Deserialize, Serialize};

use super::{Assumption, Protocol};

/// What one exporter has sent since the decoder was made.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ExporterStats {
    /// The sender's address, or for sFlow the agent's.
    pub address: IpAddr,
    /// The protocols that it has used.
    pub protocols: Vec<Protocol>,
    /// Datagrams and TCP messages, malformed ones included.
    pub datagrams: u64,
    /// Flows decoded.
    pub flows: u64,
    /// Datagrams with a fault.
    pub malformed: u64,
    /// NetFlow v9 and sFlow datagrams that sequence numbers show to be missing. It falls again
    /// when one comes late.
    pub lost_datagrams: u64,
    /// The same for NetFlow v5 and IPFIX, which count records.
    pub lost_records: u64,
    /// Datagrams that came after a later one.
    pub reordered: u64,
    /// How often a sequence began anew.
    pub restarts: u64,
    /// Templates known now, options templates included.
    pub templates: u64,
    /// Sets that wait for their template now.
    pub sets_held: u64,
    /// Sets given up because their template did not come in time or there was no room.
    pub sets_dropped: u64,
    /// Flows without a usable time of their own, dated by their message.
    pub dated_by_export: u64,
    /// Templates, samplers, names and sequences forgotten to stay within the limits.
    pub evicted: u64,
    /// Values of unnamed elements left out because of the limits on columns.
    pub values_dropped: u64,
    /// How far its clock was ahead of ours in the last message. sFlow has no clock.
    pub clock_skew_ms: Option<i64>,
    /// The sampling rate of its last flow that had one.
    pub sampling: Option<u32>,
    /// What was guessed of its meaning, where the [settings](super::Settings::assumptions) are silent.
    #[serde(default)]
    pub guesses: Vec<Assumption>,
    /// When its last datagram was received.
    pub last_seen_ms: u64,
}

impl ExporterStats {
    /// The counts of an exporter that has sent nothing.
    pub fn new(address: IpAddr) -> ExporterStats {
        ExporterStats {
            address,
            protocols: Vec::new(),
            datagrams: 0,
            flows: 0,
            malformed: 0,
            lost_datagrams: 0,
            lost_records: 0,
            reordered: 0,
            restarts: 0,
            templates: 0,
            sets_held: 0,
            sets_dropped: 0,
            dated_by_export: 0,
            evicted: 0,
            values_dropped: 0,
            clock_skew_ms: None,
            sampling: None,
            guesses: Vec::new(),
            last_seen_ms: 0,
        }
    }
}
