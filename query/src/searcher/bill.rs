//! Making a bill from rates and from the collector's ledger.

use std::collections::BTreeMap;
use std::net::IpAddr;
use std::ops::Range;

use flow::Field;
use network::Announced;

use super::ranges::now_ms;
use super::{SearchError, Searcher};
use crate::bill::gaps;
use crate::rates::{BYTES, Edges, FLOWS, Series};
use crate::source::{Ledger, LinkTraffic};
use crate::{Bill, BillLine, BillOptions, Billed, Every, Question, RateOptions};

/// The standard deviations within which 95% of a normal distribution lie.
const CONFIDENCE_95: f64 = 1.96;

/// For in and out, the bytes of the flows and those that ports counted.
type PortBytes = [[f64; 2]; 2];

type Silences = BTreeMap<Option<IpAddr>, Vec<Range<u64>>>;

fn share([of_flows, of_ports]: [f64; 2]) -> Option<f64> {
    (of_ports > 0.0).then(|| of_flows / of_ports)
}

impl Searcher {
    /// The volume and the 95th percentile of each customer or link, from [rates](Searcher::rates) in
    /// buckets of five minutes. All lines come from one pass over the flows.
    pub fn bill(&self, question: &Question, options: &BillOptions) -> Result<Bill, SearchError> {
        let searcher = self.held()?;
        let (mut time, cuts) = searcher.shown_time(question)?;
        // Buckets that are yet to come would lower the percentile.
        let present = now_ms().next_multiple_of(LinkTraffic::BUCKET_MS);
        if time.start < present {
            time.end = time.end.min(present);
        }
        let edges = Edges::new(time, cuts, Every::FIVE_MINUTES, &options.zone)?;
        let time = edges.time();
        let once = options.once.unwrap_or(options.by == Billed::Customer);
        let mut lines = searcher.bill_lines(&edges, question, options, once)?;

        let ledgers = searcher.ledgers(&time)?;
        let mut all_ports = [0.0; 2];
        for (name, bytes) in searcher.port_bytes(&edges, options.by, &ledgers)? {
            all_ports = [0, 1].map(|at| all_ports[at] + bytes[0][at] + bytes[1][at]);
            if let Some(name) = name.filter(|_| options.by != Billed::Customer) {
                let line =
                    lines.entry(name.clone()).or_insert(BillLine { name, ..BillLine::default() });
                line.port_share = bytes.map(share);
            }
        }
        let are_gaps_known = !searcher.is_restricted();
        let silences = if are_gaps_known { searcher.silences(&edges)? } else { Silences::new() };
        let network = searcher.joins.network().filter(|network| once && network.has_boundaries());
        let is_unlisted =
            |&address: &IpAddr| network.is_some_and(|known| known.router(address).is_none());
        Ok(Bill {
            by: options.by,
            are_gaps_known,
            lines: lines.into_values().collect(),
            needs_boundary: network.is_some(),
            unlisted_exporters: silences.keys().flatten().copied().filter(is_unlisted).collect(),
            gaps: gaps::find(
                &ledgers,
                silences,
                &(time.start..time.end.min(now_ms().max(time.start))),
                now_ms(),
            ),
            lost_share: gaps::lost_share(&ledgers, &time),
            port_share: share(all_ports),
            time_ms: time,
        })
    }

    /// The archives' ledgers around some time. Other sources have none, and a restricted searcher shows none.
    pub(super) fn ledgers(&self, time: &Range<u64>) -> Result<Vec<Ledger>, SearchError> {
        match self.archive_set() {
            Ok(archives) if !self.is_restricted() => Ok(archives.source().ledgers(time)?),
            _ => Ok(Vec::new()),
        }
    }

    /// The series of all flows by some keys.
    fn series_by(&self, keys: &str, edges: Edges) -> Result<Series, SearchError> {
        let options = RateOptions { keys: keys.parse()?, ..RateOptions::default() };
        Ok(self.rates_in(edges, &Question::default(), &options)?.series)
    }

