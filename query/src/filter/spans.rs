//! A set of integers as ranges.

use std::sync::Arc;

/// Inclusive ranges, ascending and without overlap.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Spans<T>(Arc<[(T, T)]>);

impl<T: Ord + Copy> Spans<T> {
    pub(crate) fn spans(&self) -> &[(T, T)] {
        &self.0
    }

    /// The ranges that overlap `first..=last`.
    pub(crate) fn touching(&self, (first, last): (T, T)) -> &[(T, T)] {
        let from = &self.0[self.0.partition_point(|span| span.1 < first)..];
        &from[..from.partition_point(|span| span.0 <= last)]
    }

    /// The intersection of one or more sets. Divide and conquer keeps it fast for long lists of
    /// sets.
    pub(crate) fn common(sets: &[Spans<T>]) -> Spans<T> {
        if let [only] = sets {
            return only.clone();
        }
        let (left, right) = sets.split_at(sets.len() / 2);
        let left = Spans::common(left);
        let right = Spans::common(right);
        let within = |&(first, last): &(T, T)| {
            right
                .touching((first, last))
                .iter()
                .map(move |&(from, to)| (from.max(first), to.min(last)))
        };
        left.0.iter().flat_map(within).collect()
    }

    pub(crate) fn contains(&self, value: T) -> bool {
        let next = self.0.get(self.0.partition_point(|span| span.1 < value));
        next.is_some_and(|span| span.0 <= value)
    }
}

/// Ranges that end before they start are empty.
impl<T: Ord + Copy> FromIterator<(T, T)> for Spans<T> {
    fn from_iter<I: IntoIterator<Item = (T, T)>>(spans: I) -> Spans<T> {
        let mut spans: Vec<_> = spans.into_iter().filter(|(first, last)| first <= last).collect();
        spans.sort_unstable();
        spans.dedup_by(|next, merged| {
            let overlaps = next.0 <= merged.1;
            if overlaps {
                merged.1 = merged.1.max(next.1);
            }
            overlaps
        });
        Spans(spans.into())
    }
}
