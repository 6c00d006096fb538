//! What the operator decides.

use std::net::IpAddr;

use flow::Prefix;

use super::Assumption;

/// How a [`Decoder`](super::Decoder) works.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Settings {
    /// Sampling rates that replace whatever the exporters in a network announce. The longest
    /// prefix wins; a rate of 0 leaves its network to what it announces.
    pub sampling: Vec<(Prefix, u32)>,
    /// What the exporters in a network mean, in place of the decoder's guess. Of an assumption and
    /// its opposite, the one with the longer prefix wins.
    pub assumptions: Vec<(Prefix, Assumption)>,
    /// The bounds on memory.
    pub limits: Limits,
}

impl Settings {
    pub(super) fn forced_rate(&self, exporter: IpAddr) -> Option<u32> {
        let around = self.sampling.iter().filter(|(network, _)| network.contains(exporter));
        let &(_, rate) = around.max_by_key(|(network, _)| network.bits())?;
        (rate != 0).then_some(rate)
    }

    /// Those for an exporter, from the shortest prefix to the longest.
    pub(super) fn assumptions_of(&self, exporter: IpAddr) -> impl Iterator<Item = Assumption> {
        let mut around = self.assumptions.clone();
        around.retain(|(network, _)| network.contains(exporter));
        around.sort_by_key(|(network, _)| network.bits());
        around.into_iter().map(|(_, assumption)| assumption)
    }
}

/// Bounds on all that senders can make a decoder remember.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Limits {
    /// Exporter addresses. Those that are idle or have sent only noise make room for new ones.
    pub exporters: usize,
    /// Templates of one exporter. The least recently used make room.
    pub templates: usize,
    /// Fields of one template.
    pub fields: usize,
    /// Memory for the templates, samplers, names and sequence numbers of all exporters. The one
    /// that has most gives up what it used least recently.
    pub knowledge_bytes: usize,
    /// Distinct `ie_` columns. Idle ones make room.
    pub columns: usize,
    /// How many of those columns one exporter may introduce.
    pub columns_per_exporter: usize,
    /// Memory for all data that waits for its template.
    pub held_bytes: usize,
    /// The share of that which one exporter may use. Its oldest data makes room.
    pub held_bytes_per_exporter: usize,
    /// How long data waits for its template.
    pub held_ms: u64,
    /// Flows whose running totals are remembered. The one that was reported longest ago makes room.
    pub open_flows: usize,
    /// After how long without use an exporter or a column counts as idle.
    pub idle_ms: u64,
}

impl Default for Limits {
    fn default() -> Limits {
        Limits {
            exporters: 4096,
            templates: 4096,
            fields: 512,
            knowledge_bytes: 64 << 20,
            columns: 512,
            columns_per_exporter: 256,
            held_bytes: 32 << 20,
            held_bytes_per_exporter: 8 << 20,
            // Routers repeat their templates as seldom as every 30 minutes.
            held_ms: 35 * 60_000,
            open_flows: 1 << 18,
            idle_ms: 10 * 60_000,
        }
    }
}
