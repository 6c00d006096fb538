//! Loss, reordering and restarts, from sequence numbers.

use super::header::Header;
use super::known::Weigh;
use super::{ExporterStats, Protocol};

/// How many gaps a late message can still fill.
const GAPS: usize = 16;
/// A jump of more than this is taken for a new sequence, not for loss.
const LONGEST_GAP: i32 = 1 << 26;
/// No message is overtaken by this long, so an uptime that falls by more is a restart.
const LONGEST_DELAY_MS: i32 = 60_000;

/// How far a message moves its sequence on.
#[derive(Clone, Copy, Default)]
pub(super) struct Advance {
    pub(super) units: u32,
    /// The options records among the units, which some exporters do not count.
    pub(super) optional: u32,
    /// The template records, which are not among the units. Some exporters count them too.
    pub(super) templates: u32,
    /// Some records could not be counted.
    pub(super) uncertain: bool,
}

impl Advance {
    pub(super) const DATAGRAM: Advance =
        Advance { units: 1, optional: 0, templates: 0, uncertain: false };
}

/// One run of sequence numbers.
pub(super) struct Sequence {
    /// The number, advance and times of the foremost message.
    number: u32,
    advance: Advance,
    uptime: Option<u32>,
    export_ms: u64,
    /// The start and length of what is missing, oldest first.
    gaps: Vec<(u32, u32)>,
    /// The number and units of the previous message, if it was behind and filled no gap. It is a
    /// duplicate unless the next one follows it.
    stray: Option<(u32, u32)>,
}

impl Weigh for Sequence {
    fn weight(&self) -> usize {
        2 * GAPS * size_of::<(u32, u32)>()
    }
}

fn ahead(this: u32, of: u32) -> i32 {
    this.wrapping_sub(of) as i32
}

impl Sequence {
    pub(super) fn new(header: &Header, advance: Advance) -> Sequence {
        let Header { sequence: number, uptime, export_ms, .. } = *header;
        Sequence { number, advance, uptime, export_ms, gaps: Vec::new(), stray: None }
    }

    pub(super) fn follow(&mut self, header: &Header, advance: Advance, stats: &mut ExporterStats) {
        let lost = match header.scope.protocol {
            Protocol::Netflow5 | Protocol::Ipfix => &mut stats.lost_records,
            Protocol::Netflow9 | Protocol::Sflow5 => &mut stats.lost_datagrams,
        };
        let expected = self.number.wrapping_add(self.advance.units);
        let (step, gap) = (ahead(header.sequence, self.number), ahead(header.sequence, expected));
        let stray = self.stray.take();
        let rebooted = (header.uptime.zip(self.uptime))
            .is_some_and(|(now, before)| ahead(now, before) < -LONGEST_DELAY_MS);
        let in_step = (-(self.advance.optional as i32)..=0).contains(&gap)
            || gap == self.advance.templates as i32
            || gap > 0 && gap == self.advance.templates as i32 - self.advance.optional as i32
            || (self.advance.uncertain && step >= 0)
            // Some exporters count a message's records before they number it.
            || step == (advance.units - advance.optional) as i32 && step > 0
            || step == (advance.units + advance.templates) as i32 && step > 0;
        let follows_stray =
            stray.is_some_and(|(number, units)| number.wrapping_add(units) == header.sequence);

        let restarted = if in_step {
            false
        } else if rebooted || gap > LONGEST_GAP || gap > 0 && follows_stray {
            true
        } else if gap > 0 {
            *lost += gap as u64;
            self.remember(expected, gap as u32);
            false
        } else if let Some(found) = self.fill(header.sequence, advance.units) {
            *lost = lost.saturating_sub(found.into());
            stats.reordered += 1;
            return;
        } else if stray.is_some_and(|(number, _)| ahead(header.sequence, number) > 0) && step != 0 {
            true
        } else {
            let is_late = header.export_ms < self.export_ms;
            self.stray = (!is_late).then_some((header.sequence, advance.units));
            // A clock that was set back must not hide a restart for longer than one message.
            self.export_ms = header.export_ms;
            return;
        };
        let gaps = std::mem::take(&mut self.gaps);
        *self = Sequence::new(header, advance);
        if restarted {
            stats.restarts += 1;
        } else {
            self.gaps = gaps;
        }
    }

    fn remember(&mut self, start: u32, length: u32) {
        if length > 0 {
            if self.gaps.len() == GAPS {
                self.gaps.remove(0);
            }
            self.gaps.push((start, length));
        }
    }

    /// Takes a late message out of the gap that it belongs in, and says how much of it was missed.
    fn fill(&mut self, number: u32, units: u32) -> Option<u32> {
        let at = self.gaps.iter().position(|&(start, len)| number.wrapping_sub(start) < len)?;
        let (start, length) = self.gaps.remove(at);
        let before = number.wrapping_sub(start);
        let found = units.min(length - before);
        self.remember(start, before);
        self.remember(number.wrapping_add(found), length - before - found);
        Some(found)
    }
}
