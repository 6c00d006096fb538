//! What can be wrong with an nfcapd file.

use crate::Compression;
use crate::error::FormatProblem;

/// A fault of the file or of a block. Offsets count from the start of the file.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Problem {
    #[error("this is {0}, which cannot be read")]
    Unsupported(&'static str),
    #[error("the nfcapd header has the unknown {what} {value} at byte {at}")]
    Header { what: &'static str, value: u64, at: u64 },
    #[error("the file is cut: it ends at byte {end}, within the {part} that starts at byte {at}")]
    Cut { part: &'static str, at: u64, end: u64 },
    #[error("the file is cut: it ends at byte {end}, but its appendix should be at byte {at}")]
    NoAppendix { at: u64, end: u64 },
    #[error(
        "the header counts no blocks and no appendix follows byte 40: \
         the file is still being written, or its collector was killed"
    )]
    Unfinished,
    #[error(
        "the file is cut or damaged: {found} blocks end at byte {end}, but it counts {counted}"
    )]
    BlockCount { found: u64, counted: u64, end: u64 },
    #[error("the block at byte {at} is damaged: {damage}")]
    Block { at: u64, damage: BlockDamage },
}

impl FormatProblem for Problem {}

#[derive(Debug, thiserror::Error)]
pub(crate) enum BlockDamage {
    #[error("it claims {0} bytes, and the limit is 5 MiB")]
    TooLarge(u64),
    #[error("it has the unknown type {0}")]
    Type(u16),
    #[error("it runs into the appendix")]
    Overlap,
    #[error("it is not {0} data of at most 5 MiB")]
    Packing(Compression),
    #[error("it holds {found} records but counts {counted}")]
    RecordCount { found: usize, counted: usize },
    #[error("the record at byte {at} of its contents {damage}")]
    Record { at: usize, damage: RecordDamage },
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum RecordDamage {
    #[error("has an impossible length")]
    Length,
    #[error("is too short for what it should hold")]
    Short,
    #[error("is not filled exactly by its extensions")]
    Extensions,
    #[error("has the unknown extension {0}")]
    UnknownExtension(u16),
    #[error("has an extension {0} that is too short")]
    ShortExtension(u16),
    #[error("names extension map {0}, which has not been defined")]
    UnknownMap(u16),
    #[error("goes over the limit of {0} {1}")]
    Limit(usize, &'static str),
}

impl RecordDamage {
    pub(super) fn at(self, block: u64, record: usize) -> Problem {
        Problem::Block { at: block, damage: BlockDamage::Record { at: record, damage: self } }
    }
}
