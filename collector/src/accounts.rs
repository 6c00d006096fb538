//! Keeping the archive's ledger: when the collector ran, what it heard, and what ports counted.

use std::collections::HashMap;
use std::net::IpAddr;

use colstore::Storage;
use colstore::ledger::{self, DAY_MS, Ledger, PortCount, RESOLUTION_MS, Reception};
use formats::wire::{ExporterStats, PortReading};

use crate::progress::{Advance, Progress};

const HOUR_MS: u64 = 3_600_000;

/// The most interfaces whose counters are kept.
const MAX_PORTS: usize = 20_000;

/// The most entries of each kind in a day, whatever senders do.
const MAX_ENTRIES: usize = 25 * MAX_PORTS;

/// An exporter's address, and the index of one of its interfaces.
type Port = (IpAddr, u32);

/// The ledger of the present day, as a running collector adds to it.
pub(crate) struct Accounts {
    day: u64,
    today: Ledger,
    /// The day before, while it has entries that are not saved.
    unsaved: Option<(u64, Ledger)>,
    progress: Progress,
    /// The place in `today` of each exporter's latest entry, and of each port's.
    last_reception: HashMap<IpAddr, usize>,
    last_count: HashMap<Port, usize>,
    /// The time and the counters of each port's latest reading.
    readings: HashMap<Port, (u64, [u64; 2])>,
}

impl Accounts {
    /// Goes on from the archive's latest entries. A ledger that cannot be read starts anew.
    pub(crate) fn open(storage: &dyn Storage, now_ms: u64) -> Accounts {
        let day = now_ms / DAY_MS;
        let mut today = Ledger::of_day(storage, day).unwrap_or_default();
        let day_before =
            ledger::days(storage).unwrap_or_default().into_iter().rfind(|&other| other < day);
        let before =
            day_before.and_then(|day| Ledger::of_day(storage, day).ok()).unwrap_or_default();
        let reading =
            |count: &PortCount| ((count.exporter, count.index), (count.time_ms.end, count.reading));
        let readings = before.ports.iter().chain(&today.ports).map(reading).collect();
        today.runs.push(now_ms..now_ms);
        Accounts {
            day,
            today,
            unsaved: None,
            progress: Progress::default(),
            last_reception: HashMap::new(),
            last_count: HashMap::new(),
            readings,
        }
    }

    /// Notes that the collector has run until now, and what it has counted since the last call.
    pub(crate) fn update(&mut self, exporters: &[ExporterStats], now_ms: u64) {
        if let Some(run) = self.today.runs.last_mut() {
            run.end = run.end.max(now_ms);
        }
        if now_ms / DAY_MS > self.day {
            self.unsaved = Some((self.day, std::mem::take(&mut self.today)));
            self.day = now_ms / DAY_MS;
            self.today.runs.push(now_ms..now_ms);
            self.last_reception.clear();
            self.last_count.clear();
            self.readings.retain(|_, (time_ms, _)| now_ms.saturating_sub(*time_ms) < 30 * DAY_MS);
        }

        for advance in self.progress.advance(exporters.iter().filter(|stats| stats.flows > 0)) {
            self.add_reception(&advance);
        }
    }

    fn add_reception(&mut self, advance: &Advance<'_>) {
        let receptions = &mut self.today.receptions;
        let now = advance.now;
        let heard_ms = now.last_seen_ms;
        // When room runs short, only a bill's silences still end an entry.
        let is_crowded = receptions.len() >= MAX_ENTRIES / 2;
        let longest_pause = if is_crowded { ledger::SILENCE_MS } else { RESOLUTION_MS };
        let continues = |&at: &usize| {
            let time_ms = &receptions[at].time_ms;
            let began_in_same = |length: u64| heard_ms / length == time_ms.start / length;
            heard_ms.saturating_sub(time_ms.end) <= longest_pause
                && began_in_same(HOUR_MS)
                && (is_crowded
                    || began_in_same(RESOLUTION_MS)
                    || is_steady(&receptions[at], advance))
        };
        let at = self.last_reception.get(&now.address).copied().filter(continues);
        if at.is_none() && receptions.len() >= MAX_ENTRIES {
            return;
        }
        let at = at.unwrap_or_else(|| {
            let empty = Reception::empty(now.address, heard_ms..heard_ms);
            receptions.push(Reception { clock_skew_ms: now.clock_skew_ms, ..empty });
            receptions.len() - 1
        });
        self.last_reception.insert(now.address, at);

        let reception = &mut receptions[at];
        reception.time_ms.end = reception.time_ms.end.max(heard_ms);
        advance.add_to(&mut reception.flows, |stats| stats.flows);
        advance.add_to(&mut reception.datagrams, |stats| stats.datagrams);
        advance.add_to(&mut reception.lost_records, |stats| stats.lost_records);
        advance.add_to(&mut reception.lost_datagrams, |stats| stats.lost_datagrams);
    }

