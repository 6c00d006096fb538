//! Counts and sizes for people.

/// `1234567` as `1,234,567`.
pub(crate) fn count(number: u64) -> String {
    indicatif::HumanCount(number).to_string()
}

pub(crate) fn plural(number: u64, noun: &str) -> String {
    format!("{} {noun}{}", count(number), if number == 1 { "" } else { "s" })
}

pub(crate) fn size(bytes: u64) -> String {
    indicatif::DecimalBytes(bytes).to_string()
}

/// A rate with three significant digits, such as `37.2 Gbit/s`.
pub(crate) fn bit_rate(bps: f64) -> String {
    watch::Measure::Bps.show(bps)
}

/// [`size`] for a sum.
pub(crate) fn volume(bytes: u128) -> String {
    u64::try_from(bytes).map_or_else(|_| format!("{:.2} EB", bytes as f64 / 1e18), size)
}

/// A share from 0 to 1. One that is not 0 is never shown as 0.
pub(crate) fn percent(share: f64) -> String {
    if share > 0.0 && share < 0.0001 {
        "<0.01%".to_owned()
    } else {
        format!("{:.2}%", share * 100.0)
    }
}

/// A length of time to the second, such as `2h 5m`.
pub(crate) fn length(ms: u64) -> String {
    format!("{:#}", jiff::SignedDuration::from_secs(ms.div_ceil(1000) as i64))
}

/// A time to the second.
pub(crate) fn moment(ms: u64, zone: &jiff::tz::TimeZone) -> String {
    let text = super::spell::time_text(ms, zone);
    text.split('.').next().unwrap_or_default().to_owned()
}

/// Some time, with the name of its zone.
pub(crate) fn stretch(time_ms: &std::ops::Range<u64>, zone: &jiff::tz::TimeZone) -> String {
    let [from, to] = [time_ms.start, time_ms.end].map(|ms| moment(ms, zone));
    format!("{from} to {to} ({})", zone.iana_name().unwrap_or("local time"))
}
