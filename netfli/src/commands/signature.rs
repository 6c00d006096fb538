//! `netfli signature`.

use std::io::{self, Write};

use query::{Filter, Question, Window};
use watch::{Counted, Signature, Surge};

use super::Zone;
use super::selection::Selection;
use crate::exit::{Usage, note};
use crate::print::alerts;

const EXAMPLES: &str = "\
Examples:
  netfli signature -r flows --since 5m 'dst ip 192.0.2.80'
  netfli signature -r flows -t 2025/01/15.16:20-2025/01/15.16:32 --baseline 2025/01/14.16-2025/01/14.17 -o nftables";

const HOUR_MS: u64 = 3_600_000;

/// Find a short filter that covers a surge, and say how much normal traffic it would drop
///
/// The surge is what the window has more than the baseline, per second. The filter is also printed as
/// BGP FlowSpec and as nftables rules. Nothing is announced or installed.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
#[command(group = clap::ArgGroup::new("surge").args(["window", "since"]).required(true).multiple(true))]
pub(super) struct Args {
    #[command(flatten)]
    selection: Selection,

    /// A time of normal traffic, written as for -t [default: the hour before the window]
    #[arg(long, value_name = "WINDOW", allow_hyphen_values = true)]
    baseline: Option<String>,

    /// Weigh the traffic by its bytes, not by its packets
    #[arg(long)]
    bytes: bool,

    /// The output format
    #[arg(short = 'o', value_enum, default_value_t)]
    format: Format,

    #[command(flatten)]
    zone: Zone,
}

#[derive(Clone, Copy, Default, PartialEq, clap::ValueEnum)]
enum Format {
    /// All of the below, for people
    #[default]
    Text,
    /// One object
    Json,
    /// The filter alone; its effect goes to standard error
    Filter,
    /// A `flow` block for ExaBGP; the effect and the caveats go to standard error
    Flowspec,
    /// A table for `nft -f`, likewise
    Nftables,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let zone = args.zone.get();
    let baseline = args.baseline.map(|text| Window::parse(&text, &zone)).transpose();
    let baseline = baseline.map_err(|error| Usage::error(format_args!("--baseline: {error}")))?;
    let (searcher, question) = args.selection.resolve(&zone, Some("a signature"))?;
    let window_ms = searcher.time_of(&question)?;
    let baseline_ms = match baseline {
        Some(baseline) => searcher.time_of(&Question::default().within(baseline))?,
        None => window_ms.start.saturating_sub(HOUR_MS)..window_ms.start,
    };
    if window_ms.is_empty() || baseline_ms.is_empty() {
        return Err(Usage::error("the window and the baseline must each have a length"));
    } else if baseline_ms.start < window_ms.end && window_ms.start < baseline_ms.end {
        return Err(Usage::error("--baseline overlaps the window, so it would hold the surge too"));
    }
    let mut surge = Surge::new(Filter::all(question.filters.into_iter()), window_ms, baseline_ms);
    surge.counted = if args.bytes { Counted::Bytes } else { Counted::Packets };
    let signature = Signature::find(&searcher, &surge)?;

    let out = &mut io::stdout().lock();
    let text = match args.format {
        Format::Text => return Ok(alerts::write_signature(out, &signature)?),
        Format::Json => return Ok(writeln!(out, "{:#}", serde_json::json!(signature))?),
        Format::Filter => &signature.filter,
        Format::Flowspec => &signature.flowspec,
        Format::Nftables => &signature.nftables,
    };
    writeln!(out, "{}", text.trim_end())?;
    note(signature.effect());
    signature.caveats.iter().filter(|_| args.format != Format::Filter).for_each(note);
    Ok(())
}
