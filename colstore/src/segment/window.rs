//! Reading the bytes of blocks, with read-ahead when a column is read sequentially.

use flow::Field;

use super::Segment;
use crate::error::Fault;
use crate::wire::{self, Extent};

/// The maximum read-ahead in one column. It is small enough to stay in the L2 cache.
const READ_AHEAD: u64 = 64 << 10;

#[derive(Default)]
pub(super) struct Windows(Vec<Window>);

/// The bytes of one column that were read last.
struct Window {
    field: Field,
    /// The extent of the segment's footer, which with its checksum identifies the segment.
    segment: Extent,
    offset: u64,
    len: usize,
    buffer: Vec<u8>,
    /// The block in the buffer whose checksum was verified last.
    checked: Option<Extent>,
}

impl Windows {
    /// The bytes of a block, with their checksum verified. Each sequential read from the file
    /// fetches twice as much as the previous one, up to `READ_AHEAD`.
    pub(super) fn fetch(
        &mut self,
        segment: &Segment,
        field: Field,
        extent: Extent,
    ) -> Result<&[u8], Fault> {
        let windows = &mut self.0;
        let Some(column) = segment.column(field).filter(|_| extent.len > 0) else { return Ok(&[]) };
        let at = windows.iter().position(|window| window.field == field).unwrap_or_else(|| {
            windows.push(Window {
                field,
                segment: extent,
                offset: 0,
                len: 0,
                buffer: Vec::new(),
                checked: None,
            });
            windows.len() - 1
        });
        let window = &mut windows[at];
        let end = window.offset + window.len as u64;
        let follows =
            window.segment == segment.footer && (window.offset..=end).contains(&extent.offset);
        if !follows || extent.end() > end {
            let ahead = if follows { (2 * window.len as u64).min(READ_AHEAD) } else { 0 };
            let left = column.entry.directory.offset - extent.offset;
            let len = ahead.min(left).max(extent.len.into()) as usize;
            window.buffer.resize(len.max(window.buffer.len()), 0);
            window.len = 0;
            window.checked = None;
            segment.read_at(extent.offset, &mut window.buffer[..len])?;
            window.segment = segment.footer;
            window.offset = extent.offset;
            window.len = len;
        }
        let bytes =
            &window.buffer[(extent.offset - window.offset) as usize..][..extent.len as usize];
        if window.checked != Some(extent) {
            wire::check(bytes, extent.crc)?;
            window.checked = Some(extent);
        }
        Ok(bytes)
    }
}
