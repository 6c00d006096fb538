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
    /// Run the examples of the library crates in new projects outside the workspace
    Crates,
    /// Run the fuzz targets
    Fuzz(fuzz::Args),
    /// Hold the hot paths to their instruction counts and sizes
    #[command(disable_help_flag = true)]
    Gate {
        #[arg(allow_hyphen_values = true)]
        args: Vec<OsString>,
    },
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
        Chore::Gate { args } => measure("gate", &args),
        Chore::Benchmarks => measure("bench-harness", &["--help".into()]),
        Chore::Harness(args) => measure("bench-harness", &args),
    };
    outcome.unwrap_or_else(|error| {
        eprintln!("error: {error:#}");
        ExitCode::FAILURE
    })
}

/// Runs a program of `bench-harness`, which measures the netfli beside it.
fn measure(program: &str, args: &[OsString]) -> Result<ExitCode> {
    let program = cargo::build_release(program)?;
    let status = Command::new(&program).args(args).status();
    let status = status.with_context(|| format!("cannot run {}", program.display()))?;
    Ok(status.code().map_or(ExitCode::FAILURE, |code| ExitCode::from(code as u8)))
}
