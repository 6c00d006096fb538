//! The values of a network file that are more than text: speeds and times.

use std::fmt::Write;

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::TimeZone;
use toml::Value;

const SPEED_UNITS: [(char, u64); 4] =
    [('T', 1_000_000_000_000), ('G', 1_000_000_000), ('M', 1_000_000), ('K', 1000)];

/// Reads bits per second from a number, or from text such as `100G`, `2.5G` or `10 Mbit/s`.
pub(crate) fn speed(value: &Value) -> Result<u64, &'static str> {
    let bits = match value {
        Value::Integer(bits) => Some(*bits as f64),
        Value::String(text) => {
            let text = text.trim().to_ascii_uppercase();
            let endings = ["BIT/S", "BPS", ""];
            let text = endings.iter().find_map(|ending| text.strip_suffix(ending)).unwrap_or("");
            let with_unit = |&(unit, factor)| Some((text.strip_suffix(unit)?, factor));
            let (number, factor) = SPEED_UNITS.iter().find_map(with_unit).unwrap_or((text, 1));
            number.trim().parse::<f64>().ok().map(|number| number * factor as f64)
        }
        _ => None,
    };
    let bits = bits.filter(|bits| (1.0..1e18).contains(bits));
    bits.map(|bits| bits.round() as u64).ok_or("expected a speed such as \"100G\" or \"2.5G\"")
}

/// A speed as a network file has it, in the largest unit that divides it.
pub fn speed_text(bits: u64) -> String {
    let unit = SPEED_UNITS.iter().find(|(_, factor)| bits > 0 && bits.is_multiple_of(*factor));
    unit.map_or_else(|| bits.to_string(), |(unit, factor)| format!("{}{unit}", bits / factor))
}

/// Reads milliseconds since 1970 from a date or a time, quoted or not. Without an offset it is UTC.
pub(crate) fn time(value: &Value) -> Result<u64, &'static str> {
    const EXPECTED: &str = "expected a date such as 2025-03-01, or 2025-03-01T12:00:00+01:00";
    let text = match value {
        Value::Datetime(time) => time.to_string(),
        Value::String(text) => text.clone(),
        _ => return Err(EXPECTED),
    };
    let in_utc = |_| TimeZone::UTC.to_timestamp(text.parse::<DateTime>()?);
    let instant = text.parse::<Timestamp>().or_else(in_utc).map_err(|_| EXPECTED)?;
    Ok(instant.as_millisecond().max(0) as u64)
}

/// Any text as a TOML string that is safe to show in a terminal.
pub fn quoted(text: &str) -> String {
    let mut quoted = String::from('"');
    for character in text.chars() {
        match character {
            '"' | '\\' => quoted.extend(['\\', character]),
            '\0'..' ' | '\u{7f}'..='\u{9f}' | '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => {
                write!(quoted, "\\u{:04X}", u32::from(character)).expect("a String takes any text");
            }
            _ => quoted.push(character),
        }
    }
    quoted + "\""
}
