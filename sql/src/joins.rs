//! Tables of tags and locations, in a form that can travel in a plan.

use std::collections::VecDeque;
use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};

use colstore::Snapshot;
use datafusion::error::Result;
use query::{Join, JoinFile, Searcher};
use serde::{Deserialize, Serialize};

use crate::external;

/// A process of a cluster keeps this many tables between its tasks.
const CACHED_TABLES: usize = 16;

/// The tables that plans have named, each with its file and checksum, from the oldest on.
static CACHE: Mutex<VecDeque<(JoinFile, u32, Join)>> = Mutex::new(VecDeque::new());

/// Tables that give tags, countries and AS numbers to addresses; see
/// [`Flows::with_joins`](crate::Flows::with_joins). It is cheap to clone.
///
/// A plan carries only the path and the checksum of each file. So every process of a cluster must
/// find the same bytes under that path.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Joins(Vec<JoinedFile>);

#[derive(Clone, Serialize, Deserialize)]
struct JoinedFile {
    /// With an absolute path.
    file: JoinFile,
    checksum: u32,
    /// Only the process that opened the file has it.
    #[serde(skip)]
    table: Option<Join>,
}

impl Joins {
    /// Reads the files. If several give a field, the first that has a value counts.
    pub fn open(files: impl IntoIterator<Item = JoinFile>) -> Result<Joins> {
        let open = |file: JoinFile| {
            let bytes = file.read().map_err(external)?;
            let checksum = crc32fast::hash(&bytes);
            let table = Some(file.parse(bytes).map_err(external)?);
            Ok(JoinedFile { file: file.absolute().map_err(external)?, checksum, table })
        };
        files.into_iter().map(open).collect::<Result<_>>().map(Joins)
    }

    /// What was passed over or renamed in the files, each after its flag and file.
    pub fn warnings(&self) -> Vec<String> {
        let tables =
            self.0.iter().filter_map(|joined| Some((&joined.file, joined.table.as_ref()?)));
        tables.flat_map(|(file, table)| file.warnings(table)).collect()
    }

    /// A searcher of some segments with these joins. The table's schema has settled which columns
    /// there are, and a few segments may well lack one of them.
    pub(crate) fn searcher(&self, segments: Vec<Arc<Snapshot>>) -> Result<Searcher> {
        Ok(Searcher::of_snapshots(segments).with_joins(self.tables()?).allowing_missing_fields())
    }

    /// The tables. In a cluster's other processes this may read the files.
    pub(crate) fn tables(&self) -> Result<Vec<Join>> {
        self.0.iter().map(|joined| joined.table.clone().map_or_else(|| joined.load(), Ok)).collect()
    }
}

impl JoinedFile {
    /// Holds the lock throughout, so that tasks which start together read a file once.
    fn load(&self) -> Result<Join> {
        let mut cache = CACHE.lock().unwrap_or_else(PoisonError::into_inner);
        let cached = cache
            .iter()
            .find(|(file, checksum, _)| *file == self.file && *checksum == self.checksum);
        if let Some((.., table)) = cached {
            return Ok(table.clone());
        }

        let bytes = self.file.read().map_err(external)?;
        if crc32fast::hash(&bytes) != self.checksum {
            let path = self.file.path().display();
            return Err(external(format!(
                "{path}: a process of the cluster has another version of it"
            )));
        }
        let table = self.file.parse(bytes).map_err(external)?;
        cache.retain(|(file, ..)| *file != self.file);
        if cache.len() == CACHED_TABLES {
            cache.pop_front();
        }
        cache.push_back((self.file.clone(), self.checksum, table.clone()));
        Ok(table)
    }
}

impl fmt::Debug for JoinedFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.file.fmt(f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn another_process_reads_the_file_once_and_refuses_another_version() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let sent_with = |tags: &str| {
            std::fs::write(&file, tags).unwrap();
            let joins = Joins::open([JoinFile::Tags(file.path().into())]).unwrap();
            serde_json::from_str::<Joins>(&serde_json::to_string(&joins).unwrap()).unwrap()
        };
        let first = sent_with("net,site\n10.0.0.0/8,lab\n");
        assert_eq!(first.tables().unwrap().len(), 1);
        let second = sent_with("net,site\n10.0.0.0/8,office\n");

        std::fs::write(&file, "net,site\n").unwrap();
        assert!(first.tables().is_ok());
        assert!(second.tables().err().unwrap().to_string().contains("another version"));
    }
}
