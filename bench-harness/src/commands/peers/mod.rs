//! `compare-peers`: the same questions to netfli, nfdump, DuckDB and ClickHouse, on the same flows.

mod answer;
mod databases;
mod programs;
mod question;
mod results;
mod source;
pub(super) mod sql;
mod stage;
mod survey;

use std::io::Write;

use anyhow::{Result, ensure};
use bench_harness::{Netfli, Output, Report};

use databases::Databases;
use programs::Program;
use results::Results;
use source::Source;
use survey::Survey;

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    source: source::Args,
    #[command(flatten)]
    wishes: survey::Wishes,
    /// Whom to compare with
    #[arg(long, value_delimiter = ',', default_value = "nfdump,duckdb,clickhouse")]
    peers: Vec<Peer>,
    /// How the databases sort their table
    #[arg(long, value_name = "ORDER", default_value = "address")]
    sort: databases::Sort,
    /// Do not time the listing of all flows, which takes nfdump longer than all else
    #[arg(long)]
    no_listing: bool,
    #[command(flatten)]
    netfli: Netfli,
    #[command(flatten)]
    output: Output,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
enum Peer {
    Nfdump,
    Duckdb,
    Clickhouse,
    /// ClickHouse with materialised sums, which it keeps up to date and uses by itself
    Projections,
}

pub(super) fn run(args: &Args, out: &mut impl Write) -> Result<()> {
    let netfli = args.netfli.path()?;
    let source = Source::open(&args.source)?;
    let survey = Survey::of(&source)?;
    let subjects = survey.subjects(&args.wishes)?;

    let mut report = Report::new("compare-peers", "netfli and its peers", &source.label);
    let share = 100.0 * survey.ipv6 as f64 / survey.flows as f64;
    report.note(format!("{} flows, {share:.1}% of them IPv6", survey.flows));
    let measure = |program: Program| program.measure(&source, &subjects, !args.no_listing);
    let mut results = Results::new(survey.flows, subjects, measure(Program::Netfli(netfli))?);
    match args.peers.contains(&Peer::Nfdump) {
        true if survey.is_nfcapd => results.add(measure(Program::Nfdump)?),
        true => report.note("nfdump is left out: it reads only nfcapd files"),
        false => {}
    }
    let databases = Databases { source: &source, survey: &survey, subjects, sort: args.sort };
    for (peer, name) in [
        (Peer::Duckdb, "DuckDB"),
        (Peer::Clickhouse, "ClickHouse"),
        (Peer::Projections, "Projections"),
    ] {
        if args.peers.contains(&peer) {
            results.add(databases.measure(name)?);
        }
    }

    results.write(&mut report);
    report.publish(&args.output, out)?;
    let failures = results.failures();
    ensure!(failures.is_empty(), "some times are left out:\n  {}", failures.join("\n  "));
    Ok(())
}
