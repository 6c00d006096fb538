//! The packets of a capture, turned into flows as a router would.

mod fragments;
mod record;
mod table;

use flow::Batch;

use self::fragments::Fragments;
use self::record::{Key, Tally};
use self::table::Table;
use crate::capture::{Frame, Frames, is_export};
use crate::decoder::Decoder;
use crate::error::Cause;
use crate::{Format, Metering};

/// The last packet of a batch may end one more flow for each fragment that was held.
const FULL_ROWS: usize = 16_384;
const _: () = assert!(FULL_ROWS + fragments::HELD < 65_536);

pub(crate) struct Packets {
    frames: Frames,
    meter: Meter,
    /// How the file ended. The flows before an error are given out first.
    end: Option<Result<(), Cause>>,
}

struct Meter {
    table: Table,
    fragments: Fragments,
    exports: u64,
    headless: u64,
    timeless: u64,
}

impl Packets {
    pub(crate) fn new(frames: Frames, metering: &Metering) -> Packets {
        let (table, fragments) = (Table::new(metering), Fragments::new());
        let meter = Meter { table, fragments, exports: 0, headless: 0, timeless: 0 };
        Packets { frames, meter, end: None }
    }
}

impl Meter {
    fn count(&mut self, frame: &Frame<'_>) {
        match frame.time_ms {
            Some(time_ms) => self.table.now_ms = time_ms,
            None => self.timeless += 1,
        }
        let (key, tally) = (Key::of(&frame.packet), Tally::of(frame, self.table.now_ms));
        let ip = frame.packet.ip.as_ref();
        self.headless += u64::from(ip.is_none());
        self.exports += u64::from(ip.is_some_and(is_export));
        match ip.and_then(|ip| ip.fragment) {
            Some(fragment) => self.fragments.add(fragment, key, tally, &mut self.table),
            None => self.table.add(key, tally),
        }
    }
}

impl Decoder for Packets {
    fn format(&self) -> Format {
        Format::CapturedPackets
    }

    fn next_batch(&mut self) -> Result<Option<Batch>, Cause> {
        let Packets { frames, meter, end } = self;
        if end.is_none() {
            let full = frames.find_map(|frame| {
                meter.count(&frame);
                (meter.table.ended.rows() >= FULL_ROWS).then_some(())
            });
            if let Ok(Some(())) = full {
                return Ok(Some(meter.table.ended.finish()));
            }
            *end = Some(full.map(drop).map_err(Cause::from));
            while meter.fragments.forget_oldest(&mut meter.table) {}
        }
        while meter.table.ended.rows() < FULL_ROWS && meter.table.close_oldest() {}
        match meter.table.ended.rows() {
            0 => end.take().unwrap_or(Ok(())).map(|()| None),
            _ => Ok(Some(meter.table.ended.finish())),
        }
    }

    fn warnings(&self) -> Vec<String> {
        let Meter { table, fragments, exports, headless, timeless } = &self.meter;
        let counts = [
            (
                *exports,
                "NetFlow, IPFIX or sFlow datagrams, counted as packets",
                " (`--pcap exports` reads the flows in them)",
            ),
            (*headless, "packets with a cut or invalid IP header, counted without addresses", ""),
            (fragments.orphans(), "fragments without their first one, counted without ports", ""),
            (*timeless, "packets without a time, dated like the one before", ""),
            (table.evicted(), "flows ended early for want of room", " (see `--max-flows`)"),
        ];
        let found = counts.into_iter().filter(|(count, ..)| *count > 0);
        let lines = found.map(|(count, what, hint)| format!("{what}: {count}{hint}"));
        lines.chain(self.frames.warnings()).collect()
    }
}
