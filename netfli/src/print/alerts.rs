//! Alerts and signatures for people.

use std::io::{self, Write};

use jiff::tz::TimeZone;
use watch::{Alert, Counted, Measure, Notice, Signature};

use super::units::{length, moment, plural};
use super::{columns, harmless};

/// A table of alerts, and below it their signatures.
pub(crate) fn write(out: &mut dyn Write, alerts: &[Alert], zone: &TimeZone) -> io::Result<()> {
    if alerts.is_empty() {
        return writeln!(out, "No alerts.");
    }
    let row = |alert: &Alert| {
        let duration = length(alert.end_ms.saturating_sub(alert.start_ms));
        vec![
            moment(alert.start_ms, zone),
            if alert.is_open { format!("{duration}, open") } else { duration },
            harmless(&alert.rule).to_string(),
            harmless(&alert.group.to_string()).to_string(),
            alert.peak_text(),
        ]
    };
    let heading = ["Start", "Duration", "Rule", "Group", "Peak"].map(str::to_owned).to_vec();
    columns::write(out, &Vec::from_iter([heading].into_iter().chain(alerts.iter().map(row))), 4)?;
    writeln!(out, "{}", plural(alerts.len() as u64, "alert"))?;
    for (alert, signature) in
        alerts.iter().filter_map(|alert| Some((alert, alert.signature.as_ref()?)))
    {
        let subject = format!("{}, {}", alert.rule, alert.group);
        writeln!(
            out,
            "\nSignature of {} at {}:",
            harmless(&subject),
            moment(alert.start_ms, zone)
        )?;
        writeln!(out, "  {}\n  {}", harmless(&signature.filter), signature.effect())?;
    }
    Ok(())
}

/// A notice as one line.
pub(crate) fn notice_line(notice: &Notice, zone: &TimeZone) -> String {
    let alert = &notice.alert;
    let mut line = format!(
        "{}: {}, {}: {} from {}",
        notice.status.word(),
        alert.rule,
        alert.group,
        alert.peak_text(),
        moment(alert.start_ms, zone)
    );
    if !alert.is_open {
        line += &format!(" to {}", moment(alert.end_ms, zone));
    } else if let Some(signature) = &alert.signature {
        line += &format!("; signature: {}", signature.filter);
    }
    harmless(&line).to_string()
}

/// All that is known of a signature.
pub(crate) fn write_signature(out: &mut dyn Write, signature: &Signature) -> io::Result<()> {
    let show = |rate: f64| match signature.counted {
        Counted::Bytes => Measure::Bps.show(rate * 8.0),
        Counted::Packets => Measure::Pps.show(rate),
    };
    writeln!(
        out,
        "The window has {}, and the baseline {}.",
        show(signature.window_rate),
        show(signature.baseline_rate)
    )?;
    writeln!(out, "\nFilter:\n  {}\n\n{}", signature.filter, signature.effect())?;
    writeln!(out, "\nBGP FlowSpec, for a neighbor of ExaBGP:\n{}", signature.flowspec)?;
    writeln!(out, "nftables:\n{}", signature.nftables)?;
    if !signature.caveats.is_empty() {
        writeln!(out, "Where these two differ from the filter:")?;
        signature.caveats.iter().try_for_each(|caveat| writeln!(out, "- {caveat}"))?;
        writeln!(out)?;
    }
    writeln!(out, "Nothing has been announced or installed.")
}
