//! What can be wrong with a text.

use std::fmt;

use flow::Field;
use flow::delimited::BadRow;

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
    #[error(
        "no column is known to have {missing}; --map 'NAME=FIELD' gives fields such as src_ip, dst_ip \
         and bytes to the unknown ones: {unknown}"
    )]
    NotUnderstood { missing: &'static str, unknown: String },
    /// It is counted, and is no fault while the file has flows too.
    #[error("this record is of another kind than flows")]
    OtherKind,
    #[error(
        "there are no flows, but only records of other kinds ({0}), which lack addresses or counters"
    )]
    OnlyOtherKinds(u64),
    #[error("{0} has no name=value, unlike the first line")]
    NoPairs(Excerpt),
    #[error("a flow tuple has {0} cells, but Azure's have 8 or 13")]
    TupleLength(usize),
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

impl From<BadRow> for Fault {
    fn from(cause: BadRow) -> Fault {
        match cause {
            BadRow::TooLong => Fault::LongRow,
            BadRow::OpenQuote => Fault::OpenQuote,
        }
    }
}

impl Fault {
    /// `unknown` are the names of the columns that may have what is missing.
    pub(super) fn not_understood<'a>(
        missing: &'static str,
        unknown: impl Iterator<Item = &'a str>,
    ) -> Fault {
        Fault::NotUnderstood { missing, unknown: some_names(unknown.map(Excerpt::of)) }
    }

    /// Whether another row might show what this one means.
    pub(super) fn is_ambiguity(&self) -> bool {
        matches!(self, Fault::Cell(cell) if cell.why.is_ambiguity())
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

/// The start of a list.
pub(super) fn some_names(mut names: impl Iterator<Item = impl fmt::Display>) -> String {
    let shown: Vec<String> = names.by_ref().take(8).map(|name| name.to_string()).collect();
    shown.join(", ") + if names.next().is_some() { " and more" } else { "" }
}
