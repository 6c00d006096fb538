//! Parquet and Arrow IPC files, whoever wrote them.
//!
//! Both give record batches. Columns under our own names are converted as they are; a table with
//! other names is spelled out for the reader of text, which knows them.
//! The libraries trust the sizes in a file, so those are checked before they see them.

mod cell;
mod convert;
mod guard;
mod ipc;
mod ipc_body;
mod ipc_windows;
mod pages;
mod parquet;
mod spell;
mod table;
mod thrift;

use crate::decoder::Decoder;
use crate::error::{Cause, FormatProblem};
use crate::input::Input;
use crate::{Format, TextOptions};

#[derive(Debug, thiserror::Error)]
pub(crate) enum Problem {
    #[error("the file does not end in its footer, so it is cut or still being written")]
    NoFooter,
    #[error("the file is damaged: {0}")]
    Damaged(String),
    #[error("the file is damaged, or beyond the limit of {0} {1}")]
    Limit(u64, &'static str),
    #[error("the file is compressed with {0}; snappy, gzip, zstd and LZ4 are read")]
    Codec(&'static str),
    #[error("a large record batch cannot be unpacked into a file in $TMPDIR: {0}")]
    Unpacking(std::io::Error),
    #[error("no column holds numbers, times, text or bytes")]
    NoColumns,
    #[error("the columns {0:?} and {1:?} would both be {2}")]
    SameField(String, String, flow::Field),
    #[error("{0}")]
    Meaning(String),
    /// Rows count from 1.
    #[error("row {row}, column {column:?}: \"{value}\" is {why}")]
    Cell { row: u64, column: String, value: String, why: flow::BadValue },
}

impl FormatProblem for Problem {}

impl Problem {
    fn damaged(cause: impl std::fmt::Display) -> Problem {
        Problem::Damaged(cause.to_string())
    }
}

pub(crate) fn open(
    input: Input,
    format: Format,
    options: &TextOptions,
) -> Result<Box<dyn Decoder>, Cause> {
    let position = input.position().clone();
    let file = input.into_file()?;
    let length = file.metadata()?.len();
    let records = guard::catching(|| match format {
        Format::Parquet => parquet::open(file, length),
        _ => ipc::open(file, length),
    })?;
    Ok(Box::new(table::Table::new(format, records, options, position, length)?))
}
