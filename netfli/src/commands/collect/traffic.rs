//! The traffic by customer, provider and interface, as counters for Prometheus.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;
use std::time::Duration;

use colstore::Storage;
use query::{
    Cell, Every, Position, Question, RateOptions, SearchError, Searcher, Steps, WatchedJoin,
};

use crate::exit::complain;

const KEYS: [&str; 3] = ["customer", "provider", "interface"];

/// The most names of each key that get series of their own. Later ones count as "others".
const MAX_NAMES: usize = 1000;

const UPDATE_EVERY: Duration = Duration::from_secs(2);

/// For each name, the bytes and packets that came in, and those that went out.
type Counters = BTreeMap<String, [[u128; 2]; 2]>;

/// Sums the flows that a collector has stored since it started, on a thread of its own.
pub(super) struct TrafficMeter(Arc<Mutex<[Counters; 3]>>);

impl TrafficMeter {
    pub(super) fn start(
        storage: Arc<dyn Storage>,
        network: Arc<WatchedJoin>,
    ) -> anyhow::Result<TrafficMeter> {
        let searcher = Searcher::of_storages([storage]);
        let mut position = searcher.position()?;
        let meter = TrafficMeter(Arc::default());
        let own = TrafficMeter(Arc::clone(&meter.0));
        thread::Builder::new().name("traffic".to_owned()).spawn(move || {
            let mut is_failing = false;
            loop {
                thread::sleep(UPDATE_EVERY);
                let outcome =
                    own.add(&searcher.clone().with_joins([network.current()]), &mut position);
                if let (Err(error), false) = (&outcome, is_failing) {
                    complain(format_args!("cannot count the traffic for /metrics: {error}"));
                }
                is_failing = outcome.is_err();
            }
        })?;
        Ok(meter)
    }

    fn add(&self, searcher: &Searcher, position: &mut Position) -> Result<(), SearchError> {
        let arrivals = searcher.follow(position)?;
        let all_time = Question::default().starting_from(0).starting_before(Steps::LAST_MS);
        for (at, key) in KEYS.into_iter().enumerate() {
            let mut options = RateOptions::default();
            options.keys = key.parse()?;
            options.every = Every::Whole;
            options.once = key == "customer";
            let rates = arrivals.rates(&all_time, &options)?;

            let counters = &mut self.0.lock().unwrap_or_else(PoisonError::into_inner)[at];
            for group in 0..rates.groups() {
                let [Cell::Text(name)] = &rates.key_cells(group)[..] else { continue };
                let has_room = counters.len() < MAX_NAMES || counters.contains_key(&**name);
                let sums =
                    counters.entry(if has_room { name } else { "others" }.to_owned()).or_default();
                for (direction, sums) in sums.iter_mut().enumerate() {
                    let added = sums.iter_mut().zip(rates.totals(group, direction));
                    added.for_each(|(sum, total)| *sum = sum.saturating_add(total));
                }
            }
        }
        Ok(())
    }

    /// The counters in Prometheus's text format.
    pub(super) fn metrics(&self) -> String {
        let mut out = String::new();
        let all = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        for (key, counters) in KEYS.into_iter().zip(all.iter()) {
            for (at, measure) in ["bytes", "packets"].into_iter().enumerate() {
                let metric = format!("netfli_{key}_{measure}_total");
                let _ = writeln!(out, "# HELP {metric} The {measure} of stored flows, by {key}.");
                let _ = writeln!(out, "# TYPE {metric} counter");
                for (name, sums) in counters {
                    // A cell's text has no line breaks.
                    let name = name.replace('\\', "\\\\").replace('"', "\\\"");
                    for (direction, sums) in ["in", "out"].into_iter().zip(sums) {
                        let labels = format!("{key}=\"{name}\",direction=\"{direction}\"");
                        let _ = writeln!(out, "{metric}{{{labels}}} {}", sums[at]);
                    }
                }
            }
        }
        out
    }
}
