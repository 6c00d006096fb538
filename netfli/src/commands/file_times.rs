//! Names of nfcapd's files, as the times that they stand for in an archive.

use std::ffi::OsStr;
use std::path::Path;
use std::time::Duration;

use flow::Field;
use jiff::civil::DateTime;
use jiff::tz::TimeZone;
use query::Filter;

use crate::exit::Usage;

/// The files `FIRST`, `FIRST:LAST`, or all from `FIRST` on.
pub(super) struct FileTimes {
    first: DateTime,
    last: Option<DateTime>,
}

/// The start of the interval of `nfcapd.202403011200`, whose name may also have seconds.
fn start_of(file: &str) -> Option<DateTime> {
    let digits = Path::new(file).file_name().and_then(OsStr::to_str)?.strip_prefix("nfcapd.")?;
    let format = if digits.len() == 12 { "%Y%m%d%H%M" } else { "%Y%m%d%H%M%S" };
    DateTime::strptime(format, digits).ok()
}

impl FileTimes {
    /// The times of a value of `-R`, or else of `-r`; and the path of its first file.
    pub(super) fn of(name: &Path, is_range: bool) -> Option<(FileTimes, &Path)> {
        let name = name.to_str()?;
        let (first, last) = match name.rsplit_once(':').filter(|_| is_range) {
            Some((first, last)) => (first, Some(start_of(last)?)),
            None if is_range => (name, None),
            None => (name, Some(start_of(name)?)),
        };
        Some((FileTimes { first: start_of(first)?, last }, Path::new(first)))
    }

    /// The flows that nfcapd would have put into those files: by the time at which they were received,
    /// or else by their ends.
    pub(super) fn filter(&self, interval: Duration, zone: &TimeZone) -> anyhow::Result<Filter> {
        if self.last.is_some_and(|last| last < self.first) {
            return Err(Usage::error("-R: the last file sorts before the first"));
        }
        let ms = |time| zone.to_timestamp(time).map(|time| time.as_millisecond().max(0) as u64);
        let end = |start: u64| start.saturating_add(interval.as_millis() as u64 - 1);
        let span = ms(self.first)?..=self.last.map(ms).transpose()?.map_or(u64::MAX, end);
        let has_no_receipt = !Filter::between(Field::RECEIVED_MS, 1..=u64::MAX);
        let by_end = has_no_receipt.and(Filter::between(Field::END_MS, span.clone()));
        Ok(Filter::any([Filter::between(Field::RECEIVED_MS, span), by_end].into_iter()))
    }
}
