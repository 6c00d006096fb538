//! A column's directory in memory: where each block lies, its bounds and its sum.
//!
//! A query that decodes few blocks spends most of its time on their directories. So these are parsed
//! by hand, several times as fast as with serde, into entries that leave out the rare IPv6 bounds.

use flow::Bounds;

use crate::error::{Fault, ensure};
use crate::wire::{self, Extent};

/// What the directory says about one block.
#[derive(Clone, Copy)]
pub(super) struct Block {
    pub(super) bounds: Bounds,
    pub(super) extent: Extent,
    pub(super) sum: Option<u64>,
}

pub(super) struct Directory {
    entries: Vec<CompactEntry>,
    wide_bounds: Vec<(u128, u128)>,
}

struct CompactEntry {
    extent: Extent,
    narrow: (u64, u64),
    sum: u64,
    /// A position in `wide_bounds`, or one past its end.
    wide: u32,
    absent: bool,
    has_narrow: bool,
    has_sum: bool,
}

impl Directory {
    /// Parses a list of [`BlockEntry`](super::BlockEntry). It must be empty or have `blocks`
    /// entries, whose bytes fill the file from `start` to `end`.
    pub(super) fn parse(
        mut bytes: &[u8],
        blocks: usize,
        (start, end): (u64, u64),
    ) -> Result<Directory, Fault> {
        let count = varint(&mut bytes).ok_or_else(garbled)?;
        ensure([0, blocks as u64].contains(&count), "wrong number of blocks")?;
        let entries = Vec::with_capacity(count as usize);
        let mut directory = Directory { entries, wide_bounds: Vec::new() };
        let mut offset = start;
        for _ in 0..count {
            offset = directory.parse_entry(&mut bytes, offset).ok_or_else(garbled)?;
        }
        ensure(bytes.is_empty(), "bytes follow the last entry")?;
        ensure(offset == end, "the blocks do not fill the column")?;
        Ok(directory)
    }

    /// Adds the entry of the block that starts at `offset`, and returns the end of that block.
    #[inline]
    fn parse_entry(&mut self, bytes: &mut &[u8], offset: u64) -> Option<u64> {
        let absent = flag(bytes)?;
        let has_narrow = flag(bytes)?;
        let mut narrow = (0, 0);
        if has_narrow {
            let least = varint(bytes)?;
            narrow = (least, least.saturating_add(varint(bytes)?));
        }
        let mut wide = u32::MAX;
        if flag(bytes)? {
            let (least, span): (u128, u128) = wire::take(bytes).ok()?;
            wide = self.wide_bounds.len() as u32;
            self.wide_bounds.push((least, least.saturating_add(span)));
        }
        let mut extent = Extent { offset, len: 0, crc: 0 };
        if flag(bytes)? {
            extent.len = varint(bytes)?.try_into().ok()?;
            extent.crc = u32::from_le_bytes(*bytes.split_off(..4)?.first_chunk()?);
        }
        let has_sum = flag(bytes)?;
        let sum = if has_sum { varint(bytes)? } else { 0 };
        self.entries.push(CompactEntry { extent, narrow, sum, wide, absent, has_narrow, has_sum });
        Some(extent.end())
    }

    /// `None` if the directory is empty, because the column's bounds determine every value.
    #[inline]
    pub(super) fn get(&self, block: usize) -> Option<Block> {
        let entry = self.entries.get(block)?;
        let bounds = Bounds {
            absent: entry.absent,
            narrow: entry.has_narrow.then_some(entry.narrow),
            wide: self.wide_bounds.get(entry.wide as usize).copied(),
        };
        Some(Block { bounds, extent: entry.extent, sum: entry.has_sum.then_some(entry.sum) })
    }
}

fn garbled() -> Fault {
    Fault::damaged("an entry cannot be parsed")
}

/// A boolean, or the tag of an option.
#[inline]
fn flag(bytes: &mut &[u8]) -> Option<bool> {
    bytes.split_off_first().filter(|&&byte| byte <= 1).map(|&byte| byte == 1)
}

#[inline]
fn varint(bytes: &mut &[u8]) -> Option<u64> {
    let mut value = 0;
    for (at, &byte) in bytes.iter().enumerate().take(10) {
        value |= u64::from(byte & 0x7f) << (7 * at);
        if byte < 0x80 {
            *bytes = &bytes[at + 1..];
            return Some(value);
        }
    }
    None
}
