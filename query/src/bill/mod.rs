//! Bills: the volume and the 95th percentile of each customer or link, and what the figures may lack.

pub(crate) mod gaps;

use std::net::IpAddr;
use std::ops::Range;
use std::str::FromStr;

pub use gaps::{Gap, GapCause};
use jiff::tz::TimeZone;

use crate::{BadWord, Cell, Filter, Report};

/// What a bill has a line for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Billed {
    /// Each customer of the network file. *In* is towards the customer.
    #[default]
    Customer,
    /// Each interface that had traffic. *In* is into the router.
    Interface,
    /// Each provider that had traffic, over all its interfaces. *In* is from the provider.
    Provider,
}

impl Billed {
    /// The name of the bill's first column.
    pub fn word(self) -> &'static str {
        match self {
            Billed::Customer => "customer",
            Billed::Interface => "interface",
            Billed::Provider => "provider",
        }
    }
}

impl FromStr for Billed {
    type Err = BadWord;

    fn from_str(text: &str) -> Result<Billed, BadWord> {
        let all = [Billed::Customer, Billed::Interface, Billed::Provider];
        let unknown =
            || BadWord::unknown(text, "customer, interface or provider", all.map(Billed::word));
        all.into_iter().find(|billed| billed.word() == text).ok_or_else(unknown)
    }
}

/// The settings of [`Searcher::bill`](crate::Searcher::bill).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct BillOptions {
    /// What the bill has a line for.
    pub by: Billed,
    /// The zone whose clock the five-minute buckets follow.
    pub zone: TimeZone,
    /// Whether a flow counts only by its record with `counts_once`. By default it does in a bill of
    /// customers. A link's bill has all that crossed the link.
    pub once: Option<bool>,
    /// Only the records that pass this count, [as in rates](crate::RateOptions::records).
    pub records: Filter,
}

impl Default for BillOptions {
    fn default() -> BillOptions {
        BillOptions {
            by: Billed::Customer,
            zone: TimeZone::UTC,
            once: None,
            records: Filter::default(),
        }
    }
}

/// The result of [`Searcher::bill`](crate::Searcher::bill).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Bill {
    /// What it has a line for.
    pub by: Billed,
    /// The time that it covers. That never reaches into the future.
    pub time_ms: Range<u64>,
    /// The lines, by name.
    pub lines: Vec<BillLine>,
    /// The times for which flows may be missing, in their order.
    pub gaps: Vec<Gap>,
    /// False for a [restricted](crate::Searcher::restricted_to) searcher, whose bill has no gaps even if
    /// flows are missing.
    pub are_gaps_known: bool,
    /// The share of the exported flows that did not reach the collector, from 0 to 1. `None` if no
    /// collector has kept account of the time.
    pub lost_share: Option<f64>,
    /// The bytes of the flows over those that ports counted, for all ports that sent counters.
    pub port_share: Option<f64>,
    /// Whether only the flows that cross an external interface have counted.
    pub needs_boundary: bool,
    /// The exporters that are not in the network file, if flows count once. Only patterns can have made
    /// their flows count.
    pub unlisted_exporters: Vec<IpAddr>,
}

/// The figures of one customer or link. Each is a pair, for in and out.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct BillLine {
    /// Whose they are.
    pub name: String,
    /// The volume.
    pub bytes: [u128; 2],
    /// The 95th percentile of the five-minute rates, in bits per second.
    pub p95_bps: [f64; 2],
    /// The share of the volume by which sampling may have changed it, at 95% confidence.
    pub sampling_error: [f64; 2],
    /// The bytes of the flows over those that the ports counted, for links whose ports sent counters.
    pub port_share: [Option<f64>; 2],
}

impl Bill {
    /// The milliseconds that lie in any gap.
    pub fn gap_ms(&self) -> u64 {
        let times = gaps::united(self.gaps.iter().map(|gap| gap.time_ms.clone()).collect());
        times.iter().map(|time| time.end - time.start).sum()
    }

    /// A row for each line. Each also has the bill's `gap_seconds` and `lost_percent`, so that no copy
    /// of a row is without them.
    pub fn rows(&self) -> Report<'_> {
        let mut columns =
            vec![self.by.word(), "in_bytes", "out_bytes", "in_p95_bps", "out_p95_bps"];
        columns.extend(["in_error_percent", "out_error_percent", "gap_seconds", "lost_percent"]);
        let has_ports = self.by != Billed::Customer;
        columns.extend(["in_port_percent", "out_port_percent"].iter().filter(|_| has_ports));
        let gap_seconds = self.are_gaps_known.then(|| self.gap_ms().div_ceil(1000).into());
        let row = move |line: &BillLine| {
            let mut row = vec![Cell::text(&line.name)];
            row.extend(line.bytes.map(Cell::Int));
            row.extend(line.p95_bps.map(Cell::Real));
            row.extend(line.sampling_error.map(|share| Cell::percent(Some(share))));
            row.extend([
                gap_seconds.map_or(Cell::Absent, Cell::Int),
                Cell::percent(self.lost_share),
            ]);
            row.extend(line.port_share.into_iter().filter(|_| has_ports).map(Cell::percent));
            row
        };
        Report::new(columns, self.lines.iter().map(row))
    }

    /// A row for each gap: `from_ms`, `to_ms`, `cause` and `exporter`.
    pub fn gap_rows(&self) -> Report<'_> {
        let row = |gap: &Gap| {
            let (cause, exporter) = match gap.cause {
                GapCause::CollectorDown => ("collector_down", None),
                GapCause::Silent(exporter) => ("silent", exporter),
            };
            let exporter =
                exporter.map_or(Cell::Absent, |address| Cell::text(&address.to_string()));
            let [from, to] = [gap.time_ms.start, gap.time_ms.end].map(|ms| Cell::Int(ms.into()));
            vec![from, to, Cell::text(cause), exporter]
        };
        Report::new(["from_ms", "to_ms", "cause", "exporter"], self.gaps.iter().map(row))
    }

    /// Writes one JSON object with the time, the `rows` and the `gaps`.
    pub fn write_json(&self, out: &mut dyn std::io::Write) -> std::io::Result<()> {
        let Range { start, end } = self.time_ms;
        let [lost, ports] = [self.lost_share, self.port_share].map(|share| match share {
            Some(_) => Cell::percent(share).to_string(),
            None => "null".to_owned(),
        });
        let unlisted = serde_json::to_string(&self.unlisted_exporters)?;
        write!(out, r#"{{"from_ms":{start},"to_ms":{end},"lost_percent":{lost},"#)?;
        write!(out, r#""are_gaps_known":{},"#, self.are_gaps_known)?;
        write!(out, r#""port_percent":{ports},"unlisted_exporters":{unlisted},"rows":"#)?;
        self.rows().write_json(out)?;
        out.write_all(br#","gaps":"#)?;
        self.gap_rows().write_json(out)?;
        out.write_all(b"}")
    }
}
