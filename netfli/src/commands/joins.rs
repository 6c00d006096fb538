//! The flags that join addresses to tags, countries and AS numbers.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::{Context, bail};
use flow::Field;
use query::{BadWord, Join};

use crate::exit::Usage;

/// A table is held in memory whole.
const MAX_BYTES: u64 = 1 << 30;

#[derive(clap::Args, Default)]
pub(super) struct Joins {
    /// Give addresses the tags of their longest prefix in a CSV file with a header such as
    /// net,site: for 'src tag site lab' and -A src_tag_site. A plain list of networks is one tag,
    /// named as the file is. May be repeated
    #[arg(long, value_name = "FILE")]
    pub(super) tags: Vec<PathBuf>,

    /// Give addresses countries and AS numbers from an MMDB file, or from Tor's geoip or geoip6:
    /// for 'src geo CH' and -s dstgeo. May be repeated
    #[arg(short = 'G', long, value_name = "FILE")]
    pub(super) geo: Vec<PathBuf>,
}

impl Joins {
    pub(super) fn open(&self) -> anyhow::Result<Vec<Join>> {
        let tags = self.tags.iter().map(|path| {
            let name = path.file_stem().unwrap_or_default().to_string_lossy();
            let join = read(path).and_then(|file| Ok(Join::tags(&name, &file)?));
            join.with_context(|| format!("--tags {}", path.display()))
        });
        // To nfdump, `-G none` says not to use a database that is configured.
        let geo = self.geo.iter().filter(|path| path.as_os_str() != "none").map(|path| {
            let join = read(path).and_then(|file| Ok(Join::geo(file)?));
            join.with_context(|| format!("-G {}", path.display()))
        });
        tags.chain(geo).collect()
    }

    /// The flags again.
    pub(super) fn arguments(&self) -> Vec<String> {
        let tags = self.tags.iter().map(|path| ("--tags", path));
        let flags = tags.chain(self.geo.iter().map(|path| ("-G", path)));
        flags.flat_map(|(flag, path)| [flag.to_owned(), path.display().to_string()]).collect()
    }
}

fn read(path: &Path) -> anyhow::Result<Vec<u8>> {
    let (file, mut bytes) = (File::open(path)?, Vec::new());
    if file.metadata()?.len() > MAX_BYTES
        || file.take(MAX_BYTES + 1).read_to_end(&mut bytes)? as u64 > MAX_BYTES
    {
        bail!("it is larger than 1 GiB");
    }
    Ok(bytes)
}

/// The error for a tag or a location that none of `joins` gives.
pub(super) fn missing(field: Field, joins: &[Join]) -> anyhow::Error {
    let tags: Vec<Field> = joins.iter().flat_map(Join::fields).filter(|it| it.is_tag()).collect();
    match field {
        _ if !field.is_tag() => Usage::error(format_args!("{field} needs a -G file that has it")),
        _ if tags.is_empty() => Usage::error(format_args!("{field} needs --tags FILE")),
        _ => Usage::error(BadWord::unknown(&field.to_string(), "a tag of the --tags files", tags)),
    }
}
