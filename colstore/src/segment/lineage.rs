//! Where a segment's flows come from. With this, a manifest can be rebuilt from the segments alone.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::footer::{Footer, LINEAGE};
use super::{BLOCK_ROWS, MAGIC};
use crate::file_id::{FileId, FileKey};
use crate::ingest::InputRecord;
use crate::wire::{self, Extent};

/// A random name for one change of the archive.
pub(crate) type ChangeId = [u8; 8];

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Lineage {
    /// The identity of the archive.
    pub(crate) archive: u64,
    /// The segments that were committed together share this.
    pub(crate) change: ChangeId,
    /// The segments and logs that this segment replaces, directly or through others. They are
    /// grouped by the change that replaced them.
    pub(crate) replaced: BTreeMap<ChangeId, BTreeSet<FileKey>>,
    pub(crate) inputs: BTreeSet<InputRecord>,
}

impl Lineage {
    /// The lineage for the segments of a new change.
    pub(crate) fn new(archive: u64) -> Lineage {
        Lineage { archive, change: rand::random(), ..Lineage::default() }
    }

    /// Notes that a file is replaced, and takes over its own lineage.
    pub(crate) fn replace(&mut self, file: FileId, inherited: Lineage) {
        self.replaced.entry(self.change).or_default().insert(file.key());
        self.inherit(inherited);
    }

    pub(crate) fn inherit(&mut self, other: Lineage) {
        for (change, files) in other.replaced {
            self.replaced.entry(change).or_default().extend(files);
        }
        self.inputs.extend(other.inputs);
    }

    /// The number of files and inputs that it names.
    pub(crate) fn entries(&self) -> usize {
        self.inputs.len() + self.replaced.values().map(BTreeSet::len).sum::<usize>()
    }

    /// The bytes of a segment without flows. It keeps a lineage whose flows are all gone.
    pub(crate) fn to_empty_segment(&self) -> Vec<u8> {
        let mut file = wire::header(MAGIC);
        let sections = [(LINEAGE, Extent::append_record(&mut file, self))];
        Footer::append(&mut file, (0, BLOCK_ROWS), &[], &sections);
        file
    }
}
