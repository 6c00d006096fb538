//! The open flows, and when they end.
//!
//! No timer sweeps the table. A flow is only measured against its own next packet, so a wrong time
//! on one packet, or interfaces whose clocks disagree, cannot split any other flow.

use std::time::Duration;

use flow::BatchBuilder;
use lru::LruCache;

use super::record::{End, Key, Tally};
use crate::Metering;

pub(super) struct Table {
    /// Flows leave by their last use and never by their hash, so every run has the same order.
    open: LruCache<Key, Tally, ahash::RandomState>,
    idle_ms: u64,
    active_ms: u64,
    max_flows: usize,
    evicted: u64,
    /// The time of the packet that was read last.
    pub(super) now_ms: u64,
    pub(super) ended: BatchBuilder,
}

impl Table {
    pub(super) fn new(metering: &Metering) -> Table {
        let ms = |time: Duration| time.as_millis().try_into().unwrap_or(u64::MAX);
        Table {
            // The bounded kind would take all its memory at once.
            open: LruCache::unbounded_with_hasher(ahash::RandomState::new()),
            idle_ms: ms(metering.idle_timeout),
            active_ms: ms(metering.active_timeout),
            max_flows: metering.max_flows.get(),
            evicted: 0,
            now_ms: 0,
            ended: BatchBuilder::new(),
        }
    }

    /// Counts one packet, which ends at most one flow.
    pub(super) fn add(&mut self, key: Key, packet: Tally) {
        let Some(flow) = self.open.get_mut(&key) else {
            if self.open.len() == self.max_flows {
                self.evicted += u64::from(self.end_oldest(End::NoRoom) == Some(End::NoRoom));
            }
            self.open.put(key, packet);
            return;
        };
        let time_ms = packet.start_ms;
        let is_idle = flow.distance_ms(time_ms) > self.idle_ms;
        // A closed connection stays open for its last ACK and for what is sent again.
        let end = if flow.closes() && (is_idle || packet.opens()) {
            End::Closed
        } else if is_idle {
            End::Idle
        } else if flow.end_ms.max(time_ms) - flow.start_ms.min(time_ms) > self.active_ms {
            End::Active
        } else {
            return flow.add(&packet);
        };
        std::mem::replace(flow, packet).write(&key, end, &mut self.ended);
    }

    /// Ends a flow because the capture has ended, and says whether there was one.
    pub(super) fn close_oldest(&mut self) -> bool {
        self.end_oldest(End::Forced).is_some()
    }

    /// How many flows had to make room while they were still going on.
    pub(super) fn evicted(&self) -> u64 {
        self.evicted
    }

    fn end_oldest(&mut self, if_going_on: End) -> Option<End> {
        let (key, flow) = self.open.pop_lru()?;
        let end = if flow.closes() {
            End::Closed
        } else if flow.distance_ms(self.now_ms) > self.idle_ms {
            End::Idle
        } else {
            if_going_on
        };
        flow.write(&key, end, &mut self.ended);
        Some(end)
    }
}
