//! `netfli network`.

mod check;
mod credentials;
mod discover;
mod seen;
mod snmp;

/// Write a first network file, or check one against the flows
#[derive(clap::Args)]
pub(super) struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    Discover(discover::Args),
    Check(check::Args),
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    match args.command {
        Command::Discover(args) => discover::run(args),
        Command::Check(args) => check::run(args),
    }
}
