//! The pages of a Parquet column, with the sizes checked by which the library allocates.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};

use parquet::basic::Encoding;
use parquet::column::page::{Page, PageMetadata, PageReader};
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::serialized_reader::SerializedPageReader;

use super::guard::at_most;
use super::table::MAX_ROW_TEXT;
use super::{Problem, thrift};

const MAX_PAGE: u64 = 256 << 20;
const MAX_PAGE_VALUES: u64 = 1 << 27;

/// What reading a chunk takes, by the headers of its pages.
pub(super) struct ChunkSizes {
    /// The most bytes that its reader holds.
    pub(super) held: u64,
    /// The mean bytes of a value, in the data page where they are most.
    pub(super) per_value: u64,
}

/// Checks the headers of a chunk's pages.
pub(super) fn check_headers(
    file: &File,
    length: u64,
    chunk: &ColumnChunkMetaData,
) -> Result<ChunkSizes, Problem> {
    let (mut at, size) = chunk.byte_range();
    let end = at.checked_add(size).filter(|&end| end <= length);
    let end = end.ok_or_else(|| Problem::damaged("a column lies beyond its end"))?;
    let (mut dictionary, mut largest) = (0, 0);
    let mut per_value = 0;
    while at < end {
        let bad = |_| Problem::damaged(format_args!("byte {at} starts no page header"));
        let header = Header::read(file, at, end).map_err(bad)?;
        let size = header.packed.max(header.unpacked);
        at_most(size, MAX_PAGE, "bytes in a page")?;
        at_most(header.values.max(header.entries), MAX_PAGE_VALUES, "values in a page")?;
        let mean = header.unpacked / header.values.max(header.entries).max(1);
        // A value is stored with its length, and its page with the marks of nulls.
        at_most(mean.saturating_sub(64), MAX_ROW_TEXT, "bytes in the strings of a row")?;
        if header.entries > header.unpacked {
            return Err(Problem::damaged("a dictionary has more entries than bytes"));
        } else if header.entries > 0 {
            // An entry of any length is held as a view of 16 bytes.
            dictionary += size + 16 * header.entries;
        } else {
            largest = largest.max(size);
            per_value = per_value.max(mean);
        }
        at += header.length + header.packed;
    }
    Ok(ChunkSizes { held: dictionary + largest, per_value })
}

/// Sizes that are negative in the file are huge here.
#[derive(Default)]
struct Header {
    length: u64,
    packed: u64,
    unpacked: u64,
    values: u64,
    /// Of a dictionary.
    entries: u64,
}

impl Header {
    fn read(mut file: &File, at: u64, end: u64) -> io::Result<Header> {
        file.seek(SeekFrom::Start(at))?;
        let mut input = BufReader::with_capacity(256, file).take(end - at);
        let mut header = Header::default();
        thrift::integers(&mut input, |path, int| match path {
            [2] => header.unpacked = int as u64,
            [3] => header.packed = int as u64,
            [5 | 8, 1] => header.values = int as u64,
            [7, 1] => header.entries = int as u64,
            _ => {}
        })?;
        Ok(Header { length: end - at - input.limit(), ..header })
    }
}

/// Pages in which no run of delta-coded lengths claims more values than its page has.
pub(super) struct Checked {
    pub(super) pages: SerializedPageReader<File>,
    pub(super) is_optional: bool,
}

impl Checked {
    fn is_sound(&self, page: &Page) -> Option<()> {
        let runs = match page.encoding() {
            Encoding::DELTA_LENGTH_BYTE_ARRAY => 1,
            Encoding::DELTA_BYTE_ARRAY => 2,
            _ => return Some(()),
        };
        let levels = match page {
            Page::DataPageV2 { def_levels_byte_len, rep_levels_byte_len, .. } => {
                *def_levels_byte_len as usize + *rep_levels_byte_len as usize
            }
            _ if !self.is_optional => 0,
            Page::DataPage { buf, def_level_encoding: Encoding::RLE, .. } => {
                4 + u32::from_le_bytes(*buf.first_chunk()?) as usize
            }
            _ => page.num_values().div_ceil(8) as usize,
        };
        let mut values = page.buffer().get(levels..)?;
        if values.is_empty() {
            return Some(());
        }
        (0..runs).try_for_each(|_| skip_deltas(&mut values, page.num_values().into()))
    }
}

/// Passes over one run of the encoding `DELTA_BINARY_PACKED`, if it has at most `most` values.
fn skip_deltas(bytes: &mut &[u8], most: u64) -> Option<()> {
    let mut next = || thrift::varint(bytes).ok();
    let (block, parts, count, _first) = (next()?, next()?, next()?, next()?);
    let part = block.checked_div(parts).filter(|&part| part > 0 && count <= most)?;
    let mut left = count.saturating_sub(1);
    while left > 0 {
        let _least = thrift::varint(bytes).ok()?;
        for &width in bytes.split_off(..parts as usize)? {
            if left > 0 {
                let size = part.checked_mul(width.into())? as usize / 8;
                // Some writers do not pad the last part.
                *bytes = bytes.get(size..).unwrap_or_default();
                left = left.saturating_sub(part);
            }
        }
    }
    Some(())
}

impl PageReader for Checked {
    fn get_next_page(&mut self) -> Result<Option<Page>> {
        match self.pages.get_next_page()? {
            Some(page) if self.is_sound(&page).is_none() => {
                Err(ParquetError::General("the lengths of a page's strings do not fit it".into()))
            }
            page => Ok(page),
        }
    }

    fn peek_next_page(&mut self) -> Result<Option<PageMetadata>> {
        self.pages.peek_next_page()
    }

    fn skip_next_page(&mut self) -> Result<()> {
        self.pages.skip_next_page()
    }
}

impl Iterator for Checked {
    type Item = Result<Page>;

    fn next(&mut self) -> Option<Result<Page>> {
        self.get_next_page().transpose()
    }
}
