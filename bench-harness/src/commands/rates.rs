//! `rates`: the time of rates with and without summaries, and of a bill for many customers.

use std::fs;
use std::io::Write;
use std::path::PathBuf;
use std::process::Command;

use anyhow::{Result, ensure};
use bench_harness::{Netfli, Output, Report, Run, Scratch, Table};

const RATES: [&str; 3] = ["-A interface", "-A interface --summary", "-A proto"];

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// Flow files, or folders of them
    #[arg(value_name = "PATH", required = true)]
    paths: Vec<PathBuf>,
    /// What results call the files
    #[arg(long, value_name = "NAME", default_value = "Flows")]
    label: String,
    /// So many of the busiest destinations each become a customer
    #[arg(long, value_name = "N", default_value_t = 500)]
    customers: usize,
    #[command(flatten)]
    scratch: Scratch,
    #[command(flatten)]
    netfli: Netfli,
    #[command(flatten)]
    output: Output,
}

pub(super) fn run(args: &Args, out: &mut impl Write) -> Result<()> {
    let netfli = args.netfli.path()?;
    let scratch = args.scratch.folder("rates-")?;
    let archive = scratch.path().join("archive");
    Run::of(Command::new(&netfli).args(["ingest", "-w"]).arg(&archive).args(&args.paths))?;
    let measure = |line: &str| {
        let mut command = Command::new(&netfli);
        command.args(line.split(' ')).args(["-r", "archive", "--tz", "UTC"]);
        Run::quickest(|| Run::of(command.current_dir(scratch.path())))
    };
    let rows = |run: &Run| run.text.lines().count() as f64 - 1.0;

    let mut table = Table::new("rates", "Whole process, with a warm cache", "Command")
        .columns(["Rows", "Milliseconds", "Without summaries"].map(String::from), 0);
    for flags in RATES {
        let summed = measure(&format!("rates {flags}"))?;
        let scanned = measure(&format!("rates {flags} --without summaries"))?;
        ensure!(summed.text == scanned.text, "rates {flags} differ without summaries");
        table.row(
            format!("rates {flags}"),
            [rows(&summed), summed.seconds * 1e3, scanned.seconds * 1e3],
        );
    }

    let busiest = measure(&format!("query -s dstip/bytes -n {} --fields dst_ip", args.customers))?;
    let customer =
        |address| format!("[[customer]]\nname = '{address}'\nnetworks = ['{address}']\n");
    let addresses = busiest.text.lines().skip(1);
    fs::write(scratch.path().join("network.toml"), String::from_iter(addresses.map(customer)))?;
    let bill = measure("bill --network network.toml -t -31d -o csv")?;
    table.row("bill, of the last 31 days", [rows(&bill), bill.seconds * 1e3, f64::NAN]);

    let mut report = Report::new("rates", "Rates and bills", &args.label);
    report.push(table);
    report.publish(&args.output, out)
}
