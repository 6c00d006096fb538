//! Results as bytes, in each format.

use anyhow::Result;
use flow::{Kind, Value, spell};
use netfli_sql::datafusion::arrow::array::{Array, RecordBatch};
use netfli_sql::datafusion::arrow::datatypes::SchemaRef;
use netfli_sql::datafusion::arrow::json::WriterBuilder;
use netfli_sql::datafusion::arrow::json::writer::LineDelimited;
use netfli_sql::datafusion::arrow::util::display::{ArrayFormatter, FormatOptions};
use netfli_sql::datafusion::parquet::arrow::ArrowWriter;
use netfli_sql::datafusion::parquet::basic::Compression;
use netfli_sql::datafusion::parquet::file::properties::WriterProperties;

/// The first rows of a table settle the widths of its columns.
const MEASURED_ROWS: usize = 1000;

/// A longer cell pushes its neighbours aside, and does not widen every row.
const MAX_WIDTH: usize = 80;

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Format {
    Table,
    Csv,
    Json,
    Ndjson,
    Parquet,
}

/// Appends one result to bytes.
pub(crate) trait Writer {
    fn add(&mut self, batch: &RecordBatch, out: &mut Vec<u8>) -> Result<()>;
    fn end(&mut self, out: &mut Vec<u8>) -> Result<()>;
}

pub(crate) fn writer(format: Format, schema: SchemaRef, is_plan: bool) -> Result<Box<dyn Writer>> {
    Ok(match format {
        Format::Table if is_plan => Box::new(Plan),
        Format::Table => Box::new(Table { schema, waiting: Vec::new(), widths: None, rows: 0 }),
        Format::Csv => Box::new(Csv { header: Some(schema) }),
        Format::Json | Format::Ndjson => {
            Box::new(Json { is_array: format == Format::Json, rows: 0 })
        }
        Format::Parquet => {
            let zstd =
                WriterProperties::builder().set_compression(Compression::ZSTD(Default::default()));
            Box::new(ArrowWriter::try_new(Vec::new(), schema, Some(zstd.build()))?)
        }
    })
}

/// Text that cannot steer a terminal.
pub(crate) fn harmless(text: &str) -> String {
    Value::Bytes(text.as_bytes()).display(Kind::Text).to_string()
}

/// Hands each row to `visit`, with `None` for a null.
fn each_row(batch: &RecordBatch, mut visit: impl FnMut(&[Option<String>])) -> Result<()> {
    let options = FormatOptions::default();
    let columns = batch
        .columns()
        .iter()
        .map(|it| Ok((it.logical_nulls(), ArrayFormatter::try_new(it, &options)?)));
    let columns: Vec<_> = columns.collect::<Result<_>>()?;
    let mut cells = vec![None; columns.len()];
    for row in 0..batch.num_rows() {
        for (cell, (nulls, column)) in cells.iter_mut().zip(&columns) {
            if nulls.as_ref().is_some_and(|nulls| nulls.is_null(row)) {
                *cell = None;
            } else {
                let text: &mut String = cell.get_or_insert_default();
                text.clear();
                column.value(row).write(text)?;
            }
        }
        visit(&cells);
    }
    Ok(())
}

struct Table {
    schema: SchemaRef,
    waiting: Vec<Vec<String>>,
    widths: Option<Vec<usize>>,
    rows: usize,
}

impl Table {
    fn flush(&mut self, out: &mut Vec<u8>) {
        let widths = self.widths.get_or_insert_with(|| {
            let names: Vec<_> = self.schema.fields().iter().map(|it| harmless(it.name())).collect();
            let widest = |at: usize| {
                self.waiting.iter().chain([&names]).map(|row| row[at].chars().count()).max()
            };
            let widths: Vec<_> =
                (0..names.len()).map(|at| widest(at).unwrap_or(0).min(MAX_WIDTH)).collect();
            self.waiting
                .splice(..0, [names, widths.iter().map(|&width| "-".repeat(width)).collect()]);
            widths
        });
        for row in self.waiting.drain(..) {
            let padded = row.iter().zip(&*widths).zip(self.schema.fields()).map(
                |((cell, width), column)| match column.data_type().is_numeric() {
                    true => format!("{cell:>width$}"),
                    false => format!("{cell:width$}"),
                },
            );
            spell::shown(
                out,
                format_args!("{}\n", padded.collect::<Vec<_>>().join("  ").trim_end()),
            );
        }
    }
}

