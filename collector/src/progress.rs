//! Turning the decoder's running counts into what is new since the last look.

use std::collections::HashMap;
use std::net::IpAddr;

use formats::wire::ExporterStats;

/// Each exporter's counts at the last look.
#[derive(Default)]
pub(crate) struct Progress(HashMap<IpAddr, ExporterStats>);

/// The counts of an exporter that has been heard, before and after.
pub(crate) struct Advance<'a> {
    before: ExporterStats,
    pub(crate) now: &'a ExporterStats,
}

impl Progress {
    /// Those of `exporters` that have sent something since the last call.
    pub(crate) fn advance<'a>(
        &mut self,
        exporters: impl Iterator<Item = &'a ExporterStats>,
    ) -> Vec<Advance<'a>> {
        let mut earlier = std::mem::take(&mut self.0);
        let mut advances = Vec::new();
        for now in exporters {
            // An exporter that was evicted and came back counts from 0 again.
            let before =
                earlier.remove(&now.address).filter(|before| before.datagrams <= now.datagrams);
            let before = before.unwrap_or_else(|| ExporterStats::new(now.address));
            if now.datagrams > before.datagrams {
                advances.push(Advance { before, now });
            }
            self.0.insert(now.address, now.clone());
        }
        advances
    }
}

impl Advance<'_> {
    /// Adds the change in one count to a sum. The counts of loss fall when a datagram comes late.
    pub(crate) fn add_to(&self, sum: &mut u64, count: fn(&ExporterStats) -> u64) {
        *sum = sum.saturating_add(count(self.now)).saturating_sub(count(&self.before));
    }

    pub(crate) fn has_losses(&self) -> bool {
        self.now.lost_records > self.before.lost_records
            || self.now.lost_datagrams > self.before.lost_datagrams
    }
}
