//! The sums over all flows of an answer.

use flow::{Batch, Bounds, Field};

/// The sums and time span of a set of flows. Sums saturate at 2^64 - 1.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Totals {
    /// The sum of `flows`.
    pub flows: u64,
    /// Packets, in both directions.
    pub packets: u64,
    /// Bytes, in both directions.
    pub bytes: u64,
    /// The earliest start.
    pub start_ms: Option<u64>,
    /// The latest end.
    pub end_ms: Option<u64>,
}

impl Totals {
    /// Adds the flows or groups of a batch. Any of the [`MEASURES`](crate::MEASURES) that the batch
    /// lacks is skipped.
    pub fn add_batch(&mut self, batch: &Batch) {
        let sum = |fields: &[Field]| {
            let columns = fields.iter().filter_map(|&field| batch.column(field));
            columns.flat_map(|column| column.ints()).fold(0u64, |sum, &int| sum.saturating_add(int))
        };
        let span = |field| Bounds::of(batch.column(field)?).narrow;
        self.add(Totals {
            flows: sum(&[Field::FLOWS]),
            packets: sum(&[Field::PACKETS, Field::OUT_PACKETS]),
            bytes: sum(&[Field::BYTES, Field::OUT_BYTES]),
            start_ms: span(Field::START_MS).map(|(first, _)| first),
            end_ms: span(Field::END_MS).map(|(_, last)| last),
        });
    }

    /// Adds the totals of other flows.
    pub fn add(&mut self, other: Totals) {
        self.flows = self.flows.saturating_add(other.flows);
        self.packets = self.packets.saturating_add(other.packets);
        self.bytes = self.bytes.saturating_add(other.bytes);
        self.start_ms = self.start_ms.into_iter().chain(other.start_ms).min();
        self.end_ms = self.end_ms.max(other.end_ms);
    }

    /// The time from the earliest start to the latest end.
    pub fn duration_ms(&self) -> u64 {
        self.end_ms.zip(self.start_ms).map_or(0, |(end, start)| end.saturating_sub(start))
    }
}
