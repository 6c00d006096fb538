//! `netfli ingest`.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::time::Instant;

use anyhow::bail;
use clap::ValueEnum;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use colstore::{
    Added, Disk, Encoding, Indexing, Ingest, Options, Order, Origin, Preparer, Written,
};
use formats::LastLine;
use indicatif::{ProgressBar, ProgressStyle};

use super::Zone;
use crate::exit::{complain, note};
use crate::inputs::{self, Input, Inputs};
use crate::print::units::{count, plural, size};
use crate::reading::Reading;

/// Add flow files to an archive
///
/// Takes nfcapd, flow-tools, IPFIX and Parquet files, packet captures, and the text and JSON of
/// nfdump, Zeek, SiLK, Argus, AWS, Suricata, goflow2, pmacct or a spreadsheet; all recognised by
/// content, also within gzip, zstd, bzip2 or xz. A file is added whole or not at all; one that is
/// bad does not stop the others.
///
/// Flows that the archive has been given before are not added again, so the same command can run
/// from cron over a growing folder, or once more after a crash.
#[derive(clap::Args)]
pub(super) struct Args {
    /// The archive: a folder, made if it does not exist
    #[arg(short = 'w', value_name = "ARCHIVE")]
    archive: PathBuf,

    /// How the flows of a segment are arranged
    #[arg(long, value_enum, default_value_t)]
    order: OrderArg,

    /// Which index to build
    #[arg(long, value_enum, default_value_t)]
    index: IndexArg,

    /// Pack every block in this encoding, for comparisons [default: the best for each block]
    #[arg(long, value_parser = encoding_parser())]
    encoding: Option<Encoding>,

    #[command(flatten)]
    zone: Zone,

    /// Add all flows, even those that the archive has been given before
    #[arg(long)]
    force: bool,

    /// Files, folders to read recursively, or - for standard input
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,

    #[command(flatten)]
    reading: Reading,
}

#[derive(Clone, Copy, Default, ValueEnum)]
enum OrderArg {
    /// The sort that makes a sample of each segment smallest
    #[default]
    Auto,
    /// Similar flows together, by online locality-sensitive hashing
    Olsh,
    /// Sorted by protocol and port, then addresses
    Service,
    /// Sorted by addresses, then protocol and port
    Address,
    /// Sorted so that a flow lies beside its reply
    Reply,
    /// As they come
    Arrival,
}

#[derive(Clone, Copy, Default, ValueEnum)]
enum IndexArg {
    /// One bit per block of flows: small
    #[default]
    Coarse,
    /// One bit per flow: large, and counts without decoding
    Exact,
}

fn encoding_parser() -> impl TypedValueParser<Value = Encoding> {
    let all = || Encoding::ALL.iter().copied();
    let named = move |name: String| all().find(|it| it.name() == name).ok_or("no such encoding");
    PossibleValuesParser::new(all().map(Encoding::name)).try_map(named)
}

impl Args {
    fn options(&self) -> Options {
        let order = match self.order {
            OrderArg::Auto => Order::Auto,
            OrderArg::Olsh => Order::Olsh,
            OrderArg::Service => Order::Service,
            OrderArg::Address => Order::Address,
            OrderArg::Reply => Order::Reply,
            OrderArg::Arrival => Order::Arrival,
        };
        let index = match self.index {
            IndexArg::Coarse => Indexing::Coarse,
            IndexArg::Exact => Indexing::Exact,
        };
        Options::default().with_order(order).with_index(index).with_encoding(self.encoding)
    }
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    if let Some(archive) = args.paths.iter().find(|path| inputs::is_archive(path)) {
        bail!("{}: this is an archive, and not a flow file or a folder of them", archive.display());
    }
    let waiting = || note("Waiting for another ingest of this archive to finish");
    let mut ingest = Ingest::open(Disk::create(&args.archive)?, args.options(), waiting)?;
    let (began, mut tally) = (Instant::now(), Tally::default());

    let (mut files, mut details) = (Vec::new(), Vec::new());
    for file in args.paths.iter().flat_map(|path| inputs::files(path)) {
        let path = file.as_deref().unwrap_or_else(formats::Error::path).to_owned();
        // A file that cannot be looked at will most likely not be read either.
        let origin = Origin::of_file(&path).unwrap_or_else(|_| Origin::new(b"", None));
        if !args.force && ingest.knows(origin) {
            tally.known_files += 1;
        } else {
            details.push((origin, path.metadata().map_or(0, |it| it.len()), path));
            files.push(file);
        }
    }

