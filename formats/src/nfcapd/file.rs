//! The outside of a file: its header, its chain of blocks and its appendix.

use std::io::{self, Read};

use super::block::{self, Block, Packed};
use super::problem::{BlockDamage, Problem};
use super::{int, short, until_nul};
use crate::error::Cause;
use crate::input::Input;
use crate::{Compression, Format};

pub(crate) const MAGIC: u16 = 0xa50c;
/// The header of layout 1 and the totals that follow it.
const HEADER_16: usize = 140 + 136;
pub(crate) const HEADER_17: usize = 40;
const BLOCK_HEADER: usize = 12;
pub(crate) const IDENT_RECORD: u16 = 0x8001;
pub(crate) const MAX_IDENT: usize = 128;

pub(super) struct BlockFile {
    input: Input,
    format: Format,
    compression: Compression,
    /// The blocks that the header counts, and those read so far; neither includes the appendix.
    counted: u64,
    found: u64,
    /// Where the appendix starts, and where the file ends.
    appendix: Option<(u64, u64)>,
    ident: Vec<u8>,
    /// What was passed over.
    pub(super) warnings: Vec<String>,
}

impl BlockFile {
    /// With `salvages`, a file whose appendix is missing or damaged is read without it.
    pub(super) fn open(input: Input, salvages: bool) -> Result<BlockFile, Cause> {
        let mut file = BlockFile {
            input,
            format: Format::Nfcapd17(Compression::Plain),
            compression: Compression::Plain,
            counted: 0,
            found: 0,
            appendix: None,
            ident: Vec::new(),
            warnings: Vec::new(),
        };
        let mut header = Vec::new();
        file.read_up_to(4, &mut header, "header", 0)?;
        match (short(&header, 0), short(&header, 2)) {
            (MAGIC, 1) => file.open_16(header)?,
            (MAGIC, 2) => file.open_17(header, salvages)?,
            (MAGIC, 3) => Err(Problem::Unsupported("a file of nfdump 1.8 (layout 3)"))?,
            (MAGIC, layout) => {
                Err(Problem::Header { what: "layout", value: layout.into(), at: 2 })?
            }
            _ => Err(Problem::Unsupported("an nfcapd file from a big-endian machine"))?,
        }
        Ok(file)
    }

    fn open_16(&mut self, mut header: Vec<u8>) -> Result<(), Cause> {
        self.read_up_to(HEADER_16, &mut header, "header", 0)?;
        self.compression = match int::<4>(&header, 4) & 0x19 {
            0x00 => Compression::Plain,
            0x01 => Compression::Lzo,
            0x08 => Compression::Bzip2,
            0x10 => Compression::Lz4,
            value => Err(Problem::Header { what: "compression", value, at: 4 })?,
        };
        self.format = Format::Nfcapd16(self.compression);
        self.counted = int::<4>(&header, 8);
        self.set_ident(&header[12..]);
        Ok(())
    }

    fn open_17(&mut self, mut header: Vec<u8>, salvages: bool) -> Result<(), Cause> {
        self.read_up_to(HEADER_17, &mut header, "header", 0)?;
        self.compression = match header[16] {
            0 => Compression::Plain,
            1 => Compression::Lzo,
            2 => Compression::Bzip2,
            3 => Compression::Lz4,
            4 => Compression::Zstd,
            other => Err(Problem::Header { what: "compression", value: other.into(), at: 16 })?,
        };
        if header[17] != 0 {
            Err(Problem::Unsupported("an encrypted nfcapd file"))?;
        }
        self.format = Format::Nfcapd17(self.compression);
        self.counted = int::<4>(&header, 36);
        let appendix_at = int::<8>(&header, 24);
        let appendix = match short(&header, 18) {
            0 if self.counted == 0 => Err(Problem::Unfinished.into()),
            0 => Ok(()),
            blocks => self.read_appendix(appendix_at, blocks),
        };
        match appendix {
            Err(cause) if salvages => {
                self.warnings
                    .push(format!("read without its appendix, which has the ident: {cause}"));
                let end = self.input.length()?;
                let is_inside = (HEADER_17 as u64..end).contains(&appendix_at);
                self.appendix = is_inside.then_some((appendix_at, end));
                Ok(self.input.jump_to(HEADER_17 as u64)?)
            }
            other => other,
        }
    }

