//! The time buckets of rates.

use std::ops::Range;
use std::str::FromStr;
use std::time::Duration;

use flow::spread::Lifetime;
use jiff::tz::TimeZone;
use jiff::{Span, Timestamp, Zoned};

use crate::{BadWord, SearchError, Steps, parse_duration};

/// The most buckets in one answer: twelve days of seconds, or ten years of five minutes.
const MAX_BUCKETS: u64 = 1_100_000;

/// How time is cut into buckets.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Every {
    /// Buckets of one length, which follow the clock as those of [`Grouping::every`](crate::Grouping::every) do.
    Length(Duration),
    /// Calendar months.
    Month,
    /// One bucket for all the time that is asked for.
    Whole,
}

impl Every {
    /// The buckets of a bill.
    pub const FIVE_MINUTES: Every = Every::Length(Duration::from_secs(300));
}

/// Parses `month`, or a length of at least a second.
impl FromStr for Every {
    type Err = BadWord;

    fn from_str(text: &str) -> Result<Every, BadWord> {
        if ["month", "1month", "1mo"].contains(&text.trim()) {
            return Ok(Every::Month);
        }
        match parse_duration(text)? {
            length if (1..=366 * 86_400).contains(&length.as_secs()) => Ok(Every::Length(length)),
            _ => Err(BadWord::new("a bucket is from a second to a year long, or `month`")),
        }
    }
}

/// How much earlier the time is with which rates are compared.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Earlier {
    /// A day by the zone's calendar.
    Day,
    /// Seven of them.
    Week,
    /// A calendar month.
    Month,
    /// The length of the time that is shown, rounded up to whole buckets.
    Period,
}

impl FromStr for Earlier {
    type Err = BadWord;

    fn from_str(text: &str) -> Result<Earlier, BadWord> {
        match text.trim() {
            "day" | "1d" => Ok(Earlier::Day),
            "week" | "1w" | "7d" => Ok(Earlier::Week),
            "month" | "1month" | "1mo" => Ok(Earlier::Month),
            "period" => Ok(Earlier::Period),
            _ => Err(BadWord::unknown(
                text,
                "day, week, month or period",
                ["day", "week", "month", "period"],
            )),
        }
    }
}

/// At least one bucket. The first and the last may be cut by the window.
#[derive(Clone, Debug)]
pub(crate) struct Edges {
    /// The start of each bucket, and the end of the last. They rise strictly.
    times: Vec<u64>,
    /// Where the first bucket would start if it were whole.
    first_label: u64,
    usual_length: u64,
}

fn zoned(ms: u64, zone: &TimeZone) -> Option<Zoned> {
    Some(Timestamp::from_millisecond(ms.try_into().ok()?).ok()?.to_zoned(zone.clone()))
}

fn milliseconds(time: &Zoned) -> u64 {
    time.timestamp().as_millisecond().max(0) as u64
}

fn month_starts(time: &Range<u64>, zone: &TimeZone) -> Option<Vec<u64>> {
    let mut day = zoned(time.start, zone)?.date().first_of_month();
    let mut starts = Vec::new();
    while starts.last().is_none_or(|&start| start < time.end) {
        starts.push(milliseconds(&day.to_zoned(zone.clone()).ok()?));
        day = day.last_of_month().tomorrow().ok()?;
    }
    Some(starts)
}