    let mut progress = Progress::new(details.iter().map(|(_, size, _)| size).sum())?;
    let mut options = args.reading.options(&args.zone.get());
    options.text.skips_growing_line = true;
    let inputs = Inputs::new(files, options);
    for (mut input, (origin, size, path)) in inputs.zip(details) {
        ingest.begin(origin, args.force);
        let refusal = match append(&mut input, &mut ingest, &mut progress)? {
            Some(error) => ingest.abandon().map(|()| Some(error.to_string()))?,
            None => {
                tally.count(ingest.end()?, &input).map(|why| format!("{}: {why}", path.display()))
            }
        };
        if let Some(refusal) = refusal {
            progress.bar.suspend(|| complain(refusal));
            tally.refused.push(path);
        }
        progress.bytes += size;
    }
    let written = ingest.finish()?;
    progress.bar.finish_and_clear();
    tally.report(written, began)
}

/// Appends one file, or returns why it is refused. An error is the archive's.
fn append(
    input: &mut Input<Preparer>,
    ingest: &mut Ingest,
    progress: &mut Progress,
) -> Result<Option<formats::Error>, colstore::Error> {
    for item in input.by_ref() {
        let Ok((batch, bytes_read)) = item else { return Ok(item.err()) };
        ingest.append_prepared(&batch)?;
        progress.advance(batch.rows(), bytes_read);
    }
    match input.last_line() {
        LastLine::Unterminated => ingest.mark_unfinished(),
        LastLine::Skipped => ingest.mark_partly_read(),
        _ => {}
    }
    Ok(None)
}

/// What became of the files.
#[derive(Default)]
struct Tally {
    /// By what they were read as.
    new_files: BTreeMap<String, u64>,
    known_files: u64,
    refused: Vec<PathBuf>,
}

impl Tally {
    /// Counts a file that was read to its end, or says why it is refused.
    fn count(&mut self, added: Added, input: &Input<Preparer>) -> Option<&'static str> {
        match added {
            Added::Flows { new: 0, known: 1.. } => self.known_files += 1,
            Added::Flows { .. } => {
                let format = input.format().map(|it| it.to_string()).unwrap_or_default();
                *self.new_files.entry(format).or_default() += 1;
            }
            Added::Changed => {
                return Some(
                    "the flows that were ingested from it before have changed, so it is not known \
                     which are new; --force adds all of them",
                );
            }
        }
        None
    }

    fn report(self, written: Written, began: Instant) -> anyhow::Result<()> {
        let flows = plural(written.flows, "flow");
        let files = plural(self.new_files.values().sum(), "file");
        note(format_args!("Ingested {flows} from {files}{}", cost(written, began)));
        for (format, &files) in &self.new_files {
            note(format_args!("Read {} as {format}", plural(files, "file")));
        }
        if self.known_files > 0 {
            let files = plural(self.known_files, "file");
            note(format_args!(
                "Passed over {files} whose flows were ingested before (--force adds them again)"
            ));
        }
        if !self.refused.is_empty() {
            let names: String =
                self.refused.iter().map(|it| format!("\n  {}", it.display())).collect();
            bail!("{} not ingested:{names}", plural(self.refused.len() as u64, "file"));
        }
        Ok(())
    }
}

/// The end of a summary: the room and the time that it took.
pub(super) fn cost(written: Written, began: Instant) -> String {
    if written.flows == 0 {
        return String::new();
    }
    let (seconds, flows) = (began.elapsed().as_secs_f64(), written.flows as f64);
    format!(
        ": {}, {:.2} bytes per flow, in {seconds:.2} s ({} flows/s)",
        size(written.bytes),
        written.bytes as f64 / flows,
        count((flows / seconds) as u64),
    )
}

/// The bar, which is drawn only on a terminal.
struct Progress {
    bar: ProgressBar,
    /// The size of the files that are done.
    bytes: u64,
    flows: u64,
}

impl Progress {
    fn new(total: u64) -> anyhow::Result<Progress> {
        let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%  {msg}  {eta} left")?;
        Ok(Progress { bar: ProgressBar::new(total).with_style(style), bytes: 0, flows: 0 })
    }

    fn advance(&mut self, flows: usize, bytes_read: u64) {
        self.flows += flows as u64;
        self.bar.set_message(plural(self.flows, "flow"));
        self.bar.set_position(self.bytes + bytes_read);
    }
}
