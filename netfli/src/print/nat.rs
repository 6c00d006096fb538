//! Who held a port, for people.

use std::io::{self, Write};

use flow::{Batch, Field, Kind, Value, codes};
use jiff::tz::TimeZone;
use query::NatAnswer;

use super::harmless;
use super::spell::time_text;

const MAX_HOLDINGS_SHOWN: usize = 20;

fn record_text(records: &Batch, row: u32, zone: &TimeZone) -> String {
    let cell = |(field, value): (Field, Value<'_>)| match (value, field.kind()) {
        (Value::Int(ms), Kind::Time) => {
            format!(
                "{}={}",
                field.to_string().trim_end_matches("_ms"),
                time_text(ms, zone).replace(' ', "T")
            )
        }
        (Value::Int(code), _) if field == Field::NAT_EVENT => {
            format!("{field}={code}({})", codes::name(codes::NAT_EVENTS, code).unwrap_or("unknown"))
        }
        (value, kind) => format!("{field}={}", value.display(kind)),
    };
    Vec::from_iter(records.row(row as usize).map(cell)).join(" ")
}

/// The first line is the subscriber's address, `nobody` or `uncertain`.
pub(crate) fn text(out: &mut dyn Write, answer: &NatAnswer, zone: &TimeZone) -> io::Result<()> {
    match answer.holdings.first().filter(|_| answer.doubts.is_empty()) {
        Some(holding) => writeln!(out, "{}", holding.subscriber)?,
        None => writeln!(out, "{}", answer.verdict())?,
    }
    answer.doubts.iter().try_for_each(|doubt| writeln!(out, "  {}", doubt.explain(zone)))?;
    for holding in answer.holdings.iter().take(MAX_HOLDINGS_SHOWN) {
        let name =
            holding.name.as_ref().map(|name| format!(" ({})", harmless(name))).unwrap_or_default();
        let what = holding
            .block
            .map_or("the port".to_owned(), |(first, last)| format!("ports {first}-{last}"));
        let [from, until] = [holding.from_ms, holding.until_ms]
            .map(|time| time.map_or("an unknown time".to_owned(), |ms| time_text(ms, zone)));
        writeln!(out, "\n{}{name} held {what} from {from} until {until}:", holding.subscriber)?;
        for &row in &holding.records {
            writeln!(out, "  {}", record_text(&answer.records, row, zone))?;
        }
    }
    if answer.holdings.len() > MAX_HOLDINGS_SHOWN {
        writeln!(
            out,
            "\nand {} more, which -o json lists",
            answer.holdings.len() - MAX_HOLDINGS_SHOWN
        )?;
    }
    Ok(())
}
