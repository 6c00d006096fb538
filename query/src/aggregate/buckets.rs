//! Time buckets that follow a zone's clock.

use std::time::Duration;

use flow::Column;
use jiff::Timestamp;
use jiff::tz::TimeZone;

use crate::kernels;

const HOUR: u64 = 3_600_000;
const DAY: u64 = 24 * HOUR;
const WEEK: u64 = 7 * DAY;

/// 1970 began on a Thursday.
const SINCE_MONDAY: u64 = 3 * DAY;

/// Buckets of one length. A later time is never in an earlier bucket.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Buckets {
    pub(crate) length: u64,
    pub(super) zone: TimeZone,
}

fn instant(ms: u64) -> Option<Timestamp> {
    Timestamp::from_millisecond(ms.try_into().ok()?).ok()
}

impl Buckets {
    pub(super) fn new(length: Duration, zone: TimeZone) -> Buckets {
        Buckets { length: length.as_millis().clamp(1, u128::from(u64::MAX >> 8)) as u64, zone }
    }

    /// Turns times into the starts of their buckets.
    pub(crate) fn floor(&self, column: &mut Column) {
        let absent = column.absent.clone();
        let Some((first, last)) = flow::Bounds::of(column).narrow else { return };
        let times = column.ints_mut();
        let phase = self.phase(first);
        if let Some(base) = self.even_base(first, last) {
            kernels::round_down(times, base, self.length as u32);
        } else if self.is_steady(first, last) {
            times
                .iter_mut()
                .for_each(|time| *time = time.saturating_sub((*time + phase) % self.length));
        } else {
            times.iter_mut().for_each(|time| *time = self.start_near_change(*time));
        }
        absent.iter().for_each(|row| times[row] = 0);
    }

    /// Whether no clock change affects the buckets of the times from `first` to `last`.
    fn is_steady(&self, first: u64, last: u64) -> bool {
        let margin = self.length + DAY;
        instant(first.saturating_sub(margin)).is_some_and(|from| {
            let change = self.zone.following(from).next().map(|change| change.timestamp());
            instant(last.saturating_add(margin)).is_some_and(|to| change.is_none_or(|at| at > to))
        })
    }

    /// The start of the bucket of `first`, if all buckets up to `last` have the usual length, and
    /// both that length and their span are below 2^31.
    pub(super) fn even_base(&self, first: u64, last: u64) -> Option<u64> {
        let base = first.checked_sub(first.wrapping_add(self.phase(first)) % self.length)?;
        ((last - base).max(self.length) < 1 << 31 && self.is_steady(first, last)).then_some(base)
    }

    /// How far the zone's clock is ahead of UTC.
    fn offset(&self, time: u64) -> i64 {
        instant(time).map_or(0, |at| i64::from(self.zone.to_offset(at).seconds()) * 1000)
    }

    /// The shift that makes each bucket's start a multiple of the length, given the zone's offset
    /// at `time`.
    fn phase(&self, time: u64) -> u64 {
        let weekday = if self.length.is_multiple_of(WEEK) { SINCE_MONDAY } else { 0 };
        (self.offset(time) + weekday as i64).rem_euclid(self.length as i64) as u64
    }

    /// The start of the bucket of `time`, near a clock change. Buckets of up to an hour keep their
    /// length, so a repeated hour gets its own buckets. Longer buckets start when the clock first
    /// shows their start time.
    fn start_near_change(&self, time: u64) -> u64 {
        let into = (time % self.length + self.phase(time)) % self.length;
        let plain = time.saturating_sub(into);
        let Some(next) = instant(time.saturating_add(1)) else { return plain };
        if self.length <= HOUR {
            let change = self.zone.preceding(next).next();
            return plain
                .max(change.map_or(0, |change| change.timestamp().as_millisecond().max(0) as u64));
        }
        let on_the_clock = time as i64 - into as i64 + self.offset(time);
        let start = |step: i64| {
            let shown =
                Timestamp::from_millisecond(on_the_clock + step * self.length as i64).ok()?;
            let start = self.zone.to_timestamp(TimeZone::UTC.to_datetime(shown)).ok()?;
            Some(start.as_millisecond().max(0) as u64).filter(|&start| start <= time)
        };
        [1, 0, -1].into_iter().find_map(start).unwrap_or(plain)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn starts(length: u64, times: &[&str]) -> Vec<String> {
        let berlin = TimeZone::posix("CET-1CEST,M3.5.0,M10.5.0/3").unwrap();
        let ms = |time: &&str| time.parse::<Timestamp>().unwrap().as_millisecond() as u64;
        let mut column = Column::from(times.iter().map(ms).collect::<Vec<_>>());
        Buckets::new(Duration::from_millis(length), berlin.clone()).floor(&mut column);
        let show =
            |&ms: &u64| instant(ms).unwrap().to_zoned(berlin.clone()).strftime("%m-%dT%R%:z");
        column.ints().iter().map(|ms| show(ms).to_string()).collect()
    }

    #[test]
    fn days_start_at_midnight_and_weeks_on_monday_whatever_the_clock_does() {
        let times = ["2024-10-27T23:59+01", "2024-03-31T03:00+02"];
        assert_eq!(starts(DAY, &times), ["10-27T00:00+02:00", "03-31T00:00+01:00"]);
        assert_eq!(starts(WEEK, &times), ["10-21T00:00+02:00", "03-25T00:00+01:00"]);
        assert_eq!(starts(DAY, &["2024-07-03T00:30+02"]), ["07-03T00:00+02:00"]);
        assert_eq!(starts(WEEK, &["2024-07-03T00:30+02"]), ["07-01T00:00+02:00"]);
    }

    #[test]
    fn multiplying_rounds_as_dividing_does_up_to_its_limit() {
        const MOST: u64 = (1 << 31) - 1;
        for step in [1, 2, 3, 7, 1000, 1 << 20, (1 << 20) + 1, DAY, (1 << 30) + 1, MOST] {
            let last = MOST / step * step;
            let times = [0, step - 1, step, last - 1, last, MOST].map(|time| time + DAY);
            let mut rounded = times;
            kernels::round_down(&mut rounded, DAY, step as u32);
            assert_eq!(rounded, times.map(|time| time - (time - DAY) % step), "{step}");
        }
    }

    #[test]
    fn the_hour_that_comes_twice_has_short_buckets_of_its_own() {
        let twice = ["2024-10-27T02:44+02", "2024-10-27T02:14+01"];
        assert_eq!(starts(HOUR, &twice), ["10-27T02:00+02:00", "10-27T02:00+01:00"]);
        assert_eq!(starts(2 * HOUR, &twice), ["10-27T02:00+02:00"; 2]);
    }

    #[test]
    fn no_bucket_starts_after_its_times_or_before_an_earlier_one() {
        let zone = TimeZone::posix("EST5EDT,M3.2.0,M11.1.0").unwrap();
        for (minutes, change) in [7, 90, 150, 1440].into_iter().flat_map(|minutes| {
            [1_710_054_000_000, 1_730_613_600_000].map(|change: u64| (minutes, change))
        }) {
            let around = (change - 4 * HOUR..change + 4 * HOUR).step_by(60_000);
            let times: Vec<u64> = [0].into_iter().chain(around).chain([u64::MAX]).collect();
            let mut column = Column::from(times.clone());
            Buckets::new(Duration::from_secs(minutes * 60), zone.clone()).floor(&mut column);
            assert!(column.ints().is_sorted(), "{minutes}");
            assert!(column.ints().iter().zip(&times).all(|(start, time)| start <= time));
        }
    }
}
