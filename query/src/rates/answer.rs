//! The answer to a question about rates.

use std::cmp::Reverse;
use std::ops::Range;

use flow::spread::PARTS;
use flow::{Column, Field, KeyTable, Value};

use super::cells::Cells;
use super::{BYTES, Edges, FLOWS, PACKETS, RateKeys, RatePlan, Tally};

/// The result of [`Searcher::rates`](crate::Searcher::rates): a series of buckets for each group and
/// direction. Groups are numbered from the one with most bytes on. If some flows belong to none of
/// them, one more group has those. Direction 0 is *in*, or the only one; direction 1 is *out*.
pub struct Rates {
    pub(crate) keys: RateKeys,
    pub(crate) series: Series,
    pub(crate) earlier: Option<Series>,
}

/// The figures of one series of [`Rates`]. Its rates are in bits per second.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct RateSummary {
    /// The bytes in all buckets.
    pub bytes: u128,
    /// The lowest rate of a bucket.
    pub minimum: f64,
    /// The rate over the whole time.
    pub mean: f64,
    /// The 95th percentile of the buckets' rates, by nearest rank.
    pub p95: f64,
    /// The highest rate.
    pub maximum: f64,
    /// The first bucket that has it.
    pub maximum_ms: u64,
}

/// The sums of some groups over some buckets.
pub(crate) struct Series {
    pub(crate) edges: Edges,
    /// A column for each key, with a row for each group but that of the others.
    pub(crate) keys: Vec<Column>,
    pub(crate) directions: usize,
    measures: usize,
    cells: Cells,
    variances: Vec<[u128; 2]>,
    /// The number that each group has in `cells`. The last is that of the others.
    numbers: Vec<u32>,
}

impl Series {
    /// The groups of a tally as it numbers them.
    pub(crate) fn of_known(plan: &RatePlan, tally: Tally) -> Series {
        Series {
            edges: plan.edges.clone(),
            keys: tally.groups.keys(),
            directions: plan.directions,
            measures: plan.measures,
            numbers: (0..=tally.groups.count() as u32).collect(),
            cells: tally.cells,
            variances: tally.variances,
        }
    }

    /// The `keep` groups with most of the plan's measure, in that order. Ties go by their keys.
    pub(crate) fn ranked(plan: &RatePlan, tally: Tally, keep: usize) -> Series {
        let mut series = Series::of_known(plan, tally);
        let others = series.count();
        let weights: Vec<u128> =
            (0..others).map(|group| series.weight(group, plan.ranked_by)).collect();
        let key = |group: u32| series.keys.iter().map(move |column| column.get(group as usize));
        let mut order: Vec<u32> = (0..others as u32).collect();
        order.sort_unstable_by(|&one, &other| {
            let [own, theirs] = [one, other].map(|group| Reverse(weights[group as usize]));
            own.cmp(&theirs).then_with(|| key(one).cmp(key(other)))
        });
        for group in order.split_off(keep.min(others)) {
            let sums: Vec<_> = series.cells.of_group(group as usize).collect();
            series.cells.add_all(others, sums.into_iter());
        }
        series.keys = series.keys.iter().map(|column| column.gather(&order)).collect();
        order.push(others as u32);
        Series { numbers: order, ..series }
    }

    /// The number of groups, without that of the others.
    pub(crate) fn count(&self) -> usize {
        self.numbers.len() - 1
    }

    /// A table that numbers the groups as they are here.
    pub(crate) fn key_table(&self, plan: &RatePlan) -> KeyTable {
        let mut table = KeyTable::new(plan.keys.iter().map(|key| key.field().kind()));
        table.number(&Vec::from_iter(&self.keys), self.count());
        table
    }

