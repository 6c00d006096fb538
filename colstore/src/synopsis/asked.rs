//! The log of the ranges that queries asked for. It is only a hint for tuning, so it is never
//! synced. It is ignored if it is damaged, locked or cannot be written.

use std::io;

use flow::Field;

use super::Synopses;
use crate::wire::{self, Magic};
use crate::{LockMode, Storage};

const NAME: &str = "asked";
const LOCK: &str = "asked.lock";
const MAGIC: Magic = b"netfli-a";

/// How many of the latest ranges the log keeps.
const MAX_RANGES: usize = 1000;
/// How many ranges the log takes from one query.
const MAX_AT_ONCE: usize = 32;

/// A field, and the first and last value that were asked for.
pub(super) type AskedRange = (Field, u64, u64);

/// The ranges, oldest first.
pub(super) fn read(storage: &dyn Storage) -> Vec<AskedRange> {
    let file = storage.read(NAME).unwrap_or_default();
    let ranges: Vec<(&str, u64, u64)> = wire::unseal(MAGIC, &file).unwrap_or_default();
    let parse = |(name, first, last): (&str, _, _)| Some((name.parse().ok()?, first, last));
    ranges.into_iter().take(MAX_RANGES).filter_map(parse).collect()
}

pub(crate) fn remember(
    storage: &dyn Storage,
    new: impl Iterator<Item = AskedRange>,
) -> io::Result<()> {
    let new: Vec<AskedRange> =
        new.filter(|&(field, ..)| Synopses::cover(field)).take(MAX_AT_ONCE).collect();
    if new.is_empty() {
        return Ok(());
    }
    let Some(_alone) = storage.lock(LOCK, LockMode::TryExclusive)? else { return Ok(()) };
    let all = [read(storage), new].concat();
    let kept = all[all.len().saturating_sub(MAX_RANGES)..].iter();
    let named: Vec<_> =
        kept.map(|&(field, first, last)| (field.to_string(), first, last)).collect();
    // Remove the old file first: some file systems flush at once when a file is overwritten.
    let _ = storage.remove(NAME);
    storage.create(NAME)?.append(&wire::seal(MAGIC, &named))
}
