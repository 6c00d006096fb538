//! Times and their lengths, for people.

use std::ops::Range;

use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};

/// A length of time to the second, such as `2h 5m`.
pub fn length(ms: u64) -> String {
    format!("{:#}", SignedDuration::from_secs(ms.div_ceil(1000) as i64))
}

/// A time to the second. One that is beyond the calendar is given in milliseconds.
pub fn moment(ms: u64, zone: &TimeZone) -> String {
    let instant = i64::try_from(ms).ok().and_then(|ms| Timestamp::from_millisecond(ms).ok());
    instant.map_or_else(
        || ms.to_string(),
        |instant| zone.to_datetime(instant).strftime("%F %T").to_string(),
    )
}

/// Some time, with the name of its zone.
pub fn stretch(time_ms: &Range<u64>, zone: &TimeZone) -> String {
    let [from, to] = [time_ms.start, time_ms.end].map(|ms| moment(ms, zone));
    format!("{from} to {to} ({})", zone.iana_name().unwrap_or("local time"))
}
