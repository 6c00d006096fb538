//! Rules on exporters that are silent, lose data or have a wrong clock. They read the collector's
//! ledger. Where no collector has run, the flows' own times still show silences.

use std::collections::BTreeMap;
use std::net::IpAddr;
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use flow::spread::{Lifetime, PARTS};
use flow::{Field, Value};
use jiff::tz::TimeZone;
use query::colstore::ledger::{DAY_MS, LAG_MS, Ledger, RESOLUTION_MS, Reception, SILENCE_MS};
use query::{Grouping, Question, SearchError, Searcher};

use crate::rules::Rule;
use crate::runs::Pass;
use crate::{Error, Group, Measure};

/// An exporter that the network file does not list counts as retired after this much silence.
const RETIRED_AFTER_MS: u64 = DAY_MS;

/// What is known of exporters around some time.
#[derive(Default)]
pub(crate) struct Hearing {
    receptions: BTreeMap<IpAddr, Vec<Reception>>,
    /// The first time at which anything could have been heard.
    since_ms: Option<u64>,
    /// How far the collectors' ledgers reach. `None` if the receptions are taken from flows.
    ledger_end_ms: Option<u64>,
    /// The name of each router of the network file.
    routers: BTreeMap<IpAddr, Option<String>>,
}

impl Hearing {
    pub(crate) fn read(
        searcher: &Searcher,
        time: &Range<u64>,
        now_ms: u64,
    ) -> Result<Hearing, Error> {
        let around = time.start.saturating_sub(RETIRED_AFTER_MS)..time.end;
        let routers = searcher.network().into_iter().flat_map(|network| network.routers());
        let routers = routers.map(|router| (router.address, router.name.clone())).collect();
        let mut hearing = Hearing { routers, ..Hearing::default() };
        for archive in searcher.archives()? {
            let ledger =
                Ledger::around(&**archive.storage(), around.clone()).map_err(SearchError::from)?;
            let Some(last_ms) = ledger.runs.iter().map(|run| run.end).max() else { continue };
            // A collector that has not written for long is down, and hears nothing.
            let end_ms = last_ms.max(now_ms.saturating_sub(LAG_MS));
            hearing.ledger_end_ms = hearing.ledger_end_ms.into_iter().chain([end_ms]).min();
            hearing.since_ms =
                ledger.runs.iter().map(|run| run.start).chain(hearing.since_ms).min();
            ledger.receptions.into_iter().for_each(|reception| hearing.add(reception));
        }
        if hearing.ledger_end_ms.is_none() {
            hearing.add_flows(searcher, &around)?;
        }
        for receptions in hearing.receptions.values_mut() {
            receptions.sort_by_key(|reception| reception.time_ms.start);
        }
        Ok(hearing)
    }

    fn add(&mut self, reception: Reception) {
        self.receptions.entry(reception.exporter).or_default().push(reception);
    }

    /// Takes each five minutes in which a flow of an exporter starts as a reception.
    fn add_flows(&mut self, searcher: &Searcher, time: &Range<u64>) -> Result<(), SearchError> {
        let by_exporter = Grouping::by([Field::EXPORTER.to_string().parse()?]);
        let question = Question::default()
            .starting_from(time.start / SILENCE_MS * SILENCE_MS)
            .starting_before(time.end.div_ceil(SILENCE_MS).saturating_mul(SILENCE_MS))
            .group_by(by_exporter.every(Duration::from_millis(SILENCE_MS), TimeZone::UTC))
            .fields([Field::FLOWS]);
        for rows in searcher.batches(&question)? {
            let rows = rows?;
            for row in 0..rows.rows() {
                if let (Some(Value::Addr(exporter)), Some(Value::Int(start))) =
                    (rows.get(Field::EXPORTER, row), rows.get(Field::BUCKET_MS, row))
                {
                    self.since_ms = self.since_ms.into_iter().chain([start]).min();
                    self.add(Reception::empty(exporter, start..start + SILENCE_MS));
                }
            }
        }
        Ok(())
    }

