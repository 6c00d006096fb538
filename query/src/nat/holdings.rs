//! Pairing allocations with releases, and judging what the pairs say of one time.

use std::ops::Range;

use ahash::AHashMap;

use super::record::{NatEvent, NatRecord};
use super::{Doubt, Holding};

/// An event may take this long to reach the collector without its clock being wrong.
const USUAL_DELAY_MS: u64 = 10_000;

/// What the records say of one time.
pub(crate) struct Verdict {
    pub(crate) holdings: Vec<Holding>,
    pub(crate) doubts: Vec<Doubt>,
    /// The time in which a lost record could change the answer.
    pub(crate) relevant_ms: Range<u64>,
}

/// A holding, with the record that began it.
struct Pair<'a> {
    holding: Holding,
    record: &'a NatRecord,
    skew_ms: u64,
}

impl<'a> Pair<'a> {
    fn new(record: &'a NatRecord, from_ms: Option<u64>, until_ms: Option<u64>) -> Pair<'a> {
        let holding = Holding {
            subscriber: record.subscriber,
            name: record.name.clone(),
            from_ms,
            until_ms,
            block: record.block,
            records: vec![record.row],
        };
        Pair { holding, record, skew_ms: record.skew_ms }
    }

    fn times(&self) -> impl Iterator<Item = u64> {
        self.holding.from_ms.into_iter().chain(self.holding.until_ms)
    }

    /// Whether both cannot have had the port at once.
    fn excludes(&self, other: &Pair<'_>) -> bool {
        let protocols = self.record.protocol.zip(other.record.protocol);
        self.holding.subscriber != other.holding.subscriber
            && protocols.is_none_or(|(own, theirs)| own == theirs)
    }
}

fn pair_up(records: &[NatRecord]) -> Vec<Pair<'_>> {
    let mut pairs: Vec<Pair<'_>> = Vec::new();
    let mut open: AHashMap<_, Vec<usize>> = AHashMap::new();
    for record in records {
        let key =
            (record.exporter, record.subscriber, record.vrf, record.protocol, record.resource);
        let own = open.entry(key).or_default();
        let now = Some(record.time_ms);
        match record.event {
            NatEvent::Allocation => {
                own.push(pairs.len());
                pairs.push(Pair::new(record, now, None));
            }
            NatEvent::Use => pairs.push(Pair::new(record, record.since_ms.or(now), now)),
            NatEvent::Release => {
                let is_ended = |at: &mut usize| {
                    pairs[*at].record.peer.zip(record.peer).is_none_or(|(one, other)| one == other)
                };
                let mut ended: Vec<usize> = own.extract_if(.., is_ended).collect();
                // An allocation of the same millisecond comes after the release of an earlier one.
                if ended.len() > 1 {
                    own.extend(ended.pop_if(|at| pairs[*at].holding.from_ms == now));
                }
                for &at in &ended {
                    pairs[at].holding.until_ms = now;
                    pairs[at].holding.records.push(record.row);
                    pairs[at].skew_ms = pairs[at].skew_ms.max(record.skew_ms);
                }
                if ended.is_empty() && record.has_port {
                    pairs.push(Pair::new(record, record.since_ms, now));
                }
            }
        }
    }
    pairs
}

/// Who had the port at `at_ms`, as far as the records themselves can tell.
pub(crate) fn weigh(mut records: Vec<NatRecord>, at_ms: u64) -> Verdict {
    records.sort_by_key(|record| (record.time_ms, record.event));
    let pairs = pair_up(&records);
    let mut holdings = Vec::new();
    let mut doubts = Vec::new();
    for pair in &pairs {
        let Holding { from_ms, until_ms, subscriber, .. } = pair.holding;
        let is_taken_over = |between: std::ops::RangeInclusive<u64>| {
            let mut rivals = pairs.iter().filter(|other| other.excludes(pair));
            rivals.any(|other| other.times().any(|time| between.contains(&time)))
        };
        let doubt = match (from_ms, until_ms) {
            (Some(from), _) if at_ms < from => continue,
            (_, Some(until)) if until < at_ms => continue,
            (Some(from), None) if is_taken_over(from.saturating_add(1)..=at_ms) => continue,
            (None, Some(until)) if is_taken_over(at_ms..=until) => continue,
            (Some(_), None) => Some(Doubt::MissingRelease(subscriber)),
            (None, _) => Some(Doubt::MissingAllocation(subscriber)),
            (Some(_), Some(_)) => None,
        };
        holdings.push(pair.holding.clone());
        doubts.extend(doubt.filter(|doubt| !doubts.contains(doubt)));
    }

    // Where a whole pair covers the time, the halves of others add nothing.
    let is_whole = |holding: &Holding| holding.from_ms.and(holding.until_ms).is_some();
    if holdings.iter().any(is_whole) {
        holdings.retain(is_whole);
        doubts.clear();
    }
    if holdings.iter().any(|holding| holding.subscriber != holdings[0].subscriber) {
        doubts.push(Doubt::SeveralSubscribers);
    }
    let is_misled = |pair: &&Pair<'_>| {
        pair.skew_ms > USUAL_DELAY_MS
            && pair.times().any(|time| time.abs_diff(at_ms) <= pair.skew_ms)
    };
    doubts.extend(
        pairs.iter().filter(is_misled).map(|pair| pair.skew_ms).max().map(Doubt::SkewedClock),
    );

    let times = || pairs.iter().flat_map(Pair::times);
    let before = times().filter(|&time| time <= at_ms).max().unwrap_or(at_ms);
    // A lost pair between two records of one subscriber could hide another's holding.
    let after = times().filter(|&time| time >= at_ms).min().filter(|_| !holdings.is_empty());
    let relevant_ms = before..after.unwrap_or(at_ms).saturating_add(1);
    Verdict { holdings, doubts, relevant_ms }
}
