//! `netfli trace`.

use std::io::{self, BufWriter, Write};
use std::net::IpAddr;

use query::Trace;

use super::Zone;
use super::selection::Selection;
use crate::print::spread;

const EXAMPLES: &str = "\
Examples:
  netfli trace -r flows --from 10.1.7.140 'proto tcp and dst port 445'
  netfli trace -r flows --from 10.1.9.99 --backward --depth 3 -o dot 'dst port 22'";

/// Follow a spread: who was reached from a host, who from those, and so on
///
/// A host is reached by the earliest flow that passes the filter, comes from a reached host, and
/// starts at or after that host was reached.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    #[command(flatten)]
    selection: Selection,

    /// The host to start from
    #[arg(long, value_name = "IP")]
    from: IpAddr,

    /// Follow chains of at most N flows
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    depth: Option<u32>,

    /// Ask who could have reached the host
    #[arg(long)]
    backward: bool,

    /// The output format
    #[arg(short = 'o', value_enum, default_value_t)]
    format: Format,

    #[command(flatten)]
    zone: Zone,
}

#[derive(Clone, Copy, Default, clap::ValueEnum)]
enum Format {
    /// Each host under its parent
    #[default]
    Tree,
    /// host,parent,depth,start_ms
    Csv,
    /// The same as a list of objects
    Json,
    /// A graph for Graphviz
    Dot,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let zone = args.zone.get();
    let (searcher, question) = args.selection.resolve(&zone, Some("trace"))?;
    let trace = Trace { origin: args.from, backward: args.backward, max_depth: args.depth };
    let hosts = searcher.trace(&question, trace)?;
    let out = &mut BufWriter::new(io::stdout().lock());
    match args.format {
        Format::Tree => spread::tree(out, trace, &hosts, &zone),
        Format::Csv => query::Reached::rows(&hosts).write_csv(out),
        Format::Json => spread::json(out, &hosts),
        Format::Dot => spread::dot(out, trace, &hosts, &zone),
    }?;
    Ok(out.flush()?)
}
