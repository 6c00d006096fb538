//! Reading Tor's `geoip` and `geoip6`: lines of a first address, a last address and a country.

use std::net::{IpAddr, Ipv4Addr};

use super::BadTable;
use super::ranges::{RangeTable, RangeTableBuilder, number};

/// Stands for addresses whose country is not known.
const UNKNOWN: &str = "??";

pub(super) fn read(text: &str, warnings: &mut Vec<String>) -> Result<RangeTable, BadTable> {
    let mut ranges = RangeTableBuilder::new(1);
    let line_end = if text.contains('\n') { '\n' } else { '\r' };
    for (text, line) in text.split(line_end).map(str::trim).zip(1..) {
        if text.is_empty() || text.starts_with('#') {
            continue;
        }
        let expected = "expected a first address, a last address and a country code";
        let (family, span, country) = range(text).ok_or_else(|| BadTable::at(line, expected))?;
        let country = if country == UNKNOWN { String::new() } else { country.to_ascii_uppercase() };
        ranges.add(line, family, span, &[&country]);
    }
    ranges.finish(warnings)
}

fn range(line: &str) -> Option<(usize, (u128, u128), &str)> {
    let mut cells = line.split(',').map(|cell| cell.trim().trim_matches('"'));
    let mut address = || {
        let cell = cells.next()?;
        let numbered = cell.parse().map(|bits| IpAddr::V4(Ipv4Addr::from_bits(bits)));
        numbered.or_else(|_| cell.parse()).ok().map(number)
    };
    let (family, first) = address()?;
    let (other, last) = address()?;
    let country = cells.next().filter(|code| code.len() == 2)?;
    (family == other && first <= last).then_some((family, (first, last), country))
}
