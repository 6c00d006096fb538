//! `netfli-sql sync`.

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::Result;
use colstore::Age;
use netfli_sql::{SyncOptions, Synced};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The archive's folder
    archive: PathBuf,

    /// Where its copy goes, such as s3://flows/oslo. The AWS_ variables give the credentials
    url: String,

    /// Keep files this long after they have left the archive, for statements that still read them
    #[arg(long, value_name = "AGE", default_value = "1d")]
    grace: Age,

    /// Replace the copy of another archive, or of this one under an earlier path or host name
    #[arg(long)]
    take_over: bool,
}

impl Args {
    pub(crate) fn run(self) -> Result<()> {
        let mut options = SyncOptions::default();
        (options.grace, options.take_over) = (self.grace.0, self.take_over);
        let Synced { uploaded, bytes, removed, flows, unsealed, .. } =
            netfli_sql::sync(&self.archive, &self.url, &options)?;
        writeln!(
            io::stdout(),
            "files uploaded: {uploaded} ({bytes} bytes), removed: {removed}; flows in the copy: {flows}"
        )?;
        if unsealed > 0 {
            eprintln!("flows left out until the collector has sealed them: {unsealed}");
        }
        Ok(())
    }
}
