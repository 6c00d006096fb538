//! `netfli backup`.

use std::io::{self, Write};
use std::path::PathBuf;

use colstore::{Disk, Snapshot};

use crate::print::units::{plural, size};

/// Make or update a consistent copy of an archive, even a live one
///
/// Only new files are copied, and each is verified first. The copy is an archive with the same flows,
/// those of the collector's log too, and it knows which files were ingested. Flows that have left the
/// archive leave the copy. If a run is interrupted, the copy stays as it was.
#[derive(clap::Args)]
pub(super) struct Args {
    /// The archive
    #[arg(short = 'r', value_name = "ARCHIVE")]
    archive: PathBuf,

    /// The copy: an earlier backup of this archive, or a folder that is empty or does not exist
    #[arg(short = 'w', value_name = "FOLDER")]
    folder: PathBuf,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let source = Disk::open(args.archive);
    // No folder is made for an archive that is not there.
    Snapshot::take(source.clone())?;
    let done = colstore::backup(&source, &Disk::create(args.folder)?)?;
    Ok(writeln!(
        io::stdout(),
        "The backup has {}; copied {} ({}), removed {}",
        plural(done.flows, "flow"),
        plural(done.copied, "file"),
        size(done.bytes),
        plural(done.removed, "file"),
    )?)
}
