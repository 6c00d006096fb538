//! A rule's sums by bucket and group. Sums do not depend on the order of the flows, so one tally serves
//! live rules and trials alike.

mod bucket;
mod distinct;
mod exact;
mod feed;

use std::ops::Range;
use std::sync::Arc;

use ahash::AHashMap;

pub(crate) use self::bucket::Fingerprint;
use self::bucket::{Bucket, Share};
pub(crate) use self::exact::ExactTally;
pub(crate) use self::feed::{GroupChoice, Target, feed};
use crate::Group;
use crate::rules::{Rule, Sums};
use crate::runs::Pass;
use crate::usual::{Usuals, Wanted};

pub(crate) struct Tally {
    rule: Arc<Rule>,
    /// The buckets that take flows.
    pub(crate) open: Range<u64>,
    buckets: AHashMap<u64, Bucket>,
    memory: usize,
    memory_limit: usize,
    /// The bucket of the present, in a live tally. Such a tally forgets light groups when it is full.
    /// Any other fails.
    pub(crate) present: Option<u64>,
    /// The most that has been forgotten of a group in a bucket, as a share of the threshold.
    pub(crate) forgotten: f64,
    /// A screen has one bucket, to which each flow adds the most that it has in any bucket. So a group
    /// that is no candidate there is none in any of the open buckets.
    is_screen: bool,
    /// The flows that have been added, and the buckets that they have touched.
    flows: u64,
    shares: u64,
}

/// A tally that must not forget anything has reached its memory limit.
#[derive(Debug, thiserror::Error)]
#[error("the groups do not fit in memory")]
struct Full;

/// The verdicts on the buckets that have changed.
#[derive(Default)]
pub(crate) struct Verdicts {
    pub(crate) passes: Vec<Pass>,
    /// The groups that cannot be judged until their usual values are known.
    pub(crate) wanted: Wanted,
    /// The first bucket that has such a group.
    pub(crate) first_unjudged: Option<u64>,
}

impl Tally {
    pub(crate) fn new(rule: Arc<Rule>, open: Range<u64>, memory_limit: usize) -> Tally {
        Tally {
            rule,
            open,
            buckets: AHashMap::new(),
            memory: 0,
            memory_limit,
            present: None,
            forgotten: 0.0,
            is_screen: false,
            flows: 0,
            shares: 0,
        }
    }

    pub(crate) fn memory(&self) -> usize {
        self.memory
    }

    #[inline]
    fn add(
        &mut self,
        bucket: u64,
        share: &Share,
        group: impl FnOnce() -> Group,
    ) -> Result<(), Full> {
        self.memory += self.buckets.entry(bucket).or_default().add(&self.rule, share, group);
        if self.memory > self.memory_limit { self.make_room() } else { Ok(()) }
    }

    /// Halves buckets until a quarter of the memory is free. The older a bucket is, the less room it
    /// keeps, since it will get few more flows.
    #[cold]
    fn make_room(&mut self) -> Result<(), Full> {
        let present = self.present.ok_or(Full)?;
        let excess = |(number, bucket): &(&u64, &mut Bucket)| {
            bucket.memory as u128 * (1 + u128::from(number.abs_diff(present)))
        };
        while self.memory > self.memory_limit / 4 * 3
            && let Some((_, bucket)) = self.buckets.iter_mut().max_by_key(excess)
        {
            self.memory -= bucket.memory;
            bucket.halve(&self.rule);
            self.memory += bucket.memory;
            self.forgotten = self.forgotten.max(bucket.forgotten);
        }
        Ok(())
    }

    /// Takes no more flows for the buckets before `first_open`. For a condition with a ceiling, this is
    /// when they can be judged, also those without any flow.
    pub(crate) fn close_before(&mut self, first_open: u64) {
        if self.rule.condition.has_ceiling() {
            let nothing = Share { group: feed::WITHOUT_KEYS, amounts: [0; 3], counted: None };
            for number in self.open.start..first_open {
                let group = || Group::of_row(&[], &[], 0, false);
                self.memory +=
                    self.buckets.entry(number).or_default().add(&self.rule, &nothing, group);
            }
        }
        self.open.start = self.open.start.max(first_open);
    }

    /// Judges the candidates of the buckets that have changed, and drops the closed buckets that need
    /// no more judging.
    pub(crate) fn judge(&mut self, usuals: &Usuals) -> Verdicts {
        let rule = &*self.rule;
        let condition = &rule.condition;
        let first_not_due = if condition.has_ceiling() { self.open.start } else { u64::MAX };
        let mut verdicts = Verdicts::default();
        let due = self
            .buckets
            .iter_mut()
            .filter(|(number, bucket)| bucket.is_unjudged && **number < first_not_due);
        for (&number, bucket) in due {
            let mut is_unjudged = false;
            for (print, group, sums) in bucket.candidates() {
                let usual = usuals.get(rule, number, print);
                if condition.passes(&sums, usual.and_then(Option::as_ref)) {
                    let time = rule.time_of(&(number..number + 1));
                    let value = condition.value(&sums, rule.bucket_ms);
                    verdicts.passes.push(Pass { group: Arc::clone(group), time, value });
                } else if usual.is_none() && condition.is_relative() {
                    verdicts.wanted.insert(rule, number, print, group);
                    is_unjudged = true;
                }
            }
            bucket.is_unjudged = is_unjudged;
            if is_unjudged {
                verdicts.first_unjudged = verdicts.first_unjudged.into_iter().chain([number]).min();
            }
        }
        self.buckets.retain(|&number, bucket| number >= self.open.start || bucket.is_unjudged);
        self.memory = self.buckets.values().map(|bucket| bucket.memory).sum();
        verdicts
    }

    /// The sums of each group in each bucket.
    pub(crate) fn sums(&self) -> impl Iterator<Item = (Fingerprint, Sums)> {
        self.buckets.values().flat_map(Bucket::sums)
    }
}
