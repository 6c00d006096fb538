//! Every encoding of time, to epoch milliseconds.

use flow::Field;

use super::elements::{self, Elements};
use super::header::Header;
use super::output::Output;
use super::records::{Cell, Record, Records};

/// Seconds from 1900, where NTP starts, to 1970.
const NTP_TO_UNIX: u32 = 2_208_988_800;
/// An IPFIX uptime is taken to have wrapped if that brings it this close to the export time.
const WRAP_WINDOW_MS: u32 = 7 * 86_400_000;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Encoding {
    Seconds,
    Millis,
    Ntp,
    /// Milliseconds since the exporter started, in 32 bits.
    Uptime,
    MicrosBeforeExport,
}

#[derive(Clone, Copy)]
struct Stamp {
    encoding: Encoding,
    cell: Cell,
}

impl Stamp {
    /// Takes the best element of a time. The others tell the same time less well, and are dropped.
    fn take(elements: &mut Elements, field: Field) -> Option<Stamp> {
        let mut next = || elements.take_if(field.elements(), |len| len <= 8);
        let ((_, id), cell) = next()?;
        while next().is_some() {}
        let encoding = match id {
            150 | 151 | 322 => Encoding::Seconds,
            154..=157 | 324 | 325 => Encoding::Ntp,
            21 | 22 => Encoding::Uptime,
            158 | 159 => Encoding::MicrosBeforeExport,
            _ => Encoding::Millis,
        };
        Some(Stamp { encoding, cell })
    }

    /// `None` for an uptime that has no base.
    #[inline]
    fn read(self, record: Record<'_>, header: &Header, init_ms: Option<u64>) -> Option<u64> {
        let value = record.int(self.cell);
        Some(match self.encoding {
            Encoding::Seconds => value.saturating_mul(1000),
            Encoding::Millis => value,
            Encoding::Ntp if value == 0 => 0,
            // The wrapping difference also serves after 2036, when NTP's seconds begin anew.
            Encoding::Ntp => {
                let seconds = ((value >> 32) as u32).wrapping_sub(NTP_TO_UNIX);
                u64::from(seconds) * 1000 + (((value & 0xffff_ffff) * 1000) >> 32)
            }
            Encoding::MicrosBeforeExport => header.export_ms.saturating_sub(value.div_ceil(1000)),
            Encoding::Uptime => match header.uptime {
                Some(now) => before(header.export_ms, now, value),
                None => since_init(init_ms?, value, header.export_ms),
            },
        })
    }
}

/// The time at uptime `then`, given that it is `time` at uptime `now`. The difference is signed:
/// the uptime wraps, and a flow may end just after the header was written.
#[inline]
pub(crate) fn before(time: u64, now: u32, then: u64) -> u64 {
    time.saturating_add_signed(((then as u32).wrapping_sub(now) as i32).into())
}

fn since_init(init_ms: u64, uptime: u64, export_ms: u64) -> u64 {
    let plain = init_ms.saturating_add(uptime);
    let nearest = before(export_ms, export_ms.wrapping_sub(init_ms) as u32, uptime);
    let has_wrapped = nearest > plain && nearest.abs_diff(export_ms) <= WRAP_WINDOW_MS.into();
    if has_wrapped { nearest } else { plain }
}

/// Where the records of a template have their times.
pub(super) struct Times {
    start: Option<Stamp>,
    end: Option<Stamp>,
    event: Option<Stamp>,
    /// With its units per millisecond.
    duration: Option<(Cell, u64)>,
    init: Option<Cell>,
}

impl Times {
    pub(super) fn compile(elements: &mut Elements) -> Times {
        let start = Stamp::take(elements, Field::START_MS);
        let end = Stamp::take(elements, Field::END_MS);
        let mut duration = None;
        if start.is_none() || end.is_none() {
            duration = (elements.take_number(elements::DURATION_MS).map(|cell| (cell, 1)))
                .or_else(|| elements.take_number(elements::DURATION_US).map(|cell| (cell, 1000)));
        }
        let event = Stamp::take(elements, Field::EVENT_MS);
        Times { start, end, event, duration, init: elements.take_number(elements::INIT_TIME) }
    }

    /// Writes the times, and says how many flows had to be dated by the export time.
    /// `init_ms` is when the exporter started, if an options record has said so.
    pub(super) fn write(
        &self,
        records: Records<'_>,
        header: &Header,
        init_ms: Option<u64>,
        out: &mut Output,
    ) -> u64 {
        if let Some(event) = self.event {
            let times = records.iter().map(|record| event.read(record, header, None).unwrap_or(0));
            out.ints(Field::EVENT_MS).extend(times);
        }
        // The usual cases, without a decision per record.
        if let (Some(start), Some(end)) = (self.start, self.end)
            && start.encoding == end.encoding
        {
            let (cells, export_ms) = ([start.cell, end.cell], header.export_ms);
            match (start.encoding, header.uptime, init_ms) {
                (Encoding::Millis, ..) => return write_both(records, cells, out, |time| time),
                (Encoding::Uptime, Some(now), _) => {
                    return write_both(records, cells, out, |then| before(export_ms, now, then));
                }
                (Encoding::Uptime, None, Some(init)) if self.init.is_none() => {
                    return write_both(records, cells, out, |up| since_init(init, up, export_ms));
                }
                _ => {}
            }
        }
        let (mut ends, mut undated) = (Vec::with_capacity(records.len()), 0);
        out.ints(Field::START_MS).extend(records.iter().map(|record| {
            let (start, end, is_dated) = self.span(record, header, init_ms);
            undated += u64::from(!is_dated);
            ends.push(end);
            start
        }));
        out.ints(Field::END_MS).extend(ends);
        undated
    }

    /// The start, the end, and whether the record itself told either.
    pub(super) fn span(
        &self,
        record: Record<'_>,
        header: &Header,
        init_ms: Option<u64>,
    ) -> (u64, u64, bool) {
        let init_ms = self.init.map(|cell| record.int(cell)).filter(|&ms| ms != 0).or(init_ms);
        let read = |stamp: Option<Stamp>| stamp?.read(record, header, init_ms);
        let duration = self.duration.map(|(cell, per_ms)| record.int(cell) / per_ms);
        let event = read(self.event).filter(|&ms| ms != 0);
        match (read(self.start), read(self.end)) {
            (Some(start), Some(end)) => (start, end, true),
            (Some(start), None) => {
                let end = duration.map(|duration| start.saturating_add(duration));
                (start, end.or(event).unwrap_or(start), true)
            }
            (None, end) => {
                let own = end.or(event);
                let end = own.unwrap_or(header.export_ms);
                let start = match (self.start, self.end) {
                    // Uptimes without a base still tell the duration.
                    (Some(first), Some(last)) if last.encoding == Encoding::Uptime => {
                        before(end, record.int(last.cell) as u32, record.int(first.cell))
                    }
                    _ => end.saturating_sub(duration.unwrap_or(0)),
                };
                (start, end, own.is_some())
            }
        }
    }
}

/// Writes starts and ends that are all usable, so the number of undated flows is 0.
fn write_both(
    records: Records<'_>,
    [start, end]: [Cell; 2],
    out: &mut Output,
    to_ms: impl Fn(u64) -> u64,
) -> u64 {
    records.extend(out.ints(Field::START_MS), start, &to_ms);
    records.extend(out.ints(Field::END_MS), end, &to_ms);
    0
}
