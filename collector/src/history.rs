//! What the archive remembers of each exporter, across restarts of the collector.

use std::collections::BTreeMap;
use std::net::IpAddr;

use colstore::{Note, Storage};
use formats::wire::{ExporterStats, Protocol};
use serde::{Deserialize, Serialize};

use crate::progress::{Advance, Progress};
use crate::{Config, Error};

/// The note is this byte and a postcard list. Any change to the types in it needs a new version.
const VERSION: u8 = 1;

const HOUR_MS: u64 = 3_600_000;
const DAY_MS: u64 = 24 * HOUR_MS;
const KEPT_HOURS: usize = 48;
const KEPT_DAYS: usize = 90;

/// One exporter that has sent flows.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ExporterHistory {
    /// The sender's address, or for sFlow the agent's.
    pub address: IpAddr,
    /// The protocols that it has used lately.
    pub protocols: Vec<Protocol>,
    /// When it was first heard.
    pub first_seen_ms: u64,
    /// When it was last heard.
    pub last_seen_ms: u64,
    /// The last 48 hours in which it was heard, oldest first.
    pub hours: Vec<Period>,
    /// The same for 90 days, in UTC.
    pub days: Vec<Period>,
}

/// What an exporter sent in one hour or day; see [`ExporterStats`] for the counts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Period {
    /// When the period starts.
    pub start_ms: u64,
    /// Datagrams and TCP messages.
    pub datagrams: u64,
    /// Flows decoded.
    pub flows: u64,
    /// Datagrams with a fault.
    pub malformed: u64,
    /// NetFlow v9 and sFlow datagrams that are missing.
    pub lost_datagrams: u64,
    /// NetFlow v5 and IPFIX records that are missing.
    pub lost_records: u64,
    /// The longest pause that ended in the period, to within a few seconds. It includes times when
    /// the collector was down.
    pub longest_silence_ms: u64,
    /// The largest difference between its clock and ours.
    pub clock_skew_ms: Option<i64>,
}

impl ExporterHistory {
    /// The exporters that the archive's collectors have heard, by address.
    pub fn read(storage: &dyn Storage) -> Result<Vec<ExporterHistory>, Error> {
        let Some(note) = colstore::read_note(storage, Note::Exporters)? else {
            return Ok(Vec::new());
        };
        ExporterHistory::parse(&note)
    }

    /// The same from the contents of the archive's [`Note::Exporters`].
    pub fn parse(note: &[u8]) -> Result<Vec<ExporterHistory>, Error> {
        let unreadable =
            |cause: &str| Error::Status(format!("the history of exporters is {cause}"));
        match note.split_first() {
            Some((&VERSION, list)) => postcard::from_bytes(list).map_err(|_| unreadable("damaged")),
            _ => Err(unreadable("of another version")),
        }
    }

    /// Adds what has been counted between two readings.
    fn add(&mut self, advance: &Advance<'_>) {
        let now = advance.now;
        let silence = now.last_seen_ms.saturating_sub(self.last_seen_ms);
        self.last_seen_ms = now.last_seen_ms;
        self.protocols.clone_from(&now.protocols);
        for (periods, length, kept) in
            [(&mut self.hours, HOUR_MS, KEPT_HOURS), (&mut self.days, DAY_MS, KEPT_DAYS)]
        {
            let start_ms = now.last_seen_ms / length * length;
            let mut period = periods
                .pop_if(|last| last.start_ms == start_ms)
                .unwrap_or(Period { start_ms, ..Period::default() });
            advance.add_to(&mut period.datagrams, |stats| stats.datagrams);
            advance.add_to(&mut period.flows, |stats| stats.flows);
            advance.add_to(&mut period.malformed, |stats| stats.malformed);
            advance.add_to(&mut period.lost_datagrams, |stats| stats.lost_datagrams);
            advance.add_to(&mut period.lost_records, |stats| stats.lost_records);
            period.longest_silence_ms = period.longest_silence_ms.max(silence);
            let skews = period.clock_skew_ms.into_iter().chain(now.clock_skew_ms);
            period.clock_skew_ms = skews.max_by_key(|skew| skew.unsigned_abs());
            periods.push(period);
            periods.drain(..periods.len().saturating_sub(kept));
        }
    }
}

/// The history of all exporters, as a running collector adds to it.
#[derive(Default)]
pub(crate) struct Roster {
    exporters: BTreeMap<IpAddr, ExporterHistory>,
    progress: Progress,
}

impl Roster {
    /// `last_status` is saved more often than the history, so it may know later times.
    pub(crate) fn new(history: Vec<ExporterHistory>, last_status: &[ExporterStats]) -> Roster {
        let exporters = history.into_iter().map(|exporter| (exporter.address, exporter)).collect();
        let mut roster = Roster { exporters, progress: Progress::default() };
        for stats in last_status {
            if let Some(exporter) = roster.entry(stats) {
                exporter.last_seen_ms = exporter.last_seen_ms.max(stats.last_seen_ms);
            }
        }
        roster
    }

