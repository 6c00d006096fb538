//! `netfli expire`.

use std::io::{self, Write};
use std::path::PathBuf;

use clap::ArgGroup;
use colstore::{Age, Disk, Retention, Size};

use super::clock;
use crate::print::units::{plural, size};

/// Remove flows that are too old, or the oldest when the archive is too large
///
/// A flow's age counts from when it was received or, if that is not known, from its end.
/// Safe beside `collect`, `ingest` and queries, and to interrupt.
#[derive(clap::Args)]
#[command(group = ArgGroup::new("limit").required(true).multiple(true))]
pub(super) struct Args {
    /// The archive
    #[arg(short = 'w', value_name = "ARCHIVE")]
    archive: PathBuf,

    /// Keep flows this long, such as 90d; in s, min, h, d, w or y
    #[arg(long, value_name = "AGE", group = "limit")]
    keep: Option<Age>,

    /// Keep at most this much, such as 500G; in K, M, G or T
    #[arg(long, value_name = "SIZE", group = "limit")]
    max_size: Option<Size>,

    /// Confirm that the clock is right, though it is far from the last time that the archive knows.
    /// A collector that has paused its expiry then goes on
    #[arg(long, group = "limit")]
    trust_clock: bool,

    /// Only say what would be removed
    #[arg(long)]
    dry_run: bool,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let retention = Retention::default()
        .with_keep(args.keep.map(|Age(keep)| keep))
        .with_max_size(args.max_size.map(|Size(bytes)| bytes))
        .with_dry_run(args.dry_run);
    let storage = Disk::open(args.archive);
    let now_ms = match args.keep.is_some() || args.trust_clock {
        true => clock::trusted_ms(&storage, args.trust_clock, args.dry_run)?,
        false => clock::now_ms()?,
    };
    let expired = colstore::expire(&storage, &retention, now_ms)?;
    let verb = if args.dry_run { "Would remove" } else { "Removed" };
    let (flows, segments) =
        (plural(expired.flows, "flow"), plural(expired.segments, "whole segment"));
    Ok(writeln!(io::stdout(), "{verb} {flows} ({segments}): {}", size(expired.bytes))?)
}
