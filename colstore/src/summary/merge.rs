//! Merging the summaries of some parts into that of their span, in bounded memory.

use flow::RowSet;

use super::build::trimmed;
use super::draft::{TableDraft, add_weights};
use super::grouper::{RowGrouper, SummedRows};
use super::keys::KeyNumbers;
use super::{TableHead, TableKind};

/// The tables of one kind are merged, and made smaller, whenever they have this many rows together.
const MAX_WAITING_ROWS: usize = 1 << 18;

pub(crate) struct SummaryMerger {
    /// The tables that wait to be merged, for each kind that all parts so far have had.
    kinds: Vec<(TableKind, Vec<TableDraft>, usize)>,
}

impl SummaryMerger {
    pub(crate) fn new() -> SummaryMerger {
        SummaryMerger { kinds: TableKind::ALL.map(|kind| (kind, Vec::new(), 0)).into() }
    }

    /// Adds the tables of one part.
    pub(crate) fn add(&mut self, mut drafts: Vec<TableDraft>) {
        self.kinds.retain_mut(|(kind, waiting, rows)| {
            let Some(at) = drafts.iter().position(|draft| draft.head.kind == *kind) else {
                return false;
            };
            *rows += drafts[at].rows.len();
            waiting.push(drafts.swap_remove(at));
            if *rows > MAX_WAITING_ROWS {
                let mut merged = Some(merge(*kind, &std::mem::take(waiting)));
                while let Some(large) =
                    merged.take_if(|draft| draft.rows.len() > MAX_WAITING_ROWS / 2)
                {
                    merged = large.coarser();
                }
                *rows = merged.as_ref().map_or(0, |draft| draft.rows.len());
                waiting.extend(merged);
            }
            !waiting.is_empty()
        });
    }

    pub(crate) fn finish(self) -> Vec<TableDraft> {
        self.kinds.into_iter().map(|(kind, waiting, _)| merge(kind, &waiting)).collect()
    }
}

fn merge(kind: TableKind, parts: &[TableDraft]) -> TableDraft {
    let lengths: Option<Vec<u64>> = parts.iter().map(|part| part.head.bucket_ms).collect();
    let bucket_ms = lengths.and_then(|lengths| lengths.into_iter().max());
    let rows = RowGrouper::of(parts.iter().map(|part| &part.rows), kind.keys(), bucket_ms);

    // A key can lack at most what each part has left out, and lacks nothing if each has all of it.
    let left_out = parts.iter().filter_map(|part| part.head.left_out).reduce(add_weights);
    let partial =
        if left_out.is_some() { partial_rows(kind, &rows, parts) } else { RowSet::default() };
    let head = TableHead { kind, bucket_ms, left_out, slack: left_out.unwrap_or_default() };
    trimmed(&TableDraft { head, rows, partial })
}

/// The rows whose key some part has left out, or may have.
fn partial_rows(kind: TableKind, rows: &SummedRows, parts: &[TableDraft]) -> RowSet {
    let mut numbers = KeyNumbers::new(&kind.keys()[1..], None);
    let key_of_row = rows.number(&mut numbers);
    // For each key, how many parts in a row have had all of it.
    let mut streaks = vec![0; numbers.len()];
    let mut parts_seen = 0;
    for part in parts.iter().filter(|part| part.head.left_out.is_some()) {
        for (row, key) in part.rows.number(&mut numbers).into_iter().enumerate() {
            let streak = &mut streaks[key as usize];
            *streak += u64::from(*streak == parts_seen && !part.partial.contains(row));
        }
        parts_seen += 1;
    }
    let is_complete = key_of_row.iter().map(|&key| u64::from(streaks[key as usize] == parts_seen));
    RowSet::masked(&Vec::from_iter(is_complete), 1, 0)
}