impl Writer for Table {
    fn add(&mut self, batch: &RecordBatch, out: &mut Vec<u8>) -> Result<()> {
        let shown = |cell: &Option<String>| cell.as_deref().map(harmless).unwrap_or_default();
        each_row(batch, |cells| self.waiting.push(cells.iter().map(shown).collect()))?;
        self.rows += batch.num_rows();
        if self.rows >= MEASURED_ROWS {
            self.flush(out);
        }
        Ok(())
    }

    fn end(&mut self, out: &mut Vec<u8>) -> Result<()> {
        self.flush(out);
        spell::shown(
            out,
            format_args!("({} row{})\n", self.rows, if self.rows == 1 { "" } else { "s" }),
        );
        Ok(())
    }
}

/// The rows of `EXPLAIN` are titles and texts of many lines.
struct Plan;

impl Writer for Plan {
    fn add(&mut self, batch: &RecordBatch, out: &mut Vec<u8>) -> Result<()> {
        each_row(batch, |cells| {
            for (depth, cell) in cells.iter().flatten().enumerate() {
                let indented = |line| format!("{}{}\n", "  ".repeat(depth), harmless(line));
                out.extend(cell.lines().map(indented).flat_map(String::into_bytes));
            }
        })
    }

    fn end(&mut self, _: &mut Vec<u8>) -> Result<()> {
        Ok(())
    }
}

struct Csv {
    /// Until it is written.
    header: Option<SchemaRef>,
}

impl Csv {
    fn line<'a>(out: &mut Vec<u8>, cells: impl Iterator<Item = (Option<&'a str>, bool)>) {
        let start = out.len();
        for cell in cells {
            match cell {
                (None, _) => {}
                (Some(number), true) => out.extend_from_slice(number.as_bytes()),
                (Some(text), false) => spell::csv_text(out, text.as_bytes()),
            }
            out.push(b',');
        }
        spell::end_csv_line(out, start);
    }

    fn begin(&mut self, out: &mut Vec<u8>) {
        if let Some(schema) = self.header.take() {
            Csv::line(out, schema.fields().iter().map(|it| (Some(it.name().as_str()), false)));
        }
    }
}

impl Writer for Csv {
    fn add(&mut self, batch: &RecordBatch, out: &mut Vec<u8>) -> Result<()> {
        self.begin(out);
        let numeric = || batch.columns().iter().map(|it| it.data_type().is_numeric());
        each_row(batch, |cells| Csv::line(out, cells.iter().map(Option::as_deref).zip(numeric())))
    }

    fn end(&mut self, out: &mut Vec<u8>) -> Result<()> {
        self.begin(out);
        Ok(())
    }
}

/// An object to a line.
struct Json {
    is_array: bool,
    rows: usize,
}

impl Writer for Json {
    fn add(&mut self, batch: &RecordBatch, out: &mut Vec<u8>) -> Result<()> {
        let mut lines =
            WriterBuilder::new().with_explicit_nulls(true).build::<_, LineDelimited>(Vec::new());
        lines.write(batch)?;
        for line in lines.into_inner().split_inclusive(|&byte| byte == b'\n') {
            if self.is_array {
                out.extend_from_slice(if self.rows == 0 { b"[\n" } else { b",\n" });
            }
            out.extend_from_slice(if self.is_array { line.trim_ascii_end() } else { line });
            self.rows += 1;
        }
        Ok(())
    }

    fn end(&mut self, out: &mut Vec<u8>) -> Result<()> {
        if self.is_array {
            out.extend_from_slice(if self.rows == 0 { b"[]\n" } else { b"\n]\n" });
        }
        Ok(())
    }
}

impl Writer for ArrowWriter<Vec<u8>> {
    fn add(&mut self, batch: &RecordBatch, out: &mut Vec<u8>) -> Result<()> {
        self.write(batch)?;
        out.append(self.inner_mut());
        Ok(())
    }

    fn end(&mut self, out: &mut Vec<u8>) -> Result<()> {
        self.finish()?;
        out.append(self.inner_mut());
        Ok(())
    }
}
