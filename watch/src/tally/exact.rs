//! Summing any stretch of history in bounded memory, without forgetting a group.

use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use ahash::AHashSet;
use query::{SearchError, Searcher};

use super::{Fingerprint, Full, GroupChoice, Tally, Target, feed};
use crate::Error;
use crate::rules::{Lane, Rule};

/// A condition with a ceiling has a cell in every bucket, even without flows.
const MOST_EMPTY_BUCKETS: u64 = 1 << 16;

/// What is summed.
pub(crate) struct ExactTally<'a> {
    pub(crate) searcher: &'a Searcher,
    pub(crate) rule: &'a Arc<Rule>,
    pub(crate) lanes: &'a [Lane],
    /// Only these groups, if they are given.
    pub(crate) among: Option<&'a AHashSet<Fingerprint>>,
    pub(crate) memory: usize,
}

type Visit<'a> = dyn FnMut(Tally) -> Result<(), Error> + 'a;

impl ExactTally<'_> {
    /// Shows `visit` tallies that together have each group's sums in each bucket once, earlier buckets
    /// first. What does not fit is split by time, and a single bucket by its groups.
    pub(crate) fn run(&self, mut buckets: Range<u64>, visit: &mut Visit<'_>) -> Result<(), Error> {
        let longest = if self.rule.condition.has_ceiling() { MOST_EMPTY_BUCKETS } else { u64::MAX };
        let mut length = longest;
        let all = GroupChoice { among: self.among, ..GroupChoice::default() };
        while !buckets.is_empty() {
            length = length.min(longest).min(buckets.end - buckets.start);
            let next = buckets.start..buckets.start + length;
            match self.try_to_sum(next.clone(), all)? {
                Some(tally) => {
                    length *= if tally.memory() < self.memory / 4 { 2 } else { 1 };
                    visit(tally)?;
                }
                None if length == 1 => self.sum_in_quarters(&next, all, visit)?,
                None => {
                    length = length.div_ceil(4);
                    continue;
                }
            }
            buckets.start = next.end;
        }
        Ok(())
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
            match self.try_to_sum(buckets.clone(), groups)? {
                Some(tally) => visit(tally)?,
                None => self.sum_in_quarters(buckets, groups, visit)?,
            }
        }
        Ok(())
    }

    /// `None` if the sums do not fit.
    fn try_to_sum(
        &self,
        buckets: Range<u64>,
        groups: GroupChoice<'_>,
    ) -> Result<Option<Tally>, Error> {
        // One group always fits, so splitting ends.
        let memory = self.memory.max(128 << 10);
        let tally = Mutex::new(Tally::new(Arc::clone(self.rule), buckets, memory));
        match feed(self.searcher, &[Target { tally: &tally, lanes: self.lanes, groups }]) {
            Err(SearchError::Other(cause)) if cause.is::<Full>() => Ok(None),
            Err(error) => Err(error.into()),
            Ok(()) => Ok(Some(tally.into_inner().unwrap_or_else(PoisonError::into_inner))),
        }
    }
}
