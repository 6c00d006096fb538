//! The flags that join addresses to tags, countries and AS numbers, and flows to a network file.

use std::path::PathBuf;

use query::{BadJoinFile, Join, JoinFile};

use crate::exit::complain;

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

    /// Name routers, interfaces and customers as this file does: for 'customer acme' and -s provider.
    /// `netfli network discover` writes a first one
    #[arg(long, value_name = "FILE")]
    pub(super) network: Option<PathBuf>,
}

impl Joins {
    fn files(&self) -> Vec<JoinFile> {
        let network = self.network.clone().map(JoinFile::Network);
        network.into_iter().chain(JoinFile::of_flags(&self.tags, &self.geo)).collect()
    }

    pub(super) fn open(&self) -> Result<Vec<Join>, BadJoinFile> {
        let open = |file: &JoinFile| {
            file.open().inspect(|table| file.warnings(table).into_iter().for_each(complain))
        };
        self.files().iter().map(open).collect()
    }

    /// The flags again.
    pub(super) fn arguments(&self) -> Vec<String> {
        let words = |file: JoinFile| [file.flag().to_owned(), file.path().display().to_string()];
        self.files().into_iter().flat_map(words).collect()
    }
}
