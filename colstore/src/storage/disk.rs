//! Storage in a folder of the local file system.

use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::ownership::{create_new, explain};
use super::{Lock, LockMode, ReadAt, Storage, WriteFile};
use crate::Error;

/// A folder of the local file system. New files take the owner of the folder and the mode of the
/// manifest, as far as the process may give them.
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

    fn with_path<T>(&self, name: &str, act: impl FnOnce(&Path) -> io::Result<T>) -> io::Result<T> {
        let path = self.locate(name);
        act(&path).map_err(|error| explain(&path, error))
    }

    /// Opens a file for an exclusive lock. Only some file systems need it to be writable for that.
    fn open_or_create(&self, path: &Path) -> io::Result<File> {
        let open = || match File::options().read(true).append(true).open(path) {
            Err(error) if error.kind() == io::ErrorKind::PermissionDenied => File::open(path),
            opened => opened,
        };
        match open() {
            Err(error) if error.kind() == io::ErrorKind::NotFound => {}
            opened => return opened,
        }
        match create_new(&self.folder, path) {
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => open(),
            created => created,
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
        Ok(Box::new(self.with_path(name, |path| File::open(path))?))
    }

    fn create(&self, name: &str) -> io::Result<Box<dyn WriteFile>> {
        let create = |path: &Path| match create_new(&self.folder, path) {
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {
                fs::remove_file(path).and_then(|()| create_new(&self.folder, path))
            }
            created => created,
        };
        Ok(Box::new(self.with_path(name, create)?))
    }

    fn rename(&self, from: &str, to: &str) -> io::Result<()> {
        self.with_path(from, |path| fs::rename(path, self.locate(to)))
    }

    fn remove(&self, name: &str) -> io::Result<()> {
        self.with_path(name, |path| fs::remove_file(path))
    }

    fn sync(&self) -> io::Result<()> {
        File::open(&self.folder)?.sync_all()
    }

    fn lock(&self, name: &str, mode: LockMode) -> io::Result<Option<Lock>> {
        let file = self.with_path(name, |path| match mode {
            LockMode::Shared => File::open(path),
            _ => self.open_or_create(path),
        })?;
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
