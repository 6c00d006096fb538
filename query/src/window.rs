//! Time windows, as `-t` takes them.

use std::time::Duration;

use flow::Field;
use jiff::civil::{Date, DateTime};
use jiff::tz::{Offset, TimeZone};
use serde::{Deserialize, Serialize};

use crate::{BadWord, Filter};

/// A span of time that a flow must lie in from its start to its end, as in nfdump.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Window {
    /// From one time on, and perhaps up to another; in milliseconds since 1970.
    Between(u64, Option<u64>),
    /// The first milliseconds of the time that all flows span; holds their number.
    First(u64),
    /// The last milliseconds of the time that all flows span; holds their number.
    Last(u64),
}

impl Window {
    /// Parses `FROM`, `FROM-TO`, `+LENGTH` or `-LENGTH`. A length is written as for
    /// [`parse_duration`]. A time is `2024/03/01.12:30:15.250` or `2024-03-01T12:30:15.250` in
    /// `zone`, and its trailing parts may be left out. It may end with `Z` or an offset such as
    /// `+02:00`; a negative offset needs the form with `T`.
    pub fn parse(text: &str, zone: &TimeZone) -> Result<Window, BadWord> {
        let text = text.trim();
        let seconds = |sign| milliseconds(text.strip_prefix(sign)?);
        if let Some(window) = seconds('+').map(Window::First).or(seconds('-').map(Window::Last)) {
            return Ok(window);
        }
        // A dash is also part of an ISO date, so each one is tried as the divider.
        let divided =
            |(at, _)| Some((time(&text[..at], zone)?, Some(time(&text[at + 1..], zone)?)));
        let open = || Some((time(text.strip_suffix('-').unwrap_or(text), zone)?, None));
        match text.match_indices('-').take(4).find_map(divided).or_else(open) {
            Some((from, Some(to))) if to < from => {
                Err(BadWord::new("the window ends before it starts"))
            }
            Some((from, to)) => Ok(Window::Between(from, to)),
            None => {
                let what = "a time window such as 2024/03/01.12:00-2024/03/01.13:30, +60 or -15m";
                Err(BadWord::unknown(text, what, [""; 0]))
            }
        }
    }

    /// The calendar month that `text` names as `2025-01`, in `zone`.
    pub fn month(text: &str, zone: &TimeZone) -> Result<Window, BadWord> {
        let window = || {
            let (year, month) = text.trim().split_once(['-', '/'])?;
            let first = Date::new(year.parse().ok()?, month.parse().ok()?, 1).ok()?;
            let start = |day: Date| {
                day.to_zoned(zone.clone()).ok()?.timestamp().as_millisecond().try_into().ok()
            };
            Some(Window::Between(
                start(first)?,
                Some(start(first.last_of_month().tomorrow().ok()?)?),
            ))
        };
        window().ok_or_else(|| BadWord::unknown(text, "a month such as 2025-01", [""; 0]))
    }

    /// One time in milliseconds since 1970, written as for [`Window::parse`].
    pub fn parse_time(text: &str, zone: &TimeZone) -> Result<u64, BadWord> {
        let what = "a time such as 2024-03-01T12:30:15Z or 2024/03/01.12:30:15";
        time(text, zone).ok_or_else(|| BadWord::unknown(text, what, [""; 0]))
    }

    /// Whether the window depends on the times of the flows.
    pub fn is_relative(self) -> bool {
        !matches!(self, Window::Between(..))
    }

    /// The window as a filter. `span` gives the earliest start and the latest end of all flows,
    /// and is called only for a window that is relative to them.
    pub fn to_filter<E>(self, span: impl FnOnce() -> Result<(u64, u64), E>) -> Result<Filter, E> {
        let (from, to) = match self {
            Window::Between(from, to) => (from, to),
            Window::First(length) => span().map(|(first, _)| (first, first.checked_add(length)))?,
            Window::Last(length) => (span()?.1.saturating_sub(length), None),
        };
        let starts = Filter::between(Field::START_MS, from..=u64::MAX);
        Ok(match to {
            Some(to) => starts.and(Filter::between(Field::END_MS, 0..=to)),
            None => starts,
        })
    }
}

/// Reads a length of time above 0, such as `90`, `15m` or `1h30m`. The units are `ms`, `s`, `m` or
/// `min`, `h`, `d`, `w` and `y` (365 days); a number alone counts seconds.
pub fn parse_duration(text: &str) -> Result<Duration, BadWord> {
    let length = milliseconds(text.trim()).filter(|&length| length > 0).map(Duration::from_millis);
    length.ok_or_else(|| {
        BadWord::unknown(text, "a length of time such as 90s, 15m, 2h or 7d", [""; 0])
    })
}

fn milliseconds(text: &str) -> Option<u64> {
    const UNITS: [(&str, u64); 8] = [
        ("ms", 1),
        ("s", 1000),
        ("m", 60_000),
        ("min", 60_000),
        ("h", 3_600_000),
        ("d", 86_400_000),
        ("w", 604_800_000),
        ("y", 31_536_000_000),
    ];
    if text.bytes().all(|byte| byte.is_ascii_digit()) {
        return text.parse::<u64>().ok()?.checked_mul(1000);
    }
    let mut rest = text;
    let mut sum = 0u64;
    while !rest.is_empty() {
        let (number, after) = rest.split_at(rest.find(|c: char| !c.is_ascii_digit())?);
        let (unit, after) =
            after.split_at(after.find(|c: char| c.is_ascii_digit()).unwrap_or(after.len()));
        let (_, factor) = UNITS.iter().find(|(known, _)| *known == unit)?;
        sum = sum.checked_add(number.parse::<u64>().ok()?.checked_mul(*factor)?)?;
        rest = after;
    }
    Some(sum)
}

