//! Rows of cells, gathered into a batch.

use std::borrow::Cow;

use flow::{Batch, BatchBuilder, Field, Slot, Value};
use jiff::tz::TimeZone;

use super::cell::Cells;
use super::column::{Column, Form};
use super::counters;
use super::dialect::Quirk;
use super::layout::Layout;
use super::parts::SPI;
use crate::text::notes::{Doubt, Notes};
use crate::text::problem::{BadCell, Excerpt, Fault};
use crate::text::value::{Clock, Habits, Why, digits, is_null};
use crate::text::{MAX_COLUMNS, Problem, TextOptions};

const MAX_ROWS: usize = 65_536;
/// A batch ends early when it has this many values, absent ones included.
const MAX_VALUES: usize = 2 << 20;

pub(in crate::text) struct Flows<'a> {
    options: &'a TextOptions,
    cells: Cells,
    /// The fields that the batch may have.
    width: usize,
    skips: bool,
    met_ambiguity: bool,
    /// Whether there are flows that only count in a file without [`Quirk::WholeFlows`].
    has_one_way_repeats: bool,
    /// The columns of the current row whose values are odd, by their places in the layout, and why.
    odd: Vec<(usize, Why)>,
    producer: Option<&'static str>,
    notes: Notes,
}

/// Where the columns of a layout go in a batch.
pub(in crate::text) struct Slots(Vec<Option<Slot>>);

/// What came of some rows.
pub(in crate::text) struct Sample {
    pub(in crate::text) batch: Batch,
    pub(in crate::text) is_full: bool,
    pub(in crate::text) habits: Habits,
    met_ambiguity: bool,
    /// That of the first layout.
    pub(in crate::text) producer: Option<&'static str>,
    pub(in crate::text) notes: Notes,
}

impl Sample {
    /// What `read` gives with `habits` and `skips`; or, since a row further down may show what
    /// 03/04/2024, 1.000 or a repeated counter means, with the habits of all rows.
    pub(in crate::text) fn settled<T>(
        habits: Habits,
        skips: bool,
        read: impl Fn(Habits, bool) -> (Sample, T),
    ) -> (Sample, T) {
        let first = read(habits, skips);
        if !first.0.met_ambiguity {
            return first;
        }
        let shown = read(habits, true).0.habits;
        if shown == habits { first } else { read(shown, skips) }
    }
}

impl<'a> Flows<'a> {
    /// With `skips`, bad rows are only counted.
    pub(in crate::text) fn new(options: &'a TextOptions, habits: Habits, skips: bool) -> Flows<'a> {
        let clock = |usual: TimeZone| Clock::new(options.zone.clone().unwrap_or(usual));
        let local = options.local_zone.clone().unwrap_or_else(TimeZone::system);
        Flows {
            options,
            cells: Cells::new(habits, [clock(local), clock(TimeZone::UTC)]),
            width: 0,
            skips,
            met_ambiguity: false,
            has_one_way_repeats: false,
            odd: Vec::new(),
            producer: None,
            notes: Notes::default(),
        }
    }

    pub(in crate::text) fn options(&self) -> &'a TextOptions {
        self.options
    }

    /// Says that the cells are those of a text that a spreadsheet may have written or may open.
    pub(in crate::text) fn delimited_by(&mut self, delimiter: u8) {
        self.cells.habits.has_semicolons = delimiter == b';';
        self.cells.is_guarded = true;
    }

    /// Makes room for the columns of a layout.
    pub(in crate::text) fn prepare(&mut self, layout: &Layout) -> Slots {
        let (notes, builder) = (&mut self.notes, &mut self.cells.builder);
        let fields = layout.columns.iter().map(|it| it.field.filter(|_| it.is_stored));
        notes.extras.extend(fields.clone().flatten().filter(|field| field.is_extra()));
        notes.unknown.extend(&layout.unknown);
        notes.mapped.extend(&layout.mapped);
        notes.assumed_seconds = notes.assumed_seconds.take().or(layout.assumed_seconds.clone());
        self.producer = self.producer.or(layout.dialect.producer);
        let slots = Slots(fields.map(|field| Some(builder.slot(field?))).collect());
        self.width = builder.fields();
        slots
    }

    pub(in crate::text) fn is_full(&self) -> bool {
        let rows = self.cells.builder.rows();
        rows == MAX_ROWS || rows * self.width >= MAX_VALUES || self.width > 2 * MAX_COLUMNS
    }

