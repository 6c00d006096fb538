//! Summaries: sums of flows by common keys, kept for each large segment and again for spans of days.
//!
//! A summary has one table of each [`TableKind`]. A row of a table looks like a flow: it has keys, and
//! the [`SUMMED`] measures of the flows that it stands for. So tables are merged, and queried, by
//! grouping them once more. A table of keys with many values keeps only the heaviest, and says how
//! much any other can weigh.

mod addresses;
mod build;
mod draft;
mod grouper;
mod keys;
mod links;
mod merge;
mod read;
mod span;
mod sums;
mod table;

use flow::Field;

pub(crate) use addresses::AddressCollector;
pub use addresses::Family;
pub(crate) use build::{append_summary, drafts_of};
pub(crate) use draft::TableDraft;
pub(crate) use grouper::CHUNK_ROWS;
pub(crate) use links::LinkCollector;
pub use links::{LinkCell, LinkTraffic};
pub(crate) use merge::SummaryMerger;
pub use read::Summary;
pub use span::Span;
pub(crate) use span::{SPAN_DAYS, SpanFile};
pub use table::{SummaryTable, TableHead};

/// The measures of a table's rows: the earliest start, the latest end, the sums of the counters, and
/// the unions of the flags. A flow without `flows` counts as one. Sums saturate.
pub const SUMMED: [Field; 9] = [
    Field::START_MS,
    Field::END_MS,
    Field::PACKETS,
    Field::BYTES,
    Field::OUT_PACKETS,
    Field::OUT_BYTES,
    Field::FLOWS,
    Field::TCP_FLAGS,
    Field::OUT_TCP_FLAGS,
];

/// Flows, packets and bytes, the last two in both directions. Keys are ranked by each of these.
pub type Weights = [u64; 3];

/// What the rows of a table are grouped by.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TableKind {
    /// Its number in the format.
    number: u8,
    keys: &'static [Field],
    shape: TableShape,
    /// Its share of a summary's space, relative to the others.
    share: u8,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum TableShape {
    /// Kept whole, or not at all.
    Whole,
    /// The same, and also grouped by the shortest time buckets that fit.
    Timed,
    /// Only the heaviest keys may be kept.
    Ranked,
}

const fn kind(number: u8, shape: TableShape, share: u8, keys: &'static [Field]) -> TableKind {
    TableKind { number, keys, shape, share }
}

impl TableKind {
    /// Every kind. Each comes after any whose rows it can be made from.
    pub const ALL: [TableKind; 12] = {
        use Field as F;
        use TableShape::{Ranked, Timed, Whole};
        [
            kind(0, Timed, 2, &[F::PROTO, F::EXPORTER, F::IN_IF, F::OUT_IF]),
            kind(1, Timed, 3, &[F::PROTO, F::EXPORTER]),
            kind(2, Whole, 4, &[F::PROTO, F::EXPORTER]),
            kind(3, Ranked, 1, &[F::PROTO, F::IN_IF]),
            kind(4, Ranked, 1, &[F::PROTO, F::OUT_IF]),
            kind(5, Ranked, 1, &[F::PROTO, F::SRC_AS]),
            kind(6, Ranked, 1, &[F::PROTO, F::DST_AS]),
            kind(7, Ranked, 5, &[F::PROTO, F::SRC_IP, F::DST_IP]),
            kind(8, Ranked, 4, &[F::PROTO, F::SRC_IP]),
            kind(9, Ranked, 4, &[F::PROTO, F::DST_IP]),
            kind(10, Ranked, 2, &[F::PROTO, F::SRC_PORT]),
            kind(11, Ranked, 2, &[F::PROTO, F::DST_PORT]),
        ]
    };

    /// The keys. The first is always the protocol.
    pub fn keys(self) -> &'static [Field] {
        self.keys
    }

    /// The keys whose heaviest values are kept, each with its rows of all protocols. `None` for a kind
    /// that is always whole.
    pub fn ranked_keys(self) -> Option<&'static [Field]> {
        (self.shape == TableShape::Ranked).then(|| &self.keys[1..])
    }

    /// Whether its rows are also grouped by the time at which their flows start.
    pub fn is_timed(self) -> bool {
        self.shape == TableShape::Timed
    }
}

/// When summaries are written, and how large they may be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SummaryOptions {
    /// A segment or a span with fewer flows gets none, since it is scanned quickly.
    pub min_rows: usize,
    /// Multiplies the space that they may take. With 1, that is 4% of the segments' size, and up to 3%
    /// for the sets of addresses.
    pub space: usize,
}

impl SummaryOptions {
    /// What suits every network that was measured.
    pub const DEFAULT: SummaryOptions = SummaryOptions { min_rows: 1 << 17, space: 1 };

    /// No summaries.
    pub const NONE: SummaryOptions = SummaryOptions { min_rows: usize::MAX, space: 0 };

    /// The space for a part that may take so many thousandths of `bytes`.
    pub(crate) fn budget(self, bytes: u64, thousandths: u64) -> usize {
        ((bytes.saturating_mul(thousandths) / 1000) as usize).saturating_mul(self.space)
    }
}
