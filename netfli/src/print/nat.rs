//! Who held a port, for people and as JSON.

use std::io::{self, Write};

use flow::{Batch, Field, Kind, Value, codes};
use jiff::tz::TimeZone;
use query::{Cell, Doubt, Holding, NatAnswer};
use serde_json::json;

use super::spell::time_text;
use super::{bill, harmless, units};

const MAX_HOLDINGS_SHOWN: usize = 20;

fn verdict(answer: &NatAnswer) -> &'static str {
    match (&answer.doubts[..], &answer.holdings[..]) {
        ([], []) => "nobody",
        ([], _) => "held",
        _ => "uncertain",
    }
}

fn reason(doubt: &Doubt, zone: &TimeZone) -> String {
    match doubt {
        Doubt::MissingRelease(subscriber) => {
            format!("missing release: {subscriber} still holds the port, or that record was lost")
        }
        Doubt::MissingAllocation(subscriber) => {
            format!(
                "missing allocation: {subscriber} released the port later, but may not have had it yet"
            )
        }
        Doubt::SeveralSubscribers => {
            "several subscribers: the records conflict, or are of different protocols; try --proto"
                .to_owned()
        }
        Doubt::Gap(gap) => format!("gap in the data: {}", bill::gap(gap, zone)),
        Doubt::NoData(time) => {
            format!("gap in the data: no records from {}", units::stretch(time, zone))
        }
        Doubt::LostRecords => {
            "gap in the data: records of that time did not reach the collector".to_owned()
        }
        Doubt::SkewedClock(ms) => format!(
            "skewed clock: the NAT's is off by about {}, and the port changed hands within that",
            units::length(*ms)
        ),
        Doubt::UnknownAddress => "unknown address: no record translates to it".to_owned(),
    }
}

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
        None => writeln!(out, "{}", verdict(answer))?,
    }
    answer.doubts.iter().try_for_each(|doubt| writeln!(out, "  {}", reason(doubt, zone)))?;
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

pub(crate) fn json(out: &mut dyn Write, answer: &NatAnswer, zone: &TimeZone) -> io::Result<()> {
    let member = |(field, value): (Field, Value<'_>)| {
        let value = match Cell::of(Some(value), field.kind()) {
            Cell::Int(_) => json!(value.as_int()),
            cell => json!(cell.to_string()),
        };
        (field.to_string(), value)
    };
    let record =
        |&row: &u32| serde_json::Map::from_iter(answer.records.row(row as usize).map(member));
    let holding = |holding: &Holding| {
        json!({
            "subscriber": holding.subscriber,
            "name": holding.name,
            "from_ms": holding.from_ms,
            "until_ms": holding.until_ms,
            "block": holding.block,
            "records": Vec::from_iter(holding.records.iter().map(record)),
        })
    };
    let whole = json!({
        "verdict": verdict(answer),
        "doubts": Vec::from_iter(answer.doubts.iter().map(|doubt| reason(doubt, zone))),
        "holdings": Vec::from_iter(answer.holdings.iter().map(holding)),
    });
    writeln!(out, "{whole:#}")
}
