//! A table in memory, and the two ways to make it smaller: longer time buckets, and fewer keys.

use std::cmp::Reverse;

use flow::RowSet;

use super::grouper::{RowGrouper, SummedRows};
use super::keys::KeyNumbers;
use super::{TableHead, TableKind, Weights};

/// The lengths of time buckets. Each divides the next, and the first three suit every time zone.
pub(super) const BUCKETS_MS: [u64; 5] = [60_000, 300_000, 900_000, 3_600_000, 86_400_000];

/// A table keeps at most this many keys, so that it is read quickly.
pub(super) const MAX_KEYS: usize = 4096;

#[derive(Clone)]
pub(crate) struct TableDraft {
    pub(super) head: TableHead,
    pub(super) rows: SummedRows,
    /// See [`SummaryTable::partial`](super::SummaryTable::partial).
    pub(super) partial: RowSet,
}

impl TableDraft {
    pub(super) fn whole(kind: TableKind, bucket_ms: Option<u64>, rows: SummedRows) -> TableDraft {
        let head = TableHead { kind, bucket_ms, left_out: None, slack: [0; 3] };
        TableDraft { head, rows, partial: RowSet::default() }
    }

    /// The same table with the next longer time buckets, or at last without any. `None` if it has none.
    pub(super) fn coarser(&self) -> Option<TableDraft> {
        let length = self.head.bucket_ms?;
        let longer = BUCKETS_MS.into_iter().find(|&longer| longer > length);
        let rows = RowGrouper::of([&self.rows], self.head.kind.keys(), longer);
        Some(TableDraft::whole(self.head.kind, longer, rows))
    }

    /// The heaviest keys of a ranked table, up to `most`.
    pub(super) fn rank(&self, most: usize) -> RankedKeys<'_> {
        let mut numbers = KeyNumbers::new(&self.head.kind.keys()[1..], None);
        let key_of_row = self.rows.number(&mut numbers);
        let mut weights = vec![[0u64; 3]; numbers.len()];
        drop(numbers);
        for (&key, sums) in key_of_row.iter().zip(&self.rows.sums) {
            weights[key as usize] = add_weights(weights[key as usize], sums.weights());
        }

        // The lists by the three weights take turns.
        let lists = [0, 1, 2].map(|at| heaviest(weights.iter().map(|weights| weights[at]), most));
        let mut places = vec![u32::MAX; weights.len()];
        let mut len = 0;
        for key in (0..lists[0].len()).flat_map(|rank| lists.each_ref().map(|list| list[rank])) {
            if places[key as usize] == u32::MAX && len < most {
                places[key as usize] = len as u32;
                len += 1;
            }
        }
        RankedKeys { draft: self, key_of_row, weights, places, len }
    }
}

pub(super) fn add_weights(one: Weights, other: Weights) -> Weights {
    [0, 1, 2].map(|at| one[at].saturating_add(other[at]))
}

/// The positions of the `most` greatest weights, the greatest first.
fn heaviest(weights: impl Iterator<Item = u64>, most: usize) -> Vec<u32> {
    let mut best = Vec::new();
    let mut threshold = None;
    for (key, weight) in (0u32..).zip(weights) {
        if threshold.is_none_or(|threshold| weight > threshold) {
            best.push((Reverse(weight), key));
            if best.len() > 4 * most {
                threshold = Some(best.select_nth_unstable(most).1.0.0);
                best.truncate(most);
            }
        }
    }
    best.sort_unstable();
    best.into_iter().take(most).map(|(_, key)| key).collect()
}

pub(super) struct RankedKeys<'a> {
    draft: &'a TableDraft,
    key_of_row: Vec<u32>,
    weights: Vec<Weights>,
    /// The place of each key, or `u32::MAX` if it is not among the heaviest.
    places: Vec<u32>,
    pub(super) len: usize,
}

impl RankedKeys<'_> {
    /// The table of the first `keys`.
    pub(super) fn keep(&self, keys: usize) -> TableDraft {
        let mut head = self.draft.head;
        let mut kept = Vec::new();
        let mut most = head.left_out.unwrap_or_default();
        for (row, &key) in self.key_of_row.iter().enumerate() {
            if (self.places[key as usize] as usize) < keys {
                kept.push(row as u32);
                continue;
            }
            let slack = if self.draft.partial.contains(row) { head.slack } else { [0; 3] };
            let own = add_weights(self.weights[key as usize], slack);
            most = [0, 1, 2].map(|at| most[at].max(own[at]));
        }
        if kept.len() < self.key_of_row.len() {
            head.left_out = Some(most);
        }
        TableDraft {
            head,
            rows: self.draft.rows.gather(&kept),
            partial: self.draft.partial.gather(&kept),
        }
    }
}
