//! Counts and sizes for people.

pub(crate) use query::time_text::{length, moment, stretch};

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
