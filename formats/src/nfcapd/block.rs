//! Unpacking a block and finding its records.

use std::ops::Range;

use super::problem::{BlockDamage, Problem, RecordDamage};
use super::{context, int, short};
use crate::Compression;

/// The size of nfdump's own buffer. It writes blocks of 1 or 2 MiB.
pub(super) const MAX_SIZE: usize = 5 << 20;
const RECORD_HEADER: usize = 4;

/// A block as it lies in the file.
pub(super) struct Packed {
    pub(super) at: u64,
    pub(super) compression: Compression,
    /// The number of records, unless the block is of a type that has no flows.
    pub(super) records: Option<usize>,
    pub(super) bytes: Vec<u8>,
    /// Memory to unpack into, of any length and content.
    pub(super) buffer: Vec<u8>,
}

/// Records, each of which starts with its type and length and lies within the block.
pub(super) struct Block {
    /// The offset in the file.
    pub(super) at: u64,
    bytes: Vec<u8>,
    /// Where each record starts, and where the last one ends.
    bounds: Vec<u32>,
    has_declarations: bool,
}

impl Block {
    pub(super) fn unpack(packed: Packed) -> Result<Block, Problem> {
        let Packed { at, compression, records, mut bytes, mut buffer } = packed;
        let damaged = |damage| Problem::Block { at, damage };
        let mut length = if records.is_some() { bytes.len() } else { 0 };
        if compression != Compression::Plain && length > 0 {
            if buffer.len() < MAX_SIZE {
                buffer = vec![0; MAX_SIZE];
            }
            length = decompress(compression, &bytes, &mut buffer)
                .ok_or_else(|| damaged(BlockDamage::Packing(compression)))?;
            bytes = buffer;
        }

        let counted = records.unwrap_or(0);
        let mut bounds = Vec::with_capacity(counted.min(length / RECORD_HEADER) + 1);
        let (mut rest, mut has_declarations) = (&bytes[..length], false);
        bounds.push(0);
        while !rest.is_empty() {
            let size = if rest.len() < RECORD_HEADER { 0 } else { usize::from(short(rest, 2)) };
            if size < RECORD_HEADER || size > rest.len() {
                return Err(RecordDamage::Length.at(at, length - rest.len()));
            }
            has_declarations |= context::is_declaration(short(rest, 0));
            rest = &rest[size..];
            bounds.push((length - rest.len()) as u32);
            // Records of the same type and length usually follow. Their places are known without
            // waiting for each length to be loaded.
            let head = int::<RECORD_HEADER>(&bytes, length - rest.len() - size);
            while rest.len() >= size && int::<RECORD_HEADER>(rest, 0) == head {
                rest = &rest[size..];
                bounds.push((length - rest.len()) as u32);
            }
        }
        let block = Block { at, bytes, bounds, has_declarations };
        match block.len() {
            found if found == counted => Ok(block),
            found => Err(damaged(BlockDamage::RecordCount { found, counted })),
        }
    }

    /// The number of records.
    pub(super) fn len(&self) -> usize {
        self.bounds.len() - 1
    }

    pub(super) fn has_declarations(&self) -> bool {
        self.has_declarations
    }

    /// The bytes that the offsets from [`Block::records`] refer to.
    pub(super) fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The offset and the bytes of some records.
    pub(super) fn records(&self, numbers: Range<usize>) -> impl Iterator<Item = (u32, &[u8])> {
        let bounds = self.bounds[numbers.start..=numbers.end].array_windows();
        bounds.map(|&[start, end]| (start, &self.bytes[start as usize..end as usize]))
    }

    /// The bytes of some records and the offset of the first, if all have the same length.
    pub(super) fn even_records(&self, numbers: Range<usize>) -> Option<(u32, &[u8])> {
        let bounds = &self.bounds[numbers.start..=numbers.end];
        let &[first, second, .., last] = bounds else { return None };
        let stray =
            bounds.array_windows().fold(0, |stray, [a, b]| stray | (b - a) ^ (second - first));
        (stray == 0).then(|| (first, &self.bytes[first as usize..last as usize]))
    }

    pub(super) fn into_buffer(self) -> Vec<u8> {
        self.bytes
    }
}

/// The length of the contents, if they are sound and fit in `out`.
fn decompress(compression: Compression, packed: &[u8], out: &mut [u8]) -> Option<usize> {
    match compression {
        Compression::Plain => None,
        Compression::Lzo => lzokay::decompress::decompress(packed, out).ok(),
        Compression::Lz4 => {
            lz4::block::decompress_to_buffer(packed, Some(out.len() as i32), out).ok()
        }
        Compression::Zstd => zstd::bulk::decompress_to_buffer(packed, out).ok(),
        Compression::Bzip2 => {
            let mut stream = bzip2::Decompress::new(false);
            let status = stream.decompress(packed, out).ok()?;
            (status == bzip2::Status::StreamEnd).then(|| stream.total_out() as usize)
        }
    }
}