    /// Adds a row, which has a cell for each name of the layout; or leaves nothing of it.
    pub(in crate::text) fn add(
        &mut self,
        layout: &Layout,
        slots: &Slots,
        row: &[Cow<'_, str>],
    ) -> Result<(), Fault> {
        layout.check_kind(row)?;
        let is_one_way = layout.dialect.has(Quirk::OneWayRepeats);
        let is_repeat = is_one_way && self.cells.habits.has_whole_flows;
        if is_repeat || layout.is_no_flow(row) || row.iter().all(|cell| is_null(cell)) {
            self.pass_over();
            return Ok(());
        }
        layout.check_addresses(row)?;
        self.has_one_way_repeats |= is_one_way;
        self.cells.habits.has_whole_flows |= layout.dialect.has(Quirk::WholeFlows);
        let added = self.fill(layout, slots, row);
        match added {
            Ok(()) => self.cells.builder.end_row(),
            Err(_) => self.cells.builder.drop_row(),
        }
        added
    }

    fn fill(&mut self, layout: &Layout, slots: &Slots, row: &[Cow<'_, str>]) -> Result<(), Fault> {
        let cells = &mut self.cells;
        cells.parts.clear();
        self.odd.clear();
        for (place, (column, &slot)) in layout.columns.iter().zip(&slots.0).enumerate() {
            let cell = &*row[column.at];
            if let Some(max) = column.plain_up_to
                && let Some(number) = digits(cell).filter(|&number| number <= max)
            {
                cells.store(column, slot, number);
                continue;
            }
            let is_given = || column.part.and_then(|part| cells.parts.get(part)).is_some();
            if cell.is_empty() || column.is_fallback && is_given() {
                continue;
            }
            match cells.read(column, slot, row, layout.dialect) {
                Ok(()) => {}
                Err(why) if column.is_minor && !why.is_ambiguity() => self.odd.push((place, why)),
                Err(why) => return Err(Fault::Cell(bad_cell(layout, column, row, why))),
            }
        }
        let set = &mut |field, number| set(&mut cells.builder, field, number);
        let is_dated_by_receipt = cells.parts.times(layout.dialect, layout.needs_end, set)?;
        let doubt = counters::derive(&cells.parts, layout.dialect, &mut cells.habits, set)?;
        cells.parts.ports(layout.dialect.ports, set)?;
        self.keep_odd_values(layout, row)?;
        for doubt in doubt.into_iter().chain(is_dated_by_receipt.then_some(Doubt::DatedByReceipt)) {
            self.notes.doubt(doubt, 1);
        }
        Ok(())
    }

    /// Stores the odd values of the current row as text. A row that has nothing but text and odd values
    /// is no flow.
    fn keep_odd_values(&mut self, layout: &Layout, row: &[Cow<'_, str>]) -> Result<(), Fault> {
        let Some(&(first, why)) = self.odd.first() else { return Ok(()) };
        let is_major_value = |column: &Column| {
            !column.is_minor && column.form != Form::Text && !is_null(&row[column.at])
        };
        if !layout.columns.iter().any(is_major_value) {
            return Err(Fault::Cell(bad_cell(layout, &layout.columns[first], row, why)));
        }
        for &(place, why) in &self.odd {
            let column = &layout.columns[place];
            let spare = layout.spare(column);
            self.cells.builder.set(spare, Value::Bytes(row[column.at].as_bytes()));
            self.notes.extras.insert(spare);
            let first = || (0, bad_cell(layout, column, row, why));
            self.notes.odd_values.entry(spare).or_insert_with(first).0 += 1;
        }
        self.width = self.cells.builder.fields();
        Ok(())
    }

    /// Counts a record of a flow log that is no flow.
    pub(in crate::text) fn pass_over(&mut self) {
        self.notes.other_records += 1;
    }

    /// Fails with a bad row, or counts it.
    pub(in crate::text) fn refuse(&mut self, problem: Problem) -> Result<(), Problem> {
        if let Fault::OtherKind = problem.fault {
            self.notes.other_kinds += 1;
            return Ok(());
        }
        self.met_ambiguity |= problem.fault.is_ambiguity();
        if !self.skips {
            return Err(problem);
        }
        self.notes.bad_rows += 1;
        self.notes.first_bad.get_or_insert(problem);
        Ok(())
    }

    pub(in crate::text) fn finish(mut self) -> Sample {
        let unclear_times = self.cells.clocks.iter().map(|clock| clock.unclear).sum();
        self.notes.doubt(Doubt::UnclearTime, unclear_times);
        self.notes.doubt(Doubt::RoundedCounter, self.cells.rounded);
        self.notes.flows = self.cells.builder.rows() as u64;
        let habits = self.cells.habits;
        let has_repeated_counters = self.notes.doubts.contains_key(&Doubt::RepeatedCounters);
        self.met_ambiguity |= self.has_one_way_repeats && habits.has_whole_flows
            || has_repeated_counters && habits.has_reverse_counters;
        Sample {
            is_full: self.is_full(),
            batch: self.cells.builder.finish(),
            habits,
            met_ambiguity: self.met_ambiguity,
            producer: self.producer,
            notes: self.notes,
        }
    }
}

fn bad_cell(layout: &Layout, column: &Column, row: &[Cow<'_, str>], why: Why) -> Box<BadCell> {
    let name = layout.names()[column.at].clone();
    let is_own = column.field.is_some_and(|field| field.to_string() == name);
    Box::new(BadCell {
        column: column.at + 1,
        is_guess: !is_own && !layout.is_vouched_for(),
        name,
        field: column.field,
        value: Excerpt::of(&row[column.at]),
        why,
    })
}

fn set(builder: &mut BatchBuilder, field: Field, number: u64) {
    let spi = (number as u32).to_be_bytes();
    builder.set(field, if field == SPI { Value::Bytes(&spi) } else { Value::Int(number) });
}
