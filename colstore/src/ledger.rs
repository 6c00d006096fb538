//! The collector's account of what it could have received: when it ran, what each exporter sent and
//! lost, and what the exporters' ports themselves counted. Bills take their gaps from it.
//!
//! The ledger has a file for each day in UTC. An entry is in the file of the day on which it was begun.

use std::io::ErrorKind;
use std::net::IpAddr;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::wire::{self, Magic};
use crate::{Error, Storage};

const MAGIC: Magic = b"netfli-g";
const PREFIX: &str = "ledger-";

/// The length of a day.
pub const DAY_MS: u64 = 86_400_000;

/// For a bill, an exporter that is not heard for longer than this counts as silent.
pub const SILENCE_MS: u64 = 300_000;

/// Longer pauses of an exporter end a reception, and losses are dated to within this time.
pub const RESOLUTION_MS: u64 = 60_000;

/// A running collector writes its ledger this often, with time to spare.
pub const LAG_MS: u64 = 120_000;

/// The entries of one or more days, each list in the order in which they were begun.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Ledger {
    /// When a collector ran.
    pub runs: Vec<Range<u64>>,
    /// What came from each exporter.
    pub receptions: Vec<Reception>,
    /// What ports counted.
    pub ports: Vec<PortCount>,
}

/// A stretch of at most an hour in which an exporter was heard without a pause, and with a steady
/// clock. One with losses lies within a minute.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Reception {
    /// Its address.
    pub exporter: IpAddr,
    /// When it was first and last heard.
    pub time_ms: Range<u64>,
    /// The flows that came.
    pub flows: u64,
    /// The datagrams that came.
    pub datagrams: u64,
    /// The NetFlow v5 and IPFIX records that are missing by their sequence numbers.
    pub lost_records: u64,
    /// The same for datagrams of NetFlow v9 and sFlow.
    pub lost_datagrams: u64,
    /// How far the exporter's clock was ahead of the collector's, if it has one.
    pub clock_skew_ms: Option<i64>,
}

impl Reception {
    /// A reception in which nothing has been counted.
    pub fn empty(exporter: IpAddr, time_ms: Range<u64>) -> Reception {
        Reception {
            exporter,
            time_ms,
            flows: 0,
            datagrams: 0,
            lost_records: 0,
            lost_datagrams: 0,
            clock_skew_ms: None,
        }
    }

    /// The flows that were lost. A lost datagram counts as one with the usual number of flows.
    pub fn lost_flows(&self) -> f64 {
        let per_datagram = self.flows as f64 / self.datagrams.max(1) as f64;
        self.lost_records as f64 + self.lost_datagrams as f64 * per_datagram
    }
}

/// The difference between two readings of an interface's counters.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct PortCount {
    /// The address of the interface's device.
    pub exporter: IpAddr,
    /// The interface's index.
    pub index: u32,
    /// The times of the readings.
    pub time_ms: Range<u64>,
    /// The bytes that it received and sent between them.
    pub bytes: [u64; 2],
    /// The later reading, from which a restarted collector goes on.
    pub reading: [u64; 2],
}

fn name_of(day: u64) -> String {
    format!("{PREFIX}{day}")
}

/// The days that have a file, as days since 1970 in ascending order.
pub fn days(storage: &dyn Storage) -> Result<Vec<u64>, Error> {
    let day = |name: &String| name.strip_prefix(PREFIX)?.parse().ok();
    let mut days: Vec<u64> = storage.names()?.iter().filter_map(day).collect();
    days.sort_unstable();
    Ok(days)
}

/// Removes the files of the days before `first_day`.
pub fn forget_before(storage: &dyn Storage, first_day: u64) -> Result<(), Error> {
    let mut earlier = days(storage)?.into_iter().take_while(|&day| day < first_day);
    earlier.try_for_each(|day| storage.delete(&name_of(day)))
}

/// The name and the fault of each file that cannot be read.
pub(crate) fn faults(storage: &dyn Storage) -> Vec<(String, Error)> {
    let fault = |day| Some((name_of(day), Ledger::of_day(storage, day).err()?));
    days(storage).unwrap_or_default().into_iter().filter_map(fault).collect()
}

/// Brings a backup's files up to date. The flows are worth keeping without a file that is damaged.
pub(crate) fn copy(source: &dyn Storage, target: &dyn Storage) -> Result<(), Error> {
    let days = days(source)?;
    for &day in &days {
        let Ok(ledger) = Ledger::of_day(source, day) else { continue };
        if !Ledger::of_day(target, day).is_ok_and(|copied| copied == ledger) {
            ledger.save(target, day)?;
        }
    }
    days.first().map_or(Ok(()), |&first| forget_before(target, first))
}

impl Ledger {
    /// The entries of one day. There are none if it has no file.
    pub fn of_day(storage: &dyn Storage, day: u64) -> Result<Ledger, Error> {
        let name = name_of(day);
        match storage.read(&name) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(Ledger::default()),
            read => wire::unseal(MAGIC, &read.map_err(storage.blame(&name))?)
                .map_err(storage.blame(&name)),
        }
    }

    /// The entries of the days that some time touches, and of the nearest days before and after them
    /// that have any.
    pub fn around(storage: &dyn Storage, time_ms: Range<u64>) -> Result<Ledger, Error> {
        let days = days(storage)?;
        let first = days.partition_point(|&day| day < time_ms.start / DAY_MS).saturating_sub(1);
        let last = days.partition_point(|&day| day <= time_ms.end / DAY_MS);
        let mut ledger = Ledger::default();
        for &day in days.iter().take(last + 1).skip(first) {
            ledger.append(Ledger::of_day(storage, day)?);
        }
        Ok(ledger)
    }

    /// Adds the entries of another.
    pub fn append(&mut self, other: Ledger) {
        self.runs.extend(other.runs);
        self.receptions.extend(other.receptions);
        self.ports.extend(other.ports);
    }

    /// Replaces the file of a day atomically.
    pub fn save(&self, storage: &dyn Storage, day: u64) -> Result<(), Error> {
        storage.replace(&name_of(day), &wire::seal(MAGIC, self))
    }
}
