//! A bill for people, and the statement of what it may lack.

use std::io::{self, Write};

use jiff::tz::TimeZone;
use query::Bill;

use super::{columns, harmless, units};

const MAX_GAPS_SHOWN: usize = 20;

pub(crate) fn write(out: &mut dyn Write, bill: &Bill, zone: &TimeZone) -> io::Result<()> {
    writeln!(out, "{}\n", units::stretch(&bill.time_ms, zone))?;
    let is_sampled = bill.lines.iter().any(|line| line.sampling_error != [0.0; 2]);
    let has_ports = bill.lines.iter().any(|line| line.port_share != [None; 2]);
    let mut heading = vec![bill.by.word(), "in", "out", "95th in", "95th out"];
    heading.extend(["error in", "error out"].iter().filter(|_| is_sampled));
    heading.extend(["of port in", "of port out"].iter().filter(|_| has_ports));

    let mut rows = vec![Vec::from_iter(heading.into_iter().map(str::to_owned))];
    for line in &bill.lines {
        let mut row = vec![harmless(&line.name).to_string()];
        row.extend(line.bytes.map(units::volume));
        row.extend(line.p95_bps.map(units::bit_rate));
        let errors = line.sampling_error.map(|share| format!("±{}", units::percent(share)));
        row.extend(errors.into_iter().filter(|_| is_sampled));
        let ports = line.port_share.map(|share| share.map_or("-".to_owned(), units::percent));
        row.extend(ports.into_iter().filter(|_| has_ports));
        rows.push(row);
    }
    columns::write(out, &rows, 1)?;
    writeln!(out, "\n{}", statement(bill, zone).join("\n"))
}

/// What a bill may lack, line by line.
pub(crate) fn statement(bill: &Bill, zone: &TimeZone) -> Vec<String> {
    let mut lines = vec![match bill.gap_ms() {
        0 => "Gaps: none.".to_owned(),
        ms => {
            let share = ms as f64 / (bill.time_ms.end - bill.time_ms.start) as f64;
            format!("Gaps: {}, which is {} of the time.", units::length(ms), units::percent(share))
        }
    }];
    lines.extend(
        bill.gaps.iter().take(MAX_GAPS_SHOWN).map(|own| format!("  {}", own.explain(zone))),
    );
    if bill.gaps.len() > MAX_GAPS_SHOWN {
        lines.push(format!("  and {} more, which -o json lists", bill.gaps.len() - MAX_GAPS_SHOWN));
    }
    lines.push(match bill.lost_share {
        Some(share) => {
            format!("Lost on the way to the collector: {} of the flows.", units::percent(share))
        }
        None => {
            "Lost on the way: unknown, as no collector of this archive kept account.".to_owned()
        }
    });
    let errors = bill.lines.iter().flat_map(|line| line.sampling_error);
    lines.push(match errors.fold(0.0, f64::max) {
        0.0 => "Sampling: no flow is marked as sampled.".to_owned(),
        error => {
            format!("Sampling: each volume is within {}, at 95% confidence.", units::percent(error))
        }
    });
    lines.extend(bill.port_share.map(|share| {
        format!(
            "Port counters: the flows have {} of the bytes that ports counted.",
            units::percent(share)
        )
    }));
    if bill.needs_boundary && bill.lines.iter().all(|line| line.bytes == [0; 2]) {
        lines.push(
            "Nothing is billed. A flow counts only if it crosses an external interface; see `netfli network check`."
                .to_owned(),
        );
    }
    lines.extend(bill.unlisted_exporters.iter().map(|exporter| {
        format!("{exporter} is not in the network file, so only patterns can make its flows count.")
    }));
    lines
}
