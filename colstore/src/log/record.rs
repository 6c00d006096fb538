//! The framing of a log record: a marker, a head that describes the segment, then the segment.

use crate::SegmentInfo;
use crate::wire;

pub(super) const MARK: &[u8; 4] = b"flow";

/// The maximum length of a head, including its marker and checksum.
pub(super) const MAX_HEAD: usize = 1024;

/// The checksum of a head also covers its offset in the file, so that flow data that looks like a
/// record is not mistaken for one.
fn checksum(offset: u64, head: &[u8]) -> [u8; 4] {
    crc32fast::hash(&[&offset.to_le_bytes(), head].concat()).to_le_bytes()
}

pub(super) fn frame(offset: u64, info: &SegmentInfo, body: &[u8]) -> Vec<u8> {
    let mut record = MARK.to_vec();
    wire::put(&mut record, &(info, crc32fast::hash(body).to_le_bytes()));
    record.extend(checksum(offset, &record));
    record.extend_from_slice(body);
    record
}

pub(super) struct RecordHead {
    pub(super) info: SegmentInfo,
    pub(super) body_offset: u64,
    pub(super) body_crc: u32,
}

impl RecordHead {
    /// Parses the head at the start of `bytes`, which lie at `offset` in the file. `None` if it is
    /// not valid.
    pub(super) fn parse(offset: u64, bytes: &[u8]) -> Option<RecordHead> {
        let mut rest = bytes.strip_prefix(MARK)?;
        let (mut info, body_crc): (SegmentInfo, [u8; 4]) = wire::take(&mut rest).ok()?;
        let len = bytes.len() - rest.len();
        let body_offset = offset + len as u64 + 4;
        info.log_offset = Some(body_offset);
        let is_whole = *rest.first_chunk()? == checksum(offset, &bytes[..len]) || cfg!(fuzzing);
        let sound = is_whole && info.check().is_ok();
        sound.then(|| RecordHead { info, body_offset, body_crc: u32::from_le_bytes(body_crc) })
    }

    pub(super) fn end(&self) -> u64 {
        self.body_offset.saturating_add(self.info.size())
    }
}
