//! The packet and byte counters of a template: which direction they count, and since when.

use std::hash::{BuildHasher, Hash, Hasher};

use ahash::RandomState;
use flow::proto::{ICMP, ICMP6};
use flow::{Field, Value};
use lru::LruCache;

use super::assumption::{Assumption, Assumptions};
use super::elements::{self, COUNTERS, Element, Elements};
use super::header::Header;
use super::output::Output;
use super::records::{Cell, Record, Records};
use super::sampled::scale;
use super::sampling::Rates;

/// What tells one flow of an exporter from another. The start is among them.
#[rustfmt::skip]
const IDENTITY: [Field; 16] = [
    Field::START_MS, Field::FLOW_ID, Field::SRC_IP, Field::DST_IP, Field::SRC_PORT, Field::DST_PORT,
    Field::PROTO, Field::TOS, Field::IN_IF, Field::OUT_IF, Field::DIRECTION, Field::SRC_VLAN,
    Field::DOT1Q_VLAN, Field::IN_VRF, Field::OBSERVATION_POINT, Field::EXPORTER,
];

/// The values of `end_reason` after which a flow is not reported again: idle, ended and forced.
const FINAL_REASONS: [u64; 3] = [1, 3, 4];
const NTP_PORT: u64 = 123;

struct Counter {
    /// The field for the count as it was sent, and the one for its product with the rate.
    sent: Field,
    scaled: Field,
    element: Element,
    cell: Cell,
}

impl Counter {
    fn is_total(&self) -> bool {
        elements::TOTALS.contains(&self.element)
    }

    fn is_post(&self) -> bool {
        elements::POST_COUNTERS.contains(&self.element)
    }
}

pub(super) struct Counters {
    counters: Vec<Counter>,
    /// The cells that identify a flow, if its totals may run on from one report to the next.
    identity: Vec<Cell>,
    end_reason: Option<Cell>,
    /// The cells of each forward counter that has a post counter, and of that one.
    post_pairs: Vec<[Cell; 2]>,
    proto: Option<Cell>,
    ports: [Option<Cell>; 2],
}

/// The last report of a flow whose totals may run on.
#[derive(Clone, Copy)]
pub(super) struct Report {
    pub(super) end_ms: u64,
    /// In the order of [`Counters::counters`], and 0 for a counter that is no total.
    totals: [u64; COUNTERS.len()],
}

/// The last reports of the flows that may go on, by a hash of their identity.
pub(super) struct OpenFlows {
    reports: LruCache<u64, Report, RandomState>,
    most: usize,
    hasher: RandomState,
}

impl OpenFlows {
    pub(super) fn new(most: usize) -> OpenFlows {
        let reports = LruCache::unbounded_with_hasher(RandomState::new());
        OpenFlows { reports, most, hasher: RandomState::new() }
    }

    /// Returns the flow's last report, and keeps the `next` in its place.
    fn exchange(&mut self, flow: u64, next: Option<Report>) -> Option<Report> {
        let Some(next) = next else { return self.reports.pop(&flow) };
        let last = self.reports.put(flow, next);
        if self.reports.len() > self.most {
            self.reports.pop_lru();
        }
        last
    }
}

/// How many of an exporter's recent flows had post counters equal to their own, and how many not.
#[derive(Default)]
pub(super) struct PostCounterVotes {
    equal: usize,
    different: usize,
}

impl PostCounterVotes {
    const REMEMBERED: usize = 4096;

    fn add(&mut self, is_equal: bool) {
        if self.equal + self.different == Self::REMEMBERED {
            self.equal /= 2;
            self.different /= 2;
        }
        self.equal += usize::from(is_equal);
        self.different += usize::from(!is_equal);
    }

    /// A reply now and then is as large as its request, but not four times in five.
    fn say_repeated(&self) -> bool {
        self.equal > 4 * self.different
    }
}

impl Counters {
    pub(super) fn compile(elements: &mut Elements) -> Counters {
        let mut take = |(sent, scaled): (Field, Field)| {
            let (element, cell) = elements.take_element_of(sent)?;
            Some(Counter { sent, scaled, element, cell })
        };
        let counters: Vec<Counter> = COUNTERS.into_iter().filter_map(&mut take).collect();
        let pair = |forward: Field, post: Field| {
            let find = |field| counters.iter().find(|counter| counter.scaled == field);
            Some([find(forward)?.cell, find(post).filter(|post| post.is_post())?.cell])
        };
        let pairs =
            [pair(Field::PACKETS, Field::OUT_PACKETS), pair(Field::BYTES, Field::OUT_BYTES)];

        let has = |field| elements.peek(field).is_some();
        let may_run_on = counters.iter().any(Counter::is_total)
            && (has(Field::FLOW_ID) || has(Field::START_MS) && has(Field::SRC_IP));
        let identifying = IDENTITY.iter().filter(|_| may_run_on).flat_map(|field| field.elements());
        let icmp = elements::ICMP.iter().filter(|_| may_run_on).map(|(element, _)| element);
        Counters {
            identity: identifying.chain(icmp).filter_map(|&id| elements.peek_element(id)).collect(),
            end_reason: elements.peek(Field::END_REASON),
            post_pairs: pairs.into_iter().flatten().collect(),
            proto: elements.peek(Field::PROTO),
            ports: [Field::SRC_PORT, Field::DST_PORT].map(|port| elements.peek(port)),
            counters,
        }
    }

