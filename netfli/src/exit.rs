//! How the program ends: 0 on success, 1 on a failure, 2 on wrong usage.

use std::fmt::{self, Display};
use std::io::{self, Write};
use std::process::ExitCode;

use query::{BadWord, Join, SearchError};

/// An error in the arguments that the argument parser could not see.
#[derive(Debug)]
pub(crate) struct Usage {
    problem: String,
    exit_code: u8,
}

impl Usage {
    pub(crate) fn error(problem: impl Display) -> anyhow::Error {
        Usage::with_code(problem, 2)
    }

    pub(crate) fn with_code(problem: impl Display, exit_code: u8) -> anyhow::Error {
        Usage { problem: problem.to_string(), exit_code }.into()
    }
}

impl Display for Usage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.problem)
    }
}

impl std::error::Error for Usage {}

pub(crate) fn code(outcome: anyhow::Result<()>) -> ExitCode {
    let Err(error) = outcome else { return ExitCode::SUCCESS };
    let error = error.downcast().map_or_else(|other| other, from_watch);
    let error = error.downcast().map_or_else(|other| other, from_search);
    // Whoever reads our output, such as `head`, has seen enough.
    if error.downcast_ref().is_some_and(|it: &io::Error| it.kind() == io::ErrorKind::BrokenPipe) {
        return ExitCode::SUCCESS;
    }
    complain(format_args!("{error:#}"));
    ExitCode::from(error.downcast_ref::<Usage>().map_or(1, |usage| usage.exit_code))
}

/// Reports a problem on standard error.
pub(crate) fn complain(problem: impl Display) {
    note(format_args!("netfli: {problem}"));
}

/// Writes lines to standard error. They may hold file names, so control characters are escaped.
pub(crate) fn note(text: impl Display) {
    for line in text.to_string().lines() {
        let _ = writeln!(io::stderr(), "{}", crate::print::harmless(line));
    }
}

/// Faulty rules count as wrong usage, as faulty settings do.
fn from_watch(error: watch::Error) -> anyhow::Error {
    match error {
        watch::Error::Search(error) => error.into(),
        watch::Error::BadRules { .. } => Usage::error(error),
        error => error.into(),
    }
}

/// Says what to do about a searcher's error, and gives an I/O error its own type back, so that a
/// closed pipe is recognised.
fn from_search(error: SearchError) -> anyhow::Error {
    match error {
        SearchError::MissingField { field, alternatives, .. } => {
            let unknown = |what| BadWord::unknown(&field.to_string(), what, &alternatives);
            if field.is_extra() {
                Usage::error(unknown("a column of the archive, which `netfli info` lists"))
            } else if Join::needs_network(field) {
                Usage::error(format_args!("{field} needs --network FILE"))
            } else if !field.is_tag() {
                Usage::error(format_args!("{field} needs a -G file that has it"))
            } else if alternatives.is_empty() {
                Usage::error(format_args!("{field} needs --tags FILE"))
            } else {
                Usage::error(unknown("a tag of the --tags files"))
            }
        }
        SearchError::OverLimit(over) => {
            anyhow::anyhow!("{over}; narrow the filter or the window, or raise --memory")
        }
        SearchError::TooManyBuckets { .. } => {
            Usage::error(format_args!("{error}; narrow the window with -t, or take longer buckets"))
        }
        SearchError::Spill(error) => {
            anyhow::anyhow!("{error}; set TMPDIR to a folder with room, or raise --memory")
        }
        SearchError::Other(error) => {
            error.downcast::<io::Error>().map_or_else(anyhow::Error::from_boxed, |io| (*io).into())
        }
        error => error.into(),
    }
}
