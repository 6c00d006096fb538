//! `netfli export`.

mod format;
mod output;
mod source;
mod writers;

use std::path::PathBuf;
use std::time::Instant;

use anyhow::Context;
use flow::Field;
use formats::write::{Losses, Schema};

use self::format::Format;
use self::output::Output;
use self::source::Source;
use super::selection::Selection;
use super::{Zone, ingest};
use crate::exit::{complain, note};
use crate::print::units::{count, plural};

const EXAMPLES: &str = "\
Examples:
  netfli export -r flows -w march.parquet -t 2024/03/01-2024/04/01
  netfli export -r flows -w case.nfcapd 'ip 192.0.2.7'
  netfli export -r flows -w - --format ndjson --fields start_ms,src_ip,dst_ip --since 1h";

/// Write flows as Parquet, Arrow, CSV, NDJSON, IPFIX, nfcapd or another archive
///
/// The output appears whole or not at all. Values that its format cannot hold are counted on
/// standard error.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    #[command(flatten)]
    selection: Selection,

    /// The file or archive to make, or - for standard output
    #[arg(short = 'w', value_name = "FILE")]
    output: PathBuf,

    /// What to write [default: what the name of the output says]
    #[arg(long, value_enum)]
    format: Option<Format>,

    /// Only these fields; see `netfli fields` [default: all that the flows have]
    #[arg(long, value_name = "A,B,C", value_delimiter = ',', value_parser = query::parse_field)]
    fields: Vec<Field>,

    /// Replace the output if it exists
    #[arg(long)]
    force: bool,

    #[command(flatten)]
    zone: Zone,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let (began, path) = (Instant::now(), &args.output);
    let format = Format::choose(args.format, path)?;
    if format == Format::Archive && args.force {
        output::ensure_apart(path, &args.selection.paths(&args.zone.get())?)?;
    }
    let (searcher, mut question) = args.selection.resolve(&args.zone.get(), None)?;
    if !args.fields.is_empty() {
        question = question.fields(Schema::new(args.fields).fields().iter().copied());
    }
    searcher.check(&question)?;
    let output = Output::open(path, format, args.force)?;

    let mut source = Source::new(searcher, question);
    if output.is_temporary() {
        source.catch_signals()?;
    }
    let schema = match format {
        Format::Parquet | Format::Arrow => source.typed_schema()?,
        Format::Csv => source.schema()?,
        _ => Schema::default(),
    };
    let name = || output.name();
    let mut writer = writers::open(format, &output, &schema).with_context(name)?;
    let flows = source.for_each(|flows| writer.write(flows).with_context(name))?;
    let losses = writer.finish().with_context(name)?;
    let (name, bytes) = (name(), output.commit()?);

    report(&losses, format, flows);
    let cost = bytes.map(|bytes| colstore::Written { flows, segments: 0, bytes });
    let cost = cost.map_or_else(String::new, |written| ingest::cost(written, began));
    note(format_args!("Exported {} to {name} as {format}{cost}", plural(flows, "flow")));
    Ok(())
}

fn report(losses: &Losses, format: Format, flows: u64) {
    let show = |(field, lost): (Field, u64)| match lost == flows {
        true => field.to_string(),
        false => format!("{field} ({} of the flows)", count(lost)),
    };
    let fields = losses.iter().map(show).collect::<Vec<_>>().join(", ");
    if !fields.is_empty() {
        complain(format_args!("left out or changed, as {format} cannot hold them: {fields}"));
    }
}