    fn bill_lines(
        &self,
        edges: &Edges,
        question: &Question,
        options: &BillOptions,
        once: bool,
    ) -> Result<BTreeMap<String, BillLine>, SearchError> {
        let by = options.by;
        let records = options.records.clone();
        let keys = by.word().parse()?;
        let options =
            RateOptions { keys, once, records, is_for_bill: true, ..RateOptions::default() };
        let series = self.rates_in(edges.clone(), &question.selection(), &options)?.series;

        let customers = self.network().into_iter().flat_map(|network| network.customers());
        let idle = customers.filter(|_| by == Billed::Customer);
        let mut lines: Vec<BillLine> = idle
            .map(|customer| BillLine { name: customer.name.clone(), ..BillLine::default() })
            .collect();
        for group in 0..series.count() {
            let Some(name) = series.keys[0].text(group).map(String::from) else { continue };
            let summaries = [0, 1].map(|direction| series.summary(group, direction));
            let error = |direction: usize| {
                let deviation = (series.variance(group, direction) as f64).sqrt();
                CONFIDENCE_95 * deviation / summaries[direction].bytes.max(1) as f64
            };
            lines.push(BillLine {
                name,
                bytes: summaries.map(|summary| summary.bytes),
                p95_bps: summaries.map(|summary| summary.p95),
                sampling_error: [0, 1].map(error),
                port_share: [None; 2],
            });
        }
        Ok(lines.into_iter().map(|line| (line.name.clone(), line)).collect())
    }

    /// For each exporter and each router of the network file, the buckets in which it has no flow.
    fn silences(&self, edges: &Edges) -> Result<Silences, SearchError> {
        let series = self.series_by("exporter", edges.clone())?;
        let routers = self.joins.network().into_iter().flat_map(|network| network.routers());
        let mut silences: Silences =
            routers.map(|router| (Some(router.address), vec![edges.time()])).collect();
        for group in 0..series.count() {
            let is_empty = |&bucket: &usize| {
                [BYTES, FLOWS].iter().all(|&measure| series.amount(group, 0, measure, bucket) == 0)
            };
            let empty = (0..edges.count()).filter(is_empty).map(|bucket| edges.bucket(bucket));
            silences.insert(series.keys[0].address(group), gaps::united(empty.collect()));
        }
        if silences.is_empty() {
            silences.insert(None, vec![edges.time()]);
        }
        Ok(silences)
    }

    /// The bytes of the flows and of the counters on the ports that sent counters, by their line's name.
    fn port_bytes(
        &self,
        edges: &Edges,
        by: Billed,
        ledgers: &[Ledger],
    ) -> Result<BTreeMap<Option<String>, PortBytes>, SearchError> {
        let time = edges.time();
        let mut ports: BTreeMap<(IpAddr, u32), (Option<String>, PortBytes)> = BTreeMap::new();
        for count in ledgers.iter().flat_map(|ledger| &ledger.ports) {
            let parts = count.bytes.map(|bytes| gaps::part_in(&time, bytes, &count.time_ms));
            if parts != [0.0; 2] {
                let (_, bytes) = ports.entry((count.exporter, count.index)).or_default();
                (0..2).for_each(|direction| bytes[direction][1] += parts[direction]);
            }
        }
        if ports.is_empty() {
            return Ok(BTreeMap::new());
        }

        // A port without any flow is named by the network file alone.
        let undescribed = network::Network::default();
        let network = self.joins.network().unwrap_or(&undescribed);
        for (&(exporter, index), (name, _)) in &mut ports {
            let link = network.link(Some(exporter), Some(index), Announced::default(), time.start);
            *name = if by == Billed::Provider { link.provider } else { link.label };
        }
        let named_by = if by == Billed::Provider { by } else { Billed::Interface };
        let keys = format!("{},{},if", named_by.word(), Field::EXPORTER);
        let series = self.series_by(&keys, edges.whole())?;
        for group in (0..series.count()).rev() {
            let index = series.keys[2].get(group).and_then(|index| index.as_int()?.try_into().ok());
            let port = series.keys[1].address(group).zip(index);
            let Some((name, bytes)) = port.and_then(|port| ports.get_mut(&port)) else { continue };
            *name = series.keys[0].text(group).map(String::from);
            (0..2).for_each(|direction| {
                bytes[direction][0] += series.total(group, direction, BYTES) as f64
            });
        }

        let mut by_name: BTreeMap<Option<String>, PortBytes> = BTreeMap::new();
        for (name, bytes) in ports.into_values() {
            let sums = by_name.entry(name).or_default().as_flattened_mut();
            sums.iter_mut().zip(bytes.as_flattened()).for_each(|(sum, bytes)| *sum += bytes);
        }
        Ok(by_name)
    }
}
