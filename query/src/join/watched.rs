//! A join that follows the changes of its file.

use std::sync::{Mutex, PoisonError};

use super::{BadJoinFile, Join, JoinFile};
use crate::FileStamp;

/// A [`Join`] that is read again when its file has changed. It stays as it was while the file is faulty.
pub struct WatchedJoin {
    file: JoinFile,
    latest: Mutex<(Option<FileStamp>, Join)>,
    report: Box<dyn Fn(&str) + Send + Sync>,
}

impl WatchedJoin {
    /// Reads the file. `report` later gets one line for each change, which says what came of it.
    pub fn open(
        file: JoinFile,
        report: impl Fn(&str) + Send + Sync + 'static,
    ) -> Result<WatchedJoin, BadJoinFile> {
        let latest = Mutex::new((FileStamp::of(file.path()), file.open()?));
        Ok(WatchedJoin { file, latest, report: Box::new(report) })
    }

    /// The table of the latest version of the file that was sound.
    pub fn current(&self) -> Join {
        let mut latest = self.latest.lock().unwrap_or_else(PoisonError::into_inner);
        let stamp = FileStamp::of(self.file.path());
        // An editor empties a file before it writes it.
        if stamp != latest.0 && stamp.is_none_or(|stamp| !stamp.is_of_empty_file()) {
            latest.0 = stamp;
            match self.file.open() {
                Ok(table) => {
                    latest.1 = table;
                    (self.report)(&format!("reloaded {}", self.file.path().display()));
                }
                Err(fault) => (self.report)(&format!("not reloaded, the old file stays: {fault}")),
            }
        }
        latest.1.clone()
    }
}
