//! Time zones as text, and the system's zone.

use std::env::{self, VarError};
use std::fs;
use std::path::Path;

use jiff::fmt::temporal::{DateTimeParser, DateTimePrinter};
use jiff::tz::{TimeZone, TimeZoneDatabase};

const SYSTEM_ZONES: &str = "/usr/share/zoneinfo";

/// Parses a zone's name, such as `Europe/Zurich`, or a POSIX rule. Browsers still send old names
/// that the system may lack, so a bundled database is the fallback for the system's.
pub fn parse_zone(name: &str) -> Result<TimeZone, jiff::Error> {
    let built_in = |unknown| TimeZoneDatabase::bundled().get(name).map_err(|_| unknown);
    let rule = |unknown| TimeZone::posix(name).map_err(|_| unknown);
    TimeZone::get(name).or_else(built_in).or_else(rule)
}

/// The zone of `TZ` or of the system. [`TimeZone::system`] first lists the system's whole database
/// of zones, which takes a tenth of a short query's time. So the usual cases are read directly.
pub fn local_zone() -> TimeZone {
    let named = || {
        let path = match env::var("TZ") {
            // A name without a slash, such as `EST5EDT`, may also be a POSIX rule.
            Ok(name) if name == "UTC" || name.contains('/') => Path::new(SYSTEM_ZONES).join(name),
            Err(VarError::NotPresent) => fs::read_link("/etc/localtime").ok()?,
            _ => return None,
        };
        let name = path.strip_prefix(SYSTEM_ZONES).ok()?.to_str()?;
        // Folders such as `posix` and `right` hold variants that are no zones of the database.
        let is_listed = name.split('/').all(|part| part.starts_with(char::is_uppercase));
        TimeZone::tzif(is_listed.then_some(name)?, &fs::read(&path).ok()?).ok()
    };
    env::var_os("TZDIR").is_none().then(named).flatten().unwrap_or_else(TimeZone::system)
}

/// A zone's name, POSIX rule or fixed offset. A system's zone may have none of these.
pub(crate) fn to_text(zone: &TimeZone) -> Option<String> {
    DateTimePrinter::new().time_zone_to_string(zone).ok()
}

/// Reads what [`to_text`] writes.
pub(crate) fn from_text(text: &str) -> Result<TimeZone, jiff::Error> {
    parse_zone(text).or_else(|_| DateTimeParser::new().parse_time_zone(text))
}