    /// Where exporters pass a rule within a time, and how much of that time can be judged yet.
    pub(crate) fn passes(&self, rule: &Rule, time: Range<u64>, now_ms: u64) -> (Vec<Pass>, u64) {
        let measure = rule.condition.measure();
        // Flows that are yet to be added may fill what looks like a silence.
        let known_ms = self.ledger_end_ms.unwrap_or(now_ms.saturating_sub(rule.late_ms));
        let mut end_ms = time.end.min(known_ms);
        if measure != Measure::Silence {
            end_ms -= end_ms % rule.bucket_ms;
        }
        let time = time.start..end_ms;

        let mut exporters: Vec<IpAddr> =
            self.receptions.keys().chain(self.routers.keys()).copied().collect();
        exporters.sort_unstable();
        exporters.dedup();
        exporters.retain(|&address| {
            rule.exporters.is_empty()
                || rule.exporters.iter().any(|network| network.contains(address))
        });
        let mut passes = Vec::new();
        for address in exporters.into_iter().filter(|_| !time.is_empty()) {
            let group = Arc::new(self.group(address));
            let own = match measure {
                Measure::Silence => self.silences(address, &time),
                _ => self.troubled_buckets(rule, address, &time),
            };
            passes.extend(own.into_iter().map(|(time, value)| Pass {
                group: group.clone(),
                time,
                value,
            }));
        }
        (passes, end_ms)
    }

    fn group(&self, address: IpAddr) -> Group {
        let mut keys = vec![(Field::EXPORTER.to_string(), address.to_string())];
        let name = self.routers.get(&address).and_then(Option::as_deref);
        keys.extend(
            name.map(|name| (Field::ROUTER_NAME.to_string(), query::Cell::text(name).to_string())),
        );
        Group { keys, filter: Some(format!("{} {address}", Field::EXPORTER)) }
    }

    fn of(&self, address: IpAddr) -> &[Reception] {
        self.receptions.get(&address).map_or(&[], Vec::as_slice)
    }

    /// The pauses that touch a time, each with its seconds.
    fn silences(&self, address: IpAddr, time: &Range<u64>) -> Vec<(Range<u64>, f64)> {
        let is_listed = self.routers.contains_key(&address);
        let heard = self.of(address).iter().map(|reception| reception.time_ms.clone());
        let mut last_heard = self.since_ms.filter(|_| is_listed).map(|since| since.max(time.start));
        let mut silences = Vec::new();
        for (place, heard) in heard.chain(std::iter::once(time.end..time.end)).enumerate() {
            // A router that was heard before this time is silent from then on, not from its start.
            let since = last_heard.filter(|_| place > 0 || heard.start > time.start);
            if let Some(since) = since {
                let retired = if is_listed { u64::MAX } else { since + RETIRED_AFTER_MS };
                let until = heard.start.min(time.end).min(retired);
                let is_from_start = place == 0 && until > since;
                if until >= time.start && (is_from_start || until >= since + RESOLUTION_MS) {
                    silences.push((since..until, (until - since) as f64 / 1000.0));
                }
            }
            last_heard = Some(heard.end).max(last_heard.filter(|_| place > 0));
        }
        silences
    }

    /// The buckets in which loss or skew passes, each with that value.
    fn troubled_buckets(
        &self,
        rule: &Rule,
        address: IpAddr,
        time: &Range<u64>,
    ) -> Vec<(Range<u64>, f64)> {
        #[derive(Default)]
        struct Figures {
            received: f64,
            lost: f64,
            skew_ms: u64,
        }
        let shown = rule.buckets_of(time);
        let mut buckets = BTreeMap::<u64, Figures>::new();
        for reception in self.of(address) {
            let life = Lifetime::new(reception.time_ms.start, reception.time_ms.end);
            let touched = rule.buckets_of(&(life.start()..life.end()));
            for number in touched.start.max(shown.start)..touched.end.min(shown.end) {
                const SCALE: u64 = 1_000_000;
                let time = rule.time_of(&(number..number + 1));
                let part = life.amount_between(SCALE, time.start, time.end) as f64
                    / (PARTS as f64 * SCALE as f64);
                let figures = buckets.entry(number).or_default();
                figures.received += part * reception.flows as f64;
                figures.lost += part * reception.lost_flows();
                figures.skew_ms =
                    figures.skew_ms.max(reception.clock_skew_ms.unwrap_or(0).unsigned_abs());
            }
        }
        let value = |figures: Figures| match rule.condition.measure() {
            Measure::Loss => 100.0 * figures.lost / (figures.received + figures.lost).max(1.0),
            _ => figures.skew_ms as f64 / 1000.0,
        };
        let valued = buckets
            .into_iter()
            .map(|(number, figures)| (rule.time_of(&(number..number + 1)), value(figures)));
        valued.filter(|&(_, value)| rule.condition.is_passed_by(value)).collect()
    }
}
