//! Cutting a stretch of time into buckets of a round length.

use std::time::Duration;

use flow::Column;
use jiff::tz::TimeZone;

use super::Grouping;
use super::buckets::Buckets;

const SECOND: u64 = 1000;
const MINUTE: u64 = 60 * SECOND;
const HOUR: u64 = 60 * MINUTE;
const DAY: u64 = 24 * HOUR;

/// Each unit with its round multiples. Longer buckets are a week times a power of two.
const LENGTHS: [(u64, &[u64]); 5] = [
    (1, &[1, 2, 5, 10, 20, 50, 100, 200, 500]),
    (SECOND, &[1, 2, 5, 10, 15, 30]),
    (MINUTE, &[1, 2, 3, 5, 10, 15, 20, 30]),
    (HOUR, &[1, 2, 3, 4, 6, 12]),
    (DAY, &[1, 2]),
];

/// The buckets of [`Grouping::every`] that cover a stretch of time, including the empty ones.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Steps {
    length_ms: u64,
    zone: TimeZone,
    edges: Vec<u64>,
}

impl Steps {
    /// The last millisecond of the year 9998. Later times are in no bucket.
    pub const LAST_MS: u64 = 253_370_764_799_999;

    /// Covers `first..=last` with the shortest round length that needs at most about `most`
    /// buckets. There can be one or two more if `first` or `last` lies inside a bucket.
    pub fn covering(first: u64, last: u64, most: usize, zone: TimeZone) -> Steps {
        let last = last.min(Steps::LAST_MS);
        let first = first.min(last);
        let needed = (last - first + 1).div_ceil(most.max(1) as u64);
        let mut round =
            LENGTHS.iter().flat_map(|(unit, all)| all.iter().map(move |multiple| multiple * unit));
        let weeks = needed.div_ceil(7 * DAY).next_power_of_two();
        let length_ms = round.find(|&length| length >= needed).unwrap_or(weeks * 7 * DAY);
        Steps::of_length(first, last, length_ms, zone)
    }

    /// Covers `first..=last`, which is not after [`Steps::LAST_MS`], with buckets of one length.
    pub(crate) fn of_length(first: u64, last: u64, length_ms: u64, zone: TimeZone) -> Steps {
        // A clock change can shorten a bucket, but never to a quarter of its length. Sampling every
        // quarter therefore finds every bucket.
        let samples = (first..=Steps::LAST_MS.min(last + 2 * length_ms))
            .step_by(length_ms.div_ceil(4) as usize);
        let mut starts = Column::from(samples.chain([Steps::LAST_MS]).collect::<Vec<_>>());
        Buckets::new(Duration::from_millis(length_ms), zone.clone()).floor(&mut starts);
        let mut edges = starts.ints().to_vec();
        edges.push(Steps::LAST_MS + 1);
        edges.dedup();
        edges.truncate(edges.partition_point(|&edge| edge <= last) + 1);
        Steps { length_ms, zone, edges }
    }

    /// The usual length of a bucket.
    pub fn length(&self) -> Duration {
        Duration::from_millis(self.length_ms)
    }

    /// The start of each bucket, and then the end of the last.
    pub fn edges(&self) -> &[u64] {
        &self.edges
    }

    /// How many buckets there are.
    pub fn count(&self) -> usize {
        self.edges.len() - 1
    }

    /// The number of the bucket that holds a time.
    #[inline]
    pub fn place(&self, time: u64) -> Option<usize> {
        let guess = (time.checked_sub(self.edges[0])? / self.length_ms) as usize;
        match self.edges.get(guess..).and_then(<[u64]>::first_chunk) {
            Some(&[start, end]) if (start..end).contains(&time) => Some(guess),
            _ => Some(self.edges.partition_point(|&edge| edge <= time) - 1)
                .filter(|&place| place < self.count()),
        }
    }

    /// The grouping with these buckets as its first key.
    pub fn split(&self, grouping: Grouping) -> Grouping {
        grouping.every(self.length(), self.zone.clone())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_time_is_placed_in_the_bucket_that_a_grouping_gives_it() {
        const AUTUMN: u64 = 1_729_990_800_000;
        let berlin = TimeZone::posix("CET-1CEST,M3.5.0,M10.5.0/3").unwrap();
        let halves = [0, 7, 3 * HOUR, 4 * DAY, 9 * DAY, 100 * DAY, 5000 * DAY];
        let stretches = halves.map(|half| (AUTUMN - half, AUTUMN + half));
        for (first, last) in stretches.into_iter().chain([(0, 0), (0, Steps::LAST_MS)]) {
            let steps = Steps::covering(first, last, 200, berlin.clone());
            assert!(steps.count() <= 202 && steps.count() as u64 > (last - first).min(50));
            let times: Vec<u64> = (0..=1000).map(|at| first + (last - first) * at / 1000).collect();
            let mut starts = Column::from(times.clone());
            Buckets::new(steps.length(), berlin.clone()).floor(&mut starts);
            for (&time, &start) in times.iter().zip(starts.ints()) {
                assert_eq!(steps.edges()[steps.place(time).unwrap()], start, "{first}..{last}");
            }
            assert_eq!(steps.place(steps.edges()[steps.count()]), None);
        }
    }
}
