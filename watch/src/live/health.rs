//! How a watcher is doing, for `/health` and `/metrics`.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use crate::lock;

/// A watcher that has not finished a step for this long counts as failing.
const STALL: Duration = Duration::from_secs(60);

/// A view of a [`Watcher`](crate::Watcher) from any thread. It never waits for the disk.
#[derive(Clone)]
pub struct Health(Arc<Mutex<(Instant, Report)>>);

/// What a watcher says of itself after each step.
#[derive(Default)]
pub(super) struct Report {
    pub(super) problem: Option<String>,
    pub(super) flows: u64,
    pub(super) flows_out_of_time: u64,
    pub(super) step_seconds: f64,
    /// Each rule's open alerts and bytes of memory.
    pub(super) rules: BTreeMap<String, [u64; 2]>,
    /// Each receiver's messages, failures, waiting notices and dropped notices.
    pub(super) receivers: BTreeMap<String, [u64; 4]>,
}

/// A name and its help. A name that ends in `_total` is a counter.
type Metric = (&'static str, &'static str);

const OF_RULES: [Metric; 2] = [
    ("open_alerts", "Alerts that are going on."),
    ("memory_bytes", "The memory of a rule's buckets."),
];

const OF_RECEIVERS: [Metric; 4] = [
    ("messages_total", "Messages that have arrived."),
    ("message_failures_total", "Attempts that have failed."),
    ("notices_waiting", "Notices that have not arrived yet."),
    ("notices_dropped_total", "Notices that were refused, or found the queue full."),
];

impl Health {
    pub(super) fn new() -> Health {
        Health(Arc::new(Mutex::new((Instant::now(), Report::default()))))
    }

    pub(super) fn publish(&self, report: Report) {
        *lock(&self.0) = (Instant::now(), report);
    }

    /// Why the watcher is unhealthy, if it is: its rules are faulty, a receiver is down, the flows or its
    /// state cannot be read or written, or it has stalled.
    pub fn problem(&self) -> Option<String> {
        let (at, report) = &*lock(&self.0);
        let stalled = (at.elapsed() >= STALL)
            .then(|| format!("the rules have not run for {} s", at.elapsed().as_secs()));
        stalled.or_else(|| report.problem.clone())
    }

    /// Its counts, in Prometheus's text format.
    pub fn metrics(&self) -> String {
        let is_healthy = self.problem().is_none();
        let report = &lock(&self.0).1;
        let mut out = String::new();
        let plain: [(Metric, f64); 4] = [
            (("healthy", "Whether the rules run and their receivers answer."), is_healthy.into()),
            (("flows_total", "New flows that the rules have seen."), report.flows as f64),
            (
                ("flows_out_of_time_total", "Too late or too early for every rule."),
                report.flows_out_of_time as f64,
            ),
            (("step_seconds_total", "Time spent on new flows."), report.step_seconds),
        ];
        for (metric, value) in plain {
            let name = describe(&mut out, metric);
            let _ = writeln!(out, "{name} {value}");
        }
        write_labelled(&mut out, OF_RULES, "rule", &report.rules);
        write_labelled(&mut out, OF_RECEIVERS, "receiver", &report.receivers);
        out
    }
}

/// Writes a metric's heading, and returns its full name.
fn describe(out: &mut String, (name, help): Metric) -> String {
    let kind = if name.ends_with("_total") { "counter" } else { "gauge" };
    let name = format!("netfli_watch_{name}");
    let _ = writeln!(out, "# HELP {name} {help}\n# TYPE {name} {kind}");
    name
}

/// Names of rules and receivers have no signs that a label must escape.
fn write_labelled<const N: usize>(
    out: &mut String,
    metrics: [Metric; N],
    label: &str,
    values: &BTreeMap<String, [u64; N]>,
) {
    for (place, metric) in metrics.into_iter().enumerate() {
        let name = describe(out, metric);
        for (owner, values) in values {
            let _ = writeln!(out, "{name}{{{label}=\"{owner}\"}} {}", values[place]);
        }
    }
}
