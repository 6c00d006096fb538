//! Files in memory, and their form as a tarball.

use std::collections::{BTreeMap, BTreeSet};
use std::io::Write;
use std::path::Path;
use std::time::UNIX_EPOCH;

use anyhow::Result;
use flate2::Compression;
use flate2::write::GzEncoder;
use tar::{EntryType, Header};

#[derive(Clone)]
pub(super) struct File {
    pub(super) bytes: Vec<u8>,
    pub(super) mode: u32,
}

/// Files by their paths.
#[derive(Default)]
pub(super) struct Tree(pub(super) BTreeMap<String, File>);

pub(super) fn gzip(bytes: &[u8]) -> Result<Vec<u8>> {
    let mut gzip = GzEncoder::new(Vec::new(), Compression::best());
    gzip.write_all(bytes)?;
    Ok(gzip.finish()?)
}

impl Tree {
    pub(super) fn add(&mut self, path: impl Into<String>, bytes: impl Into<Vec<u8>>) {
        self.0.insert(path.into(), File { bytes: bytes.into(), mode: 0o644 });
    }

    pub(super) fn add_program(&mut self, path: impl Into<String>, bytes: impl Into<Vec<u8>>) {
        self.0.insert(path.into(), File { bytes: bytes.into(), mode: 0o755 });
    }

    /// With all files in the folder `top`, and owned by root.
    pub(super) fn tarball(&self, top: &str) -> Result<Vec<u8>> {
        let given = std::env::var("SOURCE_DATE_EPOCH").ok().and_then(|it| it.parse().ok());
        let (time, mut tar) =
            (given.unwrap_or(UNIX_EPOCH.elapsed()?.as_secs()), tar::Builder::new(Vec::new()));
        let mut append = |path: &Path, kind, mode, bytes: &[u8]| {
            let mut header = Header::new_gnu();
            header.set_entry_type(kind);
            header.set_mode(mode);
            header.set_uid(0);
            header.set_gid(0);
            header.set_mtime(time);
            header.set_size(bytes.len() as u64);
            tar.append_data(&mut header, Path::new(top).join(path), bytes)
        };
        let folders: BTreeSet<&Path> =
            self.0.keys().flat_map(|path| Path::new(path).ancestors().skip(1)).collect();
        for folder in folders {
            append(folder, EntryType::Directory, 0o755, &[])?;
        }
        for (path, file) in &self.0 {
            append(Path::new(path), EntryType::Regular, file.mode, &file.bytes)?;
        }
        gzip(&tar.into_inner()?)
    }
}
