//! `cargo xtask NAME`: the workspace's chores, and the commands of `bench-harness`.

mod cargo;
mod crates;
mod dist;
mod fuzz;
mod licences;

use std::ffi::OsString;
use std::process::{Command, ExitCode};

use anyhow::{Context, Result};
use clap::Parser;

/// The workspace's chores.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Chore {
    /// Write a tarball and a Debian package of netfli to target/dist
    Dist,
    /// Check the licences of all that netfli and netfli-sql are built from
    Licences,
    /// Package each crate that stands alone, and run its README's example in a new project
    Crates,
    /// Run the fuzz targets
    Fuzz(fuzz::Args),
    /// List the benchmarks, each of which is a command here too
    Benchmarks,
    #[command(external_subcommand)]
    Harness(Vec<OsString>),
}

fn main() -> ExitCode {
    let outcome = match Chore::parse() {
        Chore::Dist => dist::run().map(|()| ExitCode::SUCCESS),
        Chore::Licences => licences::check().map(|()| ExitCode::SUCCESS),
        Chore::Crates => crates::run().map(|()| ExitCode::SUCCESS),
        Chore::Fuzz(args) => fuzz::run(&args).map(|()| ExitCode::SUCCESS),
        Chore::Benchmarks => harness(&["--help".into()]),
        Chore::Harness(args) => harness(&args),
    };
    outcome.unwrap_or_else(|error| {
        eprintln!("error: {error:#}");
        ExitCode::FAILURE
    })
}

fn harness(args: &[OsString]) -> Result<ExitCode> {
    let harness = cargo::build_release()?.join("bench-harness");
    let status = Command::new(&harness).args(args).status();
    let status = status.with_context(|| format!("cannot run {}", harness.display()))?;
    Ok(status.code().map_or(ExitCode::FAILURE, |code| ExitCode::from(code as u8)))
}
