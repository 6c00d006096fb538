//! `fuzz`: builds the targets with coverage counters, and runs libFuzzer on each.

use std::fs::{self, File};
use std::process::Command;

use anyhow::{Result, ensure};

use crate::cargo::{cargo, host, output, target};

const FLAGS: &str = "--cfg fuzzing -C passes=sancov-module \
    -C llvm-args=-sanitizer-coverage-level=3 -C llvm-args=-sanitizer-coverage-inline-8bit-counters \
    -C llvm-args=-sanitizer-coverage-pc-table -C llvm-args=-sanitizer-coverage-trace-compares";

/// An input that takes more seconds or megabytes is a finding too.
const LIMITS: [&str; 3] = ["-timeout=20", "-rss_limit_mb=2048", "-max_len=16384"];

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The targets [default: all]
    targets: Vec<String>,
    /// How long each runs
    #[arg(long, default_value_t = 180)]
    seconds: u32,
}

pub(crate) fn run(args: &Args) -> Result<()> {
    let (host, folder) = (host()?, target()?.join("fuzzing"));
    // With a target named, build scripts are left without the flags.
    let build = format!(
        "build --locked --profile fuzz --package fuzz --features libfuzzer --target {host}"
    );
    output(cargo(&build)?.env("RUSTFLAGS", FLAGS))?;
    let program = target()?.join(host).join("fuzz/libfuzzer");
    fs::create_dir_all(&folder)?;
    let known = output(Command::new(&program).env_remove("FUZZ_TARGET").current_dir(&folder))?;
    let known: Vec<String> = known.lines().map(Into::into).collect();
    ensure!(
        args.targets.iter().all(|it| known.contains(it)),
        "the targets are {}",
        known.join(", ")
    );

    let mut failed = Vec::new();
    for name in if args.targets.is_empty() { &known } else { &args.targets } {
        let log = folder.join(format!("{name}.log"));
        let status = Command::new(&program)
            .args([
                name.clone(),
                format!("-max_total_time={}", args.seconds),
                format!("-artifact_prefix={name}-"),
            ])
            .args(LIMITS)
            .envs([("FUZZ_TARGET", name.as_str()), ("RAYON_NUM_THREADS", "1")])
            .current_dir(&folder)
            .stderr(File::create(&log)?)
            .status()?;
        let text = String::from_utf8_lossy(&fs::read(&log)?).into_owned();
        let last = text.lines().rfind(|line| line.contains(" cov: ")).unwrap_or_default();
        println!("{name}: {}: {last}", if status.success() { "no finding" } else { "FAILED" });
        failed.extend((!status.success()).then(|| log.display().to_string()));
    }
    ensure!(failed.is_empty(), "see {}", failed.join(", "));
    Ok(())
}