    /// The fields that have the counters as they were sent.
    pub(super) fn fields(&self) -> impl Iterator<Item = Field> {
        self.counters.iter().map(|counter| counter.sent)
    }

    /// Whether elements 23 and 24 repeat the forward counters, by all that the exporter has sent.
    pub(super) fn are_repeated(
        &self,
        records: Records<'_>,
        votes: &mut PostCounterVotes,
        assumptions: &mut Assumptions,
    ) -> bool {
        if self.post_pairs.is_empty() {
            return false;
        }
        for record in records.iter() {
            let int = |cell: Option<Cell>| cell.map(|cell| record.int(cell));
            // Pings and time requests are answered in kind, so they say nothing.
            let is_mirrored =
                [ICMP, ICMP6].map(|proto| Some(proto.into())).contains(&int(self.proto))
                    || self.ports.map(int).contains(&Some(NTP_PORT));
            let counts = self.post_pairs.iter().map(|pair| pair.map(|cell| record.int(cell)));
            if !is_mirrored && counts.clone().any(|pair| pair != [0, 0]) {
                votes.add(counts.clone().all(|[forward, post]| forward == post));
            }
        }
        assumptions.holds(Assumption::RepeatedCounters, votes.say_repeated())
    }

    /// For each record, the earlier report of its flow that its totals include. The list is empty if
    /// no record has one. `end_ms` gives the end of a record.
    pub(super) fn earlier_reports(
        &self,
        records: Records<'_>,
        header: &Header,
        end_ms: impl Fn(Record<'_>) -> u64,
        open_flows: &mut OpenFlows,
        assumptions: &mut Assumptions,
    ) -> Vec<Option<Report>> {
        if self.identity.is_empty() || assumptions.given(Assumption::RunningTotals) == Some(false) {
            return Vec::new();
        }
        let earlier = |record: Record<'_>| {
            let mut hasher = open_flows.hasher.build_hasher();
            (header.exporter, header.scope.domain).hash(&mut hasher);
            self.identity.iter().for_each(|&cell| record.bytes(cell).hash(&mut hasher));
            let mut report = Report { end_ms: end_ms(record), totals: [0; COUNTERS.len()] };
            for (total, counter) in report.totals.iter_mut().zip(&self.counters) {
                *total = if counter.is_total() { record.int(counter.cell) } else { 0 };
            }
            let is_final =
                self.end_reason.is_some_and(|cell| FINAL_REASONS.contains(&record.int(cell)));
            let last = open_flows.exchange(hasher.finish(), (!is_final).then_some(report))?;
            let has_grown = last.totals.iter().zip(report.totals).all(|(&then, now)| then <= now);
            (has_grown && last.end_ms <= report.end_ms).then_some(last)
        };
        let reports: Vec<_> = records.iter().map(earlier).collect();
        let has_any = reports.iter().any(Option::is_some);
        if has_any && assumptions.holds(Assumption::RunningTotals, true) {
            reports
        } else {
            Vec::new()
        }
    }

    /// Writes the counters, less what the `earlier` reports have counted.
    pub(super) fn write(
        &self,
        records: Records<'_>,
        rates: &Rates,
        earlier: &[Option<Report>],
        are_repeated: bool,
        out: &mut Output,
    ) {
        for (place, counter) in self.counters.iter().enumerate() {
            let &Counter { sent, scaled, cell, .. } = counter;
            if are_repeated && counter.is_post() {
                continue;
            }
            if let (&Rates::Same(rate), []) = (rates, earlier) {
                if sent != scaled {
                    records.extend(out.ints(sent), cell, |count| count);
                }
                records.extend(out.ints(scaled), cell, |count| scale(count, rate));
                continue;
            }
            let counts = records.iter().enumerate().map(|(row, record)| {
                let report = earlier.get(row).copied().flatten();
                record.int(cell) - report.map_or(0, |report| report.totals[place])
            });
            if sent != scaled {
                out.ints(sent).extend(counts.clone());
            }
            let products = counts.enumerate().map(|(row, count)| scale(count, rates.of(row)));
            out.ints(scaled).extend(products);
        }
    }

    /// Keeps the post counters that are taken for repeats, where they are not equal after all.
    pub(super) fn write_differing(&self, records: Records<'_>, header: &Header, out: &mut Output) {
        for &[forward, post] in &self.post_pairs {
            let differing = records.iter().map(|record| {
                (record.int(forward) != record.int(post)).then(|| Value::Bytes(record.bytes(post)))
            });
            let counter = self.counters.iter().find(|counter| counter.cell == post);
            let field = counter.map(|counter| Field::element(counter.element.0, counter.element.1));
            if let Some(field) = field
                && differing.clone().any(|value| value.is_some())
                && out.admit(field, header)
            {
                out.extend(field, differing);
            }
        }
    }
}
