//! The buffers of one message of an Arrow IPC file, which may each be compressed.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::sync::Arc;

use arrow_buffer::{Buffer, MutableBuffer};
use arrow_ipc::{Block, CompressionType};

use super::Problem;
use super::guard::at_most;

/// The buffers of a large record batch are unpacked into a temporary file.
const MAX_UNPACKED: u64 = 16 << 30;
/// A compressed buffer starts with its length, or with -1 if it is stored as it is after all.
const LENGTH_PREFIX: u64 = 8;

pub(super) struct Body {
    file: Arc<File>,
    range: Range<u64>,
    codec: Option<CompressionType>,
    /// Where each buffer lies in the file, and its length once unpacked if it is compressed.
    buffers: Vec<(Range<u64>, Option<u64>)>,
    unpacked: Option<Arc<File>>,
}

/// A buffer that is not compressed.
pub(super) struct Extent {
    file: Arc<File>,
    range: Range<u64>,
}

/// Bytes that are aligned for any of Arrow's types.
pub(super) fn read_at(file: &File, start: u64, length: u64) -> Result<Buffer, Problem> {
    let mut bytes = MutableBuffer::from_len_zeroed(length as usize);
    file.read_exact_at(bytes.as_slice_mut(), start).map_err(Problem::damaged)?;
    Ok(bytes.into())
}

/// The part of `outer` that starts at `offset` in it.
fn part(outer: &Range<u64>, offset: u64, length: u64) -> Result<Range<u64>, Problem> {
    let start = outer.start.saturating_add(offset);
    let end = Some(start.saturating_add(length)).filter(|&end| end <= outer.end);
    end.map(|end| start..end)
        .ok_or_else(|| Problem::damaged("a buffer is shorter than its rows need"))
}

impl Body {
    pub(super) fn new(
        file: &Arc<File>,
        block: &Block,
        batch: &arrow_ipc::RecordBatch<'_>,
    ) -> Result<Body, Problem> {
        let start = block.offset() as u64 + block.metaDataLength() as u64;
        let range = start..start + block.bodyLength() as u64;
        let codec = batch.compression().map(|compression| compression.codec());
        let mut buffers = Vec::new();
        for buffer in batch.buffers().into_iter().flatten() {
            let whole = part(&range, buffer.offset() as u64, buffer.length() as u64)?;
            if codec.is_none() || whole.is_empty() {
                buffers.push((whole, None));
                continue;
            }
            let mut length = [0; LENGTH_PREFIX as usize];
            let prefix = part(&whole, 0, LENGTH_PREFIX)?;
            file.read_exact_at(&mut length, prefix.start).map_err(Problem::damaged)?;
            let length = Some(u64::from_le_bytes(length)).filter(|&length| length != u64::MAX);
            buffers.push((prefix.end..whole.end, length));
        }
        let body = Body { file: file.clone(), range, codec, buffers, unpacked: None };
        at_most(body.unpacked_bytes(), MAX_UNPACKED, "bytes in a compressed record batch")?;
        Ok(body)
    }

    fn unpacked_bytes(&self) -> u64 {
        self.buffers.iter().filter_map(|&(_, length)| length).fold(0, u64::saturating_add)
    }

    /// The memory that reading it whole takes.
    pub(super) fn memory(&self) -> u64 {
        self.range.end - self.range.start + self.unpacked_bytes()
    }

    pub(super) fn whole(&self) -> Result<Buffer, Problem> {
        read_at(&self.file, self.range.start, self.range.end - self.range.start)
    }

    /// One of the buffers, by its place.
    pub(super) fn extent(&mut self, place: usize) -> Result<Extent, Problem> {
        let buffer = self.buffers.get(place).cloned();
        match buffer.ok_or_else(|| Problem::damaged("a record batch lacks a buffer"))? {
            (range, None) => Ok(Extent { file: self.file.clone(), range }),
            (_, Some(0)) => Ok(Extent { file: self.file.clone(), range: 0..0 }),
            (range, Some(length)) => self.unpack(range, length).map_err(Problem::Unpacking),
        }
    }

    fn unpack(&mut self, packed: Range<u64>, length: u64) -> io::Result<Extent> {
        let file = match &self.unpacked {
            Some(file) => file.clone(),
            None => self.unpacked.insert(Arc::new(tempfile::tempfile()?)).clone(),
        };
        (&*self.file).seek(SeekFrom::Start(packed.start))?;
        let packed = BufReader::new((&*self.file).take(packed.end - packed.start));
        let bytes: Box<dyn Read> = match self.codec {
            Some(CompressionType::ZSTD) => Box::new(zstd::Decoder::with_buffer(packed)?),
            _ => Box::new(lz4::Decoder::new(packed)?),
        };
        let start = (&*file).stream_position()?;
        let mut bytes = BufReader::with_capacity(1 << 20, bytes.take(length));
        let written = io::copy(&mut bytes, &mut &*file)?;
        Ok(Extent { file, range: start..start + written })
    }
}

impl Extent {
    pub(super) fn read(&self, offset: u64, length: u64) -> Result<Buffer, Problem> {
        read_at(&self.file, part(&self.range, offset, length)?.start, length)
    }
}
