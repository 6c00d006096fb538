//! A join that follows the changes of its file.

use std::fs;
use std::sync::{Mutex, PoisonError};
use std::time::SystemTime;

use super::{BadJoinFile, Join, JoinFile};

/// A file's time of change and its size, if it has them.
type FileStamp = Option<(SystemTime, u64)>;

/// A [`Join`] that is read again when its file has changed. It stays as it was while the file is faulty.
pub struct WatchedJoin {
    file: JoinFile,
    latest: Mutex<(FileStamp, Join)>,
    report: Box<dyn Fn(&str) + Send + Sync>,
}

fn stamp_of(file: &JoinFile) -> FileStamp {
    let metadata = fs::metadata(file.path()).ok()?;
    Some((metadata.modified().ok()?, metadata.len()))
}

impl WatchedJoin {
    /// Reads the file. `report` later gets one line for each change, which says what came of it.
    pub fn open(
        file: JoinFile,
        report: impl Fn(&str) + Send + Sync + 'static,
    ) -> Result<WatchedJoin, BadJoinFile> {
        let latest = Mutex::new((stamp_of(&file), file.open()?));
        Ok(WatchedJoin { file, latest, report: Box::new(report) })
    }

    /// The table of the latest version of the file that was sound.
    pub fn current(&self) -> Join {
        let mut latest = self.latest.lock().unwrap_or_else(PoisonError::into_inner);
        let stamp = stamp_of(&self.file);
        // An editor empties a file before it writes it.
        if stamp != latest.0 && stamp.is_none_or(|(_, size)| size > 0) {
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
