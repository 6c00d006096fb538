//! Where an archive lies, in a form that means the same in another process.

use std::ffi::OsStr;
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use colstore::{Disk, Storage};
use datafusion::error::Result;
use serde::{Deserialize, Serialize};

use crate::bucket::{Bucket, Location};
use crate::external;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Place {
    /// An absolute path without links.
    Folder(PathBuf),
    Bucket(Location),
}

impl Place {
    pub(crate) fn new(path_or_url: &OsStr) -> Result<Place> {
        match path_or_url.to_str() {
            Some(url) if url.contains("://") => url.parse().map(Place::Bucket),
            _ => Place::folder(path_or_url.as_ref()),
        }
    }

    pub(crate) fn folder(path: &Path) -> Result<Place> {
        let missing = |cause| external(colstore::Error::Io { path: path.into(), cause });
        path.canonicalize().map(Place::Folder).map_err(missing)
    }

    pub(crate) fn storage(&self) -> Result<Arc<dyn Storage>> {
        Ok(match self {
            Place::Folder(path) => Disk::open(path),
            Place::Bucket(location) => Arc::new(Bucket::connect(location)?),
        })
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Place::Folder(path) => path.display().fmt(f),
            Place::Bucket(location) => location.fmt(f),
        }
    }
}
