//! `netfli nat`.

use std::io::{self, Write};
use std::net::IpAddr;

use query::{NatAnswer, Question, Window};

use super::Zone;
use super::sources::Sources;
use crate::exit::Usage;
use crate::print::nat;

const EXAMPLES: &str = "\
Example:
  netfli nat -r flows --at 2025-01-15T14:03:07Z 203.0.113.7 40312";

/// Say who held a public address and port at some time
///
/// It pairs a NAT's allocations with their releases, for single translations and for blocks of
/// ports. The first line is the subscriber's address, "nobody" or "uncertain".
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    #[command(flatten)]
    sources: Sources,

    /// The time, such as 2025-01-15T14:03:07Z or 2025/01/15.15:03:07
    #[arg(long, value_name = "TIME")]
    at: String,

    /// The public address
    address: IpAddr,

    /// The public port
    port: u16,

    /// The protocol, such as tcp, if the NAT gives each its own ports
    #[arg(long, value_name = "PROTOCOL")]
    proto: Option<String>,

    /// The output format
    #[arg(short = 'o', value_enum, default_value_t)]
    format: Format,

    #[command(flatten)]
    zone: Zone,
}

#[derive(Clone, Copy, Default, clap::ValueEnum)]
enum Format {
    /// The answer, and the records that show it
    #[default]
    Text,
    /// The same as one object
    Json,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let zone = args.zone.get();
    let at_ms = Window::parse_time(&args.at, &zone)
        .map_err(|error| Usage::error(format_args!("--at: {error}")))?;
    let mut question = Question::default();
    if let Some(name) = &args.proto {
        question = question.filter(NatAnswer::filter_of_protocol(name).map_err(Usage::error)?);
    }
    let (searcher, part) = args.sources.open(&zone, Some("nat"))?;
    question.filters.extend(part);
    let answer = searcher.nat(&question, args.address.to_canonical(), args.port, at_ms)?;

    let out = &mut io::stdout().lock();
    match args.format {
        Format::Text => nat::text(out, &answer, &zone),
        Format::Json => writeln!(out, "{:#}", answer.to_json(&zone)),
    }?;
    Ok(out.flush()?)
}
