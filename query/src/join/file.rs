//! Reading a join's table from a file.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::Join;
use crate::Error;

/// A table is held in memory whole.
const MAX_BYTES: u64 = 1 << 30;

/// A file that a [`Join`] is read from.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum JoinFile {
    /// For [`Join::tags`]. A plain list of networks gives one tag, named as the file is.
    Tags(PathBuf),
    /// For [`Join::geo`].
    Geo(PathBuf),
    /// For [`Join::network`].
    Network(PathBuf),
}

/// A [`JoinFile`] that cannot be read, or that holds no table of addresses.
#[derive(Debug, thiserror::Error)]
#[error("{} {}: {cause}", file.flag(), file.path().display())]
#[non_exhaustive]
pub struct BadJoinFile {
    /// The file.
    pub file: JoinFile,
    /// An [`io::Error`] or a [`BadTable`](crate::BadTable).
    pub cause: Error,
}

impl JoinFile {
    /// The files of the flags `--tags` and `-G`. As in nfdump, `-G none` names no file.
    pub fn of_flags(tags: &[PathBuf], geo: &[PathBuf]) -> Vec<JoinFile> {
        let geo = geo.iter().filter(|path| path.as_os_str() != "none");
        tags.iter().cloned().map(JoinFile::Tags).chain(geo.cloned().map(JoinFile::Geo)).collect()
    }

    /// The flag that names such a file.
    pub fn flag(&self) -> &'static str {
        match self {
            JoinFile::Tags(_) => "--tags",
            JoinFile::Geo(_) => "-G",
            JoinFile::Network(_) => "--network",
        }
    }

    /// Where it lies.
    pub fn path(&self) -> &Path {
        match self {
            JoinFile::Tags(path) | JoinFile::Geo(path) | JoinFile::Network(path) => path,
        }
    }

    /// The same file under an absolute path. Links are not followed, since a file's name may be
    /// that of its tag.
    pub fn absolute(&self) -> Result<JoinFile, BadJoinFile> {
        let path = std::path::absolute(self.path()).map_err(|cause| self.blame(cause))?;
        Ok(match self {
            JoinFile::Tags(_) => JoinFile::Tags(path),
            JoinFile::Geo(_) => JoinFile::Geo(path),
            JoinFile::Network(_) => JoinFile::Network(path),
        })
    }

    /// Reads and parses the file.
    pub fn open(&self) -> Result<Join, BadJoinFile> {
        self.parse(self.read()?)
    }

    /// The file's bytes. A file of more than 1 GiB is refused.
    pub fn read(&self) -> Result<Vec<u8>, BadJoinFile> {
        read_whole(self.path()).map_err(|cause| self.blame(cause))
    }

    /// The table in the bytes that [`JoinFile::read`] gave.
    pub fn parse(&self, bytes: Vec<u8>) -> Result<Join, BadJoinFile> {
        let join = match self {
            JoinFile::Tags(path) => {
                Join::tags(&path.file_stem().unwrap_or_default().to_string_lossy(), &bytes)
            }
            JoinFile::Geo(_) => Join::geo(bytes),
            JoinFile::Network(path) => Join::network(&bytes, path.parent().unwrap_or(path)),
        };
        join.map_err(|cause| self.blame(cause))
    }

    /// The [warnings](Join::warnings) of its table, each after its flag and path.
    pub fn warnings(&self, table: &Join) -> Vec<String> {
        let named = |warning| format!("{} {}: {warning}", self.flag(), self.path().display());
        table.warnings().iter().map(named).collect()
    }

    fn blame(&self, cause: impl Into<Error>) -> BadJoinFile {
        BadJoinFile { file: self.clone(), cause: cause.into() }
    }
}

pub(super) fn read_whole(path: &Path) -> io::Result<Vec<u8>> {
    let file = File::open(path)?;
    let mut bytes = Vec::new();
    if file.metadata()?.len() > MAX_BYTES
        || file.take(MAX_BYTES + 1).read_to_end(&mut bytes)? as u64 > MAX_BYTES
    {
        return Err(io::Error::other("it is larger than 1 GiB"));
    }
    Ok(bytes)
}
