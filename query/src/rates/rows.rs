//! Rates as the rows that the command line and the API give.

use super::{BYTES, Rates};
use crate::{Cell, Report};

/// What the keys of the group of all others are shown as.
const OTHERS: &str = "others";

impl Rates {
    /// The values of a group's keys. The group of all others has `others` for each but the speed.
    pub fn key_cells(&self, group: usize) -> Vec<Cell> {
        let columns = self.series.keys.iter().zip(&self.keys.named).enumerate();
        let cells = columns.map(|(at, (column, (_, key)))| match group < column.len() {
            true => Cell::of(column.get(group), key.field().kind()),
            false if self.keys.speed == Some(at) => Cell::Absent,
            false => Cell::text(OTHERS),
        });
        cells.collect()
    }

    /// The names of the keys' columns.
    pub fn key_names(&self) -> impl Iterator<Item = &str> {
        self.keys.named.iter().map(|(name, _)| name.as_str())
    }

    /// The columns of some figures, once for each direction. Optional figures come last.
    fn columns(&self, always: &[&str], of_speed: &[&str], of_earlier: &[&str]) -> Vec<String> {
        let mut figures = always.to_vec();
        figures.extend(self.keys.speed.iter().flat_map(|_| of_speed));
        figures.extend(self.earlier.iter().flat_map(|_| of_earlier));
        let prefixes: &[&str] = if self.directions() == 2 { &["in_", "out_"] } else { &[""] };
        let named = prefixes
            .iter()
            .flat_map(|prefix| figures.iter().map(move |name| format!("{prefix}{name}")));
        self.key_names().map(str::to_owned).chain(named).collect()
    }

    fn share_of_speed(&self, group: usize, bps: f64) -> Option<Cell> {
        self.keys.speed?;
        Some(Cell::percent(self.speed(group).map(|speed| bps / speed as f64)))
    }

    /// A row for each bucket and group: `bucket_ms`, the keys, `bps`, `pps` and `fps`, and if they were
    /// asked for, `percent` of the speed and `earlier_bps`. With two directions the figures come twice,
    /// after `in_` and `out_`.
    pub fn rows(&self) -> Report<'_> {
        let mut columns = self.columns(&["bps", "pps", "fps"], &["percent"], &["earlier_bps"]);
        columns.insert(0, "bucket_ms".to_owned());
        let width = columns.len();
        let groups = self.groups();
        let keys: Vec<Vec<Cell>> = (0..groups).map(|group| self.key_cells(group)).collect();
        let row = move |number: usize| {
            let bucket = number / groups;
            let group = number % groups;
            let mut row = Vec::with_capacity(width);
            row.push(Cell::Int(self.series.edges.label(bucket).into()));
            row.extend_from_slice(&keys[group]);
            for direction in 0..self.directions() {
                let rates = self.rates(group, direction, bucket);
                row.extend(rates.map(Cell::Real));
                row.extend(self.share_of_speed(group, rates[BYTES]));
                row.extend(self.earlier_bps(group, direction, bucket).map(Cell::Real));
            }
            row
        };
        Report::new(columns, (0..self.buckets() * groups).map(row))
    }

    /// A row for each group, with its keys and the figures of [`Rates::summary`].
    pub fn summary_rows(&self) -> Report<'_> {
        let columns = self.columns(
            &["bytes", "min_bps", "mean_bps", "p95_bps", "max_bps", "max_ms"],
            &["p95_percent"],
            &["earlier_bytes", "earlier_p95_bps"],
        );
        let row = |group| {
            let mut row = self.key_cells(group);
            for direction in 0..self.directions() {
                let own = self.summary(group, direction);
                row.push(Cell::Int(own.bytes));
                row.extend([own.minimum, own.mean, own.p95, own.maximum].map(Cell::Real));
                row.push(Cell::Int(own.maximum_ms.into()));
                row.extend(self.share_of_speed(group, own.p95));
                if let Some(earlier) = self.earlier_summary(group, direction) {
                    row.extend([Cell::Int(earlier.bytes), Cell::Real(earlier.p95)]);
                }
            }
            row
        };
        Report::new(columns, (0..self.groups()).map(row))
    }
}
