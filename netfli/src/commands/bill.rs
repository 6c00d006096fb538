//! `netfli bill`.

use std::io::{self, BufWriter, Write};

use colstore::Size;
use query::{BillOptions, Billed, Window};

use super::Zone;
use super::records::Records;
use super::selection::Selection;
use crate::exit::{Usage, note};
use crate::print::bill;

const EXAMPLES: &str = "\
Examples:
  netfli bill -r flows --network network.toml --month 2025-01 --tz Europe/Oslo
  netfli bill -r flows --network network.toml --month 2025-01 --by provider -o csv";

/// Give the volume and the 95th percentile of each customer or link, with the gaps in the data
///
/// The percentile is that of the five-minute rates of `netfli rates`. In is towards a customer, or
/// into a router. A customer's flow counts once, as with --once.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, mut_args(Selection::for_rates))]
pub(super) struct Args {
    #[command(flatten)]
    selection: Selection,

    #[command(flatten)]
    records: Records,

    /// A calendar month in the zone of --tz, such as 2025-01
    #[arg(
        long,
        value_name = "MONTH",
        required_unless_present_any = ["window", "since"],
        conflicts_with_all = ["window", "since"]
    )]
    month: Option<String>,

    /// A line for each customer, interface or provider
    #[arg(long, value_name = "WHAT", default_value = "customer")]
    by: Billed,

    /// Count a customer's flow in every record that has it, also if it stays inside the network
    #[arg(long, conflicts_with = "once")]
    every_record: bool,

    /// The output format
    #[arg(short = 'o', value_enum, default_value_t)]
    format: Format,

    /// The memory for the series [default: a quarter of the machine's memory]
    #[arg(long, value_name = "SIZE")]
    memory: Option<Size>,

    #[command(flatten)]
    zone: Zone,
}

#[derive(Clone, Copy, Default, clap::ValueEnum)]
enum Format {
    /// A table, and below it the gaps
    #[default]
    Text,
    /// A row for each line; the gaps go to standard error
    Csv,
    /// One object with the rows and the gaps
    Json,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let zone = args.zone.get();
    let month = args.month.map(|month| Window::month(&month, &zone)).transpose();
    let month = month.map_err(|error| Usage::error(format_args!("--month: {error}")))?;
    let (searcher, mut question, once) =
        args.selection.resolve_for_rates(&zone, "bill", args.memory)?;
    question.range.window = month.or(question.range.window);
    let mut options = BillOptions::default();
    options.by = args.by;
    options.zone = zone.clone();
    options.records = args.records.filter(&zone)?;
    options.once = (once || args.every_record).then_some(once);
    let answer = searcher.bill(&question, &options)?;

    let out = &mut BufWriter::new(io::stdout().lock());
    match args.format {
        Format::Text => bill::write(out, &answer, &zone)?,
        Format::Csv => {
            answer.rows().write_csv(out)?;
            out.flush()?;
            bill::statement(&answer, &zone).into_iter().for_each(note);
        }
        Format::Json => answer.write_json(out).and_then(|()| writeln!(out))?,
    }
    Ok(out.flush()?)
}
