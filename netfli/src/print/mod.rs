//! Flows, groups and figures as text.
//!
//! Each of nfdump's formats is a `Template` of `Cell`s. `line`, `csv`, `json` and `raw` build the
//! templates, and `layout` picks the one that `-o` names.

pub(crate) mod alerts;
pub(crate) mod bill;
mod cell;
pub(crate) mod chart;
pub(crate) mod columns;
mod csv;
pub(crate) mod fields;
mod json;
mod layout;
mod line;
mod names;
pub(crate) mod nat;
mod pipe;
mod raw;
mod record;
pub(crate) mod spell;
pub(crate) mod spread;
mod statistic;
pub(crate) mod summary;
mod tags;
mod template;
pub(crate) mod units;

use std::fmt::Display;

use flow::{Kind, Value};
use jiff::tz::TimeZone;
pub(crate) use layout::Layout;
pub(crate) use record::Rows;
pub(crate) use statistic::Table;

/// The flags that shape nfdump's text formats.
pub(crate) struct Style {
    pub(crate) zone: TimeZone,
    /// No headers and no summary.
    pub(crate) quiet: bool,
    /// Numbers are not scaled, and protocols not named.
    pub(crate) plain: bool,
    /// IPv6 addresses in full.
    pub(crate) wide: bool,
    /// A control character before each address, by which NfSen finds them.
    pub(crate) marks_addresses: bool,
}

/// Text with its control characters escaped.
pub(crate) fn harmless(text: &str) -> impl Display + '_ {
    Value::Bytes(text.as_bytes()).display(Kind::Text)
}
