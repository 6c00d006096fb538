//! Changing a small file that other processes read, and may change too.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::os::unix::fs::{MetadataExt, fchown};
use std::path::Path;

use crate::Error;

/// A file that is not there counts as empty.
pub(crate) fn read_or_empty(path: &Path) -> Result<Vec<u8>, Error> {
    match fs::read(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(Vec::new()),
        outcome => outcome.map_err(Error::of_file(path)),
    }
}

/// Replaces a file atomically with what `change` makes of its contents. It keeps its owner and its mode.
pub(crate) fn rewrite<E: From<Error>>(
    path: &Path,
    change: impl FnOnce(&[u8]) -> Result<String, E>,
) -> Result<(), E> {
    let blame = Error::of_file(path);
    let path = &fs::canonicalize(path).or_else(|_| std::path::absolute(path)).map_err(&blame)?;
    // The file itself is replaced, so its folder takes the lock.
    let folder = File::open(path.with_file_name(""))
        .and_then(|folder| folder.lock().map(|()| folder))
        .map_err(&blame)?;
    let text = change(&read_or_empty(path)?)?;

    let next = path.with_added_extension("next");
    let write = || -> io::Result<()> {
        let mut file = File::create(&next)?;
        if let Ok(old) = fs::metadata(path) {
            // Only root may give a file away, and only root's files need it.
            let _ = fchown(&file, Some(old.uid()), Some(old.gid()));
            file.set_permissions(old.permissions())?;
        }
        file.write_all(text.as_bytes())?;
        file.sync_all()?;
        fs::rename(&next, path)?;
        folder.sync_all()
    };
    Ok(write().map_err(blame)?)
}
