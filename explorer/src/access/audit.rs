//! The record of who asked what.

use std::fs::File;
use std::io::{self, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::PathBuf;

use crate::Error;

/// A file that gets a line of JSON for each request. It is opened for each line, so it can be rotated by
/// renaming it.
#[derive(Clone, Debug)]
pub struct AuditLog(PathBuf);

impl AuditLog {
    /// Creates the file if it is not there, and fails if it cannot be written.
    pub fn open(path: PathBuf) -> Result<AuditLog, Error> {
        let log = AuditLog(path);
        log.append("").map(|()| log)
    }

    pub(crate) fn append(&self, line: &str) -> Result<(), Error> {
        let write = || -> io::Result<()> {
            File::options()
                .create(true)
                .append(true)
                .mode(0o640)
                .open(&self.0)?
                .write_all(line.as_bytes())
        };
        write().map_err(Error::of_file(&self.0))
    }
}
