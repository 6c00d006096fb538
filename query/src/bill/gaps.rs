//! The times for which flows may be missing, and the share of flows that was lost.

use std::collections::BTreeMap;
use std::net::IpAddr;
use std::ops::Range;

use flow::spread::Lifetime;
use jiff::tz::TimeZone;

use crate::source::{LEDGER_LAG_MS, Ledger, SILENCE_MS};
use crate::time_text::{length, moment};

/// A time for which flows may be missing.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Gap {
    /// When it was.
    pub time_ms: Range<u64>,
    /// Why.
    pub cause: GapCause,
}

/// Why flows may be missing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum GapCause {
    /// The archive's collector was not running.
    CollectorDown,
    /// An exporter sent nothing for five minutes or more. `None` stands for flows that name no
    /// exporter, and for all flows if there are none.
    Silent(Option<IpAddr>),
}

impl Gap {
    /// The gap as a sentence, without its full stop.
    pub fn explain(&self, zone: &TimeZone) -> String {
        let cause = match self.cause {
            GapCause::CollectorDown => "the collector was down".to_owned(),
            GapCause::Silent(Some(exporter)) => format!("no flows from {exporter}"),
            GapCause::Silent(None) => "no flows".to_owned(),
        };
        let Range { start, end } = self.time_ms;
        format!(
            "{} to {} ({}): {cause}",
            moment(start, zone),
            moment(end, zone),
            length(end - start)
        )
    }
}

/// The same times as ascending, disjoint ranges.
pub(crate) fn united(mut times: Vec<Range<u64>>) -> Vec<Range<u64>> {
    times.sort_by_key(|time| time.start);
    times.dedup_by(|later, earlier| {
        let touches = later.start <= earlier.end;
        if touches {
            earlier.end = earlier.end.max(later.end);
        }
        touches
    });
    times
}

/// The parts of `time` that lie in none of some ascending, disjoint ranges.
fn without(time: &Range<u64>, taken: &[Range<u64>]) -> Vec<Range<u64>> {
    let starts = [time.start].into_iter().chain(taken.iter().map(|taken| taken.end));
    let ends = taken.iter().map(|taken| taken.start).chain([time.end]);
    let parts = starts.zip(ends).map(|(start, end)| start.max(time.start)..end.min(time.end));
    parts.filter(|part| !part.is_empty()).collect()
}

/// The gaps within `time`: those that the ledgers show, and `silences` where the collector ran.
pub(crate) fn find(
    ledgers: &[Ledger],
    mut silences: BTreeMap<Option<IpAddr>, Vec<Range<u64>>>,
    time: &Range<u64>,
    now_ms: u64,
) -> Vec<Gap> {
    let mut downs = Vec::new();
    for ledger in ledgers {
        let runs = united(ledger.runs.clone());
        let Some((first, last)) = runs.first().zip(runs.last()) else { continue };
        let known_until = if last.end + LEDGER_LAG_MS < now_ms { now_ms } else { last.end };
        downs.extend(without(&(time.start.max(first.start)..time.end.min(known_until)), &runs));

        let mut last_heard = BTreeMap::new();
        for reception in &ledger.receptions {
            if let Some(since) = last_heard.insert(reception.exporter, reception.time_ms.end)
                && reception.time_ms.start.saturating_sub(since) > SILENCE_MS
            {
                let silence = since.max(time.start)..reception.time_ms.start.min(time.end);
                let own = silences.entry(Some(reception.exporter)).or_default();
                own.extend((!silence.is_empty()).then_some(silence));
            }
        }
    }

    let downs = united(downs);
    let mut gaps = Vec::new();
    for (exporter, times) in silences {
        for silence in united(times) {
            // What is left beside a downtime is only the rest of its buckets.
            let is_own =
                |part: &Range<u64>| *part == silence || part.end - part.start >= SILENCE_MS;
            let parts = without(&silence, &downs).into_iter().filter(is_own);
            gaps.extend(parts.map(|time_ms| Gap { time_ms, cause: GapCause::Silent(exporter) }));
        }
    }
    gaps.extend(downs.into_iter().map(|time_ms| Gap { time_ms, cause: GapCause::CollectorDown }));
    gaps.sort_by_key(|gap| (gap.time_ms.start, gap.cause));
    gaps
}

/// The part of a count that falls into `time`, if it was counted evenly over `counted_in`.
pub(crate) fn part_in(time: &Range<u64>, count: u64, counted_in: &Range<u64>) -> f64 {
    let life = Lifetime::new(counted_in.start, counted_in.end);
    life.amount_between(count, time.start, time.end) as f64 / flow::spread::PARTS as f64
}

/// The share of the flows that were exported in `time` and did not arrive.
pub(crate) fn lost_share(ledgers: &[Ledger], time: &Range<u64>) -> Option<f64> {
    let mut received = 0.0;
    let mut lost = 0.0;
    for reception in ledgers.iter().flat_map(|ledger| &ledger.receptions) {
        let part = part_in(time, reception.flows.max(1), &reception.time_ms)
            / reception.flows.max(1) as f64;
        received += part * reception.flows as f64;
        lost += part * reception.lost_flows();
    }
    (received + lost > 0.0).then(|| lost / (received + lost))
}