impl Edges {
    /// The buckets that cover `time`. `cuts` says whether its start, and its end, cut their bucket.
    pub(crate) fn new(
        time: Range<u64>,
        cuts: [bool; 2],
        every: Every,
        zone: &TimeZone,
    ) -> Result<Edges, SearchError> {
        let time = time.start..time.end.min(Steps::LAST_MS);
        if time.is_empty() {
            return Err(SearchError::EmptyWindow);
        }
        let mut times = match every {
            Every::Whole => vec![time.start, time.end],
            Every::Month => month_starts(&time, zone)
                .ok_or(SearchError::Unsupported("the window is beyond the calendar"))?,
            Every::Length(length) => {
                let length_ms = length.as_millis().clamp(1, Steps::LAST_MS.into()) as u64;
                let buckets = (time.end - time.start).div_ceil(length_ms);
                if buckets > MAX_BUCKETS {
                    return Err(SearchError::TooManyBuckets { buckets, most: MAX_BUCKETS });
                }
                Steps::of_length(time.start, time.end - 1, length_ms, zone.clone()).edges().to_vec()
            }
        };
        let first_label = times[0];
        let usual_length = times[1] - times[0];
        let last = times.len() - 1;
        if cuts[0] {
            times[0] = time.start;
        }
        if cuts[1] {
            times[last] = time.end;
        }
        Ok(Edges { times, first_label, usual_length })
    }

    /// One bucket for the same time.
    pub(crate) fn whole(&self) -> Edges {
        let Range { start, end } = self.time();
        Edges { times: vec![start, end], first_label: start, usual_length: end - start }
    }

    /// As many buckets, earlier. All move by as much as the first, except that months stay months.
    pub(crate) fn earlier(
        &self,
        earlier: Earlier,
        every: Every,
        zone: &TimeZone,
    ) -> Result<Edges, SearchError> {
        let span = match earlier {
            Earlier::Day => Span::new().days(1),
            Earlier::Week => Span::new().weeks(1),
            Earlier::Month => Span::new().months(1),
            Earlier::Period => {
                let Range { start, end } = self.time();
                let length = (end - start).next_multiple_of(self.usual_length);
                Span::new().try_milliseconds(length as i64).unwrap_or_default()
            }
        };
        let before = |time: u64| Some(milliseconds(&zoned(time, zone)?.checked_sub(span).ok()?));
        let first = before(self.times[0]);
        let moved = |&time: &u64| match (every, earlier) {
            (Every::Month, Earlier::Month) => before(time),
            _ => Some(first? + (time - self.times[0])),
        };
        let times: Option<Vec<u64>> = self.times.iter().map(moved).collect();
        let times =
            times.filter(|times| times[0] > 0 && times.is_sorted_by(|one, next| one < next));
        let times = times.ok_or(SearchError::Unsupported("these buckets have no earlier match"))?;
        Ok(Edges { first_label: times[0], times, usual_length: self.usual_length })
    }

    pub(crate) fn count(&self) -> usize {
        self.times.len() - 1
    }

    pub(crate) fn time(&self) -> Range<u64> {
        self.times[0]..self.times[self.count()]
    }

    pub(crate) fn bucket(&self, bucket: usize) -> Range<u64> {
        self.times[bucket]..self.times[bucket + 1]
    }

    pub(crate) fn label(&self, bucket: usize) -> u64 {
        if bucket == 0 { self.first_label } else { self.times[bucket] }
    }

    /// Whether the edges between the buckets are multiples of a length. The two ends need not be.
    pub(crate) fn are_multiples_of(&self, length_ms: u64) -> bool {
        self.times[1..self.count()].iter().all(|time| time.is_multiple_of(length_ms))
    }

    /// The bucket of a time that is in one.
    #[inline]
    pub(crate) fn place(&self, time: u64) -> usize {
        let guess = (time.saturating_sub(self.first_label) / self.usual_length) as usize;
        match self.times.get(guess..).and_then(<[u64]>::first_chunk) {
            Some(&[start, end]) if (start..end).contains(&time) => guess,
            _ => self.times.partition_point(|&edge| edge <= time) - 1,
        }
    }

    /// The buckets that a flow touches.
    #[inline]
    pub(crate) fn touched_by(&self, life: Lifetime) -> Range<usize> {
        let Range { start, end } = self.time();
        let shown = life.start().max(start)..life.end().min(end);
        if shown.is_empty() {
            return 0..0;
        }
        let first = self.place(shown.start);
        let is_within = shown.end <= self.times[first + 1];
        first..1 + if is_within { first } else { self.place(shown.end - 1) }
    }
}
