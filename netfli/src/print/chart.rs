//! Rates in a terminal: a line of bars for each series, and its figures.

use std::io::{self, Write};

use jiff::tz::TimeZone;
use query::{Cell, RateSummary, Rates};

use super::{columns, units};

const BARS: [char; 9] = [' ', '▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];
const MAX_BARS: usize = 48;

/// One bar for the highest rate of every few buckets. Any traffic at all shows.
fn bars(buckets: usize, highest: f64, rate: impl Fn(usize) -> f64) -> String {
    let count = buckets.min(MAX_BARS);
    let bar = |place: usize| {
        let own = place * buckets / count..(place + 1) * buckets / count;
        let peak = own.map(&rate).fold(0.0, f64::max);
        BARS[if peak > 0.0 { ((peak / highest * 8.0).ceil() as usize).clamp(1, 8) } else { 0 }]
    };
    (0..count).map(bar).collect()
}

/// With `is_summary` there are no bars, and the time of the maximum is shown.
pub(crate) fn write(
    out: &mut dyn Write,
    rates: &Rates,
    is_summary: bool,
    zone: &TimeZone,
) -> io::Result<()> {
    let time = rates.bucket_ms(0).start..rates.bucket_ms(rates.buckets() - 1).end;
    writeln!(
        out,
        "{}, {}",
        units::stretch(&time, zone),
        units::plural(rates.buckets() as u64, "bucket")
    )?;
    let has_speeds = (0..rates.groups()).any(|group| rates.speed(group).is_some());
    let mut heading: Vec<String> = rates.key_names().map(str::to_owned).collect();
    heading.extend([String::new(), String::new()]);
    let text_columns = heading.len();
    let figures = if is_summary {
        &["minimum", "mean", "95th", "maximum", "at"][..]
    } else {
        &["mean", "95th", "maximum"]
    };
    heading.extend(figures.iter().map(|&name| name.to_owned()));
    heading.extend(has_speeds.then(|| "95th of speed".to_owned()));

    let mut rows = vec![heading];
    for (group, direction) in
        (0..rates.groups()).flat_map(|group| (0..rates.directions()).map(move |way| (group, way)))
    {
        let own = rates.summary(group, direction);
        let earlier = rates.earlier_summary(group, direction);
        let highest = own.maximum.max(earlier.map_or(0.0, |earlier| earlier.maximum));
        let mut add = |summary: RateSummary, note: &str, rate: &dyn Fn(usize) -> f64| {
            let key =
                |cell: Cell| if cell == Cell::Absent { "-".to_owned() } else { cell.to_string() };
            let mut row: Vec<String> = rates.key_cells(group).into_iter().map(key).collect();
            let way = if rates.directions() == 2 { ["in", "out"][direction] } else { "" };
            row.push(format!("{way} {note}").trim().to_owned());
            row.push(if is_summary { String::new() } else { bars(rates.buckets(), highest, rate) });
            row.extend(is_summary.then(|| units::bit_rate(summary.minimum)));
            row.extend([summary.mean, summary.p95, summary.maximum].map(units::bit_rate));
            row.extend(is_summary.then(|| units::moment(summary.maximum_ms, zone)));
            row.extend(rates.speed(group).map(|speed| units::percent(summary.p95 / speed as f64)));
            rows.push(row);
        };
        add(own, "", &|bucket| rates.bps(group, direction, bucket));
        if let Some(earlier) = earlier {
            add(earlier, "earlier", &|bucket| {
                rates.earlier_bps(group, direction, bucket).unwrap_or(0.0)
            });
        }
    }
    columns::write(out, &rows, text_columns)
}
