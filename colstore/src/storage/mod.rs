//! All file access goes through the [`Storage`] trait. Tests implement it with a failing disk, and
//! an object store can implement it too.

mod disk;
mod ownership;

use std::io;
use std::path::PathBuf;

pub use disk::Disk;

use crate::Error;
use crate::error::Fault;

/// A flat folder of named files.
pub trait Storage: Send + Sync {
    /// Where a file is, for messages. The empty name stands for the folder.
    fn locate(&self, name: &str) -> PathBuf;
    /// The names of all files.
    fn list(&self) -> io::Result<Vec<String>>;
    /// Opens a file for reading by byte range.
    fn open(&self, name: &str) -> io::Result<Box<dyn ReadAt>>;
    /// Creates an empty file, replacing any file of that name.
    fn create(&self, name: &str) -> io::Result<Box<dyn WriteFile>>;
    /// Renames a file, atomically replacing any file named `to`.
    fn rename(&self, from: &str, to: &str) -> io::Result<()>;
    /// Removes a file.
    fn remove(&self, name: &str) -> io::Result<()>;
    /// Makes all creations, renames and removals so far survive a power cut.
    fn sync(&self) -> io::Result<()>;
    /// Takes an advisory lock on a file. `None` if the lock is held elsewhere and `mode` does not
    /// wait.
    fn lock(&self, name: &str, mode: LockMode) -> io::Result<Option<Lock>>;
}

/// How a lock is taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LockMode {
    /// An exclusive lock. Waits for other holders, and creates the file if it is missing.
    Exclusive,
    /// An exclusive lock, without waiting. Creates the file if it is missing.
    TryExclusive,
    /// A shared lock. Waits for an exclusive holder, and needs no write permission.
    Shared,
}

/// Holds a lock until it is dropped or its process ends.
pub type Lock = Box<dyn Send + Sync>;

/// A file that is open for reading.
pub trait ReadAt: Send + Sync {
    /// The length in bytes.
    fn size(&self) -> io::Result<u64>;
    /// Fills `buffer` from `offset` on, or fails with [`io::ErrorKind::UnexpectedEof`].
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()>;
}

impl dyn ReadAt + '_ {
    pub(crate) fn read_all(&self) -> io::Result<Vec<u8>> {
        self.read_first(self.size()?)
    }

    pub(crate) fn read_first(&self, len: u64) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        let len = usize::try_from(len).map_err(io::Error::other)?;
        bytes.try_reserve_exact(len)?;
        bytes.resize(len, 0);
        self.read_at(0, &mut bytes)?;
        Ok(bytes)
    }
}

/// A byte range of a file, read as if it were a whole file.
pub(crate) struct FileSlice {
    pub(crate) file: Box<dyn ReadAt>,
    pub(crate) offset: u64,
    pub(crate) len: u64,
}

impl ReadAt for FileSlice {
    fn size(&self) -> io::Result<u64> {
        Ok(self.file.size()?.saturating_sub(self.offset).min(self.len))
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.file.read_at(self.offset.saturating_add(offset), buffer)
    }
}

/// A file that is being written.
pub trait WriteFile: Send {
    /// Adds bytes at the end.
    fn append(&mut self, bytes: &[u8]) -> io::Result<()>;
    /// Makes the bytes so far survive a power cut.
    fn sync(&mut self) -> io::Result<()>;
}

impl dyn Storage + '_ {
    /// Turns a fault into an error that names the file.
    pub(crate) fn blame<F: Into<Fault>>(&self, name: &str) -> impl Fn(F) -> Error {
        move |fault| fault.into().at(self.locate(name))
    }

    pub(crate) fn read(&self, name: &str) -> io::Result<Vec<u8>> {
        self.open(name)?.read_all()
    }

    pub(crate) fn names(&self) -> Result<Vec<String>, Error> {
        self.list().map_err(self.blame(""))
    }

    /// Whether a file is there, even one that cannot be read.
    pub(crate) fn has(&self, name: &str) -> bool {
        !self.open(name).is_err_and(|error| error.kind() == io::ErrorKind::NotFound)
    }

    /// The size of a file, or 0 if it cannot be opened.
    pub(crate) fn size_of(&self, name: &str) -> u64 {
        self.open(name).and_then(|file| file.size()).unwrap_or(0)
    }

    /// Removes a file if it is there.
    pub(crate) fn delete(&self, name: &str) -> Result<(), Error> {
        match self.remove(name) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
            outcome => outcome.map_err(self.blame(name)),
        }
    }

    /// Whether a file is there and someone holds a lock on it.
    pub(crate) fn is_locked(&self, name: &str) -> Result<bool, Error> {
        Ok(self.has(name) && self.take_lock(name, LockMode::TryExclusive)?.is_none())
    }

    pub(crate) fn refuse(&self, cause: impl Into<String>) -> Error {
        Error::Refused { path: self.locate(""), cause: cause.into() }
    }

    /// Writes a whole file. Its name survives a power cut only after [`Storage::sync`].
    pub(crate) fn write(&self, name: &str, bytes: &[u8]) -> Result<(), Error> {
        let write = || {
            let mut file = self.create(name)?;
            file.append(bytes)?;
            file.sync()
        };
        write().map_err(self.blame(name))
    }

    /// Replaces a file atomically and durably, by writing and renaming `NAME.next`. If the new file
    /// survives a power cut, so does every file that was written before it.
    pub(crate) fn replace(&self, name: &str, bytes: &[u8]) -> Result<(), Error> {
        let next = format!("{name}.next");
        self.write(&next, bytes)?;
        self.sync().map_err(self.blame(""))?;
        self.rename(&next, name).map_err(self.blame(name))?;
        self.sync().map_err(self.blame(""))
    }

    pub(crate) fn take_lock(&self, name: &str, mode: LockMode) -> Result<Option<Lock>, Error> {
        self.lock(name, mode).map_err(self.blame(name))
    }
}
