//! `spill`: the time and memory of queries with a group or a row for every flow.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::path::Path;
use std::process::Command;

use anyhow::{Result, ensure};
use bench_harness::{Netfli, Output, Report, Run, Scratch, Table, write_spoofed_nfcapd};
use flow::synthetic::Config;

const QUERIES: [&str; 4] = ["-s srcip", "-s dstip --distinct src_ip", "-A srcip", "-O tstart"];

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// The number of synthetic flows, which have random sources
    #[arg(long, value_name = "N", default_value_t = 20_000_000)]
    flows: u64,
    /// The limit that is compared with the default one
    #[arg(long, value_name = "SIZE", default_value = "256M")]
    memory: String,
    #[command(flatten)]
    scratch: Scratch,
    #[command(flatten)]
    netfli: Netfli,
    #[command(flatten)]
    output: Output,
}

pub(super) fn run(args: &Args, out: &mut impl Write) -> Result<()> {
    let netfli = args.netfli.path()?;
    let scratch = args.scratch.folder("spill-")?;
    let folder = scratch.path().to_owned();
    write_spoofed_nfcapd(Config { flows: args.flows, ..Config::default() }, &folder.join("files"))?;
    Run::of(Command::new(&netfli).args(["ingest", "-w", "archive", "files"]).current_dir(&folder))?;
    fs::remove_dir_all(folder.join("files"))?;

    // The answers are too long to hold, so a shell sends them to a file. It then becomes netfli.
    let measure = |query: &str, limit: &[&str], answer: &str| {
        let script = format!(r#"exec "$0" query -r archive {query} "$@" >{answer}"#);
        let mut command = Command::new("sh");
        command.arg("-c").arg(script).arg(&netfli).args(limit);
        command.current_dir(&folder).env("TMPDIR", &folder);
        Run::watched(&mut command)
    };
    let limited = format!("with --memory {}", args.memory);
    let mut table = Table::new("queries", "Whole process; memory is the anonymous peak", "Query")
        .columns(["Seconds".to_owned(), format!("Seconds {limited}")], 2)
        .columns(["MiB".to_owned(), format!("MiB {limited}")], 0);
    for query in QUERIES {
        let (free, free_mib) = measure(query, &[], "free")?;
        let (bound, bound_mib) = measure(query, &["--memory", &args.memory], "bound")?;
        let is_same = have_same_bytes(&folder.join("free"), &folder.join("bound"))?;
        ensure!(is_same, "{query} gives another answer {limited}");
        table.row(query, [free.seconds, bound.seconds, free_mib, bound_mib]);
    }
    let mut report = Report::new("spill", "Memory", "synthetic traffic with spoofed sources");
    report.note(format!("{} flows", args.flows));
    report.push(table);
    report.publish(&args.output, out)
}

fn have_same_bytes(a: &Path, b: &Path) -> Result<bool> {
    let mut files = [File::open(a)?, File::open(b)?];
    loop {
        let mut pieces = [Vec::new(), Vec::new()];
        for (file, piece) in files.iter_mut().zip(&mut pieces) {
            file.take(1 << 20).read_to_end(piece)?;
        }
        if pieces[0] != pieces[1] || pieces[0].is_empty() {
            return Ok(pieces[0] == pieces[1]);
        }
    }
}
