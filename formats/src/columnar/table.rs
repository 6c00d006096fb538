//! From record batches to batches of flows.

use arrow_array::RecordBatch;
use arrow_schema::{DataType, Fields};
use flow::{Batch, Column, Field, Kind, Value};

use super::cell::{Cell, cells, has_cells, value_type};
use super::convert::{self, BadCell};
use super::{Problem, guard, spell};
use crate::decoder::Decoder;
use crate::error::Cause;
use crate::input::Position;
use crate::text::Rows;
use crate::{Format, TextOptions};

const MAX_COLUMNS: u64 = 1024;
/// A batch ends with the row that brings its strings to this many bytes.
pub(super) const BATCH_TEXT: usize = 4 << 20;
/// The most bytes in the strings of a row, which is also the limit for a row of text.
pub(super) const MAX_ROW_TEXT: u64 = flow::delimited::MAX_ROW as u64;

/// The record batches of a file.
pub(super) trait Records: Send {
    /// All columns of the file.
    fn columns(&self) -> Fields;

    /// The next rows, with the columns that are [`readable`].
    fn next(&mut self) -> Result<Option<RecordBatch>, Problem>;

    /// After some rows, about how much of the file lies before their end, from 0 to 1.
    fn share_read(&self) -> f64;
}

/// The places of the columns whose values are single cells.
pub(super) fn readable(columns: &Fields) -> Result<Vec<usize>, Problem> {
    guard::at_most(columns.len() as u64, MAX_COLUMNS, "columns")?;
    let places =
        Vec::from_iter((0..columns.len()).filter(|&at| has_cells(columns[at].data_type())));
    if places.is_empty() { Err(Problem::NoColumns) } else { Ok(places) }
}

/// Few enough that a batch of this many columns takes a few megabytes.
pub(super) fn batch_rows(columns: usize) -> usize {
    ((1 << 19) / columns).min(16_384)
}

pub(super) struct Table {
    format: Format,
    records: Box<dyn Records>,
    /// For each readable column, its name and its field, if the table can be converted as it is.
    fields: Option<Vec<(String, Field)>>,
    rows: Rows,
    skips_bad_rows: bool,
    /// What is left of the last record batch.
    rest: Option<RecordBatch>,
    rows_read: u64,
    position: Position,
    length: u64,
    warnings: Vec<String>,
}

impl Table {
    pub(super) fn new(
        format: Format,
        records: Box<dyn Records>,
        options: &TextOptions,
        position: Position,
        length: u64,
    ) -> Result<Table, Problem> {
        let (all, mut columns, mut warnings) = (records.columns(), Vec::new(), Vec::new());
        for column in &all {
            let (name, values) = (column.name().as_str(), value_type(column.data_type()));
            if has_cells(values) {
                columns.push((name, values));
            } else if *values != DataType::Null {
                warnings.push(format!("column {name:?} is passed over, as its type is {values}"));
            }
        }
        let mut rows = Rows::new(&Vec::from_iter(columns.iter().map(|it| it.0)), options);
        let mut is_plain = options.map.is_empty();
        for (at, &(name, values)) in columns.iter().enumerate() {
            match (rows.field(at), values) {
                (Some(Field::DURATION_MS), DataType::Duration(_)) => rows.durations_have_units(),
                (Some(field), DataType::Timestamp(_, None)) if field.kind() == Kind::Time => {
                    let warning = format!("column {name:?} has no time zone, and is read as UTC");
                    warnings.extend(options.zone.is_none().then_some(warning));
                    is_plain &= options.zone.is_none();
                }
                _ => {}
            }
        }
        let fields = if is_plain { plain_fields(&columns, &rows)? } else { None };
        if fields.is_none() { rows.check() } else { rows.check_understood() }
            .map_err(Problem::Meaning)?;
        Ok(Table {
            format,
            records,
            fields,
            rows,
            skips_bad_rows: options.skip_bad_rows,
            rest: None,
            rows_read: 0,
            position,
            length,
            warnings,
        })
    }

