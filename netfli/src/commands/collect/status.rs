//! A collector's counts, for people.

use std::io::{self, Write};

use collector::{ExporterHistory, Period, Status};
use formats::wire::ExporterStats;
use jiff::tz::TimeZone;

use crate::print::spell::time_text;
use crate::print::units::{count, plural};

/// The last line of a collector.
pub(super) fn summary(status: &Status) -> String {
    let totals = status.totals;
    let datagrams =
        totals.datagrams_dropped + totals.datagrams_refused + status.kernel_drops().unwrap_or(0);
    format!(
        "stopped: stored {} from {}; dropped {} and {}",
        plural(totals.flows_written, "flow"),
        plural(
            status.exporters.iter().filter(|exporter| exporter.datagrams > 0).count() as u64,
            "exporter"
        ),
        plural(totals.flows_dropped, "flow"),
        plural(datagrams, "datagram"),
    )
}

/// The collector's part of `netfli info`.
pub(crate) fn print(out: &mut impl Write, status: &Status, zone: &TimeZone) -> io::Result<()> {
    let totals = status.totals;
    let [started, updated] = [status.started_ms, status.updated_ms].map(|ms| time_text(ms, zone));
    let state = if status.stopped { "stopped" } else { "last heard from" };
    writeln!(out, "Collector started {started}, {state} {updated}")?;
    if let Some(problem) = &status.problem {
        writeln!(out, "Problem   {}", crate::print::harmless(problem))?;
    }
    for listener in &status.listeners {
        let transports = if listener.tcp { "udp and tcp" } else { "udp" };
        let buffer = indicatif::BinaryBytes(listener.buffer_bytes);
        writeln!(out, "Socket    {transports} {}, buffer {buffer}", listener.address)?;
    }
    let (datagrams, flows) = (totals.datagrams, totals.flows_written);
    writeln!(out, "Received  {}, {} stored", plural(datagrams, "datagram"), plural(flows, "flow"))?;
    writeln!(
        out,
        "Dropped   datagrams: {} by the kernel, {} at the queue, {} not allowed, \
         {} over the exporter limit; flows: {} not written",
        status.kernel_drops().map_or("unknown".to_owned(), count),
        count(totals.datagrams_dropped),
        count(totals.datagrams_denied),
        count(totals.datagrams_refused),
        count(totals.flows_dropped),
    )?;
    if totals.datagrams_forwarded + totals.datagrams_not_forwarded > 0 {
        let sent = plural(totals.datagrams_forwarded, "datagram");
        writeln!(
            out,
            "Forwarded {sent}; {} could not be sent",
            count(totals.datagrams_not_forwarded)
        )?;
    }
    if status.exporters.is_empty() {
        return Ok(());
    }

    let mut rows = vec![HEADINGS.map(str::to_owned)];
    rows.extend(status.exporters.iter().map(|exporter| row(exporter, zone)));
    print_table(out, &rows, 2)?;

    let guessed = status.exporters.iter().filter(|exporter| !exporter.guesses.is_empty());
    for (number, exporter) in guessed.enumerate() {
        if number == 0 {
            writeln!(out, "\nGuesses, which `collect --assume` overrides:")?;
        }
        let guesses: Vec<String> = exporter.guesses.iter().map(ToString::to_string).collect();
        writeln!(out, "  {}  {}", exporter.address, guesses.join(", "))?;
    }
    Ok(())
}

/// One exporter's days and hours, for `netfli info --exporter`.
pub(crate) fn print_history(
    out: &mut impl Write,
    history: &ExporterHistory,
    zone: &TimeZone,
) -> io::Result<()> {
    let [first, last] = [history.first_seen_ms, history.last_seen_ms].map(|ms| time_text(ms, zone));
    writeln!(out, "Exporter {}, first heard {first}, last heard {last}", history.address)?;
    let row = |period: &Period| {
        [
            time_text(period.start_ms, zone),
            count(period.datagrams),
            count(period.flows),
            count(period.malformed),
            lost(period.lost_datagrams, period.lost_records),
            format!("{} s", count(period.longest_silence_ms / 1000)),
            skew(period.clock_skew_ms),
        ]
    };
    for (heading, periods) in [("Day from", &history.days), ("Hour from", &history.hours)] {
        let headings =
            [heading, "Datagrams", "Flows", "Malformed", "Lost", "Longest silence", "Clock"];
        let rows: Vec<_> =
            [headings.map(str::to_owned)].into_iter().chain(periods.iter().map(row)).collect();
        print_table(out, &rows, 1)?;
    }
    Ok(())
}

/// Prints an empty line and a table. Its first `texts` columns are aligned left, the others right.
fn print_table<const N: usize>(
    out: &mut impl Write,
    rows: &[[String; N]],
    texts: usize,
) -> io::Result<()> {
    let widths: [usize; N] =
        std::array::from_fn(|at| rows.iter().map(|row| row[at].len()).max().unwrap_or(0));
    writeln!(out)?;
    for row in rows {
        let pad = |(at, (cell, width)): (usize, (&String, usize))| {
            if at < texts { format!("{cell:width$}") } else { format!("{cell:>width$}") }
        };
        writeln!(
            out,
            "{}",
            Vec::from_iter(row.iter().zip(widths).enumerate().map(pad)).join("  ")
        )?;
    }
    Ok(())
}

fn lost(datagrams: u64, records: u64) -> String {
    unless_zero(
        [(datagrams, "datagram"), (records, "record")]
            .map(|(number, unit)| (number, plural(number, unit))),
    )
}

/// Most headers have whole seconds, so finer digits would show a skew where there is none.
fn skew(ms: Option<i64>) -> String {
    ms.map_or("-".to_owned(), |ms| format!("{:+} s", ms / 1000))
}

const HEADINGS: [&str; 10] = [
    "Exporter",
    "Protocol",
    "Datagrams",
    "Flows",
    "Malformed",
    "Lost",
    "No template",
    "Clock",
    "Sampling",
    "Last seen",
];

fn row(it: &ExporterStats, zone: &TimeZone) -> [String; HEADINGS.len()] {
    let protocols: Vec<_> = it.protocols.iter().map(ToString::to_string).collect();
    let sets = [(it.sets_held, "held"), (it.sets_dropped, "dropped")];
    let sets = sets.map(|(number, fate)| (number, format!("{} {fate}", count(number))));
    [
        it.address.to_string(),
        protocols.join(", "),
        count(it.datagrams),
        count(it.flows),
        count(it.malformed),
        lost(it.lost_datagrams, it.lost_records),
        unless_zero(sets),
        skew(it.clock_skew_ms),
        it.sampling.map_or("-".to_owned(), |rate| format!("1:{rate}")),
        time_text(it.last_seen_ms, zone),
    ]
}

fn unless_zero(parts: [(u64, String); 2]) -> String {
    let parts: Vec<_> = parts.into_iter().filter(|it| it.0 > 0).map(|(_, text)| text).collect();
    if parts.is_empty() { "0".to_owned() } else { parts.join(", ") }
}
