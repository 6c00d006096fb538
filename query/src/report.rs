//! Rows of figures that are not flows, such as rates and bills, as CSV and as JSON.

use std::fmt;
use std::io::{self, Write};
use std::sync::Arc;

use flow::{Kind, Value, spell};

/// One value of a [`Report`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Cell {
    /// No value.
    Absent,
    /// A count or a time.
    Int(u128),
    /// A rate or a percentage. It is never negative, and is shown to three decimal places.
    Real(f64),
    /// Text in which control characters are escaped.
    Text(Arc<str>),
}

impl Cell {
    /// Any text, also from the network.
    pub fn text(text: &str) -> Cell {
        Cell::of(Some(Value::Bytes(text.as_bytes())), Kind::Text)
    }

    /// The value of a field of this kind.
    pub fn of(value: Option<Value<'_>>, kind: Kind) -> Cell {
        match (value, kind) {
            (None, _) => Cell::Absent,
            (Some(Value::Int(int)), Kind::Number(_) | Kind::Time) => Cell::Int(int.into()),
            (Some(value), _) => Cell::Text(value.display(kind).to_string().into()),
        }
    }

    /// A share from 0 to 1 in percent.
    pub(crate) fn percent(share: Option<f64>) -> Cell {
        share.map_or(Cell::Absent, |share| Cell::Real(share * 100.0))
    }

    fn spell(&self, out: &mut Vec<u8>) {
        match self {
            Cell::Absent => {}
            &Cell::Int(int) => match u64::try_from(int) {
                Ok(int) => spell::int(out, int),
                Err(_) => spell::shown(out, int),
            },
            &Cell::Real(real) if real >= 1e15 => spell::shown(out, real.round()),
            Cell::Real(real) => {
                let thousandths = (real * 1000.0).round() as u64;
                spell::int(out, thousandths / 1000);
                let mut fraction = thousandths % 1000;
                out.extend((fraction > 0).then_some(b'.'));
                while fraction > 0 {
                    out.push(b'0' + (fraction / 100) as u8);
                    fraction = fraction % 100 * 10;
                }
            }
            Cell::Text(text) => out.extend_from_slice(text.as_bytes()),
        }
    }
}

impl fmt::Display for Cell {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut text = Vec::new();
        self.spell(&mut text);
        f.pad(&String::from_utf8_lossy(&text))
    }
}

/// A table whose rows are made while it is written.
pub struct Report<'a> {
    /// The names of the columns.
    pub columns: Vec<String>,
    /// The rows, each with a cell for each column.
    pub rows: Box<dyn Iterator<Item = Vec<Cell>> + 'a>,
}

impl<'a> Report<'a> {
    /// A table of these columns and rows.
    pub fn new(
        columns: impl IntoIterator<Item: ToString>,
        rows: impl Iterator<Item = Vec<Cell>> + 'a,
    ) -> Report<'a> {
        let columns = columns.into_iter().map(|name| name.to_string()).collect();
        Report { columns, rows: Box::new(rows) }
    }

    /// Writes a header and a line for each row. Text that a spreadsheet would run gets an apostrophe.
    pub fn write_csv(self, out: &mut dyn Write) -> io::Result<()> {
        writeln!(out, "{}", self.columns.join(","))?;
        let mut line = Vec::new();
        for row in self.rows {
            line.clear();
            for cell in &row {
                match cell {
                    Cell::Text(text) => spell::csv_text(&mut line, text.as_bytes()),
                    _ => cell.spell(&mut line),
                }
                line.push(b',');
            }
            spell::end_csv_line(&mut line, 0);
            out.write_all(&line)?;
        }
        Ok(())
    }

    /// Writes a list with an object for each row. An absent value is `null`.
    pub fn write_json(self, out: &mut dyn Write) -> io::Result<()> {
        let keys: Vec<String> =
            self.columns.iter().map(serde_json::to_string).collect::<Result<_, _>>()?;
        let mut line = Vec::new();
        out.write_all(b"[")?;
        for (number, row) in self.rows.enumerate() {
            line.clear();
            line.extend_from_slice(if number == 0 { b"\n{" } else { b",\n{" });
            for (key, cell) in keys.iter().zip(&row) {
                line.extend_from_slice(key.as_bytes());
                line.push(b':');
                match cell {
                    Cell::Absent => line.extend_from_slice(b"null"),
                    Cell::Text(text) => serde_json::to_writer(&mut line, &**text)?,
                    _ => cell.spell(&mut line),
                }
                line.push(b',');
            }
            line.pop_if(|last| *last == b',');
            line.push(b'}');
            out.write_all(&line)?;
        }
        out.write_all(b"\n]")
    }
}
