//! Noticing that a rule file or one of its lists has changed.

use std::path::{Path, PathBuf};

use query::{FileStamp, Searcher};

use crate::rules::FaultyLists;
use crate::{Error, Rules};

pub(super) struct RuleFile {
    path: PathBuf,
    /// The files of the last reading, as they were then. Empty before the first.
    read: Vec<(PathBuf, Option<FileStamp>)>,
    /// Their stamps at the last look.
    seen: Vec<Option<FileStamp>>,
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
        let stamps: Vec<Option<FileStamp>> =
            self.read.iter().map(|(path, _)| FileStamp::of(path)).collect();
        let differs = self.read.iter().map(|(_, stamp)| stamp).ne(&stamps);
        let is_steady = stamps == std::mem::replace(&mut self.seen, stamps.clone());
        self.read.is_empty() || differs && is_steady
    }

    pub(super) fn read(
        &mut self,
        searcher: &Searcher,
        faulty_lists: FaultyLists,
    ) -> Result<Rules, Error> {
        self.read.clear();
        let mut note = |path: &Path| self.read.push((path.to_owned(), FileStamp::of(path)));
        let rules = Rules::read_noting(&self.path, faulty_lists, &mut note)?;
        rules.check(searcher).map(|()| rules)
    }
}
