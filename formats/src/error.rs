//! Why a file could not be read.

use std::path::{Path, PathBuf};
use std::{fmt, io};

use flow::{Kind, Value};

/// A file or folder that could not be read. It shows as `PATH: cause` on one line, with control
/// characters escaped.
#[derive(Debug)]
pub struct Error {
    path: PathBuf,
    cause: Box<Cause>,
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum Cause {
    #[error(transparent)]
    Io(#[from] io::Error),
    #[error("the file is empty")]
    Empty,
    #[error("the format is not known: the file is no text, and byte 0 starts no known flow file")]
    Unknown,
    #[error("byte 0 starts {0}, which is not read")]
    Foreign(&'static str),
    #[error("this is a zip file or a workbook; unpack it, or save the sheet as CSV")]
    Zip,
    #[cfg(not(feature = "arrow"))]
    #[error("{0} is read only by a netfli that is built with the cargo feature `arrow`")]
    NotBuilt(crate::Format),
    #[error(transparent)]
    Problem(Box<dyn std::error::Error + Send + Sync>),
}

/// The error type of one format's reader. Implementing this lets `?` turn it into a [`Cause`], so
/// this module does not need to import the formats.
pub(crate) trait FormatProblem: std::error::Error + Send + Sync + 'static {}

impl<P: FormatProblem> From<P> for Cause {
    fn from(problem: P) -> Cause {
        Cause::Problem(Box::new(problem))
    }
}

impl Error {
    pub(crate) fn new(path: &Path, cause: impl Into<Cause>) -> Error {
        Error { path: path.to_owned(), cause: Box::new(cause.into()) }
    }

    /// The file or folder.
    pub fn path(&self) -> &Path {
        &self.path
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let escaped = |text| Value::Bytes(text).display(Kind::Text);
        let (path, cause) = (self.path.as_os_str(), self.cause.to_string());
        write!(f, "{}: {}", escaped(path.as_encoded_bytes()), escaped(cause.as_bytes()))
    }
}

impl std::error::Error for Error {}
