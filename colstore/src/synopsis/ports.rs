//! Synopses of the fields that go together most: the protocol and the two ports.
//!
//! Port 53 is mostly UDP, and a low port at one end mostly means a high one at the other. So TCP and
//! UDP each have histograms of their own, and a count of flows by which of their ports are low.

use flow::{Batch, Field, proto};
use serde::{Deserialize, Serialize};

use super::wavelet::{Histogram, StoredHistogram};
use super::{budget, count};
use crate::error::Fault;

const PORTS: [Field; 2] = [Field::SRC_PORT, Field::DST_PORT];
const FIRST_HIGH_PORT: u64 = 1024;

/// Each of the four histograms gets this many thirty-seconds of the budget.
const SHARE: usize = 3;

#[derive(Serialize, Deserialize)]
struct ProtocolPorts<H> {
    proto: u8,
    /// The flows by whether the source port, and then the destination port, is high.
    classes: [[u32; 2]; 2],
    ports: [H; 2],
}

#[derive(Serialize, Deserialize)]
pub(crate) struct PortsRecord(Vec<ProtocolPorts<StoredHistogram>>);

impl PortsRecord {
    /// Each flow of the `sample` stands for `weight` flows.
    pub(crate) fn of(sample: &Batch, weight: f64, segment_bytes: u64) -> Option<PortsRecord> {
        let protocols = sample.column(Field::PROTO)?.ints();
        let columns = [sample.column(PORTS[0])?, sample.column(PORTS[1])?];
        let of_protocol = |proto: u8| {
            let has_ports = |&row: &usize| {
                protocols[row] == u64::from(proto)
                    && columns.iter().all(|ports| !ports.absent.contains(row))
            };
            let rows: Vec<usize> = (0..sample.rows()).filter(has_ports).collect();
            let ports =
                columns.map(|ports| Vec::from_iter(rows.iter().map(|&row| ports.ints()[row])));
            let mut classes = [[0.0; 2]; 2];
            for (&src, &dst) in ports[0].iter().zip(&ports[1]) {
                classes[usize::from(src >= FIRST_HIGH_PORT)]
                    [usize::from(dst >= FIRST_HIGH_PORT)] += weight;
            }
            let [src, dst] = ports.map(|ports| {
                let (scale, cells) = count(PORTS[0], ports, weight)?;
                StoredHistogram::build(scale, cells, budget(segment_bytes) * SHARE / 32, &[])
            });
            let classes = classes.map(|counts| counts.map(|count: f64| count.round() as u32));
            Some(ProtocolPorts { proto, classes, ports: [src?, dst?] })
        };
        let protocols: Vec<_> =
            [proto::TCP, proto::UDP].into_iter().filter_map(of_protocol).collect();
        (!protocols.is_empty()).then_some(PortsRecord(protocols))
    }

    pub(crate) fn open(self) -> Result<PortSynopses, Fault> {
        let open = |ProtocolPorts { proto, classes, ports: [src, dst] }: ProtocolPorts<
            StoredHistogram,
        >| {
            Ok(ProtocolPorts { proto, classes, ports: [src.open()?, dst.open()?] })
        };
        self.0.into_iter().map(open).collect::<Result<_, _>>().map(PortSynopses)
    }
}

/// How the ports of a segment's TCP and UDP flows are distributed.
pub struct PortSynopses(Vec<ProtocolPorts<Histogram>>);

impl PortSynopses {
    /// For each protocol that it covers, about how many flows have a source and a destination port
    /// within the inclusive ranges, which must not overlap.
    pub fn rows<'a>(
        &'a self,
        ranges: [&'a [(u64, u64)]; 2],
    ) -> impl Iterator<Item = (u8, f64)> + 'a {
        self.0.iter().map(move |own| {
            let [src, dst] = [0, 1].map(|end| {
                let halves = [(0, FIRST_HIGH_PORT - 1), (FIRST_HIGH_PORT, u64::MAX)];
                halves.map(|half| share_within(&own.ports[end], ranges[end], half))
            });
            let of_class =
                |(from, to): (usize, usize)| f64::from(own.classes[from][to]) * src[from] * dst[to];
            (own.proto, [(0, 0), (0, 1), (1, 0), (1, 1)].map(of_class).iter().sum())
        })
    }
}

/// The share of the flows from `least` to `greatest` that lie within `ranges`.
fn share_within(ports: &Histogram, ranges: &[(u64, u64)], (least, greatest): (u64, u64)) -> f64 {
    let cut = ranges.iter().map(|&(first, last)| (first.max(least), last.min(greatest)));
    let rows: f64 = cut
        .filter(|(first, last)| first <= last)
        .map(|(first, last)| ports.between(first, last))
        .sum();
    (rows / ports.between(least, greatest).max(1.0)).clamp(0.0, 1.0)
}
