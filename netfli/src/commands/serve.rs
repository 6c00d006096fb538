//! `netfli serve`.

use std::net::SocketAddr;
use std::path::PathBuf;

use anyhow::{anyhow, ensure};
use colstore::Error;
use query::{SearchError, Searcher};

use super::web::{self, Web};

/// Explore an archive in a browser, and answer questions about it over HTTP
///
/// The archive is only read, and a collector may write to it meanwhile. The API is described at
/// /api/openapi.json. Runs until SIGTERM or SIGINT.
#[derive(clap::Args)]
pub(super) struct Args {
    /// An archive; if there are several, their flows are shown together
    #[arg(short = 'r', value_name = "ARCHIVE", required = true)]
    archives: Vec<PathBuf>,

    /// Listen on this address; port 0 takes a free one
    #[arg(long, value_name = "ADDR:PORT", default_value_t = web::USUAL_ADDRESS)]
    http: SocketAddr,

    #[command(flatten)]
    web: Web,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    crate::allocator::forgo_huge_pages();
    let advice = "`netfli ingest` makes one of flow files";
    for path in &args.archives {
        ensure!(!path.is_file(), "{}: not an archive; {advice}", path.display());
    }
    // A wrong path is told here, and not only in the browser.
    let searcher = Searcher::open_all(&args.archives).map_err(|error| match error {
        SearchError::Archive(Error::NotAnArchive { .. }) => anyhow!("{error}; {advice}"),
        error => error.into(),
    })?;
    web::serve(web::bind(args.http, args.web.config()?)?, searcher)
}
