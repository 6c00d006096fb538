//! One pass over the flows, to count them and to find what is worth asking about.

use std::collections::BTreeMap;
use std::net::IpAddr;

use anyhow::{Context, Result, ensure};
use flow::proto::{TCP, UDP};
use flow::{Batch, Field, Value};
use formats::Format;

use super::question::Subjects;
use super::source::Source;

/// The subjects of the questions are chosen from the first so many flows.
const SAMPLE: u64 = 1_000_000;

#[derive(Debug, clap::Args)]
pub(super) struct Wishes {
    /// The address to look for [default: the source with nearest to 10 of the first million flows]
    #[arg(long)]
    address: Option<IpAddr>,
    /// The destination port [default: the one with nearest to 1% of the first million flows]
    #[arg(long)]
    port: Option<u16>,
    /// The scan lists TCP flows with more bytes than this [default: what one in 10,000 of the
    /// first million flows passes]
    #[arg(long, value_name = "N")]
    bytes: Option<u64>,
}

#[derive(Default)]
pub(super) struct Survey {
    pub(super) flows: u64,
    pub(super) ipv6: u64,
    pub(super) is_nfcapd: bool,
    /// Whether flows count the reverse direction too.
    pub(super) has_replies: bool,
    sources: BTreeMap<IpAddr, u64>,
    ports: BTreeMap<u16, u64>,
    tcp_bytes: Vec<u64>,
}

impl Survey {
    pub(super) fn of(source: &Source) -> Result<Survey> {
        let mut survey = Survey { is_nfcapd: true, ..Survey::default() };
        source.read(|flows, format| {
            survey.is_nfcapd &= matches!(format, Format::Nfcapd16(_) | Format::Nfcapd17(_));
            survey.add(flows);
            Ok(())
        })?;
        ensure!(survey.flows > 0, "{}: no flows", source.label);
        Ok(survey)
    }

    fn add(&mut self, flows: &Batch) {
        for row in 0..flows.rows().min(SAMPLE.saturating_sub(self.flows) as usize) {
            let int = |field| flows.get(field, row).and_then(Value::as_int);
            if let Some(Value::Addr(address)) = flows.get(Field::SRC_IP, row) {
                *self.sources.entry(address).or_default() += 1;
            }
            let proto = int(Field::PROTO).map(|proto| proto as u8);
            if let (Some(TCP | UDP), Some(port)) = (proto, int(Field::DST_PORT)) {
                *self.ports.entry(port as u16).or_default() += 1;
            }
            self.tcp_bytes.extend(int(Field::BYTES).filter(|_| proto == Some(TCP)));
        }
        let ipv6 = |field| flows.column(field).map_or(0, |it| it.addrs().v6.len() as u64);
        self.ipv6 += ipv6(Field::SRC_IP).max(ipv6(Field::DST_IP));
        self.has_replies |=
            flows.column(Field::OUT_BYTES).is_some_and(|it| it.ints().iter().any(|&it| it > 0));
        self.flows += flows.rows() as u64;
    }

    pub(super) fn subjects(&self, wishes: &Wishes) -> Result<Subjects> {
        let address = wishes.address.map_or_else(|| self.address(), Ok)?;
        ensure!(address.is_ipv4() || self.ipv6 > 0, "--address: the flows have no IPv6");
        Ok(Subjects {
            address,
            port: wishes.port.map_or_else(|| self.port(), Ok)?,
            bytes: wishes.bytes.unwrap_or_else(|| self.bytes()),
            has_replies: self.has_replies,
        })
    }

    /// An ordinary host: the source with nearest to ten flows.
    fn address(&self) -> Result<IpAddr> {
        nearest(&self.sources, 10).context("the first flows have no source address; give --address")
    }

    /// An ordinary service: the destination port with nearest to 1% of the flows.
    fn port(&self) -> Result<u16> {
        nearest(&self.ports, self.flows.min(SAMPLE) / 100)
            .context("the first flows have no TCP or UDP port; give --port")
    }

    /// A size that one flow in 10,000 passes: so few that the scan is timed and not the printing,
    /// and so many that the bounds of whole files do not answer.
    fn bytes(&self) -> u64 {
        let mut sizes = self.tcp_bytes.clone();
        sizes.sort_unstable_by(|a, b| b.cmp(a));
        let passing = (self.flows.min(SAMPLE) / 10_000).max(1) as usize;
        sizes.get(passing - 1).map_or(0, |smallest| smallest.saturating_sub(1))
    }
}

/// The key whose count is nearest by ratio. Of several, it is the middle one, because the bounds
/// of blocks would make the lowest or highest easy.
fn nearest<K: Copy>(counts: &BTreeMap<K, u64>, wanted: u64) -> Option<K> {
    let distance = |count: u64| 1000 * count.max(wanted) / count.min(wanted).max(1);
    let least = counts.values().map(|&count| distance(count)).min()?;
    let keys: Vec<_> = counts.iter().filter(|(_, count)| distance(**count) == least).collect();
    Some(*keys[keys.len() / 2].0)
}

#[cfg(test)]
mod tests {
    use flow::BatchBuilder;

    use super::*;

    #[test]
    fn subjects_follow_their_rules() {
        let mut flows = BatchBuilder::new();
        for (count, source, port, bytes) in [
            (19_787, "10.0.0.1", 443, 100),
            (200, "10.0.0.2", 88, 100),
            (11, "::3", 22, 30_000_000),
            (2, "10.0.0.4", 22, 90_000_000),
        ] {
            for _ in 0..count {
                flows.set(Field::SRC_IP, Value::Addr(source.parse().unwrap()));
                flows.set(Field::PROTO, Value::Int(TCP.into()));
                flows.set(Field::DST_PORT, Value::Int(port));
                flows.set(Field::BYTES, Value::Int(bytes));
                flows.end_row();
            }
        }
        let mut survey = Survey::default();
        assert!(survey.address().is_err() && survey.port().is_err());
        survey.add(&flows.finish());
        assert_eq!((survey.flows, survey.ipv6), (20_000, 11));
        assert_eq!(survey.address().unwrap().to_string(), "::3");
        assert_eq!((survey.port().unwrap(), survey.bytes()), (88, 89_999_999));
    }
}
