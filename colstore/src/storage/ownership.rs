//! The owner and mode of new files. They are the archive's, whoever runs the writer and whatever the
//! umask, so that a command run by root leaves nothing that the service cannot use.

use std::fs::{File, Permissions};
use std::io;
use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
use std::path::Path;

use crate::manifest;

/// Creates a file that must not exist yet. A link in its place is never followed, since root would
/// then give away whatever it points to.
pub(super) fn create_new(folder: &Path, path: &Path) -> io::Result<File> {
    let file = File::options().read(true).write(true).create_new(true).open(path)?;
    // Many file systems have no owners or modes, and only root may give a file away.
    let _ = adopt(folder, &file);
    Ok(file)
}

fn adopt(folder: &Path, file: &File) -> io::Result<()> {
    let own = file.metadata()?;
    let of_folder = folder.metadata()?;
    let of_manifest = folder.join(manifest::NAME).symlink_metadata().ok();
    let of_manifest = of_manifest.filter(|metadata| metadata.is_file());
    // A folder of root's, such as a mount point, says nothing of whose the archive is.
    let owner = if of_folder.uid() == 0 { of_manifest.as_ref() } else { Some(&of_folder) };
    let mode = match &of_manifest {
        Some(manifest) => manifest.mode() & 0o666 | 0o600,
        None => own.mode() & 0o666 | of_folder.mode() & 0o040,
    };
    if own.mode() & 0o777 != mode {
        file.set_permissions(Permissions::from_mode(mode))?;
    }
    match owner {
        Some(owner) if (owner.uid(), owner.gid()) != (own.uid(), own.gid()) => {
            fchown(file, Some(owner.uid()), Some(owner.gid()))
                .or_else(|_| fchown(file, None, Some(owner.gid())))
        }
        _ => Ok(()),
    }
}

/// Adds to an error that denies access to `path` who owns it, or else its folder.
pub(super) fn explain(path: &Path, error: io::Error) -> io::Error {
    if error.kind() != io::ErrorKind::PermissionDenied {
        return error;
    }
    let describe = |what: &str, path: &Path| {
        let metadata = path.metadata().ok()?;
        let mode = metadata.mode() & 0o777;
        Some(format!(
            "{what} belongs to {}:{} with mode {mode:o}, ",
            metadata.uid(),
            metadata.gid()
        ))
    };
    let file = describe("it", path).unwrap_or_default();
    let folder =
        path.parent().and_then(|folder| describe("its folder", folder)).unwrap_or_default();
    let user = rustix::process::geteuid().as_raw();
    io::Error::new(
        error.kind(),
        format!(
            "{error}: {file}{folder}and this process runs as user {user}; \
             give the archive and all its files one owner"
        ),
    )
}
