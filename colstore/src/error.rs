//! What can go wrong with an archive.

use std::io;
use std::path::{Path, PathBuf};

/// A failure, always with the file or folder that it concerns.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The operating system reported an error.
    #[error("{}: {cause}", path.display())]
    Io {
        /// The file or folder.
        path: PathBuf,
        /// The operating system's error.
        cause: io::Error,
    },
    /// The bytes are not those that were written.
    #[error("{}: damaged: {cause}", path.display())]
    Damaged {
        /// The file.
        path: PathBuf,
        /// Which check failed.
        cause: String,
    },
    /// The folder has no manifest.
    #[error("{}: not an archive: it has no manifest", path.display())]
    NotAnArchive {
        /// The folder.
        path: PathBuf,
    },
    /// An archive was to be created in a folder that holds other files.
    #[error("{}: not an archive, and not empty (it holds {found:?})", path.display())]
    NotEmpty {
        /// The folder.
        path: PathBuf,
        /// One of the files in it.
        found: String,
    },
    /// Another collector is writing to the archive, and only one is allowed.
    #[error("{}: another collector is writing to this archive", path.display())]
    Busy {
        /// The folder.
        path: PathBuf,
    },
    /// The file is intact, but uses something that this release does not know.
    #[error("{}: written by a newer netfli: it uses {what}", path.display())]
    Newer {
        /// The file.
        path: PathBuf,
        /// The version, encoding or field.
        what: String,
    },
}

/// An error without a path, for code that works on bytes. [`Fault::at`] adds the path.
#[derive(Debug)]
pub(crate) enum Fault {
    Io(io::Error),
    Damaged(String),
    Newer(String),
}

impl Fault {
    pub(crate) fn damaged(cause: impl ToString) -> Fault {
        Fault::Damaged(cause.to_string())
    }

    /// Prefixes a report of damage with the part of the file that was being read.
    pub(crate) fn within(self, part: impl std::fmt::Display) -> Fault {
        match self {
            Fault::Damaged(cause) => Fault::Damaged(format!("{part}: {cause}")),
            other => other,
        }
    }

    pub(crate) fn at(self, path: impl AsRef<Path>) -> Error {
        let path = path.as_ref().to_owned();
        match self {
            Fault::Io(cause) => Error::Io { path, cause },
            Fault::Damaged(cause) => Error::Damaged { path, cause },
            Fault::Newer(what) => Error::Newer { path, what },
        }
    }
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Fault {
        match error.kind() {
            io::ErrorKind::UnexpectedEof => Fault::damaged("the file is cut short"),
            _ => Fault::Io(error),
        }
    }
}

/// Returns [`Fault::Damaged`] with `cause` unless `holds` is true.
pub(crate) fn ensure(holds: bool, cause: &str) -> Result<(), Fault> {
    if holds { Ok(()) } else { Err(Fault::damaged(cause)) }
}
