//! `netfli verify`.

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::bail;
use colstore::{Disk, Error, Partition, SegmentInfo, Snapshot};
use indicatif::ProgressBar;
use rayon::prelude::*;

use crate::exit::complain;
use crate::print::units::plural;

/// Check every byte of an archive
///
/// Checks all checksums and decodes all blocks and indexes. Exits 1 and names the files if any
/// is damaged, or holds flows that the manifest does not list.
#[derive(clap::Args)]
pub(super) struct Args {
    /// The archive
    #[arg(short = 'r', value_name = "ARCHIVE")]
    archive: PathBuf,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let archive = Snapshot::take(Disk::open(args.archive))?;
    let bar = ProgressBar::new(archive.partitions().iter().map(Partition::size).sum());
    let check = |info: &SegmentInfo| {
        let outcome = archive.open_segment(info).and_then(|segment| segment.verify());
        bar.inc(info.size());
        outcome.err().map(|error| (error, info.rows() as u64))
    };
    let mut damaged = Vec::new();
    // A partition that cannot be read is reported with the records.
    for segments in archive.segment_lists().flatten() {
        damaged.par_extend(segments.par_iter().filter_map(check));
    }
    bar.finish_and_clear();

    let records = archive.verify_records();
    damaged.iter().map(|(error, _)| error).chain(&records).for_each(complain);
    if !damaged.is_empty() {
        let flows = plural(damaged.iter().map(|(_, rows)| rows).sum(), "flow");
        bail!(
            "{flows} cannot be read whole; restore the files named above from a backup, or give \
             them up with `netfli compact --drop-damaged`"
        );
    }
    if records.iter().any(|error| matches!(error, Error::Unlisted { .. })) {
        bail!("the manifest is older than the segments; run `netfli repair`");
    } else if archive.segment_lists().any(|list| list.is_err()) {
        bail!(
            "the segments of those partitions were not checked; run `netfli repair`, and verify again"
        );
    } else if !records.is_empty() {
        bail!("no flows are damaged, but the records beside them are; `netfli repair` mends those");
    }
    let sealed = archive.partitions().iter().filter(|partition| !partition.is_logged());
    let segments: usize = sealed.map(Partition::segment_count).sum();
    let (flows, segments) = (plural(archive.rows(), "flow"), plural(segments as u64, "segment"));
    Ok(writeln!(io::stdout(), "{flows} in {segments}: no damage")?)
}
