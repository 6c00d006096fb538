//! The keys that can still be in the top list, given the bounds from some lists.

use ahash::AHashMap;
use flow::RowSet;

use super::LeaderSearch;
use super::lists::{GroupKey, KeyList};
use crate::Error;

/// With more candidates than this beyond the list's length, the bounds are too loose to be useful.
const MAX_SPARE_CANDIDATES: usize = 1024;

/// About the most keys in a summary's list. It may have several times as many rows.
const LISTED_KEYS: usize = 4096;

pub(super) struct Candidates {
    pub(super) keys: Vec<GroupKey>,
    numbers: AHashMap<GroupKey, u32>,
}

/// What the lists say of one key.
#[derive(Default)]
struct KeyBounds {
    lower: u64,
    /// By how much less it can be missing than a key that no list has.
    accounted: u128,
    /// The number of the last list that had it, from 1.
    last_list: usize,
}

/// The `keep`-th greatest of some lower bounds, or 0 if they are fewer. No winner weighs less.
pub(super) fn threshold(mut lower_bounds: Vec<u64>, keep: usize) -> u64 {
    lower_bounds.len().checked_sub(keep).map_or(0, |at| *lower_bounds.select_nth_unstable(at).1)
}

impl Candidates {
    /// `None` if a key that no list has may win, or too many others may.
    pub(super) fn settle(
        search: &LeaderSearch<'_>,
        lists: &[KeyList],
    ) -> Result<Option<Candidates>, Error> {
        let longest = lists.iter().map(|list| list.keys().len()).max().unwrap_or(0);
        let mut bounds = AHashMap::<GroupKey, KeyBounds>::with_capacity(longest.min(LISTED_KEYS));
        for (number, list) in (1..).zip(lists) {
            let weights = search.order.values(&list.read(&search.order.fields(), None)?);
            for (row, (key, weight)) in list.keys().zip(weights).enumerate() {
                let own = bounds.entry(key).or_default();
                if list.passes(row) {
                    own.lower = own.lower.saturating_add(weight);
                }
                if std::mem::replace(&mut own.last_list, number) != number {
                    let lacking = if list.is_partial(row) { list.slack } else { 0 };
                    own.accounted += u128::from(list.left_out.unwrap_or(0).saturating_sub(lacking));
                }
            }
        }

        let threshold = threshold(bounds.values().map(|own| own.lower).collect(), search.keep);
        let unseen: u128 = lists.iter().filter_map(|list| list.left_out).map(u128::from).sum();
        // An unseen key with an equal sum could win the tie.
        if lists.iter().any(|list| list.left_out.is_some()) && unseen >= threshold.into() {
            return Ok(None);
        }
        bounds.retain(|_, own| u128::from(own.lower) + unseen - own.accounted >= threshold.into());
        if bounds.len() > search.keep + MAX_SPARE_CANDIDATES {
            return Ok(None);
        }
        let keys: Vec<GroupKey> = bounds.into_keys().collect();
        Ok(Some(Candidates { numbers: keys.iter().copied().zip(0..).collect(), keys }))
    }

    pub(super) fn len(&self) -> usize {
        self.keys.len()
    }

    /// The position of a key in `keys`, if that is among the `wanted`.
    pub(super) fn number_among(&self, key: &GroupKey, wanted: &RowSet) -> Option<usize> {
        self.numbers
            .get(key)
            .map(|&number| number as usize)
            .filter(|&number| wanted.contains(number))
    }
}
