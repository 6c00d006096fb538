//! The flags that say where flows lie: `-r`, and nfdump's `-R` and `-M`.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, bail};
use jiff::tz::TimeZone;
use query::Filter;

use super::file_times::FileTimes;
use crate::exit::{Usage, complain};
use crate::inputs::{is_archive, is_unfinished};

#[derive(clap::Args)]
pub(super) struct Paths {
    /// An archive, or any file or folder that `ingest` takes. May be repeated
    #[arg(short = 'r', value_name = "PATH")]
    paths: Vec<PathBuf>,

    /// All of DIR, its files from DIR/FIRST on, or those of DIR/FIRST:LAST. May be repeated
    #[arg(short = 'R', value_name = "RANGE", conflicts_with = "paths")]
    ranges: Vec<PathBuf>,

    /// Read -r or -R in each of these folders or archives, given as /path/to/a:b:c. May be repeated
    #[arg(short = 'M', value_name = "DIRS")]
    folders: Vec<PathBuf>,

    /// In an archive, a name such as nfcapd.202403011200 stands for this long from its time on
    #[arg(long, value_name = "LENGTH", value_parser = query::parse_duration, default_value = "5m")]
    file_interval: Duration,
}

impl Paths {
    /// The archives, folders and files to read, in order; and a filter, if the flags name only a part of
    /// the archives.
    pub(super) fn resolve(
        &self,
        zone: &TimeZone,
    ) -> anyhow::Result<(Vec<PathBuf>, Option<Filter>)> {
        let names = if self.ranges.is_empty() { &self.paths } else { &self.ranges };
        if names.is_empty() {
            return Err(Usage::error(match self.folders[..] {
                [] => "say which flows to read, with -r PATH",
                _ => "-M needs -r or -R; -R . reads all that is in the folders",
            }));
        }
        if let Some((archives, filter)) = self.parts_of_archives(names, zone)? {
            return Ok((archives, Some(filter)));
        }
        let mut found = Vec::new();
        for name in names {
            found.extend(match self.folders[..] {
                [] => self.find(None, name)?,
                _ => self.find_in_folders(name)?,
            });
        }
        Ok((found, None))
    }

    /// The archives in which `names` are those of nfcapd's files, and the flows that these stand for.
    fn parts_of_archives(
        &self,
        names: &[PathBuf],
        zone: &TimeZone,
    ) -> anyhow::Result<Option<(Vec<PathBuf>, Filter)>> {
        let files = names.iter().map(|name| FileTimes::of(name, !self.ranges.is_empty()));
        let Some(files) = files.collect::<Option<Vec<_>>>() else { return Ok(None) };
        let sources: Vec<PathBuf> = self.folders.iter().flat_map(|list| siblings(list)).collect();
        let mut archives = Vec::new();
        for path in sources
            .iter()
            .map(PathBuf::as_path)
            .chain(files.iter().map(|&(_, first)| first).filter(|_| sources.is_empty()))
        {
            let Some(archive) = archive_around(path) else { return Ok(None) };
            archives.push(archive);
        }

        let times = files.iter().map(|(times, _)| times.filter(self.file_interval, zone));
        let mut filter = Filter::any(times.collect::<anyhow::Result<Vec<_>>>()?.into_iter());
        // Where the folders of `-M` would lie within an archive, they are its idents.
        if !sources.is_empty() && sources != archives {
            filter = filter.and(idents_filter(&sources, &archives, zone)?);
        }
        archives.sort_unstable();
        archives.dedup();
        Ok(Some((archives, filter)))
    }

    /// Whether a flag is given more than once, so that a file may be named twice.
    pub(super) fn may_overlap(&self) -> bool {
        [&self.paths, &self.ranges, &self.folders].iter().any(|given| given.len() > 1)
    }

    fn find_in_folders(&self, name: &Path) -> anyhow::Result<Vec<PathBuf>> {
        if name.is_absolute() {
            return Err(Usage::error("with -M, -r and -R take a path inside its folders"));
        }
        let mut found = Vec::new();
        let mut seen = HashSet::new();
        let folders = self.folders.iter().flat_map(|list| siblings(list));
        for folder in folders.filter(|folder| seen.insert(fs::canonicalize(folder).ok())) {
            fs::read_dir(&folder).with_context(|| format!("-M: {}", folder.display()))?;
            found.extend(self.find(Some(&folder), name)?);
        }
        if found.is_empty() {
            bail!("no folder of -M has {}", name.display());
        }
        Ok(found)
    }

    /// What `name` stands for, perhaps in a folder of `-M`.
    fn find(&self, folder: Option<&Path>, name: &Path) -> anyhow::Result<Vec<PathBuf>> {
        let path = folder.map_or_else(|| name.to_owned(), |folder| folder.join(name));
        let found = if !self.ranges.is_empty() && !path.is_dir() {
            Range::new(folder, &path)?.files()?
        } else if folder.is_none() || path.exists() {
            return Ok(vec![path]);
        } else {
            Vec::new()
        };
        // One source that was silent for a while does not keep the others from being read.
        if found.is_empty() {
            complain(format_args!("{}: passed over, as there is no such file", path.display()));
        }
        Ok(found)
    }
}

