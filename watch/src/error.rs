//! What can go wrong.

use std::io;
use std::path::{Path, PathBuf};

use query::SearchError;

/// Why rules could not be read or run, or why there is no signature.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The rules, or a list that they name, cannot be understood.
    #[error("{}{}{cause}", .path.as_ref().map(|path| format!("{}: ", path.display())).unwrap_or_default(), .line.map(|line| format!("line {line}: ")).unwrap_or_default())]
    #[non_exhaustive]
    BadRules {
        /// The file, if the rules came from one.
        path: Option<PathBuf>,
        /// The line of the fault, counted from 1, if it has one.
        line: Option<usize>,
        /// What is wrong.
        cause: String,
    },
    /// A file cannot be read or written.
    #[error("{}: {cause}", path.display())]
    #[non_exhaustive]
    Io {
        /// The file.
        path: PathBuf,
        /// What the system said.
        cause: io::Error,
    },
    /// Another watcher keeps its alerts in this folder.
    #[error("{}: another watcher keeps its alerts here", .0.display())]
    Busy(PathBuf),
    /// The flows cannot be searched.
    #[error(transparent)]
    Search(#[from] SearchError),
    /// A rule raises more alerts than can be held.
    #[error(
        "the rule {rule:?} raises more than {most} alerts; raise its threshold, or try a shorter time"
    )]
    #[non_exhaustive]
    TooManyAlerts {
        /// Its name.
        rule: String,
        /// The limit.
        most: usize,
    },
    /// The window has hardly more traffic than the baseline.
    #[error("there is no surge: the window's rate is less than a tenth above the baseline's")]
    NoSurge,
    /// Every filter that covers the surge drops as much of the normal traffic.
    #[error("no protocol, port, flag, size or source tells the surge from the normal traffic")]
    NoSignature,
    /// A receiver did not take a message.
    #[error("{receiver}: {cause}")]
    #[non_exhaustive]
    Undelivered {
        /// Its name. A URL may hold a secret, so none is shown.
        receiver: String,
        /// What happened.
        cause: String,
    },
}

impl Error {
    pub(crate) fn io(path: &Path) -> impl Fn(io::Error) -> Error {
        move |cause| Error::Io { path: path.to_owned(), cause }
    }
}
