//! `netfli repair`.

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::ensure;
use colstore::{Disk, Error, Repaired};

use crate::exit::{complain, note};
use crate::print::units::plural;

/// Rebuild an archive's manifest and its record of ingested files from the segments
///
/// For a manifest that is lost, damaged or older than the segments. Every flow is listed once. Exits 1
/// if a segment that was not listed cannot be read. Other writers wait until it is done.
#[derive(clap::Args)]
pub(super) struct Args {
    /// The archive
    #[arg(short = 'w', value_name = "ARCHIVE")]
    archive: PathBuf,

    /// Only say what would be done
    #[arg(long)]
    dry_run: bool,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let storage = Disk::open(args.archive);
    let repaired = colstore::repair(&storage, args.dry_run)?;
    report_findings(&repaired);
    if repaired.was_needed && !args.dry_run {
        super::erase::summarise_again(&storage);
    }
    let flows = plural(repaired.flows, "flow");
    let inputs = plural(repaired.inputs, "ingested file");
    let outcome = match (repaired.was_needed, args.dry_run) {
        (false, _) => format!("Nothing to repair: the archive has {flows}, and knows {inputs}"),
        (true, false) => format!("Repaired: the archive has {flows}, and knows {inputs}"),
        (true, true) => {
            format!("A repair is needed: the archive would have {flows}, and know {inputs}")
        }
    };
    writeln!(io::stdout(), "{outcome}")?;
    ensure!(
        repaired.unreadable.is_empty(),
        "that is without {}, which a repair sets aside as damaged-NAME",
        plural(repaired.unreadable.len() as u64, "unreadable segment")
    );
    Ok(())
}

fn report_findings(repaired: &Repaired) {
    for fault in &repaired.faults {
        // The error's own text would advise running this command.
        match fault {
            Error::Damaged { path, cause } => {
                note(format_args!("Damaged: {}: {cause}", path.display()))
            }
            Error::Io { path, .. } => note(format_args!("Missing: {}", path.display())),
            other => note(other),
        }
    }
    if repaired.adopted.flows > 0 {
        let segments = plural(repaired.adopted.segments, "segment");
        note(format_args!("Not listed: {} in {segments}", plural(repaired.adopted.flows, "flow")));
    }
    if repaired.adopted_logged_flows > 0 {
        note(format_args!("Not listed: {} in logs", plural(repaired.adopted_logged_flows, "flow")));
    }
    if repaired.doubled_flows > 0 {
        note(format_args!(
            "There twice, and kept once: {}",
            plural(repaired.doubled_flows, "flow")
        ));
    }
    for segment in &repaired.missing {
        complain(format_args!(
            "{}: it is gone, with {}; if they have not expired, restore it and repair again",
            segment.name(),
            plural(segment.rows() as u64, "flow"),
        ));
    }
    for name in &repaired.spare {
        complain(format_args!(
            "{name}: a damaged segment replaces it, so it is kept as replaced-{name}"
        ));
    }
    repaired.unreadable.iter().for_each(complain);
}
