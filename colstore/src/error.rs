//! What can go wrong with an archive.

use std::io;
use std::path::{Path, PathBuf};

use crate::file_id::{FileId, FileKind};
use crate::manifest;

const IF_LOST: &str = "; if the manifest was lost, `netfli repair` rebuilds it from the segments";

/// A failure, always with the file or folder that it concerns.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The operating system reported an error.
    #[error("{}: {cause}{}", path.display(), advice_if_missing(path, cause))]
    Io {
        /// The file or folder.
        path: PathBuf,
        /// The operating system's error.
        cause: io::Error,
    },
    /// The bytes are not those that were written.
    #[error("{}: damaged: {cause}{}", path.display(), advice_if_damaged(path))]
    Damaged {
        /// The file.
        path: PathBuf,
        /// Which check failed.
        cause: String,
    },
    /// The folder has no manifest.
    #[error("{}: not an archive: it has no manifest{IF_LOST}", path.display())]
    NotAnArchive {
        /// The folder.
        path: PathBuf,
    },
    /// An archive was to be created in a folder that holds other files.
    #[error(
        "{}: not an archive, and not empty (it holds {found:?}){}",
        path.display(),
        if FileId::parse(found).is_some() { IF_LOST } else { "" }
    )]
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
    /// A file holds flows that were committed, but the manifest does not list it. Most likely an
    /// older manifest was restored.
    #[error("{}: the manifest does not list these flows; `netfli repair` adopts them", path.display())]
    Unlisted {
        /// The segment or log.
        path: PathBuf,
    },
    /// Nothing is damaged, but going on would do harm.
    #[error("{}: {cause}", path.display())]
    Refused {
        /// The folder.
        path: PathBuf,
        /// Why, and what to do.
        cause: String,
    },
}

impl Error {
    /// Whether a file is damaged or missing. Other errors may pass, or do not concern its contents.
    pub(crate) fn is_loss(&self) -> bool {
        match self {
            Error::Io { cause, .. } => cause.kind() == io::ErrorKind::NotFound,
            other => matches!(other, Error::Damaged { .. } | Error::NotAnArchive { .. }),
        }
    }

    pub(crate) fn is_disk_full(&self) -> bool {
        use io::ErrorKind::{QuotaExceeded, StorageFull};
        matches!(self, Error::Io { cause, .. } if matches!(cause.kind(), StorageFull | QuotaExceeded))
    }
}

fn kind_of(path: &Path) -> Option<FileKind> {
    Some(FileId::parse(path.file_name()?.to_str()?)?.kind)
}

fn advice_if_damaged(path: &Path) -> &'static str {
    let is_list =
        matches!(kind_of(path), Some(FileKind::Partition | FileKind::Inputs | FileKind::Summary));
    if is_list || path.ends_with(manifest::NAME) {
        "; `netfli repair` rebuilds it from the segments"
    } else {
        ""
    }
}

fn advice_if_missing(path: &Path, cause: &io::Error) -> &'static str {
    match kind_of(path) {
        _ if cause.kind() != io::ErrorKind::NotFound => "",
        Some(FileKind::Segment | FileKind::Log) => {
            "; restore it from a backup, or have `netfli repair` list the files that are there"
        }
        _ => advice_if_damaged(path),
    }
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
