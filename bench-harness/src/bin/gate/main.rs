//! Instruction counts and compressed sizes of the hot paths, against a committed baseline.
//!
//! It is a program of its own, so that checking a change need not optimise all the benchmarks.

mod baseline;
mod cases;
mod codecs;
mod inputs;
mod platform;
mod reference;
mod valgrind;

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Result, ensure};
use bench_harness::{Netfli, Output, Report, Table, exit_code};
use clap::Parser;

use baseline::{Baseline, Comparison, INSTRUCTIONS, SIZE};
use platform::Platform;

/// The same as in the `netfli` binary.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Relative to the workspace.
const BASELINE: &str = "bench-harness/baseline.json";

/// Instruction counts and sizes of the hot paths, against the committed baseline
#[derive(Debug, Parser)]
#[command(name = "gate")]
struct Args {
    /// Write this run's figures as the new baseline
    #[arg(long)]
    bless: bool,
    /// Another baseline than bench-harness/baseline.json
    #[arg(long, value_name = "FILE")]
    baseline: Option<PathBuf>,
    /// Only the cases whose names contain this
    #[arg(long, value_name = "TEXT")]
    only: Option<String>,
    #[command(flatten)]
    netfli: Netfli,
    #[command(flatten)]
    output: Output,
    #[command(subcommand)]
    inside: Option<Inside>,
}

/// What the gate runs of this same program under valgrind.
#[derive(Debug, clap::Subcommand)]
enum Inside {
    #[command(hide = true)]
    Features,
    #[command(hide = true)]
    Codec { work: codecs::Work, passes: u32 },
}

fn main() -> ExitCode {
    exit_code(run(&Args::parse(), &mut io::stdout()))
}

fn run(args: &Args, out: &mut impl Write) -> Result<()> {
    match args.inside {
        Some(Inside::Features) => Ok(writeln!(out, "{}", platform::features())?),
        Some(Inside::Codec { work, passes }) => Ok(writeln!(out, "{}", work.run(passes)?)?),
        None if args.bless => bless(args, out),
        None => check(args, out),
    }
}

impl Args {
    fn baseline_path(&self) -> PathBuf {
        self.baseline.clone().unwrap_or_else(|| workspace().join(BASELINE))
    }

    fn wants(&self, case: &str) -> bool {
        self.only.as_ref().is_none_or(|only| case.contains(only))
    }

    fn measure(&self) -> Result<Baseline> {
        let platform = Platform::here()?;
        cases::measure(platform, &self.netfli, |case| self.wants(case))
    }
}

fn workspace() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("a member of the workspace")
}

fn bless(args: &Args, out: &mut impl Write) -> Result<()> {
    ensure!(
        args.only.is_none() || args.baseline.is_some(),
        "the committed baseline holds every case: leave out --only, or give --baseline"
    );
    let (now, path) = (args.measure()?, args.baseline_path());
    now.save(&path)?;
    Ok(writeln!(out, "Wrote {} cases to {}", now.instructions.len(), path.display())?)
}

fn check(args: &Args, out: &mut impl Write) -> Result<()> {
    let blessed = Baseline::load(&args.baseline_path())?;
    let now = args.measure()?;
    let mut report = Report::new("gate", "Hot paths against the baseline", "synthetic traffic");
    let mut failures = Vec::new();
    let mut comparisons = vec![SIZE.compare(&blessed.bytes, &now.bytes, |case| args.wants(case))];

    let differences = blessed.platform.differences(&now.platform);
    differences.iter().for_each(|difference| report.note(difference));
    let counts = if differences.is_empty() {
        Ok(blessed.instructions)
    } else {
        reference::recount(&args.baseline_path(), &now.platform).map(|(commit, recounted)| {
            report.note(format!("The baseline's instructions are those of {commit}, built here."));
            recounted.instructions
        })
    };
    match counts {
        Ok(counts) => {
            comparisons.push(INSTRUCTIONS.compare(&counts, &now.instructions, |it| args.wants(it)));
        }
        Err(error) => failures.push(format!(
            "instructions were not checked: the baseline is from another platform, and {error:#}"
        )),
    }

    for comparison in &comparisons {
        report.push(table(comparison));
        failures.extend(comparison.failures());
        comparison.gains().for_each(|gain| report.note(gain));
    }
    report.publish(&args.output, out)?;
    ensure!(
        failures.is_empty(),
        "the gate is shut:\n  {}\n\
         If the change is meant, commit what `cargo xtask gate --bless` writes.",
        failures.join("\n  ")
    );
    Ok(writeln!(out, "All {} cases are within the limits", now.instructions.len())?)
}

fn table(comparison: &Comparison) -> Table {
    let limit = comparison.limit;
    let title = format!("Number of {}; the gate shuts at +{}%", limit.unit, limit.percent);
    let mut table = Table::new(limit.unit, &title, "Case")
        .columns(["Baseline", "Now"], 0)
        .columns(["Change, %"], 2);
    for row in &comparison.rows {
        let [before, now] = [row.before, row.now].map(|it| it.map_or(f64::NAN, |it| it as f64));
        table.row(&row.case, [before, now, row.percent()]);
    }
    table
}
