//! `scale`: how ingest and queries fare as one archive of synthetic traffic grows.

use std::io::Write;
use std::net::IpAddr;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use bench_harness::{
    Netfli, Output, Report, Run, Scratch, Synthetic, Table, disk_bytes, evict, write_nfcapd,
};
use flow::synthetic::{Config, Traffic};
use flow::{Batch, Field, Value};
use rayon::prelude::*;

const HOUR_MS: u64 = 3_600_000;
const DAY_MS: u64 = 24 * HOUR_MS;
/// From noon to one on the first day, as `-t` takes it and in milliseconds into the day.
const WINDOW: (&str, Range<u64>) = ("2025/01/15.12-2025/01/15.13", 12 * HOUR_MS..13 * HOUR_MS);
/// Most blocks have flows on both sides of this, so that neither bounds nor indexes help.
const SCAN_BYTES: u64 = 100_000;

/// An address that the generator never uses.
const VISITOR: &str = "100.64.0.7";

const TOP_LIST: [&str; 5] = ["-q", "-s", "dstip/bytes", "-o", "csv"];

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// The numbers of flows at which to measure; each is a whole number of days
    #[arg(long, value_name = "N", value_delimiter = ',', default_value = "50000000,500000000")]
    flows: Vec<u64>,
    /// Flows in a day
    #[arg(long, value_name = "N", default_value_t = 10_000_000)]
    #[arg(value_parser = clap::value_parser!(u64).range(1000..))]
    per_day: u64,
    /// The most days that one `netfli ingest` takes, and that lie on disk as files at a time
    #[arg(long, value_name = "N", default_value_t = 5)]
    #[arg(value_parser = clap::value_parser!(u64).range(1..))]
    days_at_once: u64,
    /// The shape of the synthetic traffic
    #[arg(long, value_name = "SHAPE", default_value = "enterprise")]
    synthetic: Synthetic,
    #[command(flatten)]
    scratch: Scratch,
    #[command(flatten)]
    netfli: Netfli,
    #[command(flatten)]
    output: Output,
}

impl Args {
    fn day(&self, day: u64) -> Config {
        let first = Config { shape: self.synthetic.into(), ..Config::default() };
        Config { flows: self.per_day, seed: day, start_ms: first.start_ms + day * DAY_MS, ..first }
    }
}

/// The archive, and what plain loops over the generated flows say that it must answer.
struct Growing<'a> {
    args: &'a Args,
    netfli: PathBuf,
    folder: &'a Path,
    days: u64,
    scanned: u64,
}

pub(super) fn run(args: &Args, out: &mut impl Write) -> Result<()> {
    let is_days = |&flows: &u64| flows > 0 && flows.is_multiple_of(args.per_day);
    ensure!(
        args.flows.iter().all(is_days) && args.flows.is_sorted_by(|a, b| a < b),
        "--flows must be rising multiples of --per-day, which is {}",
        args.per_day
    );
    let netfli = args.netfli.path()?;
    let folder = args.scratch.folder("scale-")?;
    let mut archive = Growing { args, netfli, folder: folder.path(), days: 0, scanned: 0 };
    let (address, in_window) = host_in_window(args.day(0))?;
    let (host, scan) = (format!("ip {address}"), format!("bytes > {SCAN_BYTES} and proto tcp"));

    let mut ingest = Table::new("ingest", "Ingest, since the size before", "Flows")
        .columns(["Million flows a second", "Bytes per flow"], 2)
        .columns(["Peak anonymous memory, MiB"], 0);
    let mut queries = Table::new("queries", "Queries, in milliseconds", "Flows")
        .columns(["Scan", "Scan, cold", "Address in an hour", "Address, cold"], 1);
    let mut history = Table::new("history", "Queries over all flows, in milliseconds", "Flows")
        .columns(
            ["Top list", "Cold", "Visitor", "Visitor, cold", "Rare host", "Rare host, cold"],
            1,
        );
    let rare = format!("ip {}", rare_address(args.day(0))?);
    let visitor = format!("ip {VISITOR}");
    archive.add_visitor()?;
    for &flows in &args.flows {
        let (rate, peak_mib) = archive.grow_to(flows / args.per_day)?;
        let bytes = disk_bytes(&archive.folder.join("archive"))?;
        ingest.row(flows, [rate / 1e6, bytes as f64 / flows as f64, peak_mib]);

        let number = |text: &str| text.trim().parse().ok();
        let lines = |text: &str| Some(text.lines().count() as u64);
        archive.ask(&["--count"], number, flows + 1)?;
        let scan = archive.ask(&["--count", &scan], number, archive.scanned)?;
        let host = archive.ask(&["-q", "-t", WINDOW.0, &host], lines, in_window)?;
        queries.row(flows, scan.into_iter().chain(host).map(|seconds| 1e3 * seconds));
        let top = archive.ask_as_scanned(&TOP_LIST)?;
        let found = archive.ask_as_scanned(&["-q", &rare])?;
        let visit = archive.ask(&["-q", &visitor], lines, 1)?;
        history.row(flows, [top, visit, found].concat().into_iter().map(|seconds| 1e3 * seconds));
    }

    let label = format!("synthetic {:?} traffic", args.synthetic).to_lowercase();
    let mut report = Report::new("scale", "A growing archive", &label);
    let Args { per_day, days_at_once, .. } = args;
    report.note(format!(
        "{per_day} flows a day; each ingest takes up to {days_at_once} days of files"
    ));
    report.note(format!("Scan: --count {scan}"));
    report.note(format!("Address in an hour: -t {} {host} ({in_window} rows)", WINDOW.0));
    report.note(format!("Top list: {}", TOP_LIST.join(" ")));
    report.note(format!("Visitor, with one flow at every size: {visitor}"));
    report.note(format!("Rare host, which returns on other days: {rare}"));
    report.push(ingest);
    report.push(queries);
    report.push(history);
    report.publish(&args.output, out)
}