    /// The next rows, as many as make a batch.
    fn next_rows(&mut self) -> Result<Option<RecordBatch>, Problem> {
        let records = loop {
            match self.rest.take() {
                Some(rest) if rest.num_rows() > 0 => break rest,
                _ => self.rest = self.records.next()?,
            }
            if self.rest.is_none() {
                return Ok(None);
            }
        };
        let strings = records.columns().iter().filter(|it| !it.data_type().is_primitive());
        let strings: Vec<_> = strings.map(|array| cells(array)).collect();
        let (mut rows, mut text) = (0, 0);
        while rows < records.num_rows().min(batch_rows(records.num_columns())) && text < BATCH_TEXT
        {
            let before = text;
            for cells in &strings {
                if let Some(Cell::Bytes(bytes)) = cells(rows) {
                    text += bytes.len();
                }
            }
            guard::at_most((text - before) as u64, MAX_ROW_TEXT, "bytes in the strings of a row")?;
            rows += 1;
        }
        self.rest = Some(records.slice(rows, records.num_rows() - rows));
        Ok(Some(records.slice(0, rows)))
    }

    fn flows(&mut self, records: &RecordBatch) -> Result<Batch, Problem> {
        match self.fields.as_ref().map(|fields| self.converted(records, fields)) {
            // Only the reader of text goes row by row, and so can leave one out.
            Some(converted) if converted.is_ok() || !self.skips_bad_rows => converted,
            _ => {
                let cells = spell::all(records, &self.rows);
                self.rows.read(&cells, self.rows_read).map_err(Problem::Meaning)
            }
        }
    }

    fn converted(
        &self,
        records: &RecordBatch,
        fields: &[(String, Field)],
    ) -> Result<Batch, Problem> {
        let mut flows = Batch::with_rows(records.num_rows());
        for ((name, field), array) in fields.iter().zip(records.columns()) {
            let located = |BadCell { row, text, why }| {
                let row = self.rows_read + row as u64 + 1;
                Problem::Cell { row, column: name.clone(), value: text, why }
            };
            flows.insert(*field, convert::column(array, *field).map_err(located)?);
        }
        derive_ends(&mut flows);
        flows.drop_unused_columns();
        Ok(flows)
    }
}

/// The fields of columns, if some have our own names and the others mean nothing to us.
fn plain_fields(
    columns: &[(&str, &DataType)],
    rows: &Rows,
) -> Result<Option<Vec<(String, Field)>>, Problem> {
    let (mut fields, mut has_own) = (Vec::<(String, Field)>::new(), false);
    for (at, &(name, values)) in columns.iter().enumerate() {
        let own = convert::own_field(name, values);
        let extra = rows.field(at).filter(|field| field.is_extra() && !rows.has_producer());
        let Some(field) = own.or(extra) else { return Ok(None) };
        if let Some((first, _)) = fields.iter().find(|(_, earlier)| *earlier == field) {
            return Err(Problem::SameField(first.clone(), name.into(), field));
        }
        has_own |= own.is_some();
        fields.push((name.into(), field));
    }
    Ok(has_own.then_some(fields))
}

/// `duration_ms` is not stored, but with a start it gives an end that is absent.
fn derive_ends(flows: &mut Batch) {
    let Some(durations) = flows.remove(Field::DURATION_MS) else { return };
    let mut ends = Column::new(Kind::Time);
    for row in 0..flows.rows() {
        let derived = || {
            let start = flows.get(Field::START_MS, row)?.as_int()?;
            Some(Value::Int(start.saturating_add(durations.get(row)?.as_int()?)))
        };
        ends.push_option(flows.get(Field::END_MS, row).or_else(derived));
    }
    flows.insert(Field::END_MS, ends);
}

impl Decoder for Table {
    fn format(&self) -> Format {
        self.format
    }

    fn next_batch(&mut self) -> Result<Option<Batch>, Cause> {
        while let Some(records) = guard::catching(|| self.next_rows())? {
            // The library does not validate all that it decodes, so reading an array may panic too.
            let flows = guard::catching(|| self.flows(&records))?;
            self.rows_read += records.num_rows() as u64;
            self.position.set((self.records.share_read() * self.length as f64) as u64);
            if !flows.is_empty() {
                return Ok(Some(flows));
            }
        }
        self.position.set(self.length);
        Ok(None)
    }

    fn warnings(&self) -> Vec<String> {
        [self.warnings.clone(), self.rows.warnings()].concat()
    }
}
