//! A bucket as the read-only storage of an archive.

use std::io;
use std::path::PathBuf;
use std::sync::Arc;

use colstore::{Lock, LockMode, ReadAt, Replica, Storage, WriteFile};
use object_store::path::Path;
use object_store::{ObjectStore, ObjectStoreExt};

use super::{Bucket, wait};

impl Bucket {
    /// A whole object, in one request.
    pub(super) fn fetch(&self, name: &str) -> io::Result<Vec<u8>> {
        let (store, path) = (Arc::clone(&self.store), self.path(name));
        wait(async move { Ok(store.get(&path).await?.bytes().await?.into()) })
    }
}

fn read_only<T>() -> io::Result<T> {
    Err(io::ErrorKind::ReadOnlyFilesystem.into())
}

impl Storage for Bucket {
    fn locate(&self, name: &str) -> PathBuf {
        let folder = PathBuf::from(self.location.to_string());
        if name.is_empty() { folder } else { folder.join(name) }
    }

    fn list(&self) -> io::Result<Vec<String>> {
        let bucket = self.clone();
        Ok(wait(async move { bucket.sizes().await })?.into_keys().collect())
    }

    fn open(&self, name: &str) -> io::Result<Box<dyn ReadAt>> {
        // The manifest alone is ever replaced, so two requests for it might meet two versions.
        Ok(match name {
            Replica::MANIFEST => Box::new(Fetched(self.fetch(name)?)),
            _ => Box::new(Object { store: Arc::clone(&self.store), path: self.path(name) }),
        })
    }

    fn create(&self, _: &str) -> io::Result<Box<dyn WriteFile>> {
        read_only()
    }

    fn rename(&self, _: &str, _: &str) -> io::Result<()> {
        read_only()
    }

    fn remove(&self, _: &str) -> io::Result<()> {
        read_only()
    }

    fn sync(&self) -> io::Result<()> {
        read_only()
    }

    fn lock(&self, _: &str, _: LockMode) -> io::Result<Option<Lock>> {
        read_only()
    }
}

fn fill(buffer: &mut [u8], bytes: &[u8]) -> io::Result<()> {
    buffer.copy_from_slice(bytes.get(..buffer.len()).ok_or(io::ErrorKind::UnexpectedEof)?);
    Ok(())
}

struct Fetched(Vec<u8>);

impl ReadAt for Fetched {
    fn size(&self) -> io::Result<u64> {
        Ok(self.0.len() as u64)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        fill(buffer, self.0.get(offset as usize..).unwrap_or_default())
    }
}

struct Object {
    store: Arc<dyn ObjectStore>,
    path: Path,
}

impl ReadAt for Object {
    fn size(&self) -> io::Result<u64> {
        let (store, path) = (Arc::clone(&self.store), self.path.clone());
        wait(async move { Ok(store.head(&path).await?.size) })
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        // HTTP has no empty range.
        if buffer.is_empty() {
            return Ok(());
        }
        let (store, path) = (Arc::clone(&self.store), self.path.clone());
        let range = offset..offset.saturating_add(buffer.len() as u64);
        fill(buffer, &wait(async move { store.get_range(&path, range).await })?)
    }
}
