//! Small files that the collector and expiry keep beside the flows.

use std::io::ErrorKind;

use crate::wire::{self, Magic};
use crate::{Error, Storage};

const MAGIC: Magic = b"netfli-n";

/// A kind of small file that the collector keeps in the archive.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Note {
    /// The templates that exporters have announced, so that a restarted collector need not wait for
    /// them.
    Templates,
    /// The counters of each exporter.
    Status,
    /// What is remembered of each exporter over time.
    Exporters,
    /// The last time that expiry has trusted; see [`trust_clock`](crate::trust_clock).
    Clock,
}

impl Note {
    pub(crate) const ALL: [Note; 4] = [Note::Templates, Note::Status, Note::Exporters, Note::Clock];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Note::Templates => "templates",
            Note::Status => "status",
            Note::Exporters => "exporters",
            Note::Clock => "clock",
        }
    }

    pub(crate) fn save(self, storage: &dyn Storage, contents: &[u8]) -> Result<(), Error> {
        storage.replace(self.name(), &wire::seal(MAGIC, &contents))
    }
}

/// What [`Log::save_note`](crate::Log::save_note) saved last, if anything.
pub fn read_note(storage: &dyn Storage, note: Note) -> Result<Option<Vec<u8>>, Error> {
    match storage.read(note.name()) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        read => {
            let file = read.map_err(storage.blame(note.name()))?;
            let contents: &[u8] = wire::unseal(MAGIC, &file).map_err(storage.blame(note.name()))?;
            Ok(Some(contents.to_vec()))
        }
    }
}
