//! `netfli completions`.

use std::io::{self, Write};

use clap::CommandFactory;
use clap_complete::Shell;

/// Print a shell's completions of commands and flags
#[derive(clap::Args)]
#[command(after_help = "Example:\n  source <(netfli completions bash)")]
pub(super) struct Args {
    /// The shell
    shell: Shell,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    // The generator panics if a write fails.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut super::Cli::command(), "netfli", &mut script);
    Ok(io::stdout().write_all(&script)?)
}
