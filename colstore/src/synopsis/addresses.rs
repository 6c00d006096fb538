//! Synopses of IPv4 addresses: a histogram of the /16 networks, and one of the hosts of the busiest,
//! which is mostly the operator's own.

use flow::Column;
use serde::{Deserialize, Serialize};

use super::budget;
use super::scale::CellScale;
use super::wavelet::{Histogram, StoredHistogram};
use crate::error::Fault;

const HOSTS: u64 = 1 << 16;

/// Each of the two histograms of each end gets this many thirty-seconds of the budget.
const SHARE: usize = 3;

#[derive(Serialize, Deserialize)]
pub(crate) struct AddressRecord {
    networks: StoredHistogram,
    busiest: u16,
    hosts: StoredHistogram,
}

impl AddressRecord {
    /// Each row of the `sample` stands for `weight` flows.
    pub(crate) fn of(sample: &Column, weight: f64, segment_bytes: u64) -> Option<AddressRecord> {
        let addrs = sample.addrs();
        let is_v4 = |&row: &usize| !addrs.v6.contains(row) && !sample.absent.contains(row);
        let addresses: Vec<u64> =
            (0..sample.len()).filter(is_v4).map(|row| addrs.low[row]).collect();
        let count = |scale: CellScale, addresses: &mut dyn Iterator<Item = &u64>| {
            let mut cells = vec![0.0; scale.cells()];
            addresses.for_each(|&address| cells[scale.cell(address)] += weight);
            cells
        };
        let build = |scale, cells| {
            StoredHistogram::build(scale, cells, budget(segment_bytes) * SHARE / 32, &[])
        };

        let by_network = CellScale::of_16_bits(0, HOSTS);
        let networks = count(by_network, &mut addresses.iter());
        let busiest = addresses
            .iter()
            .map(|address| address / HOSTS)
            .max_by_key(|&at| networks[at as usize] as u64)?;
        let by_host = CellScale::of_16_bits(busiest * HOSTS, 1);
        let hosts =
            count(by_host, &mut addresses.iter().filter(|&address| address / HOSTS == busiest));
        Some(AddressRecord {
            networks: build(by_network, networks)?,
            busiest: busiest as u16,
            hosts: build(by_host, hosts)?,
        })
    }

    pub(crate) fn open(self) -> Result<AddressSynopsis, Fault> {
        Ok(AddressSynopsis {
            networks: self.networks.open()?,
            busiest: self.busiest.into(),
            hosts: self.hosts.open()?,
        })
    }
}

/// How the IPv4 sources or destinations of a segment are distributed.
pub struct AddressSynopsis {
    networks: Histogram,
    busiest: u64,
    hosts: Histogram,
}

impl AddressSynopsis {
    /// About how many flows have an address from `first` to `last`. Of a /16 that the range cuts, the
    /// first figure takes a proportional part and the second all, unless its hosts are known.
    pub fn rows(&self, first: u32, last: u32) -> (f64, f64) {
        let [first, last] = [first, last].map(u64::from);
        let own = self.busiest * HOSTS;
        let mut low = 0.0;
        let mut high = 0.0;
        // The parts of the range before, within and after the busiest network.
        for (from, until) in [(0, own), (own, own + HOSTS), (own + HOSTS, 1 << 32)] {
            let is_busiest = from == own && until == own + HOSTS;
            let from = first.max(from);
            let Some(to) = until.checked_sub(1).map(|to| to.min(last)).filter(|&to| from <= to)
            else {
                continue;
            };
            if is_busiest {
                low += self.hosts.between(from, to);
                high += self.hosts.between(from, to);
            } else {
                low += self.networks.between(from, to);
                high += self.networks.between(from / HOSTS * HOSTS, to | (HOSTS - 1));
            }
        }
        (f64::max(low, 0.0), f64::max(high, low).max(0.0))
    }
}
