//! What a collector has counted, as it is saved in the archive.

use std::net::SocketAddr;

use colstore::{Note, Storage};
use formats::wire::ExporterStats;
use serde::{Deserialize, Serialize};

use crate::Error;

/// A collector's counts since it started.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Status {
    /// When it started.
    pub started_ms: u64,
    /// When these counts were taken.
    pub updated_ms: u64,
    /// Whether it has ended in good order. One that was killed could not say so.
    pub stopped: bool,
    /// How long it keeps flows, if not for ever.
    pub keep_ms: Option<u64>,
    /// The size to which it holds the archive.
    pub max_bytes: Option<u64>,
    /// The age at which it moves flows to the cold tier.
    pub cold_after_ms: Option<u64>,
    /// Its sockets.
    pub listeners: Vec<Listener>,
    /// The counts that belong to no one exporter.
    pub totals: Totals,
    /// The counts of each exporter, by address. One that the archive remembers, but that has not been
    /// heard since the start, has only its protocols and the time at which it was last heard.
    pub exporters: Vec<ExporterStats>,
    /// Why it is unhealthy, if it is.
    pub problem: Option<String>,
}

/// One address and port on which a collector listens.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Listener {
    /// Where the UDP socket is bound.
    pub address: SocketAddr,
    /// Whether TCP is accepted there too.
    pub tcp: bool,
    /// The receive buffer that the kernel granted, in the unit in which it was asked for.
    pub buffer_bytes: u64,
    /// Datagrams that the kernel dropped at this socket, if the system tells.
    pub kernel_drops: Option<u64>,
}

/// The counts of a whole collector.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Totals {
    /// Datagrams and TCP messages read, whatever became of them.
    pub datagrams: u64,
    /// Datagrams from senders outside the allow-list.
    pub datagrams_denied: u64,
    /// Datagrams dropped because the queue was full.
    pub datagrams_dropped: u64,
    /// Datagrams and TCP messages for whose exporter there was no room.
    pub datagrams_refused: u64,
    /// Datagrams passed on to another collector, counted once for each.
    pub datagrams_forwarded: u64,
    /// Datagrams that could not be passed on, counted likewise. Their flows are still stored.
    pub datagrams_not_forwarded: u64,
    /// Exporters that were idle or sent only noise, and were forgotten to make room for others.
    pub exporters_evicted: u64,
    /// Memory that datagrams take now while they wait to be decoded.
    pub queue_bytes: u64,
    /// TCP connections now.
    pub connections: u64,
    /// TCP connections closed because of the allow-list or the limit.
    pub connections_refused: u64,
    /// TCP connections that failed, ended within a message, or carried something other than IPFIX.
    pub connections_broken: u64,
    /// Flows that are safe on disk.
    pub flows_written: u64,
    /// Flows that could not be written.
    pub flows_dropped: u64,
    /// Writes of flows, templates or status that failed.
    pub write_errors: u64,
    /// Flows moved from logs into segments.
    pub flows_sealed: u64,
    /// Flows removed by age or size.
    pub flows_expired: u64,
    /// Flows whose addresses were replaced.
    pub flows_anonymised: u64,
    /// Segments merged and sorted.
    pub segments_compacted: u64,
    /// Failures and damage met in sealing, expiry and compaction.
    pub housekeeping_errors: u64,
}

impl Status {
    /// What the archive's collector, running or not, saved last. `None` if it never had one.
    pub fn read(storage: &dyn Storage) -> Result<Option<Status>, Error> {
        let note = colstore::read_note(storage, Note::Status)?;
        let status = note.map(|json| serde_json::from_slice(&json)).transpose();
        status.map_err(|cause| Error::Status(cause.to_string()))
    }

    pub(crate) fn to_note(&self) -> Vec<u8> {
        serde_json::to_vec(self).expect("plain data can always be written to memory")
    }

    /// The kernel's drops at all sockets, if the system tells.
    pub fn kernel_drops(&self) -> Option<u64> {
        self.listeners.iter().map(|listener| listener.kernel_drops).sum()
    }
}
