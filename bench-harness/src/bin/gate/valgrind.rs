//! Counting the instructions of a process.

use std::ffi::OsStr;
use std::path::Path;
use std::process::{Command, Stdio};
use std::{env, fs};

use anyhow::{Context, Result};
use bench_harness::Run;

/// Runs a program in `folder` under cachegrind, with one worker thread and none of the user's
/// environment. Returns its instructions, and what it printed if `listens`.
pub(super) fn count(
    folder: &Path,
    program: &Path,
    args: impl IntoIterator<Item: AsRef<OsStr>>,
    listens: bool,
) -> Result<(u64, String)> {
    let mut command = Command::new("valgrind");
    command.args(["-q", "--tool=cachegrind", "--cache-sim=no", "--cachegrind-out-file=counts"]);
    command.arg(program).args(args).current_dir(folder).env_clear();
    command.env("PATH", env::var_os("PATH").unwrap_or_default());
    // The allocator would otherwise give memory back by the clock.
    command.envs([("RAYON_NUM_THREADS", "1"), ("MIMALLOC_PURGE_DELAY", "-1"), ("TZ", "UTC0")]);
    if !listens {
        command.stdout(Stdio::null());
    }
    let run = Run::of(&mut command)?;

    let counts = fs::read_to_string(folder.join("counts")).context("valgrind left no counts")?;
    let summary = counts.lines().rev().find_map(|line| line.strip_prefix("summary:"));
    let total = summary.and_then(|numbers| numbers.split_whitespace().next()?.parse().ok());
    Ok((total.context("valgrind's counts have no summary")?, run.text))
}