impl Growing<'_> {
    /// Adds one flow to the first day.
    fn add_visitor(&self) -> Result<()> {
        let start = self.args.day(0).start_ms;
        let text = format!("start_ms,end_ms,src_ip,bytes\n{start},{start},{VISITOR},40\n");
        std::fs::write(self.folder.join("visitor.csv"), text)?;
        Run::of(self.command().args(["ingest", "-w", "archive", "visitor.csv"])).map(drop)
    }

    /// Returns flows a second and peak MiB. Nothing is generated while netfli runs.
    fn grow_to(&mut self, days: u64) -> Result<(f64, f64)> {
        let (added, files) = ((days - self.days) * self.args.per_day, self.folder.join("files"));
        let (mut seconds, mut peak_mib) = (0.0, f64::NAN);
        while self.days < days {
            let until = days.min(self.days.saturating_add(self.args.days_at_once));
            eprintln!("Days {} to {until}", self.days + 1);
            let write = |day| {
                let mut passed = 0;
                write_nfcapd(self.args.day(day), &files, |flows| passed += scanned(flows))?;
                Ok(passed)
            };
            self.scanned += (self.days..until).into_par_iter().map(write).sum::<Result<u64>>()?;
            // Writing the files back would otherwise fall into netfli's time.
            for file in formats::files(&files) {
                std::fs::File::open(file?)?.sync_data()?;
            }
            let (run, mib) =
                Run::watched(self.command().args(["ingest", "-w", "archive", "files"]))?;
            (seconds, peak_mib) = (seconds + run.seconds, peak_mib.max(mib));
            std::fs::remove_dir_all(&files)?;
            self.days = until;
        }
        Ok((added as f64 / seconds, peak_mib))
    }

    /// Seconds with a warm cache and with a cold one, if `count` finds `expected` in the answer.
    fn ask(
        &self,
        args: &[&str],
        count: fn(&str) -> Option<u64>,
        expected: u64,
    ) -> Result<[f64; 2]> {
        self.time(args, |text| count(text) == Some(expected))
    }

    /// The same, if the answer is the one that a scan gives.
    fn ask_as_scanned(&self, args: &[&str]) -> Result<[f64; 2]> {
        let scanned = self.query(&[&["--without", "summaries"], args].concat())?;
        self.time(args, |text| !text.is_empty() && text == scanned.text)
    }

    /// The cold time is the median of five runs.
    fn time(&self, args: &[&str], is_right: impl Fn(&str) -> bool) -> Result<[f64; 2]> {
        let run = || {
            let run = self.query(args)?;
            ensure!(is_right(&run.text), "`{}` gives a wrong answer", args.join(" "));
            Ok(run)
        };
        let cold =
            |_| Ok(if evict(&self.folder.join("archive"))? { run()?.seconds } else { f64::NAN });
        let mut cold: Vec<f64> = (0..5).map(cold).collect::<Result<_>>()?;
        cold.sort_by(f64::total_cmp);
        Ok([Run::quickest(run)?.seconds, cold[2]])
    }

    fn query(&self, args: &[&str]) -> Result<Run> {
        Run::of(self.command().args(["query", "-r", "archive"]).args(args))
    }

    fn command(&self) -> Command {
        let mut command = Command::new(&self.netfli);
        command.current_dir(self.folder).env("TZ", "UTC0");
        command
    }
}

fn int(flows: &Batch, field: Field, row: usize) -> u64 {
    flows.get(field, row).and_then(Value::as_int).unwrap_or(0)
}

fn scanned(flows: &Batch) -> u64 {
    let is_tcp = |row| int(flows, Field::PROTO, row) == u64::from(flow::proto::TCP);
    (0..flows.rows())
        .filter(|&row| int(flows, Field::BYTES, row) > SCAN_BYTES && is_tcp(row))
        .count() as u64
}

/// The source with the fewest flows on a day.
fn rare_address(day: Config) -> Result<IpAddr> {
    let mut counts = std::collections::HashMap::<IpAddr, u64>::new();
    for flows in Traffic::new(day) {
        for row in 0..flows.rows() {
            if let Some(Value::Addr(address)) = flows.get(Field::SRC_IP, row) {
                *counts.entry(address).or_default() += 1;
            }
        }
    }
    let rarest = counts.into_iter().map(|(address, count)| (count, address)).min();
    rarest.map(|(_, address)| address).context("the day has no flows")
}

/// The address with nearest to twenty flows in the window, and the number of those flows.
fn host_in_window(day: Config) -> Result<(IpAddr, u64)> {
    let (from, to) = (day.start_ms + WINDOW.1.start, day.start_ms + WINDOW.1.end);
    let mut counts = std::collections::BTreeMap::<IpAddr, u64>::new();
    for flows in Traffic::new(day) {
        let is_inside = |&row: &usize| {
            int(&flows, Field::START_MS, row) >= from && int(&flows, Field::END_MS, row) <= to
        };
        for row in (0..flows.rows()).filter(is_inside) {
            let [src, dst] = [Field::SRC_IP, Field::DST_IP].map(|field| flows.get(field, row));
            for end in [src, dst.filter(|_| dst != src)] {
                if let Some(Value::Addr(address)) = end {
                    *counts.entry(address).or_default() += 1;
                }
            }
        }
    }
    let nearest = counts.into_iter().min_by_key(|(_, count)| count.abs_diff(20));
    nearest.context("no flow lies in the window; raise --per-day")
}
