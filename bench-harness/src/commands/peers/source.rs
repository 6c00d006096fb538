//! The files that all peers start from, and the folder in which they work.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use bench_harness::{Synthetic, target_folder, write_nfcapd, write_spoofed_nfcapd};
use flow::Batch;
use flow::synthetic::Config;
use tempfile::TempDir;

#[derive(Debug, clap::Args)]
#[group(id = "source")]
pub(super) struct Args {
    /// Flow files, or folders of them. Without any, the traffic is synthetic
    #[arg(value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// What results call the files [default: their names]
    #[arg(long, value_name = "NAME", requires = "paths")]
    label: Option<String>,
    /// The shape of the synthetic traffic
    #[arg(long, value_name = "SHAPE", default_value = "enterprise", conflicts_with = "paths")]
    synthetic: Synthetic,
    /// The number of synthetic flows
    #[arg(long, value_name = "N", default_value_t = 5_000_000, conflicts_with = "paths")]
    flows: u64,
    /// The seed of the synthetic traffic
    #[arg(long, default_value_t = 0, conflicts_with = "paths")]
    seed: u64,
    /// Give the synthetic IPv4 flows random sources, as in a spoofed flood
    #[arg(long, conflicts_with = "paths")]
    spoofed: bool,
    /// Keep synthetic files and loaded databases in this folder, or use those that are there
    #[arg(long, value_name = "FOLDER")]
    keep: Option<PathBuf>,
}

pub(super) struct Source {
    pub(super) label: String,
    /// One folder with all flow files, or with links to them.
    pub(super) files: PathBuf,
    /// For what a later run may use again.
    pub(super) kept: PathBuf,
    /// For what it may not. It lies in `kept`, so that all peers are on one disk.
    pub(super) scratch: TempDir,
    _unless_kept: Option<TempDir>,
}

impl Source {
    pub(super) fn open(args: &Args) -> Result<Source> {
        let files = own_files(&args.paths)?;
        let config = Config {
            shape: args.synthetic.into(),
            flows: args.flows,
            seed: args.seed,
            ..Config::default()
        };
        let (label, identity) = if args.paths.is_empty() {
            let shape = format!("{:?}", config.shape).to_lowercase();
            let spoofed = if args.spoofed { " with spoofed sources" } else { "" };
            let label = format!("synthetic {shape} traffic{spoofed}, seed {}", config.seed);
            (label, format!("{config:?}{spoofed}\n"))
        } else {
            let names = args.paths.iter().map(|path| path.file_name().unwrap_or(path.as_os_str()));
            let names: Vec<_> = names.map(|name| name.to_string_lossy()).collect();
            let stamps: Result<String> = files.iter().map(|file| stamp(file)).collect();
            (args.label.clone().unwrap_or(names.join(", ")), stamps?)
        };

        // The usual folder for temporary files may be in memory, where nothing is ever cold.
        let (kept, _unless_kept) = match &args.keep {
            Some(folder) => (folder.clone(), None),
            None => TempDir::with_prefix_in("peers-", target_folder()?)
                .map(|folder| (folder.path().to_owned(), Some(folder)))?,
        };
        claim(&kept, &identity).with_context(|| kept.display().to_string())?;
        let kept = kept.canonicalize()?;
        let (scratch, folder) = (TempDir::with_prefix_in("scratch-", &kept)?, kept.join("files"));
        if !folder.exists() {
            let unfinished = scratch.path().join("files");
            fs::create_dir(&unfinished)?;
            if args.paths.is_empty() {
                eprintln!("Writing {} synthetic flows as nfcapd files", config.flows);
                if args.spoofed {
                    write_spoofed_nfcapd(config, &unfinished)?;
                } else {
                    write_nfcapd(config, &unfinished, |_| ())?;
                }
            }
            for (number, file) in files.iter().enumerate() {
                let name = file.file_name().unwrap_or_default().display();
                std::os::unix::fs::symlink(file, unfinished.join(format!("{number:07}.{name}")))?;
            }
            fs::rename(unfinished, &folder)?;
        }
        Ok(Source { label, files: folder, kept, scratch, _unless_kept })
    }

    /// Reads all flows, a batch at a time.
    pub(super) fn read(
        &self,
        mut each: impl FnMut(&Batch, formats::Format) -> Result<()>,
    ) -> Result<()> {
        for link in formats::files(&self.files) {
            let mut reader = formats::Reader::open(&link?.canonicalize()?)?;
            let format = reader.format();
            reader.try_for_each(|batch| each(&batch?, format))?;
        }
        Ok(())
    }
}

/// The user's files, each once, but not those that nfcapd is still writing.
fn own_files(paths: &[PathBuf]) -> Result<Vec<PathBuf>> {
    let (mut files, mut seen) = (Vec::new(), std::collections::HashSet::new());
    for file in paths.iter().flat_map(|path| formats::files(path)) {
        let file = file?;
        let file = file.canonicalize().with_context(|| file.display().to_string())?;
        ensure!(file.is_file(), "{}: not a file that can be read many times", file.display());
        let name = file.file_name().unwrap_or_default().as_encoded_bytes();
        if !name.starts_with(b"nfcapd.current") && seen.insert(file.clone()) {
            files.push(file);
        }
    }
    Ok(files)
}

fn stamp(file: &Path) -> Result<String> {
    let metadata = file.metadata()?;
    Ok(format!("{} {} {:?}\n", file.display(), metadata.len(), metadata.modified()?))
}

/// Makes sure that a folder is new, or holds what was made from these same flows.
fn claim(folder: &Path, identity: &str) -> Result<()> {
    fs::create_dir_all(folder)?;
    let note = folder.join("source.txt");
    if folder.read_dir()?.next().is_none() {
        fs::write(&note, identity)?;
    }
    let is_same = fs::read_to_string(note).is_ok_and(|kept| kept == identity);
    ensure!(is_same, "it holds other data than that of these flows; give --keep a new folder");
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_folder_is_used_again_only_for_the_same_flows() {
        let folder = tempfile::tempdir().unwrap();
        let kept = folder.path().join("kept");
        claim(&kept, "these").unwrap();
        claim(&kept, "these").unwrap();
        assert!(claim(&kept, "those").is_err());
        assert!(claim(folder.path(), "these").is_err());
    }
}
