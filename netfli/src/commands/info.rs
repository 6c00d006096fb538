//! `netfli info`.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Write};
use std::net::IpAddr;
use std::path::PathBuf;

use anyhow::Context;
use collector::{ExporterHistory, Status};
use colstore::{Disk, Snapshot, Tier};
use flow::Field;
use jiff::tz::TimeZone;
use serde::Serialize;

use super::{Zone, collect};
use crate::exit::complain;
use crate::print::spell;
use crate::print::units::{count, size};

/// Show an archive's time span and flows, the room that each column takes, and its exporters
#[derive(clap::Args)]
pub(super) struct Args {
    /// The archive
    #[arg(short = 'r', value_name = "ARCHIVE")]
    archive: PathBuf,

    /// Show only this exporter's flows, loss, silence and clock, day by day and hour by hour
    #[arg(long, value_name = "ADDR")]
    exporter: Option<IpAddr>,

    /// Print JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    zone: Zone,
}

#[derive(Default, Serialize)]
struct Report {
    flows: u64,
    /// Those of the flows that are in the cold tier, still in a collector's log, or anonymised.
    cold_flows: u64,
    logged_flows: u64,
    anonymised_flows: u64,
    segments: usize,
    start_ms: Option<u64>,
    end_ms: Option<u64>,
    /// All segment files, with their headers and footers.
    bytes: u64,
    data_bytes: u64,
    index_bytes: u64,
    /// The files of the summaries of days. They are not part of `bytes`.
    summary_bytes: u64,
    columns: Vec<ColumnReport>,
    /// What its collector saved last, if it has had one.
    collector: Option<Status>,
}

#[derive(Default, Serialize)]
struct ColumnReport {
    field: String,
    data_bytes: u64,
    index_bytes: u64,
    encodings: BTreeSet<&'static str>,
    /// Each cold segment chooses its own.
    predictors: BTreeSet<String>,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let storage = Disk::open(args.archive);
    let snapshot = Snapshot::take(storage.clone())?;
    let mut out = io::stdout().lock();
    let zone = args.zone.get();
    if let Some(address) = args.exporter {
        let history =
            ExporterHistory::read(&*storage)?.into_iter().find(|known| known.address == address);
        let history =
            history.with_context(|| format!("no collector of this archive remembers {address}"))?;
        if args.json {
            return Ok(writeln!(out, "{}", serde_json::to_string_pretty(&history)?)?);
        }
        return Ok(collect::status::print_history(&mut out, &history, &zone)?);
    }

    let mut report = Report::of(&snapshot)?;
    // The flows are worth showing without it.
    report.collector = Status::read(&*storage).inspect_err(|it| complain(it)).unwrap_or(None);
    if args.json {
        return Ok(writeln!(out, "{}", serde_json::to_string_pretty(&report)?)?);
    }
    report.print(&mut out, &zone)?;
    if let Some(status) = &report.collector {
        writeln!(out)?;
        collect::status::print(&mut out, status, &zone)?;
    }
    Ok(())
}

impl Report {
    fn of(archive: &Snapshot) -> Result<Report, colstore::Error> {
        let mut report = Report {
            flows: archive.rows(),
            summary_bytes: archive.spans_size(),
            start_ms: archive.bounds(Field::START_MS).narrow.map(|(first, _)| first),
            end_ms: archive.bounds(Field::END_MS).narrow.map(|(_, last)| last),
            ..Report::default()
        };
        let mut columns = BTreeMap::<Field, ColumnReport>::new();
        archive.visit_usage(|segment, usages| {
            let flows_if = |holds: bool| if holds { segment.rows() as u64 } else { 0 };
            report.cold_flows += flows_if(segment.tier() == Tier::Cold);
            report.logged_flows += flows_if(segment.is_logged());
            report.anonymised_flows += flows_if(segment.is_anonymised());
            report.segments += usize::from(!segment.is_logged());
            report.bytes += segment.size();
            for usage in usages {
                let new =
                    || ColumnReport { field: usage.field.to_string(), ..ColumnReport::default() };
                let column = columns.entry(usage.field).or_insert_with(new);
                column.data_bytes += usage.data;
                column.index_bytes += usage.index;
                column.encodings.extend(usage.encodings.iter().map(|encoding| encoding.name()));
                column.predictors.extend(usage.predictor.map(|field| field.to_string()));
            }
        })?;
        report.data_bytes = columns.values().map(|column| column.data_bytes).sum();
        report.index_bytes = columns.values().map(|column| column.index_bytes).sum();
        report.columns = columns.into_values().collect();
        Ok(report)
    }

    fn print(&self, out: &mut impl Write, zone: &TimeZone) -> io::Result<()> {
        writeln!(out, "Flows     {}", count(self.flows))?;
        for (place, flows) in [
            ("cold", self.cold_flows),
            ("logged", self.logged_flows),
            ("anonymised", self.anonymised_flows),
        ] {
            if flows > 0 {
                writeln!(out, "  {place:7} {}", count(flows))?;
            }
        }
        writeln!(out, "Segments  {}", count(self.segments as u64))?;
        if let (Some(start), Some(end)) = (self.start_ms, self.end_ms) {
            writeln!(
                out,
                "Span      {} - {}",
                spell::time_text(start, zone),
                spell::time_text(end, zone)
            )?;
        }
        if self.flows == 0 {
            return Ok(());
        }
        if self.summary_bytes > 0 {
            writeln!(
                out,
                "Days      {} of summaries, beside the segments",
                size(self.summary_bytes)
            )?;
        }
        let per_flow = |bytes: u64| bytes as f64 / self.flows as f64;
        writeln!(
            out,
            "Size      {}, {:.2} bytes per flow\n",
            size(self.bytes),
            per_flow(self.bytes)
        )?;

        let mut row = |name: &str, cells: [String; 4], remark: &str| {
            let [data, data_share, index, index_share] = cells;
            let line = format!(
                "{name:20} {data:>10} {data_share:>7} {index:>10} {index_share:>7}  {remark}"
            );
            writeln!(out, "{}", line.trim_end())
        };
        let cells = |data, index| {
            let pair = |bytes| match bytes {
                0 => [String::new(), String::new()],
                _ => [size(bytes), format!("{:.3}", per_flow(bytes))],
            };
            let ([a, b], [c, d]) = (pair(data), pair(index));
            [a, b, c, d]
        };
        row(
            "Column",
            ["Data", "B/flow", "Index", "B/flow"].map(String::from),
            "Encodings; predictors",
        )?;
        for column in &self.columns {
            let mut remark = Vec::from_iter(column.encodings.iter().copied()).join(" ");
            if !column.predictors.is_empty() {
                remark += &format!(
                    "; after {}",
                    Vec::from_iter(column.predictors.iter().cloned()).join(", ")
                );
            }
            row(&column.field, cells(column.data_bytes, column.index_bytes), &remark)?;
        }
        row("all", cells(self.data_bytes, self.index_bytes), "")
    }
}
