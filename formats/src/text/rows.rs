//! Rows whose cells were never in a text file, such as Parquet's, read by the same names and rules.

use std::borrow::Cow;

use flow::{Batch, Field};
use jiff::tz::TimeZone;

use super::meaning::{Flows, Layout, Sample};
use super::notes::Notes;
use super::value::Habits;
use super::{DecimalMark, Problem, TextOptions};

pub(crate) struct Rows {
    layout: Layout,
    options: TextOptions,
    habits: Habits,
    notes: Notes,
}

impl Rows {
    /// Fractions follow a point, and times without a zone are in UTC unless the user gives one.
    pub(crate) fn new(names: &[&str], options: &TextOptions) -> Rows {
        let options = TextOptions {
            local_zone: Some(TimeZone::UTC),
            decimal_mark: Some(DecimalMark::Point),
            ..options.clone()
        };
        let (layout, habits) = (Layout::new(names, &options), Habits::given(&options));
        Rows { layout, options, habits, notes: Notes::default() }
    }

    /// Why no flows can be read under these names.
    pub(crate) fn check(&self) -> Result<(), String> {
        self.layout.check().map_err(|fault| fault.to_string())
    }

    /// The same for columns that are converted without this reader.
    pub(crate) fn check_understood(&self) -> Result<(), String> {
        self.layout.check_understood().map_err(|fault| fault.to_string())
    }

    /// The field that the column at a place stands for.
    pub(crate) fn field(&self, at: usize) -> Option<Field> {
        self.layout.field(at)
    }

    pub(crate) fn has_producer(&self) -> bool {
        self.layout.producer().is_some()
    }

    /// Says that the durations come as `H:MM:SS`, so that no unit is assumed.
    pub(crate) fn durations_have_units(&mut self) {
        self.layout.assumed_seconds = None;
    }

    /// The flows of rows that follow `before` others. There is a cell for each name and row.
    pub(crate) fn read(&mut self, cells: &[Cow<'_, str>], before: u64) -> Result<Batch, String> {
        let read = |habits, skips| {
            let mut flows = Flows::new(&self.options, habits, skips);
            let slots = flows.prepare(&self.layout);
            let mut rows = cells.chunks(self.layout.names().len()).zip(1..);
            let done = rows.try_for_each(|(row, line)| {
                let added = flows.add(&self.layout, &slots, row);
                added.or_else(|fault| flows.refuse(Problem { line, fault }))
            });
            (flows.finish(), done)
        };
        let (sample, done) = Sample::settled(self.habits, self.options.skip_bad_rows, read);
        done.map_err(|Problem { line, fault }| format!("row {}: {fault}", before + line))?;
        self.habits = sample.habits;
        self.notes.add(sample.notes, before);
        Ok(sample.batch)
    }

    pub(crate) fn warnings(&self) -> Vec<String> {
        self.notes.warnings(&self.options, "row")
    }
}