    /// The appendix comes first because every flow gets its ident. Bytes may follow it: nfdump
    /// does not shorten a file that it rewrites.
    fn read_appendix(&mut self, at: u64, blocks: u16) -> Result<(), Cause> {
        let end = self.input.length()?;
        if at >= end {
            Err(Problem::NoAppendix { at, end })?;
        }
        self.input.jump_to(at)?;
        for _ in 0..blocks {
            let start = self.offset();
            let cut = Problem::Cut { part: "appendix", at: start, end };
            let block = Block::unpack(self.read_block("appendix", Vec::new())?.ok_or(cut)?)?;
            for (_, record) in block.records(0..block.len()) {
                if short(record, 0) == IDENT_RECORD {
                    self.set_ident(&record[4..]);
                }
            }
        }
        self.appendix = Some((at, end));
        Ok(self.input.jump_to(HEADER_17 as u64)?)
    }

    fn set_ident(&mut self, padded: &[u8]) {
        let ident = until_nul(&padded[..padded.len().min(MAX_IDENT)]);
        self.ident = if ident == b"none" { Vec::new() } else { ident.to_vec() };
    }

    pub(super) fn format(&self) -> Format {
        self.format
    }

    /// The name of the source; empty if it has none.
    pub(super) fn ident(&self) -> &[u8] {
        &self.ident
    }

    fn offset(&self) -> u64 {
        self.input.offset()
    }

    /// The next block before the appendix. It will be unpacked into `buffer`.
    pub(super) fn next_block(&mut self, buffer: Vec<u8>) -> Result<Option<Packed>, Cause> {
        let (at, limit) = (self.offset(), self.appendix.map_or(u64::MAX, |(at, _)| at));
        let block = if at == limit { Ok(None) } else { self.read_block("block", buffer) };
        let is_complete = self.counted > 0 && self.found == self.counted && self.appendix.is_none();
        // A block that is cut after a sound header may have had flows; anything else is no block.
        if block.is_err() && is_complete && self.offset() <= at + BLOCK_HEADER as u64 {
            io::copy(&mut self.input, &mut io::sink())?;
            let bytes = self.offset() - at;
            self.warnings.push(format!("bytes passed over after the last block: {bytes}"));
            return Ok(None);
        }
        if let Some(block) = block? {
            if self.offset() > limit {
                Err(Problem::Block { at, damage: BlockDamage::Overlap })?;
            }
            self.found += 1;
            return Ok(Some(block));
        }
        // More blocks than counted lose nothing, and are what a writer to a pipe leaves behind.
        if self.found < self.counted {
            Err(Problem::BlockCount { found: self.found, counted: self.counted, end: at })?;
        }
        if let Some((_, end)) = self.appendix {
            self.input.jump_to(end)?;
        }
        Ok(None)
    }

    fn read_block(&mut self, part: &'static str, buffer: Vec<u8>) -> Result<Option<Packed>, Cause> {
        let (at, mut header) = (self.offset(), Vec::new());
        if self.input.by_ref().take(BLOCK_HEADER as u64).read_to_end(&mut header)? == 0 {
            return Ok(None);
        }
        self.read_up_to(BLOCK_HEADER, &mut header, part, at)?;
        let is_16 = matches!(self.format, Format::Nfcapd16(_));
        let records = match short(&header, 8) {
            1 if is_16 => Err(Problem::Unsupported("a file of nfdump 1.5"))?,
            // Histograms and a catalogue in layout 1, arrays of names in layout 2.
            3 if is_16 => None,
            4 => None,
            2 | 3 => Some(int::<4>(&header, 0) as usize),
            other => Err(Problem::Block { at, damage: BlockDamage::Type(other) })?,
        };
        let size = int::<4>(&header, 4);
        if size > block::MAX_SIZE as u64 {
            Err(Problem::Block { at, damage: BlockDamage::TooLarge(size) })?;
        }
        let is_plain = !is_16 && short(&header, 10) & 1 != 0;
        let compression = if is_plain { Compression::Plain } else { self.compression };
        let (mut bytes, buffer) = match compression {
            Compression::Plain => (buffer, Vec::new()),
            _ => (Vec::new(), buffer),
        };
        bytes.clear();
        bytes.reserve(size as usize);
        self.read_up_to(size as usize, &mut bytes, part, at)?;
        Ok(Some(Packed { at, compression, records, bytes, buffer }))
    }

    /// Fills `bytes` to `length` with more of the `part` of the file that starts at `at`.
    fn read_up_to(
        &mut self,
        length: usize,
        bytes: &mut Vec<u8>,
        part: &'static str,
        at: u64,
    ) -> Result<(), Cause> {
        self.input.by_ref().take((length - bytes.len()) as u64).read_to_end(bytes)?;
        if bytes.len() < length {
            Err(Problem::Cut { part, at, end: self.offset() })?;
        }
        Ok(())
    }
}