pub(crate) fn time(text: &str, zone: &TimeZone) -> Option<u64> {
    let (text, offset) = split_offset(text.trim())?;
    let mut parts = [1970, 1, 1, 0, 0, 0, 0];
    let mut texts = text.trim().split(['/', '-', '.', ':', 'T', ' ']);
    for ((part, text), place) in parts.iter_mut().zip(texts.by_ref()).zip(0..) {
        let digits = match place {
            0 => 4..=4,
            6 => 3..=9,
            _ => 1..=2,
        };
        if !digits.contains(&text.len()) || !text.bytes().all(|byte| byte.is_ascii_digit()) {
            return None;
        }
        *part = text[..if place == 6 { 3 } else { text.len() }].parse::<i16>().ok()?;
    }
    let [year, rest @ .., ms] = parts;
    // A smaller year is an offset such as `-0500`.
    if year < 1300 {
        return None;
    }
    let [month, day, hour, minute, second] = rest.map(|part| part as i8);
    let civil = DateTime::new(year, month, day, hour, minute, second, i32::from(ms) * 1_000_000);
    let zone = offset.map_or_else(|| zone.clone(), TimeZone::fixed);
    let instant = zone.to_timestamp(civil.ok()?).ok().filter(|_| texts.next().is_none())?;
    Some(instant.as_millisecond().max(0) as u64)
}

/// A time without its offset, and that offset. `None` if it has one that cannot be.
fn split_offset(text: &str) -> Option<(&str, Option<Offset>)> {
    if let Some(time) = text.strip_suffix(['Z', 'z']) {
        return Some((time, Some(Offset::UTC)));
    }
    // In nfdump's form, a dash after the time of day only ever starts the end of the window.
    let is_iso = text.get(4..5) == Some("-");
    let clock = text.find(['T', ' ']).filter(|_| is_iso).unwrap_or(text.len());
    let west = text.rfind('-').filter(|&at| at > clock);
    let Some(at) = text.rfind('+').or(west) else { return Some((text, None)) };
    let figures = text[at + 1..].replacen(':', "", 1);
    let number: i32 =
        figures.parse().ok().filter(|_| figures.bytes().all(|byte| byte.is_ascii_digit()))?;
    let minutes = match figures.len() {
        2 => number * 60,
        4 if number % 100 < 60 => number / 100 * 60 + number % 100,
        _ => return None,
    };
    let minutes = if west == Some(at) { -minutes } else { minutes };
    let offset =
        Offset::from_seconds(minutes * 60).ok().filter(|_| (-720..=840).contains(&minutes))?;
    Some((&text[..at], Some(offset)))
}

#[cfg(test)]
mod tests {
    use super::*;

    const NOON: u64 = 1_709_294_400_000;
    const HOUR: u64 = 3_600_000;

    #[test]
    fn any_tail_of_a_time_may_be_left_out() {
        for (text, window) in [
            ("2024/03/01.12", Window::Between(NOON, None)),
            ("2024/03", Window::Between(NOON - 12 * HOUR, None)),
            ("2024-03-01", Window::Between(NOON - 12 * HOUR, None)),
            ("2024/03/01.12:00:01.250-", Window::Between(NOON + 1250, None)),
            ("2024/3/1.12-2024/03/01.13:00", Window::Between(NOON, Some(NOON + HOUR))),
            ("2024-03-01T12:00-2024-03-01 13:00", Window::Between(NOON, Some(NOON + HOUR))),
            ("+10", Window::First(10_000)),
            ("-10", Window::Last(10_000)),
            ("-15m", Window::Last(HOUR / 4)),
            ("+1h30min", Window::First(HOUR * 3 / 2)),
        ] {
            assert_eq!(Window::parse(text, &TimeZone::UTC), Ok(window), "{text}");
        }
    }

    #[test]
    fn times_are_read_in_the_given_zone() {
        let india = TimeZone::posix("IST-5:30").unwrap();
        assert_eq!(Window::parse("2024/03/01.17:30", &india), Ok(Window::Between(NOON, None)));
    }

    #[test]
    fn an_offset_takes_the_place_of_the_zone() {
        let india = TimeZone::posix("IST-5:30").unwrap();
        let an_hour = Window::Between(NOON, Some(NOON + HOUR));
        for (text, window) in [
            ("2024-03-01T12:00:00Z", Window::Between(NOON, None)),
            ("2024-03-01T12:00:00.250999Z", Window::Between(NOON + 250, None)),
            ("2024/03/01.14+02", Window::Between(NOON, None)),
            ("2024-03-01T07:00-0500", Window::Between(NOON, None)),
            ("2024-03-01T07:00-05:00-2024-03-01T08:00-05:00", an_hour),
            ("2024-03-01T12:00Z-2024-03-01T18:30", an_hour),
            ("2024-03-01T12:00Z-2024-03-01 14:00:00+01:00", an_hour),
        ] {
            assert_eq!(Window::parse(text, &india), Ok(window), "{text}");
        }
        for text in ["2024/03/01.09:00-11:00", "2024-03-01T12:00-13:00", "2024-03-01T12:00+01:75"] {
            assert!(Window::parse(text, &india).is_err(), "{text}");
        }
    }

    #[test]
    fn what_is_no_window_is_refused() {
        for text in [
            "",
            "12:00",
            "2024/13/01",
            "2024/02/30",
            "2024/03/02-2024/03/01",
            "noon",
            "é-",
            "-6M",
            "-1h5",
        ] {
            assert!(Window::parse(text, &TimeZone::UTC).is_err(), "{text}");
        }
        assert!(Window::parse("2024/03/01.12:00:00.000.1", &TimeZone::UTC).is_err());
    }
}
