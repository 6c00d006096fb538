//! What the archive remembers of an input.

use std::collections::HashMap;
use std::io;
use std::ops::Range;
use std::path::Path;
use std::time::UNIX_EPOCH;

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use super::digest::Digest;
use super::unfinished::UnfinishedFlow;

/// Identifies an input, and the version of its contents.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Origin {
    pub(super) name: [u8; 8],
    /// `None` for a pipe, whose contents are new every time.
    pub(super) stamp: Option<[u8; 8]>,
}

impl Origin {
    /// An input with this name, whose `stamp` changes whenever its contents do.
    pub fn new(name: &[u8], stamp: Option<&[u8]>) -> Origin {
        let hash = |bytes| xxh3_64(bytes).to_le_bytes();
        Origin { name: hash(name), stamp: stamp.map(hash) }
    }

    /// The origin of a file in its current state. Call this before reading the file, so that a
    /// change during the reading is noticed next time.
    pub fn of_file(path: &Path) -> io::Result<Origin> {
        let metadata = path.metadata()?;
        let modified = metadata.modified()?.duration_since(UNIX_EPOCH).unwrap_or_default();
        let stamp = [modified.as_nanos(), metadata.len().into()].map(u128::to_le_bytes);
        let name = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        let stamp = metadata.is_file().then_some(stamp.as_flattened());
        Ok(Origin::new(name.as_os_str().as_encoded_bytes(), stamp))
    }
}

/// Records sort in the order in which they were made.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct InputRecord {
    /// The epoch at which the ingest began, and the number of records that there were.
    pub(super) sequence: (u64, u64),
    /// A random number, which tells two ingests of the same file apart.
    pub(super) nonce: [u8; 4],
    pub(super) origin: Origin,
    /// The digest of the input's first flow.
    pub(super) head: Digest,
    /// The digest of all its flows.
    pub(super) digest: Digest,
    /// How many of them the archive already had. `None` if all were added without a comparison.
    pub(super) known: Option<u64>,
    pub(super) unfinished: Option<UnfinishedFlow>,
}

impl InputRecord {
    pub(crate) fn has_new_flows(&self) -> bool {
        self.known.unwrap_or(0) < self.digest.flows
    }

    /// The digests by which it may be the start of another input.
    pub(super) fn prefixes(&self) -> impl Iterator<Item = Digest> + use<> {
        [self.digest].into_iter().chain(self.unfinished.map(|last| last.before))
    }

    /// The positions of the finished flows that were found to be new.
    fn added(&self) -> Option<Range<u64>> {
        Some(self.known?..self.unfinished.map_or(self.digest, |last| last.before).flows)
    }

    /// Whether two of these distinct records added the same part of what seems the same file. No
    /// ingest does that unless the archive has forgotten the first.
    pub(crate) fn any_repeat<'a>(records: impl Iterator<Item = &'a InputRecord>) -> bool {
        let mut by_head = HashMap::<Digest, Vec<Range<u64>>>::new();
        for record in records {
            let added = record.added().filter(|added| !added.is_empty());
            by_head.entry(record.head).or_default().extend(added);
        }
        by_head.into_values().any(|mut ranges| {
            ranges.sort_by_key(|range| range.start);
            !ranges.is_sorted_by(|earlier, later| earlier.end <= later.start)
        })
    }
}
