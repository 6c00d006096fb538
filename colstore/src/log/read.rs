//! Finding the records of a log, and distinguishing a partly written last record from damage.

use std::io;

use super::MAGIC;
use super::record::{MARK, MAX_HEAD, RecordHead};
use crate::error::Fault;
use crate::manifest::{LogInfo, LogState};
use crate::{Error, ReadAt, SegmentInfo, Storage, wire};

pub(crate) struct LogContents {
    /// All records with a valid head, including those that follow damage.
    pub(crate) records: Vec<SegmentInfo>,
    /// Set if flows that were once on disk are missing from `records`.
    pub(crate) damage: Option<Error>,
}

pub(crate) fn read(storage: &dyn Storage, log: &LogInfo) -> Result<LogContents, Error> {
    read_after(storage, log, None)
}

/// The records that follow `known`, which an earlier reading of the same log found.
pub(crate) fn read_after(
    storage: &dyn Storage,
    log: &LogInfo,
    known: Option<&SegmentInfo>,
) -> Result<LogContents, Error> {
    let end = known.and_then(|record| Some(record.log_offset? + record.size()));
    let start = end.unwrap_or(wire::HEADER_LEN as u64);
    let name = log.id.name();
    let (records, damage) = match log.id.open(storage) {
        Ok(file) => scan(&*file, log, start).map_err(storage.blame(&name))?,
        Err(error) if error.is_loss() => {
            return Ok(LogContents { records: Vec::new(), damage: Some(error) });
        }
        Err(error) => return Err(error),
    };
    Ok(LogContents { records, damage: damage.map(storage.blame(&name)) })
}

fn scan(
    file: &dyn ReadAt,
    log: &LogInfo,
    start: u64,
) -> io::Result<(Vec<SegmentInfo>, Option<Fault>)> {
    let closed_at = if let LogState::Closed(len) = log.state { Some(len) } else { None };
    let size = file.size()?.min(closed_at.unwrap_or(u64::MAX));
    let fetch = |offset: u64, most: u64| {
        let mut bytes = vec![0; size.saturating_sub(offset).min(most) as usize];
        file.read_at(offset, &mut bytes).map(|()| bytes)
    };
    let header = fetch(0, wire::HEADER_LEN as u64)?;
    let mut offset = start;
    let mut damage =
        wire::after_header(MAGIC, &header).err().map(|_| Fault::damaged("wrong header"));
    let mut heads: Vec<RecordHead> = Vec::new();
    while offset < size {
        let mut head = RecordHead::parse(offset, &fetch(offset, MAX_HEAD as u64)?);
        if head.is_none() {
            // Only the last record can be partly written, so a valid one further on proves damage.
            let rest = fetch(offset, u64::MAX)?;
            let marks = rest.windows(MARK.len()).enumerate().filter(|(_, bytes)| bytes == MARK);
            head = marks
                .into_iter()
                .find_map(|(at, _)| RecordHead::parse(offset + at as u64, &rest[at..]));
            damage = damage
                .or(head.is_some().then(|| Fault::Damaged(format!("no record at byte {offset}"))));
        }
        let Some(head) =
            head.filter(|head| head.end() <= size && head.info.id.key() == log.id.key())
        else {
            break;
        };
        offset = head.end();
        heads.push(head);
    }
    if closed_at.is_some_and(|len| len != offset) {
        damage =
            damage.or(Some(Fault::Damaged(format!("the records end early, at byte {offset}"))));
    }
    // A power cut can leave the last record at its full length, with holes in it.
    if let Some(last) = heads.last().filter(|last| closed_at.is_none() && last.end() == size)
        && wire::check(&fetch(last.body_offset, u64::MAX)?, last.body_crc).is_err()
    {
        heads.pop();
    }
    Ok((heads.into_iter().map(|head| head.info).collect(), damage))
}
