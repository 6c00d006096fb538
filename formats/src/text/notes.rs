//! What was passed over or assumed in a text, so that none of it happens silently.

use std::collections::{BTreeMap, BTreeSet};

use flow::Field;

use super::problem::{BadCell, some_names};
use super::{Problem, TextOptions};

#[derive(Default)]
pub(super) struct Notes {
    pub(super) bad_rows: u64,
    pub(super) first_bad: Option<Problem>,
    pub(super) flows: u64,
    /// Records of a flow log that are no IP flows, such as AWS's `NODATA`.
    pub(super) other_records: u64,
    /// Records of other logs, such as Suricata's alerts.
    pub(super) other_kinds: u64,
    /// How often each doubt was met.
    pub(super) doubts: BTreeMap<Doubt, u64>,
    /// The values that were kept as text because their fields cannot hold them: for each extra
    /// column, their number and the first.
    pub(super) odd_values: BTreeMap<Field, (u64, Box<BadCell>)>,
    pub(super) extras: BTreeSet<Field>,
    /// The extra columns of no known producer, which a user may want to map.
    pub(super) unknown: BTreeSet<Field>,
    /// The name of a duration without a unit.
    pub(super) assumed_seconds: Option<String>,
    /// Places in [`TextOptions::map`].
    pub(super) mapped: BTreeSet<usize>,
    pub(super) is_legacy: bool,
}

/// A reason why some values may not be exact.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Doubt {
    UnclearTime,
    RoundedCounter,
    DividedPackets,
    RepeatedCounters,
    DatedByReceipt,
}

impl Doubt {
    fn warning(self, count: u64) -> String {
        match self {
            Doubt::UnclearTime => format!(
                "local times that a change of clocks repeats or skips: {count}; the offset from \
                 before the change was used, and --file-tz gives another zone"
            ),
            Doubt::RoundedCounter => format!("counters that the producer has rounded: {count}"),
            Doubt::DividedPackets => format!(
                "flows with only a total of packets: {count}; it was divided between the two \
                 directions by an estimate from their bytes"
            ),
            Doubt::RepeatedCounters => format!(
                "flows whose out counters only repeat their in counters: {count}; these were counted \
                 once, and --map 'COLUMN=out_bytes' reads a column as the reverse direction"
            ),
            Doubt::DatedByReceipt => {
                format!("flows without a time of day: {count}; they end when they were received")
            }
        }
    }
}

impl Notes {
    pub(super) fn doubt(&mut self, doubt: Doubt, count: u64) {
        if count > 0 {
            *self.doubts.entry(doubt).or_default() += count;
        }
    }

    /// Adds the notes on a later piece of the text, which has `lines` above it.
    pub(super) fn add(&mut self, later: Notes, lines: u64) {
        self.bad_rows += later.bad_rows;
        let first_bad = later.first_bad.map(|it| Problem { line: it.line + lines, ..it });
        self.first_bad = self.first_bad.take().or(first_bad);
        self.other_records += later.other_records;
        self.other_kinds += later.other_kinds;
        self.flows += later.flows;
        later.doubts.into_iter().for_each(|(doubt, count)| self.doubt(doubt, count));
        for (field, (count, first)) in later.odd_values {
            self.odd_values.entry(field).or_insert((0, first)).0 += count;
        }
        self.extras.extend(later.extras);
        self.unknown.extend(later.unknown);
        self.assumed_seconds = self.assumed_seconds.take().or(later.assumed_seconds);
        self.mapped.extend(later.mapped);
    }

    /// `unit` is what the place of a problem counts: a line or a row.
    pub(super) fn warnings(&self, options: &TextOptions, unit: &str) -> Vec<String> {
        let mut lines = Vec::new();
        if let Some(Problem { line, fault }) = &self.first_bad {
            let count = self.bad_rows;
            lines.push(format!("bad rows skipped: {count}; the first is {unit} {line}: {fault}"));
        }
        if let count @ 1.. = self.other_records + self.other_kinds {
            lines.push(format!("records passed over that are no IP flows: {count}"));
        }
        lines.extend(self.doubts.iter().map(|(doubt, &count)| doubt.warning(count)));
        lines.extend(self.odd_values.iter().map(|(field, (count, first))| {
            format!("odd values kept as text in {field}: {count}; the first is in {first}")
        }));
        if !self.unknown.is_empty() {
            let names = some_names(self.unknown.iter());
            lines.push(format!("kept as text: {names}; --map gives a column its field"));
        }
        if let Some(name) = &self.assumed_seconds {
            lines.push(format!(
                "{name} was read as seconds; --map '{name}=duration_ms:UNIT' says s, ms, us or ns"
            ));
        }
        if self.is_legacy {
            let line =
                "what is not UTF-8 was read as Windows-1252; --charset names another encoding";
            lines.push(line.into());
        }
        let unused = options.map.iter().enumerate().filter(|(at, _)| !self.mapped.contains(at));
        lines.extend(unused.map(|(_, it)| format!("--map: there is no column {:?}", it.column)));
        lines
    }
}
