//! Storage in a folder of the local file system.

use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::{Lock, LockMode, ReadAt, Storage, WriteFile};
use crate::Error;

/// A folder of the local file system.
#[derive(Debug)]
pub struct Disk {
    folder: PathBuf,
}

impl Disk {
    /// The folder at `path`. This does not touch the file system.
    pub fn open(path: impl Into<PathBuf>) -> Arc<dyn Storage> {
        Arc::new(Disk { folder: path.into() })
    }

    /// The folder at `path`, made with its parents if it does not exist.
    pub fn create(path: impl Into<PathBuf>) -> Result<Arc<dyn Storage>, Error> {
        let path = path.into();
        match create_durably(&path) {
            Ok(()) => Ok(Disk::open(path)),
            Err(cause) => Err(Error::Io { path, cause }),
        }
    }
}

fn create_durably(path: &Path) -> io::Result<()> {
    let path = std::path::absolute(path)?;
    let missing = path.ancestors().take_while(|folder| !folder.exists()).count();
    if missing == 0 && !path.is_dir() {
        return Err(io::ErrorKind::NotADirectory.into());
    }
    fs::create_dir_all(&path)?;
    path.ancestors().skip(1).take(missing).try_for_each(|parent| File::open(parent)?.sync_all())
}

impl Storage for Disk {
    fn locate(&self, name: &str) -> PathBuf {
        if name.is_empty() { self.folder.clone() } else { self.folder.join(name) }
    }

    fn list(&self) -> io::Result<Vec<String>> {
        let name = |entry: io::Result<fs::DirEntry>| Ok(entry?.file_name().display().to_string());
        fs::read_dir(&self.folder)?.map(name).collect()
    }

    fn open(&self, name: &str) -> io::Result<Box<dyn ReadAt>> {
        Ok(Box::new(File::open(self.locate(name))?))
    }

    fn create(&self, name: &str) -> io::Result<Box<dyn WriteFile>> {
        Ok(Box::new(File::create(self.locate(name))?))
    }

    fn rename(&self, from: &str, to: &str) -> io::Result<()> {
        fs::rename(self.locate(from), self.locate(to))
    }

    fn remove(&self, name: &str) -> io::Result<()> {
        fs::remove_file(self.locate(name))
    }

    fn sync(&self) -> io::Result<()> {
        File::open(&self.folder)?.sync_all()
    }

    fn lock(&self, name: &str, mode: LockMode) -> io::Result<Option<Lock>> {
        let writes = mode != LockMode::Shared;
        let mut options = File::options();
        let file = options.read(true).append(writes).create(writes).open(self.locate(name))?;
        match mode {
            LockMode::Exclusive => file.lock()?,
            LockMode::Shared => file.lock_shared()?,
            LockMode::TryExclusive => match file.try_lock() {
                Err(TryLockError::WouldBlock) => return Ok(None),
                other => other?,
            },
        }
        Ok(Some(Box::new(file)))
    }
}

impl ReadAt for File {
    fn size(&self) -> io::Result<u64> {
        Ok(self.metadata()?.len())
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.read_exact_at(buffer, offset)
    }
}

impl WriteFile for File {
    fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.write_all(bytes)
    }

    fn sync(&mut self) -> io::Result<()> {
        self.sync_data()
    }
}
