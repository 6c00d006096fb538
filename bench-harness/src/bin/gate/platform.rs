//! All that instruction counts depend on, besides the source.

use std::collections::BTreeMap;
use std::env;
use std::process::Command;

use anyhow::{Context, Result};
use bench_harness::Run;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Platform(BTreeMap<String, String>);

impl Platform {
    pub(super) fn here() -> Result<Platform> {
        let first_line = |command: &mut Command| {
            let run = Run::of(command.current_dir(super::workspace()))?;
            anyhow::Ok(run.text.lines().next().unwrap_or_default().to_owned())
        };
        let tool = |variable: &str, usual: &str, flag: &str| {
            let program = env::var_os(variable).unwrap_or(usual.into());
            first_line(Command::new(program).arg(flag)).unwrap_or_else(|_| "unknown".into())
        };
        let valgrind = first_line(Command::new("valgrind").arg("--version"))
            .context("the gate needs valgrind")?;
        // Programs choose their loops by the processor that valgrind plays, not by the real one.
        let mut inside = Command::new("valgrind");
        inside.args(["--tool=none", "-q"]).arg(env::current_exe()?).arg("features");
        let libc = first_line(Command::new("getconf").arg("GNU_LIBC_VERSION"));
        let profile = if cfg!(debug_assertions) { "debug" } else { "release" };
        let flags = format!("{profile} {}", env::var("RUSTFLAGS").unwrap_or_default());
        let parts = [
            ("instruction set", first_line(&mut inside)?),
            ("rustc", tool("RUSTC", "rustc", "--version")),
            ("build", flags.trim().to_owned()),
            ("C compiler", tool("CC", "cc", "--version")),
            ("C library", libc.unwrap_or_else(|_| "unknown".into())),
            ("valgrind", valgrind),
        ];
        Ok(Platform(parts.into_iter().map(|(name, value)| (name.to_owned(), value)).collect()))
    }

    /// A sentence for each part of `here` that is not as in this baseline.
    pub(super) fn differences(&self, here: &Platform) -> Vec<String> {
        let differ = here.0.iter().filter(|(name, value)| self.0.get(*name) != Some(value));
        let sentence = |(name, value): (&String, _)| {
            let was = self.0.get(name).map_or("unknown", String::as_str);
            format!("The {name} is \"{value}\" here, and \"{was}\" in the baseline.")
        };
        differ.map(sentence).collect()
    }
}

/// The architecture, and those of its extensions by which code is chosen at run time.
pub(super) fn features() -> String {
    #[cfg(target_arch = "x86_64")]
    let found = [
        ("sse4.2", is_x86_feature_detected!("sse4.2")),
        ("pclmulqdq", is_x86_feature_detected!("pclmulqdq")),
        ("avx2", is_x86_feature_detected!("avx2")),
        ("bmi2", is_x86_feature_detected!("bmi2")),
        ("erms", is_x86_feature_detected!("ermsb")),
        ("avx512f", is_x86_feature_detected!("avx512f")),
        ("avx512vbmi2", is_x86_feature_detected!("avx512vbmi2")),
    ];
    #[cfg(not(target_arch = "x86_64"))]
    let found: [(&str, bool); 0] = [];
    let present = found.iter().filter(|(_, is_present)| *is_present);
    present.fold(env::consts::ARCH.to_owned(), |all, (name, _)| all + " " + name)
}
