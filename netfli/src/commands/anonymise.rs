//! `netfli anonymise`.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use anyhow::Context;
use colstore::{Age, Anonymisation, CryptoPan, Disk, Effort};

use super::{clock, erase};
use crate::exit::Usage;
use crate::print::units::plural;

/// Replace the addresses of old flows with Crypto-PAn pseudonyms, as nfanon does
///
/// Every address field is mapped, and no flow twice. MAC addresses, user names, payloads, frames and
/// columns without a name are removed. This cannot be undone. Safe beside `collect`, `ingest` and
/// queries; if it is interrupted, run it again.
#[derive(clap::Args)]
pub(super) struct Args {
    /// The archive
    #[arg(short = 'w', value_name = "ARCHIVE")]
    archive: PathBuf,

    /// Only flows that are older than this, such as 30d; in s, min, h, d, w or y
    #[arg(long, value_name = "AGE")]
    older_than: Age,

    /// A file with the key: 32 characters, or 0x and 64 hex digits
    #[arg(long, value_name = "FILE")]
    key_file: PathBuf,

    /// Confirm that the clock is right, though it is far from the last time that the archive knows
    #[arg(long)]
    trust_clock: bool,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let anonymisation = Anonymisation::new(args.older_than.0, read_key(&args.key_file)?);
    let storage = Disk::open(args.archive);
    let now_ms = clock::trusted_ms(&storage, args.trust_clock, false)?;
    let flows = colstore::anonymise(&storage, &anonymisation, now_ms, Effort::Full)?;
    writeln!(io::stdout(), "Anonymised {}", plural(flows, "flow"))?;
    if flows > 0 {
        erase::summarise_again(&storage);
    }
    erase::report_leftovers(&storage)
}

pub(super) fn read_key(path: &Path) -> anyhow::Result<CryptoPan> {
    const LONGER_THAN_ANY_KEY: u64 = 128;
    let mut text = Vec::new();
    File::open(path)
        .and_then(|file| file.take(LONGER_THAN_ANY_KEY).read_to_end(&mut text))
        .with_context(|| path.display().to_string())?;
    CryptoPan::parse(&text)
        .map_err(|error| Usage::error(format_args!("{}: {error}", path.display())))
}