    /// An exporter is remembered from its first flow on.
    fn entry(&mut self, stats: &ExporterStats) -> Option<&mut ExporterHistory> {
        if stats.flows == 0 {
            return self.exporters.get_mut(&stats.address);
        }
        Some(self.exporters.entry(stats.address).or_insert_with(|| ExporterHistory {
            address: stats.address,
            protocols: stats.protocols.clone(),
            first_seen_ms: stats.last_seen_ms,
            last_seen_ms: stats.last_seen_ms,
            hours: Vec::new(),
            days: Vec::new(),
        }))
    }

    /// Adds what the decoder has counted since the last call. Returns whether there are new exporters.
    pub(crate) fn update(&mut self, current: &[ExporterStats], config: &Config) -> bool {
        let known = self.exporters.len();
        let is_remembered =
            |stats: &&ExporterStats| stats.flows > 0 || self.exporters.contains_key(&stats.address);
        for advance in self.progress.advance(current.iter().filter(is_remembered)) {
            if let Some(exporter) = self.entry(advance.now) {
                exporter.add(&advance);
            }
        }
        let has_grown = self.exporters.len() > known;
        self.forget(config);
        has_grown
    }

    /// Silence is measured against the other exporters, so that an outage of the collector itself
    /// makes it forget none.
    fn forget(&mut self, config: &Config) {
        let mut times: Vec<u64> =
            self.exporters.values().map(|exporter| exporter.last_seen_ms).collect();
        times.sort_unstable_by_key(|&time| std::cmp::Reverse(time));
        let patience = config.forget_exporters_after.as_millis().try_into().unwrap_or(u64::MAX);
        let by_age = times.first().map_or(0, |newest| newest.saturating_sub(patience));
        let by_count = times
            .get(config.decoding.limits.exporters.saturating_mul(2))
            .map_or(0, |time| time.saturating_add(1));
        self.exporters.retain(|_, exporter| exporter.last_seen_ms >= by_age.max(by_count));
    }

    /// For each exporter, counts of 0 and the time at which it was last heard.
    pub(crate) fn last_heard(&self) -> Vec<ExporterStats> {
        let stats = |exporter: &ExporterHistory| {
            let mut stats = ExporterStats::new(exporter.address);
            stats.protocols.clone_from(&exporter.protocols);
            stats.last_seen_ms = exporter.last_seen_ms;
            stats
        };
        self.exporters.values().map(stats).collect()
    }

    pub(crate) fn to_note(&self) -> Vec<u8> {
        let list: Vec<&ExporterHistory> = self.exporters.values().collect();
        postcard::to_stdvec(&(VERSION, list)).expect("plain data can always be written to memory")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn heard(host: u8, at_ms: u64, datagrams: u64, lost_records: u64) -> ExporterStats {
        let mut stats = ExporterStats::new([192, 0, 2, host].into());
        stats.last_seen_ms = at_ms;
        stats.datagrams = datagrams;
        stats.flows = 10 * datagrams;
        stats.lost_records = lost_records;
        stats.clock_skew_ms = Some(-(datagrams as i64));
        stats
    }

    #[test]
    fn counts_silence_and_skew_add_up_across_a_restart() {
        let config = Config::default();
        let mut roster = Roster::default();
        roster.update(&[heard(1, DAY_MS, 5, 7)], &config);
        roster.update(&[heard(1, DAY_MS + 5000, 8, 4)], &config);
        let mut roster = Roster::new(ExporterHistory::parse(&roster.to_note()).unwrap(), &[]);
        roster.update(&[heard(1, DAY_MS + 3 * HOUR_MS, 2, 1)], &config);

        let [exporter] = &ExporterHistory::parse(&roster.to_note()).unwrap()[..] else { panic!() };
        let summary = |period: &Period| {
            (period.flows, period.lost_records, period.longest_silence_ms, period.clock_skew_ms)
        };
        let silence = 3 * HOUR_MS - 5000;
        assert_eq!(
            Vec::from_iter(exporter.hours.iter().map(summary)),
            [(80, 4, 5000, Some(-8)), (20, 1, silence, Some(-2))]
        );
        assert_eq!(
            Vec::from_iter(exporter.days.iter().map(summary)),
            [(100, 5, silence, Some(-8))]
        );
    }

    #[test]
    fn an_exporter_is_forgotten_only_after_others_have_long_been_heard_without_it() {
        let config = Config::default();
        let mut roster = Roster::default();
        roster.update(&[heard(1, DAY_MS, 1, 0), heard(3, DAY_MS, 0, 0)], &config);
        for (day, remembered) in [(20, 2), (40, 1)] {
            roster.update(&[heard(2, day * DAY_MS, day, 0)], &config);
            assert_eq!(roster.last_heard().len(), remembered);
        }
    }
}
