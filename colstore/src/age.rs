//! How old a flow is, for partitions and retention.
//!
//! A flow's age counts from its time of receipt if it has one, because a router's clock may be
//! years off. Otherwise it counts from the flow's end or, failing that, its start. That time is
//! capped at the moment when the flow was added to the archive.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use flow::{Batch, Bounds, Field};

use crate::BLOCK_ROWS;
use crate::buffer::Buffer;

pub(crate) const DAY_MS: u64 = 86_400_000;

/// The time fields, from the least trusted to the most.
pub(crate) const CLOCKS: [Field; 3] = [Field::START_MS, Field::END_MS, Field::RECEIVED_MS];

pub(crate) fn now_ms() -> u64 {
    SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |since| since.as_millis() as u64)
}

/// The time that each flow's age is counted from.
pub(crate) fn of_rows(flows: &Batch, added_ms: u64) -> Vec<u64> {
    let mut times = vec![added_ms; flows.rows()];
    for column in CLOCKS.into_iter().filter_map(|clock| flows.column(clock)) {
        let both = times.iter_mut().zip(column.ints());
        if column.absent.is_empty() {
            both.for_each(|(time, &ms)| *time = ms.min(added_ms));
        } else {
            let present = both.enumerate().filter(|(row, _)| !column.absent.contains(*row));
            present.for_each(|(_, (time, &ms))| *time = ms.min(added_ms));
        }
    }
    times
}

/// The earliest and the latest time that [`of_rows`] gives for `rows`, whose fields have `bounds`.
pub(crate) fn span(
    flows: &Buffer,
    rows: &[u32],
    bounds: impl Fn(Field) -> Bounds,
    added_ms: u64,
) -> (u64, u64) {
    let most_trusted = CLOCKS.into_iter().map(bounds).rfind(|bounds| !bounds.has_no_value());
    if let Some(Bounds { absent: false, narrow: Some((first, last)), .. }) = most_trusted {
        return (first.min(added_ms), last.min(added_ms));
    }
    let of_block = |rows| flow::min_max(&of_rows(&flows.gather(&CLOCKS, rows), added_ms));
    let spans = rows.chunks(BLOCK_ROWS).filter_map(of_block);
    spans.reduce(|(min, max), (first, last)| (min.min(first), max.max(last))).unwrap_or_default()
}

/// A lower and an upper bound on the times that [`of_rows`] gives for a whole buffer.
pub(crate) fn range(flows: &Buffer, added_ms: u64) -> (u64, u64) {
    let most_trusted = CLOCKS.into_iter().rev().find_map(|clock| flows.column(clock));
    match most_trusted {
        Some(times) if times.has_gaps() => (0, added_ms),
        Some(times) => (times.range().0.min(added_ms), times.range().1.min(added_ms)),
        None => (added_ms, added_ms),
    }
}

pub(crate) fn milliseconds(length: Duration) -> u64 {
    length.as_millis().try_into().unwrap_or(u64::MAX)
}
