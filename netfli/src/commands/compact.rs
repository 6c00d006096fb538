//! `netfli compact`.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::bail;
use colstore::{Age, Disk, Effort, Options};
use indicatif::ProgressBar;

use crate::exit::{complain, note};
use crate::print::units::{plural, size};

/// Merge an archive's small segments, sort and summarise them, and tune their synopses
///
/// Safe beside `collect`, `ingest` and queries, and to interrupt.
#[derive(clap::Args)]
pub(super) struct Args {
    /// The archive
    #[arg(short = 'w', value_name = "ARCHIVE")]
    archive: PathBuf,

    /// Also move segments to the cold tier, which is smaller and slower to read
    #[arg(long)]
    cold: bool,

    /// Only those whose flows are all this old, such as 7d; in s, min, h, d, w or y
    #[arg(long, value_name = "AGE", requires = "cold")]
    older_than: Option<Age>,

    /// First check every segment, and give up the flows of those that are damaged or missing
    #[arg(long)]
    drop_damaged: bool,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let cold_after = args.cold.then(|| args.older_than.map_or(Duration::ZERO, |Age(age)| age));
    let (storage, options) =
        (Disk::open(args.archive), Options::default().with_cold_after(cold_after));
    let spinner = ProgressBar::new_spinner().with_message("Compacting");
    spinner.enable_steady_tick(Duration::from_millis(100));
    if args.drop_damaged {
        for (segment, error) in colstore::discard_damaged(&storage)? {
            let flows = plural(segment.rows() as u64, "flow");
            spinner.suspend(|| note(format_args!("Gave up {flows}: {error}")));
        }
    }
    let sealed = colstore::seal(&storage, options)?;
    let compacted = colstore::compact(&storage, options, Effort::Full)?;
    let tuned = colstore::tune(&storage)?;
    let summarised = colstore::summarise(&storage, options.summaries, Effort::Full)?;
    spinner.finish_and_clear();

    if sealed.written.flows > 0 {
        note(format_args!(
            "Sealed {} from the collector's log",
            plural(sealed.written.flows, "flow")
        ));
    }
    match compacted.merged {
        0 if tuned > 0 || summarised > 0 => {}
        0 => note("Nothing to compact"),
        merged => note(format_args!(
            "Rewrote {} of {} as {} of {}",
            plural(merged, "segment"),
            size(compacted.bytes_before),
            compacted.written.segments,
            size(compacted.written.bytes),
        )),
    }
    if summarised > 0 {
        note(format_args!("Summarised {} of days", plural(summarised, "span")));
    }
    if tuned > 0 {
        note(format_args!(
            "Tuned the synopses of {} to past queries",
            plural(tuned as u64, "segment")
        ));
    }
    let damage: Vec<_> =
        sealed.damage.iter().chain(&compacted.damage).inspect(|it| complain(it)).collect();
    if !damage.is_empty() {
        bail!("damaged files were passed over; `netfli verify` checks the whole archive");
    }
    Ok(())
}
