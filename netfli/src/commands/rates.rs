//! `netfli rates`.

use std::io::{self, BufWriter, IsTerminal, Write};

use colstore::Size;
use query::{Earlier, Every, RateKeys, RateOptions, Shortcut};

use super::Zone;
use super::records::Records;
use super::selection::Selection;
use crate::exit::Usage;
use crate::print::chart;

const EXAMPLES: &str = "\
Examples:
  netfli rates -r flows -t -24h -A proto
  netfli rates -r flows --network network.toml -A interface --share --summary
  netfli rates -r flows --network network.toml -A customer --once --compare week -o csv";

/// Show bits, packets and flows per second over time
///
/// A flow's counters are spread evenly from its start to its end, and the reply in a two-way record
/// is a flow of its own. Here -t and --since choose the time that is shown, so a flow that overlaps
/// its edge counts in part.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, mut_args(Selection::for_rates))]
pub(super) struct Args {
    #[command(flatten)]
    selection: Selection,

    #[command(flatten)]
    records: Records,

    /// A series for each value of these keys. A word for both ends, such as customer, interface,
    /// provider or ip, shows in against out
    #[arg(short = 'A', value_name = "KEYS")]
    keys: Option<RateKeys>,

    /// The length of a bucket, from 1s on, or month
    #[arg(long, value_name = "LENGTH", default_value = "5m")]
    every: Every,

    /// So many leading groups, and the rest as "others"; 0 is all
    #[arg(short = 'n', value_name = "N", default_value_t = 10)]
    groups: usize,

    /// What the groups are ranked by
    #[arg(short = 'O', value_name = "MEASURE", default_value = "bytes", value_parser = ["bytes", "packets", "flows"])]
    order: String,

    /// Show in against out: what passes the filter and has the keys, and the same with the ends swapped
    #[arg(long)]
    in_out: bool,

    /// Add the rates of a day, a week or a month earlier, or of the period just before
    #[arg(long, value_name = "day|week|month|period")]
    compare: Option<Earlier>,

    /// Add the share of each interface's speed
    #[arg(long, requires = "network")]
    share: bool,

    /// One row for each group: minimum, mean, 95th percentile, maximum and its time
    #[arg(long)]
    summary: bool,

    /// The output format [default: chart in a terminal, else csv]
    #[arg(short = 'o', value_enum)]
    format: Option<Format>,

    /// The memory for the series [default: a quarter of the machine's memory]
    #[arg(long, value_name = "SIZE")]
    memory: Option<Size>,

    /// Turn a shortcut off, such as summaries, to see what it saves
    #[arg(long, value_name = "SHORTCUT", value_delimiter = ',')]
    without: Vec<Shortcut>,

    #[command(flatten)]
    zone: Zone,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    /// A line of bars for each series
    Chart,
    /// A row for each bucket and group
    Csv,
    /// The same as a list of objects
    Json,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let zone = args.zone.get();
    let mut options = RateOptions::default();
    options.keys = args.keys.unwrap_or_default();
    if args.share {
        options.keys = options.keys.with_speed().map_err(Usage::error)?;
    }
    let (searcher, mut question, once) =
        args.selection.resolve_for_rates(&zone, "rates", args.memory)?;
    question.limit = Some(args.groups).filter(|&groups| groups > 0);
    options.every = args.every;
    options.zone = zone.clone();
    options.records = args.records.filter(&zone)?;
    options.in_and_out = args.in_out;
    options.once = once;
    options.ranked_by = query::parse_field(&args.order)?;
    options.compare = args.compare;
    let searcher = args.without.into_iter().fold(searcher, query::Searcher::without);
    let rates = searcher.rates(&question, &options)?;

    let usual = if io::stdout().is_terminal() { Format::Chart } else { Format::Csv };
    let rows = || if args.summary { rates.summary_rows() } else { rates.rows() };
    let out = &mut BufWriter::with_capacity(1 << 16, io::stdout().lock());
    match args.format.unwrap_or(usual) {
        Format::Chart => chart::write(out, &rates, args.summary, &zone),
        Format::Csv => rows().write_csv(out),
        Format::Json => rows().write_json(out).and_then(|()| writeln!(out)),
    }?;
    Ok(out.flush()?)
}
