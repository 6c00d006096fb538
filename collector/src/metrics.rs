//! A [`Status`] in Prometheus's text format.

use std::fmt::{Display, Write};

use formats::wire::ExporterStats;

use crate::{Listener, Status, Totals};

/// A name, its help, and how to read it. A name that ends in `_total` is a counter.
type Metric<T, V = u64> = (&'static str, &'static str, fn(&T) -> V);

const TOTALS: &[Metric<Totals>] = &[
    ("datagrams_total", "Datagrams and TCP messages read.", |it| it.datagrams),
    ("datagrams_denied_total", "From outside the allow-list.", |it| it.datagrams_denied),
    ("datagrams_dropped_total", "Dropped at a full queue.", |it| it.datagrams_dropped),
    ("datagrams_refused_total", "From exporters beyond the limit.", |it| it.datagrams_refused),
    ("datagrams_forwarded_total", "Passed on to other collectors.", |totals| {
        totals.datagrams_forwarded
    }),
    ("datagrams_not_forwarded_total", "Could not be passed on.", |totals| {
        totals.datagrams_not_forwarded
    }),
    ("exporters_evicted_total", "Forgotten to make room.", |totals| totals.exporters_evicted),
    ("queue_bytes", "Memory of datagrams that wait to be decoded.", |it| it.queue_bytes),
    ("connections", "Open TCP connections.", |it| it.connections),
    ("connections_refused_total", "Not allowed, or too many.", |it| it.connections_refused),
    ("connections_broken_total", "Failed, cut short or not IPFIX.", |it| it.connections_broken),
    ("flows_written_total", "Flows that are safe on disk.", |it| it.flows_written),
    ("flows_dropped_total", "Flows that could not be written.", |it| it.flows_dropped),
    ("write_errors_total", "Writes that failed.", |it| it.write_errors),
    ("flows_sealed_total", "Flows moved from logs into segments.", |it| it.flows_sealed),
    ("flows_expired_total", "Flows removed by age or size.", |it| it.flows_expired),
    ("flows_anonymised_total", "Flows anonymised.", |totals| totals.flows_anonymised),
    ("segments_compacted_total", "Segments merged and sorted.", |it| it.segments_compacted),
    ("housekeeping_errors_total", "In sealing, expiry or compaction.", |it| it.housekeeping_errors),
];

const SOCKETS: &[Metric<Listener, Option<u64>>] = &[
    ("socket_buffer_bytes", "The receive buffer granted.", |it| Some(it.buffer_bytes)),
    ("socket_drops_total", "Datagrams that the kernel dropped.", |it| it.kernel_drops),
];

const EXPORTERS: &[Metric<ExporterStats>] = &[
    ("exporter_datagrams_total", "Datagrams and TCP messages.", |it| it.datagrams),
    ("exporter_flows_total", "Flows decoded.", |it| it.flows),
    ("exporter_malformed_total", "Datagrams with a fault.", |it| it.malformed),
    // These two fall when a datagram comes late, which would read as the reset of a counter.
    ("exporter_lost_datagrams", "Missing by sequence: v9, sFlow.", |it| it.lost_datagrams),
    ("exporter_lost_records", "Missing by sequence: v5, IPFIX.", |it| it.lost_records),
    ("exporter_reordered_total", "Datagrams that came late.", |it| it.reordered),
    ("exporter_restarts_total", "Sequences that began anew.", |it| it.restarts),
    ("exporter_templates", "Templates known.", |it| it.templates),
    ("exporter_sets_held", "Sets that wait for their template.", |it| it.sets_held),
    ("exporter_sets_dropped_total", "Sets whose template did not come.", |it| it.sets_dropped),
    ("exporter_dated_by_export_total", "Flows without a usable time.", |it| it.dated_by_export),
    ("exporter_evicted_total", "Templates and the like, over a limit.", |it| it.evicted),
    ("exporter_values_dropped_total", "Values over the column limit.", |it| it.values_dropped),
];

const EXPORTER_READINGS: &[Metric<ExporterStats, Option<f64>>] = &[
    ("exporter_clock_skew_seconds", "How far its clock is ahead.", |it| {
        it.clock_skew_ms.map(|ms| ms as f64 / 1000.0)
    }),
    ("exporter_sampling", "Its latest sampling rate.", |it| it.sampling.map(f64::from)),
    ("exporter_last_seen_seconds", "Unix time of its last datagram.", |it| {
        Some(it.last_seen_ms as f64 / 1000.0)
    }),
];

pub(crate) fn render(status: &Status, healthy: bool) -> String {
    let mut out = String::new();
    let plain = |value: u64| [(String::new(), Some(value))];
    let exporter = |it: &ExporterStats| format!("{{exporter=\"{}\"}}", it.address);
    let socket = |it: &Listener| format!("{{socket=\"{}\"}}", it.address);

    family(&mut out, "healthy", "1 unless /health reports a problem.", plain(healthy.into()));
    let started = plain(status.started_ms / 1000);
    family(&mut out, "start_time_seconds", "Unix time at which the collector started.", started);
    for (name, help, read) in TOTALS {
        family(&mut out, name, help, plain(read(&status.totals)));
    }
    for (name, help, read) in SOCKETS {
        family(&mut out, name, help, status.listeners.iter().map(|it| (socket(it), read(it))));
    }
    let exporters = || status.exporters.iter();
    for (name, help, read) in EXPORTERS {
        family(&mut out, name, help, exporters().map(|it| (exporter(it), Some(read(it)))));
    }
    for (name, help, read) in EXPORTER_READINGS {
        family(&mut out, name, help, exporters().map(|it| (exporter(it), read(it))));
    }
    out
}

/// Labels are only ever addresses, so they need no escaping.
fn family(
    out: &mut String,
    name: &str,
    help: &str,
    samples: impl IntoIterator<Item = (String, Option<impl Display>)>,
) {
    let kind = if name.ends_with("_total") { "counter" } else { "gauge" };
    let _ = writeln!(out, "# HELP netfli_{name} {help}\n# TYPE netfli_{name} {kind}");
    for (labels, value) in samples {
        if let Some(value) = value {
            let _ = writeln!(out, "netfli_{name}{labels} {value}");
        }
    }
}
