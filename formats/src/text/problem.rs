//! What can be wrong with a text.

use std::fmt;

use flow::Field;

use super::value::Why;
use super::{MAX_COLUMNS, MAX_DEPTH, MAX_TITLE};
use crate::error::FormatProblem;

/// What is wrong with a text, and on which line, counted from 1.
#[derive(Debug, thiserror::Error)]
#[error("line {line}: {fault}")]
pub(crate) struct Problem {
    pub(super) line: u64,
    pub(super) fault: Fault,
}

impl FormatProblem for Problem {}

/// Columns count from 1.
#[derive(Debug, thiserror::Error)]
pub(super) enum Fault {
    #[error("the file has only blank lines")]
    Blank,
    #[error("the row is longer than the limit of 1 MiB")]
    LongRow,
    #[error("a quote is never closed")]
    OpenQuote,
    #[error("there are more columns than the limit of {MAX_COLUMNS}")]
    ManyColumns,
    #[error("objects are nested deeper than the limit of {MAX_DEPTH}")]
    Deep,
    #[error(
        "{0} is no header with known columns, and none follows within {MAX_TITLE} lines; \
         --map 'COLUMN=FIELD' names columns, and --header 'src_ip,dst_ip,...' gives a header"
    )]
    NoHeader(Excerpt),
    #[error("the line that --header gives has no known columns; `netfli fields` lists them")]
    BadHeader,
    #[error("no name of a key or column is known; --map 'NAME=FIELD' gives them fields")]
    NoKeys,
    #[error("this is one of {0}'s other logs, and has no flows")]
    OtherLog(&'static str),
    #[error("column {column}: {field} is also column {first}")]
    DuplicateColumn { column: usize, field: Field, first: usize },
    #[error("the row has {found} cells, but the header has {expected}")]
    CellCount { found: usize, expected: usize },
    #[error("this is a row of totals, and no flow; --skip-bad-rows passes over it")]
    Totals,
    #[error("{0}")]
    Cell(Box<BadCell>),
    #[error("{0}")]
    Figures(&'static str),
    #[error("this is not JSON: {0}")]
    Json(String),
    #[error("the file ends before its JSON does")]
    CutJson,
}

#[derive(Debug)]
pub(super) struct BadCell {
    pub(super) column: usize,
    pub(super) name: String,
    pub(super) field: Option<Field>,
    /// Whether the field is only the usual meaning of the name.
    pub(super) is_guess: bool,
    pub(super) value: Excerpt,
    pub(super) why: Why,
}

impl fmt::Display for BadCell {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let BadCell { column, value, why, .. } = self;
        let Excerpt(name) = Excerpt::of(&self.name);
        write!(f, "column {column} ({name}): {value} {why}")?;
        match (why, self.field) {
            (Why::Epoch, Some(field)) => write!(
                f,
                "; --map '{name}={field}:UNIT' settles it, with s, ms, us, ns, or days for a \
                 spreadsheet's dates"
            ),
            (Why::Not(_) | Why::Range(_), Some(field)) if self.is_guess => {
                let extra = Field::extra(&self.name);
                write!(f, "; if the column is not {field}, --map '{name}={extra}' keeps it as text")
            }
            _ => Ok(()),
        }
    }
}

impl Fault {
    /// Whether another row might show what this one means.
    pub(super) fn is_ambiguity(&self) -> bool {
        matches!(self, Fault::Cell(cell) if matches!(cell.why, Why::DateOrder | Why::DecimalMark))
    }
}

/// The start of a text, in quotes.
#[derive(Debug, thiserror::Error)]
#[error("\"{0}\"")]
pub(super) struct Excerpt(String);

impl Excerpt {
    pub(super) fn of(text: &str) -> Excerpt {
        let (start, rest) = text.split_at(text.floor_char_boundary(60));
        Excerpt(format!("{start}{}", if rest.is_empty() { "" } else { "..." }))
    }
}
