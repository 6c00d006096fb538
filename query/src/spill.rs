//! The temporary file that takes the groups and rows for which a query has no memory.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};

use flow::{Addrs, Batch, Blobs, Column, Data, Field, RowSet};

/// A query that is past its memory limit could not use its temporary file.
#[derive(Debug, thiserror::Error)]
#[error("{}: cannot use a temporary file in this folder: {cause}", .folder.display())]
#[non_exhaustive]
pub struct SpillError {
    /// The folder for temporary files, which the environment variable `TMPDIR` names.
    pub folder: PathBuf,
    /// What the system said.
    pub cause: io::Error,
}

impl SpillError {
    fn new(cause: io::Error) -> SpillError {
        SpillError { folder: std::env::temp_dir(), cause }
    }
}

/// One file for all threads of a query, created on the first write. It has no name, so it is gone
/// however the process ends.
#[derive(Default)]
pub(crate) struct SpillFile {
    file: OnceLock<File>,
    len: AtomicU64,
}

/// Where some words lie in a [`SpillFile`].
#[derive(Clone, Copy)]
pub(crate) struct SpilledWords {
    offset: u64,
    bytes: usize,
}

/// A batch in a [`SpillFile`].
pub(crate) struct SpilledBatch {
    extent: SpilledWords,
    fields: Arc<[Field]>,
    rows: usize,
}

impl SpillFile {
    /// How many bytes have been written.
    pub(crate) fn len(&self) -> u64 {
        self.len.load(Ordering::Relaxed)
    }

    fn file(&self) -> io::Result<&File> {
        if let Some(file) = self.file.get() {
            return Ok(file);
        }
        let created = tempfile::tempfile()?;
        Ok(self.file.get_or_init(|| created))
    }

    fn write(&self, bytes: &[u8]) -> Result<SpilledWords, SpillError> {
        let offset = self.len.fetch_add(bytes.len() as u64, Ordering::Relaxed);
        self.file().and_then(|file| file.write_all_at(bytes, offset)).map_err(SpillError::new)?;
        Ok(SpilledWords { offset, bytes: bytes.len() })
    }

    fn read(&self, extent: SpilledWords, out: &mut [u8]) -> Result<(), SpillError> {
        self.file().and_then(|file| file.read_exact_at(out, extent.offset)).map_err(SpillError::new)
    }

    pub(crate) fn write_words(&self, words: &[u64]) -> Result<SpilledWords, SpillError> {
        self.write(bytemuck::cast_slice(words))
    }

    pub(crate) fn read_words(&self, extent: SpilledWords) -> Result<Vec<u64>, SpillError> {
        let mut words = vec![0; extent.bytes / size_of::<u64>()];
        self.read(extent, bytemuck::cast_slice_mut(&mut words))?;
        Ok(words)
    }

    /// Writes a batch with its integers as varints, which makes typical flows a third as large.
    /// `fields` are those of its columns. They stay in memory, so batches should share the list.
    pub(crate) fn write_batch(
        &self,
        batch: &Batch,
        fields: Arc<[Field]>,
    ) -> Result<SpilledBatch, SpillError> {
        let columns: Vec<_> = batch.columns().map(|(_, column)| column_parts(column)).collect();
        let bytes = postcard::to_stdvec(&columns).map_err(garbled)?;
        Ok(SpilledBatch { extent: self.write(&bytes)?, fields, rows: batch.rows() })
    }

    pub(crate) fn read_batch(&self, spilled: &SpilledBatch) -> Result<Batch, SpillError> {
        let mut bytes = vec![0; spilled.extent.bytes];
        self.read(spilled.extent, &mut bytes)?;
        let columns: Vec<OwnedColumnParts<'_>> = postcard::from_bytes(&bytes).map_err(garbled)?;
        let mut batch = Batch::with_rows(spilled.rows);
        for (&field, parts) in spilled.fields.iter().zip(columns) {
            batch.insert(field, column_from_parts(field, parts));
        }
        Ok(batch)
    }
}

fn garbled(error: postcard::Error) -> SpillError {
    SpillError::new(io::Error::other(error))
}

/// The absent rows, the integers or lower halves, the upper halves, the IPv6 rows and the strings.
type ColumnParts<'a> = (&'a [usize], &'a [u64], &'a [u64], &'a [usize], Vec<&'a [u8]>);
type OwnedColumnParts<'a> = (Vec<usize>, Vec<u64>, Vec<u64>, Vec<usize>, Vec<&'a [u8]>);

fn column_parts(column: &Column) -> ColumnParts<'_> {
    let absent = column.absent.words();
    match &column.data {
        Data::Ints(ints) => (absent, ints, &[], &[], Vec::new()),
        Data::Addrs(addrs) => (absent, &addrs.low, &addrs.high, addrs.v6.words(), Vec::new()),
        Data::Blobs(blobs) => {
            (absent, &[], &[], &[], (0..blobs.len()).map(|row| blobs.get(row)).collect())
        }
    }
}

fn column_from_parts(field: Field, parts: OwnedColumnParts<'_>) -> Column {
    let (absent, low, high, v6, strings) = parts;
    let data = match Column::new(field.kind()).data {
        Data::Ints(_) => Data::Ints(low),
        Data::Addrs(_) => Data::Addrs(Addrs { low, high, v6: RowSet::from_words(v6) }),
        Data::Blobs(_) => {
            let mut blobs = Blobs::default();
            strings.into_iter().for_each(|string| blobs.push(string));
            Data::Blobs(blobs)
        }
    };
    Column { data, absent: RowSet::from_words(absent) }
}
