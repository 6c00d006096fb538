//! A group's usual traffic: what it had in the same hour of earlier weeks or days.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use ahash::{AHashMap, AHashSet};
use flow::Field;
use jiff::{Span, Timestamp};
use query::{Filter, Question, Searcher};

use crate::rules::{Rule, Season, Sums};
use crate::tally::{ExactTally, Fingerprint};
use crate::{Error, Group, TrialOptions};

const HOUR_MS: u64 = 3_600_000;

/// Up to this many groups are looked for by their keys, so that indexes serve.
const FEW_GROUPS: usize = 256;

/// The buckets that share their usual values: an hour of them, or one that is longer. Such stretches
/// are numbered from 1970 on.
fn buckets_per_hour(rule: &Rule) -> u64 {
    (HOUR_MS / rule.bucket_ms).max(1)
}

/// The groups whose usual values are needed, by hour.
#[derive(Default)]
pub(crate) struct Wanted(BTreeMap<u64, AHashMap<Fingerprint, Arc<Group>>>);

/// The usual sums in a bucket, by hour and group. They are `None` if the archive has no such past.
#[derive(Default)]
pub(crate) struct Usuals(AHashMap<(u64, Fingerprint), Option<Sums>>);

impl Usuals {
    pub(crate) fn get(
        &self,
        rule: &Rule,
        bucket: u64,
        group: Fingerprint,
    ) -> Option<&Option<Sums>> {
        self.0.get(&(bucket / buckets_per_hour(rule), group))
    }

    /// Adds new values. The older ones go if all would take more than the rule's memory.
    pub(crate) fn extend(&mut self, rule: &Rule, new: Usuals) {
        if (self.0.len() + new.0.len()) * 128 > rule.memory {
            self.0.clear();
        }
        self.0.extend(new.0);
    }

    pub(crate) fn forget_before(&mut self, rule: &Rule, bucket: u64) {
        self.0.retain(|&(hour, _), _| hour >= bucket / buckets_per_hour(rule));
    }

    /// Whether some value was asked for, and the archive has no past for it.
    pub(crate) fn lacks_past(&self) -> bool {
        self.0.values().any(Option::is_none)
    }
}

impl Wanted {
    pub(crate) fn insert(
        &mut self,
        rule: &Rule,
        bucket: u64,
        print: Fingerprint,
        group: &Arc<Group>,
    ) {
        self.0.entry(bucket / buckets_per_hour(rule)).or_default().insert(print, Arc::clone(group));
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Values that say that there is no past.
    pub(crate) fn given_up(&self) -> Usuals {
        let each = self
            .0
            .iter()
            .flat_map(|(&hour, groups)| groups.keys().map(move |&group| (hour, group)));
        Usuals(each.map(|key| (key, None)).collect())
    }

    /// For each group, the median over the earlier hours of its mean in a bucket. The median keeps one
    /// earlier flood from raising it. Hours in which the archive has no flow at all do not count.
    pub(crate) fn look_up(
        &self,
        searcher: &Searcher,
        rule: &Arc<Rule>,
        options: &TrialOptions,
    ) -> Result<Usuals, Error> {
        let mut usuals = Usuals::default();
        for (&hour, groups) in &self.0 {
            let among: AHashSet<Fingerprint> = groups.keys().copied().collect();
            let mut lanes = rule.lanes();
            if let Some(filter) = filter_of(groups) {
                lanes
                    .iter_mut()
                    .for_each(|lane| lane.filter = lane.filter.clone().and(filter.clone()));
            }
            let exact = ExactTally {
                searcher,
                rule,
                lanes: &lanes,
                among: Some(&among),
                memory: options.memory,
            };

            let mut past = Vec::new();
            for buckets in earlier_hours(rule, hour, options) {
                if has_flows(searcher, rule.time_of(&buckets))? {
                    past.push(totals(&exact, buckets)?);
                }
            }
            for group in among.iter().copied() {
                let usual = |slot: usize| {
                    let own =
                        past.iter().map(|totals| totals.get(&group).map_or(0.0, |sums| sums[slot]));
                    median(own.collect()) / buckets_per_hour(rule) as f64
                };
                usuals
                    .0
                    .insert((hour, group), (!past.is_empty()).then(|| std::array::from_fn(usual)));
            }
        }
        Ok(usuals)
    }
}

fn filter_of(groups: &AHashMap<Fingerprint, Arc<Group>>) -> Option<Filter> {
    let few = Some(groups).filter(|groups| groups.len() <= FEW_GROUPS)?;
    let each = few.values().map(|group| group.filter.as_deref()?.parse().ok());
    Some(Filter::any(each.collect::<Option<Vec<Filter>>>()?.into_iter()))
}

/// The same hour by the zone's clock, in each of the last four weeks or seven days.
fn earlier_hours(rule: &Rule, hour: u64, options: &TrialOptions) -> Vec<Range<u64>> {
    let (days, count) = match rule.usual_of {
        Season::Week => (7, 4),
        Season::Day => (1, 7),
    };
    let length = buckets_per_hour(rule);
    let earlier = |back: i64| {
        let start =
            Timestamp::from_millisecond((hour * length * rule.bucket_ms).try_into().ok()?).ok()?;
        let start =
            start.to_zoned(options.zone.clone()).checked_sub(Span::new().days(back * days)).ok()?;
        let first = u64::try_from(start.timestamp().as_millisecond()).ok()? / rule.bucket_ms;
        Some(first..first + length)
    };
    (1..=count).filter_map(earlier).collect()
}

fn has_flows(searcher: &Searcher, time: Range<u64>) -> Result<bool, Error> {
    let mut question = Question::default().starting_from(time.start).starting_before(time.end);
    question.first = Some(1);
    Ok(searcher.count(&question.fields([Field::START_MS]))? > 0)
}

fn totals(
    exact: &ExactTally<'_>,
    buckets: Range<u64>,
) -> Result<AHashMap<Fingerprint, Sums>, Error> {
    let mut totals = AHashMap::<Fingerprint, Sums>::new();
    exact.run(buckets, &mut |tally| {
        for (group, sums) in tally.sums() {
            totals
                .entry(group)
                .or_default()
                .iter_mut()
                .zip(sums)
                .for_each(|(total, sum)| *total += sum);
        }
        Ok(())
    })?;
    Ok(totals)
}

/// Of at least one value.
fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    (values[(values.len() - 1) / 2] + values[values.len() / 2]) / 2.0
}
