//! `compare-sql`: the questions to `netfli-sql`, on an archive and on Parquet.

use std::fs;
use std::io::Write;
use std::path::PathBuf;
use std::process::Command;

use anyhow::{Result, ensure};
use bench_harness::{Netfli, Output, Report, Run, Table, disk_bytes};

use super::question::{Question, Subjects};
use super::source::{self, Source};
use super::survey::{Survey, Wishes};

/// DataFusion then filters while it decodes Parquet, which helps some questions and slows others.
const LATE_DECODING: &str = "set datafusion.execution.parquet.pushdown_filters = true; \
    set datafusion.execution.parquet.reorder_filters = true;";

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    source: source::Args,
    #[command(flatten)]
    wishes: Wishes,
    #[command(flatten)]
    netfli: Netfli,
    /// The netfli-sql binary [default: the one beside netfli]
    #[arg(long, value_name = "FILE")]
    netfli_sql: Option<PathBuf>,
    #[command(flatten)]
    output: Output,
}

fn statement(question: Question, Subjects { address, port, bytes, .. }: &Subjects) -> String {
    let list = "select start_ms, src_ip, dst_ip, src_port, dst_port, packets, bytes from flows";
    let top = |keys: &str, measure: &str, filter: &str| {
        format!(
            "select {keys}, {measure} as n from flows {filter} group by {keys} order by n desc, {keys} limit 10"
        )
    };
    match question {
        Question::Address => format!("{list} where src_ip = '{address}' or dst_ip = '{address}'"),
        Question::Port => top("src_ip", "count(*)", &format!("where dst_port = {port}")),
        Question::Top => top("dst_ip", "sum(bytes)", ""),
        Question::Sources => top("src_ip", "sum(bytes)", ""),
        Question::Ports => top("src_port", "sum(bytes)", ""),
        Question::Filtered => top("dst_ip", "sum(packets)", "where proto = 6 and packets > 3"),
        Question::Series => {
            "select start_ms / 600000 as bucket, proto, sum(bytes) from flows group by bucket, proto".to_owned()
        }
        Question::Pairs => top("src_ip, dst_ip", "sum(bytes)", ""),
        Question::Scan => format!("{list} where bytes > {bytes} and proto = 6"),
    }
}

/// What this process and its ended children have read, from files and pipes. Only Linux tells.
fn bytes_read() -> f64 {
    let counts = fs::read_to_string("/proc/self/io").unwrap_or_default();
    counts.lines().find_map(|line| line.strip_prefix("rchar: ")?.parse().ok()).unwrap_or(f64::NAN)
}

struct Measured {
    rows: Vec<String>,
    ms: f64,
    bytes: f64,
}

fn measure(command: &mut Command) -> Result<Measured> {
    let mut bytes = f64::NAN;
    let run = Run::quickest(|| {
        let before = bytes_read();
        let run = Run::of(command)?;
        bytes = bytes_read() - before - run.text.len() as f64;
        Ok(run)
    })?;
    let mut rows: Vec<_> = run.text.lines().map(str::to_owned).collect();
    rows.sort_unstable();
    Ok(Measured { rows, ms: run.seconds * 1e3, bytes })
}

pub(crate) fn run(args: &Args, out: &mut impl Write) -> Result<()> {
    let netfli = args.netfli.path()?;
    let program = args.netfli_sql.clone().unwrap_or(netfli.with_file_name("netfli-sql"));
    ensure!(program.is_file(), "{} is missing: build it, or give --netfli-sql", program.display());
    let (program, source) = (program.canonicalize()?, Source::open(&args.source)?);
    let survey = Survey::of(&source)?;
    let (subjects, folder) = (survey.subjects(&args.wishes)?, source.scratch.path());
    let netfli = |args: &[&str]| {
        let mut command = Command::new(&netfli);
        command.args(args).current_dir(folder);
        command
    };
    Run::of(netfli(&["ingest", "-w", "archive"]).arg(&source.files))?;
    Run::of(&mut netfli(&["export", "-r", "archive", "-w", "flows.parquet"]))?;
    let sizes =
        [disk_bytes(&folder.join("archive"))?, folder.join("flows.parquet").metadata()?.len()];
    let ask = |table: [&str; 2], statement: &str| {
        measure(
            Command::new(&program).args(table).args(["-o", "csv", statement]).current_dir(folder),
        )
    };

    let mut table = Table::new("questions", "Whole process, warm", "Question")
        .columns(["Archive, ms", "Parquet, ms"], 0)
        .columns(["Archive, % read", "Parquet, % read"], 2);
    for question in Question::ALL {
        let (statement, parquet) =
            (statement(question, &subjects), ["--table", "flows=flows.parquet"]);
        let ours = ask(["-r", "archive"], &statement)?;
        let (early, late) =
            (ask(parquet, &statement)?, ask(parquet, &format!("{LATE_DECODING} {statement}"))?);
        ensure!(
            early.rows == ours.rows && late.rows == ours.rows,
            "the answers differ: {statement}"
        );
        let theirs = if early.ms < late.ms { early } else { late };
        let percent = |read: &Measured, size| 100.0 * read.bytes / size as f64;
        table.row(
            question.label(),
            [ours.ms, theirs.ms, percent(&ours, sizes[0]), percent(&theirs, sizes[1])],
        );
    }
    let mut report = Report::new("compare-sql", "SQL on an archive and on Parquet", &source.label);
    let [archive, parquet] = sizes.map(|size| size as f64 / survey.flows as f64);
    report.note(format!(
        "{} flows of {archive:.2} bytes, and of {parquet:.2} as Parquet",
        survey.flows
    ));
    report.note(format!(
        "address {}, port {}, bytes {}",
        subjects.address, subjects.port, subjects.bytes
    ));
    report.push(table);
    report.publish(&args.output, out)
}
