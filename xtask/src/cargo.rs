//! Running Cargo, and other programs.

use std::env;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};

pub(crate) const VERSION: &str = env!("CARGO_PKG_VERSION");

pub(crate) fn workspace() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("xtask lies in the workspace")
}

/// This program is TARGET/PROFILE/xtask, wherever the target folder has been put.
pub(crate) fn target() -> Result<PathBuf> {
    let this = env::current_exe().context("cannot find this program")?;
    Ok(this.ancestors().nth(2).context("this program is not in a target folder")?.into())
}

/// Cargo in the workspace, with words that hold no spaces.
pub(crate) fn cargo(words: &str) -> Result<Command> {
    let mut command = Command::new(env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
    command
        .args(words.split_whitespace())
        .current_dir(workspace())
        .env("CARGO_TARGET_DIR", target()?);
    Ok(command)
}

/// What a program that succeeds prints. Its complaints go to ours.
pub(crate) fn output(command: &mut Command) -> Result<String> {
    let output = command.stderr(Stdio::inherit()).output();
    let output = output.with_context(|| format!("cannot run {:?}", command.get_program()))?;
    ensure!(output.status.success(), "{command:?} failed");
    Ok(String::from_utf8(output.stdout)?)
}

/// Builds one program, and netfli beside it, and gives its path. Both packages are always named,
/// so that their dependencies have the same features each time and are built once.
pub(crate) fn build_release(program: &str) -> Result<PathBuf> {
    let build = "build --locked --release --package netfli --package bench-harness --bin netfli";
    output(cargo(build)?.args(["--bin", program]))?;
    Ok(target()?.join("release").join(program))
}

/// The machine's target triple.
pub(crate) fn host() -> Result<String> {
    Ok(output(Command::new("rustc").args(["--print", "host-tuple"]))?.trim().into())
}
