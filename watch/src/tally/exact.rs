//! Summing any stretch of history in bounded memory, without forgetting a group.

use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use ahash::AHashSet;
use query::{SearchError, Searcher};

use super::{Bucket, Fingerprint, Full, GroupChoice, Tally, Target, feed};
use crate::Error;
use crate::rules::{Lane, Rule};

/// A condition with a ceiling has a cell in every bucket, even without flows.
const MOST_EMPTY_BUCKETS: u64 = 1 << 16;

/// Screening takes a second pass, which pays if flows touch at least so many buckets on average.
const LEAST_SCREENED_SPREAD: u64 = 4;

/// What is summed.
pub(crate) struct ExactTally<'a> {
    pub(crate) searcher: &'a Searcher,
    pub(crate) rule: &'a Arc<Rule>,
    pub(crate) lanes: &'a [Lane],
    /// Only these groups, if they are given.
    pub(crate) among: Option<&'a AHashSet<Fingerprint>>,
    pub(crate) memory: usize,
}

/// A try at summing some buckets.
struct Attempt {
    /// Its sums are incomplete unless they fit.
    tally: Tally,
    fits: bool,
    /// The most bytes that were in use.
    memory: usize,
}

type Visit<'a> = dyn FnMut(Tally) -> Result<(), Error> + 'a;

impl ExactTally<'_> {
    /// Shows `visit` tallies that together have each group's sums in each bucket once, earlier buckets
    /// first. What does not fit is split by time, and a single bucket by its groups. Unless the groups are
    /// given, those that cannot pass the condition may be left out.
    pub(crate) fn run(&self, mut buckets: Range<u64>, visit: &mut Visit<'_>) -> Result<(), Error> {
        let has_ceiling = self.rule.condition.has_ceiling();
        let longest = if has_ceiling { MOST_EMPTY_BUCKETS } else { u64::MAX };
        let may_screen = self.among.is_none() && !has_ceiling;
        let mut screens = false;
        let mut length = longest;
        let all = GroupChoice { among: self.among, ..GroupChoice::default() };
        while !buckets.is_empty() {
            length = length.min(longest).min(buckets.end - buckets.start);
            let next = buckets.start..buckets.start + length;
            let attempt = match screens && length > 1 {
                true => self.screen_and_sum(next.clone())?,
                false => self.fill(self.tally_of(next.clone()), all)?,
            };
            if attempt.fits {
                length =
                    length.saturating_mul(if attempt.memory < self.memory / 4 { 2 } else { 1 });
                visit(attempt.tally)?;
            } else if length == 1 {
                drop(attempt);
                self.sum_in_quarters(&next, all, visit)?;
            } else {
                let is_spread = attempt.tally.shares / LEAST_SCREENED_SPREAD > attempt.tally.flows;
                match may_screen && is_spread && !screens {
                    true => screens = true,
                    false => length = length.div_ceil(4),
                }
                continue;
            }
            buckets.start = next.end;
        }
        Ok(())
    }

    /// Long flows touch many buckets, and most of them are of groups that come nowhere near the threshold.
    /// A first pass finds the other groups.
    fn screen_and_sum(&self, buckets: Range<u64>) -> Result<Attempt, Error> {
        let empty = Tally { is_screen: true, ..self.tally_of(buckets.clone()) };
        let screen = self.fill(empty, GroupChoice::default())?;
        if !screen.fits {
            return Ok(screen);
        }
        let candidates = screen.tally.buckets.values().flat_map(Bucket::candidates);
        let among: AHashSet<Fingerprint> = candidates.map(|(group, ..)| group).collect();
        drop(screen.tally);
        let tally = self.tally_of(buckets);
        if among.is_empty() {
            return Ok(Attempt { tally, fits: true, memory: screen.memory });
        }
        let summed =
            self.fill(tally, GroupChoice { among: Some(&among), ..GroupChoice::default() })?;
        Ok(Attempt { memory: summed.memory.max(screen.memory), ..summed })
    }

    fn sum_in_quarters(
        &self,
        buckets: &Range<u64>,
        whole: GroupChoice<'_>,
        visit: &mut Visit<'_>,
    ) -> Result<(), Error> {
        for quarter in 0..4 {
            let bits = whole.bits | quarter << whole.mask.count_ones();
            let groups = GroupChoice { mask: whole.mask << 2 | 3, bits, ..whole };
            match self.fill(self.tally_of(buckets.clone()), groups)? {
                Attempt { tally, fits: true, .. } => visit(tally)?,
                Attempt { tally, .. } => {
                    drop(tally);
                    self.sum_in_quarters(buckets, groups, visit)?;
                }
            }
        }
        Ok(())
    }

    fn tally_of(&self, buckets: Range<u64>) -> Tally {
        // One group always fits, so splitting ends.
        Tally::new(Arc::clone(self.rule), buckets, self.memory.max(128 << 10))
    }

    fn fill(&self, tally: Tally, groups: GroupChoice<'_>) -> Result<Attempt, Error> {
        let tally = Mutex::new(tally);
        let fits = match feed(self.searcher, &[Target { tally: &tally, lanes: self.lanes, groups }])
        {
            Err(SearchError::Other(cause)) if cause.is::<Full>() => false,
            outcome => outcome.map(|()| true)?,
        };
        let tally = tally.into_inner().unwrap_or_else(PoisonError::into_inner);
        Ok(Attempt { memory: tally.memory(), tally, fits })
    }
}
