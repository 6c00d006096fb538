//! `netfli erase`.

use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{bail, ensure};
use colstore::{Disk, Effort, Storage, SummaryOptions};
use query::Searcher;

use super::Zone;
use super::criteria::Criteria;
use crate::exit::{Usage, complain, note};
use crate::print::units::{count, plural};

/// How long queries that still read the old files are waited for.
const PATIENCE: Duration = Duration::from_secs(3);

/// Remove the flows of a filter from an archive, for good
///
/// Shows how many there are, and asks first. They also leave the collector's log and the indexes, and
/// do not come back when their files are ingested again. Backups keep them until their next run.
/// Safe beside `collect`, `ingest` and queries; if it is interrupted, run it again.
#[derive(clap::Args)]
pub(super) struct Args {
    /// The archive
    #[arg(short = 'w', value_name = "ARCHIVE")]
    archive: PathBuf,

    /// Do not ask
    #[arg(long)]
    yes: bool,

    #[command(flatten)]
    criteria: Criteria,

    #[command(flatten)]
    zone: Zone,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    if !args.criteria.has_filter()? {
        return Err(Usage::error("give the filter of the flows to erase; `any` is all of them"));
    }
    let question = args.criteria.question(&args.zone.get())?;
    let storage = Disk::open(args.archive);
    let searcher =
        Searcher::of_storages([Arc::clone(&storage)]).with_joins(args.criteria.joins.open()?);
    let matches = searcher.count(&question)?;
    let all: u64 = searcher.archives()?.iter().map(|archive| archive.rows()).sum();
    note(format_args!("The filter matches {} of {}", count(matches), plural(all, "flow")));
    if matches > 0 && !args.yes {
        ask()?;
    }

    // Without a match nothing was asked, so flows that have arrived since must stay.
    let erased = if matches > 0 { searcher.erase(&question)? } else { Vec::new() };
    let flows = plural(erased.iter().map(|erased| erased.flows).sum(), "flow");
    writeln!(io::stdout(), "Erased {flows}")?;
    erased.iter().flat_map(|erased| &erased.damage).for_each(complain);
    if let Some(unlisted) = colstore::unlisted_files(&*storage)?.into_iter().next() {
        bail!(unlisted);
    }
    if matches > 0 {
        summarise_again(&storage);
    }
    report_leftovers(&storage)
}

fn ask() -> anyhow::Result<()> {
    write!(io::stderr(), "Erase them? This cannot be undone. [y/N] ")?;
    let mut answer = String::new();
    if io::stdin().read_line(&mut answer)? == 0 {
        writeln!(io::stderr())?;
    }
    let is_yes = matches!(answer.trim().to_lowercase().as_str(), "y" | "yes");
    ensure!(is_yes, "nothing was erased; --yes erases without asking");
    Ok(())
}

/// Replaces the summaries of days that a job has removed. Without them, queries are only slower.
pub(super) fn summarise_again(storage: &Arc<dyn Storage>) {
    if let Err(error) = colstore::summarise(storage, SummaryOptions::DEFAULT, Effort::Full) {
        complain(format_args!("the summaries wait for the next `netfli compact`: {error}"));
    }
}

/// Names the files outside the archive proper that may still have the flows as they were.
pub(super) fn report_leftovers(storage: &Arc<dyn Storage>) -> anyhow::Result<()> {
    let began = Instant::now();
    let mut leftovers = colstore::leftovers(storage)?;
    while !leftovers.in_use.is_empty() && began.elapsed() < PATIENCE {
        std::thread::sleep(PATIENCE / 10);
        leftovers = colstore::leftovers(storage)?;
    }
    if !leftovers.in_use.is_empty() {
        complain(format_args!(
            "a query still reads {}; the collector, or the next `netfli compact`, removes them after it",
            plural(leftovers.in_use.len() as u64, "old file")
        ));
    }
    for path in leftovers.set_aside {
        complain(format_args!(
            "{}: it was set aside after damage, and is unchanged",
            path.display()
        ));
    }
    Ok(())
}
