//! The order of a segment's rows. It affects the segment's size more than any encoding does.

mod olsh;
mod sort;

use flow::Field;
use rayon::prelude::*;

use crate::buffer::Buffer;
use crate::{Tier, segment};

/// How the rows of a segment are arranged.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Order {
    /// Whichever sort makes a sample of the segment smallest. In the hot tier, [`Order::Address`]
    /// has to win by a clear margin.
    #[default]
    Auto,
    /// Similar flows together, by online locality-sensitive hashing.
    Olsh,
    /// Sorted by protocol, the lower of the two ports, which side has that port, source,
    /// destination and start.
    Service,
    /// Sorted by source, destination, protocol, the lower of the two ports, which side has that
    /// port, and start.
    Address,
    /// Sorted by protocol, the lower port, server, client and start. This puts a flow beside its
    /// reply.
    Reply,
    /// In the order of arrival.
    Arrival,
}

/// A way to arrange rows.
trait Arrange {
    /// Permutes `rows`, which are row numbers of `flows`.
    fn arrange(&self, flows: &Buffer, rows: &mut [u32]);
}

const SAMPLE_ROWS: usize = 4 * segment::BLOCK_ROWS;

/// In the hot tier, the sort by address is penalised by this percentage of its size. It scatters a
/// busy port over every block, so that a query for that port takes several times as long.
const PRICE_OF_SCATTERED_PORTS: usize = 8;

impl Order {
    pub(crate) fn is_sort(self) -> bool {
        !matches!(self, Order::Olsh | Order::Arrival)
    }

    /// Resolves [`Order::Auto`] to a sort. Any other order is returned unchanged.
    pub(crate) fn settle(self, flows: &Buffer, rows: &[u32], tier: Tier) -> Order {
        if self == Order::Auto { best_sort(flows, rows, tier) } else { self }
    }

    /// Permutes `rows`, and returns the order that they are then in.
    pub(crate) fn arrange(self, flows: &Buffer, rows: &mut [u32]) -> Order {
        match self {
            Order::Auto => return best_sort(flows, rows, Tier::Hot).arrange(flows, rows),
            Order::Olsh => olsh::Olsh.arrange(flows, rows),
            Order::Service => sort::Sort::Service.arrange(flows, rows),
            Order::Address => sort::Sort::Address.arrange(flows, rows),
            Order::Reply => sort::Sort::Reply.arrange(flows, rows),
            Order::Arrival => {}
        }
        self
    }
}

/// Remembers which sort [`Order::Auto`] chose for a writer's last segments. A network's traffic
/// changes slowly, so a sort that wins twice in a row is used for the next `TRUSTED_SEGMENTS`
/// segments without a trial.
#[derive(Default)]
pub(crate) struct SortChoice {
    last: Option<Order>,
    trusted_for: u32,
}

const TRUSTED_SEGMENTS: u32 = 6;

impl SortChoice {
    /// The order for the next segment.
    pub(crate) fn next(&mut self, asked: Order, flows: &Buffer, rows: &[u32], tier: Tier) -> Order {
        match (asked, self.last, self.trusted_for.checked_sub(1)) {
            (Order::Auto, Some(last), Some(left)) => {
                self.trusted_for = left;
                last
            }
            (Order::Auto, last, _) => {
                let best = *self.last.insert(best_sort(flows, rows, tier));
                self.trusted_for = if last == Some(best) { TRUSTED_SEGMENTS } else { 0 };
                best
            }
            _ => asked,
        }
    }
}

/// The sort that makes a sample of `rows` smallest.
fn best_sort(flows: &Buffer, rows: &[u32], tier: Tier) -> Order {
    let varying: Vec<Field> = flows.varying_fields().collect();
    let mut sample = Buffer::default();
    let picked = flows.gather(&varying, &sample_rows(flows, rows));
    sample.fill(&picked, 0..picked.rows(), 2 * SAMPLE_ROWS);
    let size = |&order: &Order| {
        let mut rows: Vec<u32> = (0..sample.rows() as u32).collect();
        order.arrange(&sample, &mut rows);
        let sizes =
            varying.iter().map(|&field| segment::encoded_size(&sample, field, &rows, order, tier));
        let scatters = order == Order::Address && tier == Tier::Hot;
        sizes.sum::<usize>() * (100 + if scatters { PRICE_OF_SCATTERED_PORTS } else { 0 })
    };
    let sorts = [Order::Service, Order::Address, Order::Reply];
    sorts.into_par_iter().min_by_key(size).unwrap_or(Order::Service)
}

/// Picks a sample of `rows`. All flows between two hosts within about an hour are taken or left
/// together. Picking rows one by one would hide the repetition and the replies that a sort brings
/// together.
fn sample_rows(flows: &Buffer, rows: &[u32]) -> Vec<u32> {
    let threshold = u64::MAX / rows.len().div_ceil(SAMPLE_ROWS).max(1) as u64;
    let mut sample = Vec::new();
    let mut columns = [Vec::new(), Vec::new(), Vec::new()];
    for rows in rows.chunks(segment::BLOCK_ROWS) {
        for (field, ints) in
            [Field::SRC_IP, Field::DST_IP, Field::START_MS].into_iter().zip(&mut columns)
        {
            flows.gather_ints(field, rows, ints);
        }
        let [src, dst, start] = &columns;
        let mix = |int: u64| (int ^ int >> 29).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let hash = |at: usize| mix(mix(src[at] ^ dst[at]) ^ mix(start[at] >> 22));
        sample.extend((0..rows.len()).filter(|&at| hash(at) <= threshold).map(|at| rows[at]));
    }
    sample.truncate(2 * SAMPLE_ROWS);
    sample
}
