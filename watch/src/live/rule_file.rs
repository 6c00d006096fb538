//! Noticing that a rule file or one of its lists has changed.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use query::Searcher;

use crate::{Error, Rules};

/// A file's inode, size and time of change, if it is there.
type FileStamp = Option<(u64, u64, i64, i64)>;

pub(super) struct RuleFile {
    path: PathBuf,
    /// The files of the last reading, as they were then. Empty before the first.
    read: Vec<(PathBuf, FileStamp)>,
    /// Their stamps at the last look.
    seen: Vec<FileStamp>,
}

fn stamp_of(path: &Path) -> FileStamp {
    let file = fs::metadata(path).ok()?;
    Some((file.ino(), file.len(), file.ctime(), file.ctime_nsec()))
}

impl RuleFile {
    pub(super) fn new(path: PathBuf) -> RuleFile {
        RuleFile { path, read: Vec::new(), seen: Vec::new() }
    }

    pub(super) fn path(&self) -> &Path {
        &self.path
    }

    /// Whether a file has changed, and has stayed the same since the last look. So one that is still
    /// being written is not read.
    pub(super) fn has_changed(&mut self) -> bool {
        let stamps: Vec<FileStamp> = self.read.iter().map(|(path, _)| stamp_of(path)).collect();
        let differs = self.read.iter().map(|(_, stamp)| stamp).ne(&stamps);
        let is_steady = stamps == std::mem::replace(&mut self.seen, stamps.clone());
        self.read.is_empty() || differs && is_steady
    }

    pub(super) fn read(&mut self, searcher: &Searcher) -> Result<Rules, Error> {
        self.read.clear();
        let mut note = |path: &Path| self.read.push((path.to_owned(), stamp_of(path)));
        let rules = Rules::read_noting(&self.path, &mut note)?;
        rules.check(searcher).map(|()| rules)
    }
}
