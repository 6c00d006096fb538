//! A segment is one immutable file of flows, stored column by column. Each column has a directory
//! of its blocks and may have an index. A footer lists the columns, and the sections in which the
//! segment describes itself.

mod cursor;
mod directory;
mod footer;
mod info;
mod lineage;
mod predictors;
mod read;
mod recipe;
mod synopses;
mod unlisted;
mod verify;
mod window;
mod write;

use flow::{Column, Field};
use serde::{Deserialize, Serialize};

pub use cursor::Cursor;
pub(crate) use footer::FooterCache;
pub use info::SegmentInfo;
pub(crate) use info::{ListedBounds, SUMMARISED, SegmentEntry, SegmentKey, bounds_of};
pub(crate) use lineage::Lineage;
pub use read::{ColumnUsage, Segment};
use recipe::Recipe;
pub(crate) use write::{Plan, encode, encoded_size};

use crate::wire::{Extent, Magic, StoredBounds};

/// How a segment trades size against speed. Both tiers support every query.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Tier {
    /// Small blocks in light encodings, with a full index.
    #[default]
    Hot,
    /// Large blocks in the smallest encodings, with predictor columns, and an index that is just
    /// enough to find an address.
    Cold,
}

/// The rows in a block of the hot tier; the last block of a segment may have fewer.
pub const BLOCK_ROWS: usize = 4096;

pub(crate) const MAX_SEGMENT_ROWS: usize = 1 << 22;

const MAGIC: Magic = b"netfli-s";

/// The location of a column. Its blocks lie end to end from `offset` up to `directory`. The pages
/// of its index lie between `directory` and the index's own directory, `index`.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct ColumnEntry {
    bounds: StoredBounds,
    offset: u64,
    /// A list of [`BlockEntry`]. It is empty if the column's bounds determine every value.
    directory: Extent,
    index: Option<Extent>,
    /// The position in the footer of the predictor: the column whose values order each block's
    /// rows.
    predictor: Option<u32>,
    /// Bit `n` is set if a lane has encoding number `n`.
    encodings: u32,
}

/// It is read back by [`directory::Directory::parse`].
#[derive(Clone, Copy, Debug, Serialize)]
struct BlockEntry {
    bounds: StoredBounds,
    /// The length and the little-endian checksum, unless the block has no bytes.
    bytes: Option<(u32, [u8; 4])>,
    /// See [`summary`].
    sum: Option<u64>,
}

/// The sum of a block, if its field is a counter. It saturates at `u64::MAX`.
fn summary(field: Field, block: &Column) -> Option<u64> {
    let counters =
        [Field::PACKETS, Field::BYTES, Field::OUT_PACKETS, Field::OUT_BYTES, Field::FLOWS];
    // The 32-bit halves are summed separately. Those sums cannot overflow, so the loop vectorises.
    let add = |(low, high), int: &u64| (low + (int & 0xffff_ffff), high + (int >> 32));
    let sum = || {
        let (low, high): (u64, u64) = block.ints().iter().fold((0, 0), add);
        u128::from(low) + (u128::from(high) << 32)
    };
    counters.contains(&field).then(|| sum().try_into().unwrap_or(u64::MAX))
}
