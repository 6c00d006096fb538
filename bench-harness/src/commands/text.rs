//! `text`: how fast CSV and JSON are ingested, and whether memory stays flat.

use std::fs::{self, File};
use std::io::Write;
use std::process::Command;

use anyhow::{Result, ensure};
use bench_harness::{
    Netfli, Output, Report, Run, Scratch, Synthetic, Table, disk_bytes, write_nfcapd,
};
use flow::synthetic::Config;

const TEN_FIELDS: &str =
    "start_ms,end_ms,src_ip,dst_ip,src_port,dst_port,proto,tcp_flags,packets,bytes";

/// What a form is called, the arguments of `netfli query` that print it, and whether it is also
/// measured on the longer input.
const FORMS: [(&str, [&str; 2], bool); 4] = [
    ("CSV, ten fields", ["--fields", TEN_FIELDS], true),
    ("CSV of nfdump 1.7.8", ["-o", "csv:%ts,%td,%pr,%sa,%sp,%da,%dp,%pkt,%byt,%fl"], false),
    ("CSV of nfdump 1.7.1, 48 columns", ["-o", "csv"], false),
    ("NDJSON of nfdump", ["-o", "ndjson"], false),
];

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// Flows in each file
    #[arg(long, value_name = "N", default_value_t = 4_000_000)]
    flows: u64,
    /// How many times as many flows the longer CSV has
    #[arg(long, value_name = "N", default_value_t = 5)]
    times: u64,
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

pub(super) fn run(args: &Args, out: &mut impl Write) -> Result<()> {
    let netfli = args.netfli.path()?;
    let folder = args.scratch.folder("text-")?;
    let path = |name: &str| folder.path().join(name);
    let command = |args: &[&str]| {
        let mut command = Command::new(&netfli);
        command.args(args).current_dir(folder.path()).env("TZ", "UTC");
        command
    };
    let totals = |flows| {
        Run::of(&mut command(&[
            "query",
            "-r",
            flows,
            "-A",
            "proto",
            "-O",
            "bytes",
            "--fields",
            "proto,flows,packets,bytes",
        ]))
    };
    let mut table = Table::new("ingest", "Ingest", "Input")
        .columns(["Million flows a second"], 2)
        .columns(["Bytes of input per flow", "Peak anonymous memory, MiB"], 0);

    for (flows, is_long) in [(args.flows, false), (args.flows * args.times, true)] {
        let config = Config { shape: args.synthetic.into(), flows, ..Config::default() };
        write_nfcapd(config, &path("nfcapd"), |_| ())?;
        let expected = totals("nfcapd")?.text;
        let mut measure = |label: &str, input: &str, bytes: u64| {
            let mut peak_mib = f64::NAN;
            let run = Run::quickest(|| {
                let (run, mib) = Run::watched(&mut command(&["ingest", "-w", "archive", input]))?;
                peak_mib = peak_mib.max(mib);
                ensure!(totals("archive")?.text == expected, "{label} gives other totals");
                fs::remove_dir_all(path("archive"))?;
                Ok(run)
            })?;
            let figures = [flows as f64 / run.seconds / 1e6, bytes as f64 / flows as f64, peak_mib];
            table.row(format!("{label}, {flows} flows"), figures);
            anyhow::Ok(())
        };
        for (label, print, _) in FORMS.into_iter().filter(|&(.., is_both)| is_both || !is_long) {
            let text = File::create(path("text"))?;
            Run::of(command(&["query", "-r", "nfcapd"]).args(print).stdout(text.try_clone()?))?;
            // Writing the file back would otherwise fall into netfli's time.
            text.sync_data()?;
            measure(label, "text", text.metadata()?.len())?;
        }
        measure("nfcapd", "nfcapd", disk_bytes(&path("nfcapd"))?)?;
        fs::remove_dir_all(path("nfcapd"))?;
    }
    let label = format!("synthetic {:?} traffic", args.synthetic).to_lowercase();
    let mut report = Report::new("text", "Ingest of text", &label);
    report.push(table);
    report.publish(&args.output, out)
}
