//! The transform that replaces each value by its rank among the lane's distinct values.

use ahash::AHashMap;

use crate::error::Fault;
use crate::word::Word;

/// For values below this, an array with a slot per value is faster than a hash table.
const SMALL: u64 = 4096;

#[derive(Default)]
pub(super) struct Dictionary {
    /// Maps each value to its number, counted in order of first appearance.
    numbers: AHashMap<u64, u32>,
    /// Ascending, so that a range of values is a range of codes.
    pub(super) entries: Vec<u64>,
}

impl Dictionary {
    /// Builds the dictionary of `values`, none of which exceeds `top`, and fills `codes` with their
    /// ranks. Returns false if there are more than `most` distinct values.
    pub(super) fn build<W: Word>(
        &mut self,
        values: &[W],
        top: u64,
        most: usize,
        codes: &mut [W],
    ) -> bool {
        if top < SMALL {
            self.build_small(values, top, most, codes)
        } else {
            self.build_hashed(values, most, codes)
        }
    }

    /// Builds the dictionary with an array that is indexed by value.
    fn build_small<W: Word>(
        &mut self,
        values: &[W],
        top: u64,
        most: usize,
        codes: &mut [W],
    ) -> bool {
        let mut ranks = vec![0u16; top as usize + 1];
        values.iter().for_each(|&value| ranks[value.into() as usize] = 1);
        if ranks.iter().map(|&seen| usize::from(seen)).sum::<usize>() > most {
            return false;
        }
        self.entries.clear();
        for (value, rank) in (0..).zip(&mut ranks).filter(|(_, seen)| **seen == 1) {
            *rank = self.entries.len() as u16;
            self.entries.push(value);
        }
        for (code, &value) in codes.iter_mut().zip(values) {
            *code = W::truncated(ranks[value.into() as usize].into());
        }
        true
    }

    fn build_hashed<W: Word>(&mut self, values: &[W], most: usize, codes: &mut [W]) -> bool {
        self.numbers.clear();
        let mut last = (!values.first().map_or(0, |&first| first.into()), 0);
        for (code, &value) in codes.iter_mut().zip(values) {
            let value = value.into();
            if value != last.0 {
                let next = self.numbers.len() as u32;
                last = (value, *self.numbers.entry(value).or_insert(next));
                if self.numbers.len() > most {
                    return false;
                }
            }
            *code = W::truncated(last.1.into());
        }
        let mut sorted: Vec<(u64, u32)> =
            self.numbers.iter().map(|(&value, &number)| (value, number)).collect();
        sorted.sort_unstable();
        let mut ranks = vec![0; sorted.len()];
        sorted.iter().zip(0..).for_each(|(&(_, number), rank)| ranks[number as usize] = rank);
        codes.iter_mut().for_each(|code| *code = W::truncated(ranks[(*code).into() as usize]));
        self.entries.clear();
        self.entries.extend(sorted.into_iter().map(|(value, _)| value));
        true
    }
}

/// Turns codes into their entries, in place.
pub(super) fn look_up(entries: &[u64], codes: &mut [u64]) -> Result<(), Fault> {
    for code in codes {
        let unknown = || Fault::damaged("a code is not in the dictionary");
        *code = *entries.get(*code as usize).ok_or_else(unknown)?;
    }
    Ok(())
}