/// The archive that is at `path`, or in which it would lie if it existed.
fn archive_around(path: &Path) -> Option<PathBuf> {
    let existing = path.ancestors().find(|folder| folder.exists()).unwrap_or(Path::new("."));
    (existing.is_dir() && is_archive(existing)).then(|| existing.to_owned())
}

fn idents_filter(
    sources: &[PathBuf],
    archives: &[PathBuf],
    zone: &TimeZone,
) -> anyhow::Result<Filter> {
    let quoted = |(source, archive): (&PathBuf, &PathBuf)| {
        let ident = source.strip_prefix(archive).ok().and_then(Path::to_str);
        let ident = ident.filter(|ident| !ident.is_empty() && !ident.contains(['/', '\'']));
        let wrong = || format!("-M {}: name either archives, or idents in one", source.display());
        ident.map(|ident| format!("'{ident}'")).ok_or_else(|| Usage::error(wrong()))
    };
    let idents: Vec<String> = sources.iter().zip(archives).map(quoted).collect::<Result<_, _>>()?;
    Filter::parse(&format!("ident in [{}]", idents.join(" ")), zone).map_err(Usage::error)
}

/// The folders of `/path/to/a:b:c`.
fn siblings(list: &Path) -> Vec<PathBuf> {
    let Some((first, others)) = list.to_str().and_then(|text| text.split_once(':')) else {
        return vec![list.to_owned()];
    };
    let parent = Path::new(first).parent().unwrap_or(Path::new(""));
    let others = others.split(':').filter(|name| !name.is_empty()).map(|name| parent.join(name));
    [first.into()].into_iter().chain(others).collect()
}

/// The files below `base` whose paths from there sort from `first` to `last`.
struct Range {
    base: PathBuf,
    first: PathBuf,
    last: Option<PathBuf>,
}

impl Range {
    /// `DIR/FIRST`, or `DIR/FIRST:LAST` where FIRST has as many levels as LAST. In a `folder` of
    /// `-M`, a range without an end goes on to the end of that folder.
    fn new(folder: Option<&Path>, text: &Path) -> anyhow::Result<Range> {
        let ends = text.to_str().and_then(|it| it.rsplit_once(':')).filter(|_| !text.exists());
        let (start, last) = ends.map_or((text, None), |(a, b)| (Path::new(a), Some(Path::new(b))));
        let wrong = |problem| Usage::error(format_args!("-R {}: {problem}", text.display()));
        let base = match (last, folder) {
            (Some(last), _) if last.is_absolute() || last.file_name().is_none() => None,
            (Some(last), _) => start.ancestors().nth(last.components().count()),
            (None, Some(folder)) => Some(folder),
            (None, None) => start.parent(),
        };
        let (base, first) =
            base.and_then(|base| Some((base, start.strip_prefix(base).ok()?))).ok_or_else(
                || wrong("expected DIR/FIRST:LAST, with as many levels in LAST as in FIRST"),
            )?;
        let base = if base.as_os_str().is_empty() { Path::new(".") } else { base };
        if is_archive(base) {
            return Err(wrong(
                "an archive has only files such as nfcapd.202403011200; or choose a time with -t",
            ));
        }
        // The order of paths must not hang on a `./` in front.
        let plain = |path: &Path| path.strip_prefix(".").unwrap_or(path).to_owned();
        let (first, last) = (plain(first), last.map(plain));
        if last.as_ref().is_some_and(|last| *last < first) {
            return Err(wrong("the last file sorts before the first"));
        }
        if folder.is_none() {
            fs::metadata(start).with_context(|| start.display().to_string())?;
        }
        Ok(Range { base: base.to_owned(), first, last })
    }

    fn files(&self) -> anyhow::Result<Vec<PathBuf>> {
        let mut found = Vec::new();
        self.search(Path::new(""), &mut found)?;
        Ok(found)
    }

    /// Enters only the folders in which the range starts or ends; one in between is taken whole.
    fn search(&self, below: &Path, found: &mut Vec<PathBuf>) -> anyhow::Result<()> {
        let folder = self.base.join(below);
        let names = fs::read_dir(&folder)
            .and_then(|entries| entries.map(|entry| Ok(entry?.file_name())).collect());
        let mut names: Vec<_> = names.with_context(|| folder.display().to_string())?;
        names.sort_unstable();
        for name in names {
            let (place, path) = (below.join(&name), folder.join(&name));
            let mut ends = [&self.first].into_iter().chain(&self.last);
            let unasked = name.as_encoded_bytes().starts_with(b".") || is_unfinished(&path);
            if ends.any(|end| end.starts_with(&place) && *end != place) && path.is_dir() {
                self.search(&place, found)?;
            } else if place >= self.first
                && self.last.as_ref().is_none_or(|last| place <= *last)
                && (place == self.first || !unasked && (path.is_file() || path.is_dir()))
            {
                found.push(path);
            }
        }
        Ok(())
    }
}