    fn sums(&self, group: usize) -> impl Iterator<Item = (usize, usize, u128)> + '_ {
        self.cells.of_group(self.numbers[group] as usize)
    }

    /// The thousandths of a measure of a group in all directions.
    pub(crate) fn weight(&self, group: usize, measure: usize) -> u128 {
        let sums = self.sums(group).filter(|&(_, slot, _)| slot % self.measures == measure);
        sums.fold(0, |weight, (.., sum)| weight.saturating_add(sum))
    }

    fn has_others(&self) -> bool {
        self.sums(self.count()).next().is_some()
    }

    /// The thousandths of a measure in one bucket.
    pub(crate) fn amount(
        &self,
        group: usize,
        direction: usize,
        measure: usize,
        bucket: usize,
    ) -> u128 {
        self.cells.get(self.numbers[group] as usize, bucket, direction * self.measures + measure)
    }

    pub(crate) fn total(&self, group: usize, direction: usize, measure: usize) -> u128 {
        let own =
            self.sums(group).filter(|&(_, slot, _)| slot == direction * self.measures + measure);
        own.fold(PARTS / 2, |total, (.., sum)| total.saturating_add(sum)) / PARTS
    }

    /// Bits, packets or flows per second. Thousandths per millisecond are units per second.
    pub(crate) fn rate(
        &self,
        group: usize,
        direction: usize,
        measure: usize,
        bucket: usize,
    ) -> f64 {
        let time = self.edges.bucket(bucket);
        let factor = if measure == BYTES { 8.0 } else { 1.0 };
        self.amount(group, direction, measure, bucket) as f64 * factor
            / (time.end - time.start) as f64
    }

    pub(crate) fn variance(&self, group: usize, direction: usize) -> u128 {
        self.variances.get(self.numbers[group] as usize).map_or(0, |own| own[direction])
    }

    pub(crate) fn summary(&self, group: usize, direction: usize) -> RateSummary {
        let rate = |bucket| self.rate(group, direction, BYTES, bucket);
        let mut rates: Vec<f64> = (0..self.edges.count()).map(rate).collect();
        let maximum = rates.iter().copied().fold(0.0, f64::max);
        let peak = rates.iter().position(|&rate| rate == maximum).unwrap_or(0);
        let bytes = self.total(group, direction, BYTES);
        let time = self.edges.time();
        let rank = (rates.len() * 95).div_ceil(100);
        RateSummary {
            bytes,
            minimum: rates.iter().copied().fold(maximum, f64::min),
            mean: bytes as f64 * 8000.0 / (time.end - time.start) as f64,
            p95: *rates.select_nth_unstable_by(rank - 1, f64::total_cmp).1,
            maximum,
            maximum_ms: self.edges.label(peak),
        }
    }
}

impl Rates {
    /// The number of buckets.
    pub fn buckets(&self) -> usize {
        self.series.edges.count()
    }

    /// The time of a bucket, as far as it is in the window.
    pub fn bucket_ms(&self, bucket: usize) -> Range<u64> {
        self.series.edges.bucket(bucket)
    }

    /// The number of groups, with that of the others if there is one.
    pub fn groups(&self) -> usize {
        let has_others = self.series.has_others() || self.earlier.iter().any(Series::has_others);
        self.series.count() + usize::from(has_others)
    }

    /// 2 if the series are in and out, else 1.
    pub fn directions(&self) -> usize {
        self.series.directions
    }

    /// The bits per second of a group in one direction and bucket.
    pub fn bps(&self, group: usize, direction: usize, bucket: usize) -> f64 {
        self.series.rate(group, direction, BYTES, bucket)
    }

    /// The same in the earlier time, if one was asked for.
    pub fn earlier_bps(&self, group: usize, direction: usize, bucket: usize) -> Option<f64> {
        Some(self.earlier.as_ref()?.rate(group, direction, BYTES, bucket))
    }

    /// The bits, packets and flows per second of a group in one direction and bucket.
    pub fn rates(&self, group: usize, direction: usize, bucket: usize) -> [f64; 3] {
        [BYTES, PACKETS, FLOWS].map(|measure| self.series.rate(group, direction, measure, bucket))
    }

    /// The same in the earlier time, if one was asked for.
    pub fn earlier_rates(&self, group: usize, direction: usize, bucket: usize) -> Option<[f64; 3]> {
        let earlier = self.earlier.as_ref()?;
        Some([BYTES, PACKETS, FLOWS].map(|measure| earlier.rate(group, direction, measure, bucket)))
    }

    /// The field and the value of each of a group's keys. `None` for the group of all others.
    pub fn key_values(&self, group: usize) -> Option<Vec<(Field, Option<Value<'_>>)>> {
        let keys = self.keys.named.iter().zip(&self.series.keys);
        (group < self.series.count())
            .then(|| keys.map(|((_, key), column)| (key.field(), column.get(group))).collect())
    }

    /// The bytes, packets and flows of a group in one direction, rounded.
    pub fn totals(&self, group: usize, direction: usize) -> [u128; 3] {
        [BYTES, PACKETS, FLOWS].map(|measure| self.series.total(group, direction, measure))
    }

    /// The figures of a group in one direction.
    pub fn summary(&self, group: usize, direction: usize) -> RateSummary {
        self.series.summary(group, direction)
    }

    /// The same in the earlier time, if one was asked for.
    pub fn earlier_summary(&self, group: usize, direction: usize) -> Option<RateSummary> {
        Some(self.earlier.as_ref()?.summary(group, direction))
    }

    /// The speed of a group's interface, if [it was asked for](RateKeys::with_speed) and is known.
    pub fn speed(&self, group: usize) -> Option<u64> {
        let speeds = &self.series.keys[self.keys.speed?];
        (group < speeds.len()).then(|| speeds.get(group)?.as_int()).flatten()
    }
}
