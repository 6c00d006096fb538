//! A sample of the packets or bytes in some time, in bounded memory.

use std::collections::BinaryHeap;
use std::net::IpAddr;
use std::ops::Range;
use std::sync::Mutex;

use flow::spread::Lifetime;
use flow::{Column, Field};
use query::{Filter, SearchError, Searcher};

use super::Counted;
use crate::lock;

/// The points in a sample. Each stands for about 0.01% of the traffic.
pub(super) const POINTS: usize = 8192;

const FIELDS: [Field; 10] = [
    Field::START_MS,
    Field::END_MS,
    Field::BYTES,
    Field::PACKETS,
    Field::PROTO,
    Field::SRC_PORT,
    Field::DST_PORT,
    Field::TCP_FLAGS,
    Field::SRC_IP,
    Field::DST_IP,
];

/// The first fields are those that weigh a flow.
const WEIGHING: usize = 4;

/// What a router's filter can see of a flow.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Point {
    pub(super) protocol: Option<u8>,
    /// Those of the source and of the destination.
    pub(super) ports: [Option<u16>; 2],
    pub(super) flags: Option<u8>,
    /// The mean bytes of its packets.
    pub(super) size: Option<u16>,
    pub(super) source: Option<IpAddr>,
    pub(super) destination: Option<IpAddr>,
}

/// Points that each stand for an equal share of some traffic. There are none if there is no traffic.
pub(super) struct Sample {
    pub(super) points: Vec<Point>,
    /// The traffic's packets or bytes per second.
    pub(super) rate: f64,
}

/// The thousandths of a row's counter that fall into a time. `columns` start as [`FIELDS`] do.
fn weight(columns: &[Column], row: usize, counted: Counted, time: &Range<u64>) -> u128 {
    let [start, end, bytes, packets] = [0, 1, 2, 3].map(|at| columns[at].ints()[row]);
    let counter = if counted == Counted::Bytes { bytes } else { packets };
    Lifetime::new(start, end).amount_between(counter, time.start, time.end)
}

fn point(columns: &[Column], row: usize) -> Point {
    let int = |at: usize| columns[at].get(row)?.as_int();
    Point {
        protocol: int(4).and_then(|protocol| protocol.try_into().ok()),
        ports: [5, 6].map(|at| int(at)?.try_into().ok()),
        flags: int(7).map(|flags| flags as u8),
        size: int(2)
            .zip(int(3))
            .and_then(|(bytes, packets)| bytes.checked_div(packets)?.try_into().ok()),
        source: columns[8].address(row),
        destination: columns[9].address(row),
    }
}

/// Thousandths per millisecond are units per second.
fn per_second(thousandths: u128, time: &Range<u64>) -> f64 {
    thousandths as f64 / time.end.saturating_sub(time.start).max(1) as f64
}

/// The packets or bytes per second of the flows that pass each filter.
pub(super) fn rates<const N: usize>(
    searcher: &Searcher,
    filters: [Filter; N],
    time: &Range<u64>,
    counted: Counted,
) -> Result<[f64; N], SearchError> {
    let sums = Mutex::new([0u128; N]);
    searcher.one_way_flows(&filters, time.clone(), |flows| {
        let columns = flows.columns(&FIELDS[..WEIGHING])?;
        for place in 0..N {
            let rows = flows.passing(place)?.into_iter();
            let sum: u128 = rows.map(|row| weight(&columns, row as usize, counted, time)).sum();
            lock(&sums)[place] += sum;
        }
        Ok(())
    })?;
    Ok(lock(&sums).map(|sum| per_second(sum, time)))
}

/// A flow in a priority sample. Its rank is a uniform number over its weight, and the lowest ranks are
/// kept. The bits of such a number sort as the number does.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Drawn {
    rank_bits: u64,
    weight: u128,
    point: Point,
}

impl Sample {
    /// The random numbers are hashes of the flows, so the sample does not depend on their order.
    pub(super) fn draw(
        searcher: &Searcher,
        filter: &Filter,
        time: &Range<u64>,
        counted: Counted,
    ) -> Result<Sample, SearchError> {
        let hasher = ahash::RandomState::with_seeds(2, 3, 5, 7);
        let drawn = Mutex::new((BinaryHeap::<Drawn>::new(), 0u128));
        searcher.one_way_flows(std::slice::from_ref(filter), time.clone(), |flows| {
            let rows = flows.passing(0)?;
            if rows.is_empty() {
                return Ok(());
            }
            let columns = flows.columns(&FIELDS)?;
            let (heap, total) = &mut *lock(&drawn);
            for row in rows.into_iter().map(|row| row as usize) {
                let weight = weight(&columns, row, counted, time);
                let point = point(&columns, row);
                let uniform = hasher.hash_one((columns[0].ints()[row], weight, point)) as f64 + 1.0;
                let flow = Drawn { rank_bits: (uniform / weight as f64).to_bits(), weight, point };
                *total += weight;
                if heap.len() <= POINTS {
                    heap.extend((weight > 0).then_some(flow));
                } else if let Some(mut last) = heap.peek_mut().filter(|last| flow < **last) {
                    *last = flow;
                }
            }
            Ok(())
        })?;
        let (heap, total) = std::mem::take(&mut *lock(&drawn));
        Ok(Sample { points: equalised(heap.into_sorted_vec()), rate: per_second(total, time) })
    }
}

/// Repeats each flow of a priority sample in proportion to the weight that it stands for.
fn equalised(mut drawn: Vec<Drawn>) -> Vec<Point> {
    let first_left_out = if drawn.len() > POINTS { drawn.pop() } else { None };
    let least = first_left_out.map_or(0.0, |flow| u64::MAX as f64 / f64::from_bits(flow.rank_bits));
    let weight = |flow: &Drawn| least.max(flow.weight as f64);
    let step = drawn.iter().map(weight).sum::<f64>() / POINTS as f64;
    let mut points = Vec::new();
    let mut reached = 0.0;
    for flow in &drawn {
        reached += weight(flow);
        points.resize(((reached / step).round() as usize).min(POINTS), flow.point);
    }
    points
}
