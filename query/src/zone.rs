//! Time zones as text.

use jiff::fmt::temporal::{DateTimeParser, DateTimePrinter};
use jiff::tz::{TimeZone, TimeZoneDatabase};

/// Parses a zone's name, such as `Europe/Zurich`, or a POSIX rule. Browsers still send old names
/// that the system may lack, so a bundled database is the fallback for the system's.
pub fn parse_zone(name: &str) -> Result<TimeZone, jiff::Error> {
    let built_in = |unknown| TimeZoneDatabase::bundled().get(name).map_err(|_| unknown);
    let rule = |unknown| TimeZone::posix(name).map_err(|_| unknown);
    TimeZone::get(name).or_else(built_in).or_else(rule)
}

/// A zone's name, POSIX rule or fixed offset. A system's zone may have none of these.
pub(crate) fn to_text(zone: &TimeZone) -> Option<String> {
    DateTimePrinter::new().time_zone_to_string(zone).ok()
}

/// Reads what [`to_text`] writes.
pub(crate) fn from_text(text: &str) -> Result<TimeZone, jiff::Error> {
    parse_zone(text).or_else(|_| DateTimeParser::new().parse_time_zone(text))
}
