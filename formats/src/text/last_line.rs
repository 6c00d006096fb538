//! A text that does not end with a line break. Many finished files do not, but neither does one that is
//! caught in the middle of a row.

use std::fs::{self, File};
use std::io::Seek;
use std::os::unix::fs::MetadataExt;
use std::path::PathBuf;

/// How a file ends.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum LastLine {
    /// With a whole row, or the file is no text.
    #[default]
    Whole,
    /// Within a line, which was read as a row.
    Unterminated,
    /// Within a line, which was not read because the file is being written; see
    /// [`TextOptions::skips_growing_line`](super::TextOptions::skips_growing_line).
    Skipped,
}

/// Whether a file has grown since it was read to its end, or is open for writing. The second is known
/// only on Linux, and only of the processes that this one may inspect.
pub(super) fn is_being_written(mut file: &File) -> bool {
    let Ok(metadata) = file.metadata() else { return false };
    if file.stream_position().is_ok_and(|read| read < metadata.len()) {
        return true;
    }
    let entries = |folder: PathBuf| fs::read_dir(folder).into_iter().flatten().flatten();
    let mut descriptors =
        entries("/proc".into()).flat_map(|process| entries(process.path().join("fd")));
    descriptors.any(|link| {
        // The mode of the link shows how the file is open. Only links to paths are followed.
        link.metadata().is_ok_and(|own| own.mode() & 0o200 != 0)
            && fs::read_link(link.path()).is_ok_and(|target| target.is_absolute())
            && fs::metadata(link.path()).is_ok_and(|target| {
                (target.dev(), target.ino()) == (metadata.dev(), metadata.ino())
            })
    })
}
