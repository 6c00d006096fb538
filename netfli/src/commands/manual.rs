//! `netfli manual`.

use std::fs;
use std::path::PathBuf;

use anyhow::Context;
use clap::CommandFactory;

/// Write a man page for each command
#[derive(clap::Args)]
pub(super) struct Args {
    /// The folder, such as ~/.local/share/man/man1
    #[arg(short = 'w', value_name = "FOLDER")]
    folder: PathBuf,
}

pub(super) fn run(Args { folder }: Args) -> anyhow::Result<()> {
    fs::create_dir_all(&folder)
        .and_then(|()| clap_mangen::generate_to(super::Cli::command(), &folder))
        .with_context(|| folder.display().to_string())
}