    /// Adds the difference to the port's reading before. Counters that fall have been reset.
    pub(crate) fn add_reading(&mut self, reading: PortReading) {
        let port = (reading.exporter, reading.index);
        if self.readings.len() >= MAX_PORTS && !self.readings.contains_key(&port) {
            return;
        }
        let before = self.readings.insert(port, (reading.time_ms, reading.bytes));
        let difference = |(since_ms, before): (u64, [u64; 2])| {
            let [received, sent] = [0, 1].map(|way| reading.bytes[way].checked_sub(before[way]));
            (since_ms <= reading.time_ms).then_some((since_ms, [received?, sent?]))
        };
        let (since_ms, bytes) = before.and_then(difference).unwrap_or((reading.time_ms, [0; 2]));

        let counts = &mut self.today.ports;
        let is_full = counts.len() >= MAX_ENTRIES;
        let last = self.last_count.get(&port).map(|&at| &mut counts[at]);
        match last.filter(|last| last.time_ms.start / HOUR_MS == since_ms / HOUR_MS) {
            Some(last) => {
                last.time_ms.end = last.time_ms.end.max(reading.time_ms);
                last.bytes = [0, 1].map(|way| last.bytes[way].saturating_add(bytes[way]));
                last.reading = reading.bytes;
            }
            None if is_full => {}
            None => {
                self.last_count.insert(port, counts.len());
                counts.push(PortCount {
                    exporter: reading.exporter,
                    index: reading.index,
                    time_ms: since_ms..reading.time_ms,
                    bytes,
                    reading: reading.bytes,
                });
            }
        }
    }

    /// Writes the entries. When a day is over, the days before `forget_before_ms` are removed.
    pub(crate) fn save(
        &mut self,
        storage: &dyn Storage,
        forget_before_ms: Option<u64>,
    ) -> Result<(), colstore::Error> {
        if let Some((day, entries)) = &self.unsaved {
            entries.save(storage, *day)?;
            self.unsaved = None;
            // The day before the first kept one tells whether that starts with a gap.
            let first_day = forget_before_ms.map_or(0, |ms| (ms / DAY_MS).saturating_sub(1));
            ledger::forget_before(storage, first_day)?;
        }
        self.today.save(storage, self.day)
    }
}

/// Whether nothing has been lost, and the exporter's clock is about where it was.
fn is_steady(reception: &Reception, advance: &Advance<'_>) -> bool {
    let [before, now] =
        [reception.clock_skew_ms, advance.now.clock_skew_ms].map(Option::unwrap_or_default);
    let has_losses = reception.lost_records > 0 || reception.lost_datagrams > 0;
    !has_losses
        && !advance.has_losses()
        && before.abs_diff(now) <= 2000 + before.unsigned_abs() / 10
}

#[cfg(test)]
mod tests {
    use colstore::ledger::SILENCE_MS;

    use super::*;

    fn heard(at_ms: u64, datagrams: u64, lost_records: u64) -> [ExporterStats; 1] {
        let mut stats = ExporterStats::new([192, 0, 2, 1].into());
        stats.last_seen_ms = at_ms;
        stats.datagrams = datagrams;
        stats.flows = 10 * datagrams;
        stats.lost_records = lost_records;
        [stats]
    }

    #[test]
    fn runs_silences_and_losses_are_kept_across_midnight_and_a_restart() {
        let folder = tempfile::tempdir().unwrap();
        let storage = colstore::Disk::open(folder.path());
        let midnight = 100 * DAY_MS;
        let mut accounts = Accounts::open(&*storage, midnight - 9000);
        for (now_ms, datagrams, lost) in
            [(midnight - 8000, 1, 0), (midnight - 10, 2, 3), (midnight + 2 * SILENCE_MS, 4, 3)]
        {
            accounts.update(&heard(now_ms, datagrams, lost), now_ms);
        }
        accounts.save(&*storage, None).unwrap();
        let restart = midnight + HOUR_MS;
        Accounts::open(&*storage, restart).save(&*storage, None).unwrap();

        let ledger = Ledger::around(&*storage, midnight..midnight).unwrap();
        let late = midnight + 2 * SILENCE_MS;
        assert_eq!(ledger.runs, [midnight - 9000..late, late..late, restart..restart]);
        let summary = |entry: &Reception| (entry.time_ms.clone(), entry.flows, entry.lost_records);
        assert_eq!(
            Vec::from_iter(ledger.receptions.iter().map(summary)),
            [(midnight - 8000..midnight - 10, 20, 3), (late..late, 20, 0)]
        );
    }

    #[test]
    fn losses_a_pause_and_a_step_of_the_clock_each_get_entries_of_their_own() {
        let folder = tempfile::tempdir().unwrap();
        let mut accounts = Accounts::open(&*colstore::Disk::open(folder.path()), 0);
        for second in (0..900).step_by(10).filter(|second| !(700..800).contains(second)) {
            let mut stats = heard(second * 1000, second + 1, if second < 200 { 0 } else { 9 });
            stats[0].clock_skew_ms = Some(if second < 500 { 40 } else { -90_000 });
            accounts.update(&stats, second * 1000);
        }
        let summary = |entry: &Reception| {
            let seconds = entry.time_ms.start / 1000..entry.time_ms.end / 1000;
            (seconds, entry.lost_records, entry.clock_skew_ms.unwrap())
        };
        assert_eq!(
            Vec::from_iter(accounts.today.receptions.iter().map(summary)),
            [
                (0..190, 0, 40),
                (200..230, 9, 40),
                (240..490, 0, 40),
                (500..690, 0, -90_000),
                (800..890, 0, -90_000)
            ]
        );
    }
}
