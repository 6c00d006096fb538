//! Where an export goes, and how it comes to be there whole or not at all.

use std::fs::{self, File};
use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use anyhow::{Context, bail, ensure};
use tempfile::TempDir;

use super::format::Format;
use crate::exit::Usage;
use crate::inputs::is_archive;
use crate::process::unbuffered;

pub(super) struct Output {
    /// As the user gave it.
    path: PathBuf,
    place: Place,
}

enum Place {
    /// Standard output, a pipe or a device, which cannot be replaced.
    Stream(File),
    /// In a hidden folder beside `target`, which is removed with all that is left in it.
    Staged { folder: TempDir, target: PathBuf, format: Format, force: bool },
}

impl Output {
    pub(super) fn open(path: &Path, format: Format, force: bool) -> anyhow::Result<Output> {
        let place = if is_standard(path) || fs::metadata(path).is_ok_and(is_device) {
            Place::Stream(stream(path, format)?)
        } else {
            stage(path, format, force).with_context(|| path.display().to_string())?
        };
        Ok(Output { path: path.to_owned(), place })
    }

    pub(super) fn name(&self) -> String {
        match is_standard(&self.path) {
            true => "standard output".to_owned(),
            false => self.path.display().to_string(),
        }
    }

    pub(super) fn is_temporary(&self) -> bool {
        matches!(self.place, Place::Staged { .. })
    }

    /// The path to write to.
    pub(super) fn draft(&self) -> PathBuf {
        match &self.place {
            Place::Stream(_) => self.path.clone(),
            Place::Staged { folder, .. } => folder.path().join("new"),
        }
    }

    pub(super) fn create_file(&self) -> io::Result<File> {
        match &self.place {
            Place::Stream(file) => file.try_clone(),
            Place::Staged { .. } => File::create_new(self.draft()),
        }
    }

    /// Gives what was written its name, and returns its size unless it went to a stream.
    pub(super) fn commit(self) -> anyhow::Result<Option<u64>> {
        let Place::Staged { folder, target, format, force } = &self.place else { return Ok(None) };
        let (draft, old) = (self.draft(), folder.path().join("old"));
        let rename = || -> anyhow::Result<u64> {
            File::open(&draft)?.sync_all()?;
            let bytes = size(&draft)?;
            // Something may have taken the name while the export ran.
            ensure_free(target, *format, *force)?;
            let moves_aside = target.is_dir();
            if moves_aside {
                fs::rename(target, &old)?;
            }
            fs::rename(&draft, target).or_else(|error| {
                if moves_aside { fs::rename(&old, target).and(Err(error)) } else { Err(error) }
            })?;
            target.parent().map_or(Ok(()), |parent| File::open(parent)?.sync_all())?;
            Ok(bytes)
        };
        rename().map(Some).with_context(|| self.name())
    }
}

fn is_standard(path: &Path) -> bool {
    path.as_os_str() == "-"
}

fn is_device(metadata: fs::Metadata) -> bool {
    !metadata.is_file() && !metadata.is_dir()
}

fn stream(path: &Path, format: Format) -> anyhow::Result<File> {
    let wrong = |problem| Usage::error(format_args!("-w {}: {format} {problem}", path.display()));
    match format {
        Format::Archive => return Err(wrong("is a folder, and cannot go to a stream")),
        Format::Nfcapd => return Err(wrong("needs a file, as its header is written last")),
        _ => {}
    }
    let file = match is_standard(path) {
        true => unbuffered(io::stdout()),
        false => File::options().write(true).open(path),
    };
    let file = file.with_context(|| path.display().to_string())?;
    if file.is_terminal() && !matches!(format, Format::Csv | Format::Ndjson) {
        return Err(wrong("is not text, and is not written to a terminal"));
    }
    Ok(file)
}

fn stage(path: &Path, format: Format, force: bool) -> anyhow::Result<Place> {
    // A link stays, and what it leads to is replaced.
    let target = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
    ensure_free(&target, format, force)?;
    let parent = target.parent().context("it is in no folder")?;
    fs::metadata(parent).context("its folder cannot be used")?;
    let folder = tempfile::Builder::new().prefix(".netfli-export-").tempdir_in(parent);
    // Its message would name the temporary folder.
    let folder = folder.map_err(|error| io::Error::from(error.kind()))?;
    Ok(Place::Staged { folder, target, format, force })
}

/// Even `force` replaces only a file with a file, and an archive with an archive.
fn ensure_free(target: &Path, format: Format, force: bool) -> anyhow::Result<()> {
    match (target.is_dir(), format == Format::Archive) {
        _ if !target.exists() => return Ok(()),
        (true, true) if fs::read_dir(target)?.next().is_none() => return Ok(()),
        (true, true) => ensure!(is_archive(target), "it is a folder, and not an archive"),
        (true, false) => bail!("it is a folder"),
        (false, true) => bail!("it is a file, and an archive is a folder"),
        (false, false) => {}
    }
    ensure!(force, "it exists; --force replaces it");
    Ok(())
}

/// Fails if replacing the folder at `path` would remove one of `sources`.
pub(super) fn ensure_apart(path: &Path, sources: &[PathBuf]) -> anyhow::Result<()> {
    let Ok(target) = fs::canonicalize(path) else { return Ok(()) };
    if sources.iter().flat_map(fs::canonicalize).any(|source| source.starts_with(&target)) {
        return Err(Usage::error(format_args!(
            "-w {}: the flows are read from there, so it is not replaced",
            path.display()
        )));
    }
    Ok(())
}

fn size(path: &Path) -> io::Result<u64> {
    match path.is_dir() {
        true => fs::read_dir(path)?.map(|entry| size(&entry?.path())).sum(),
        false => Ok(path.metadata()?.len()),
    }
}
