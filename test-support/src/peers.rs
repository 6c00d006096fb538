//! Finding peer programs, and skipping a test visibly.

use std::io::{self, Write};
use std::{env, thread};

/// Whether a peer program is on the `PATH`. If it is not, this calls [`lacks_peer`].
#[track_caller]
pub fn installed(program: &str) -> bool {
    let path = env::var_os("PATH").unwrap_or_default();
    let found = env::split_paths(&path).any(|folder| folder.join(program).is_file());
    if !found {
        lacks_peer(&format!("{program} is not installed"));
    }
    found
}

/// Reports that the current test has no suitable peer program to compare with.
///
/// # Panics
/// Under `CI=true`, where every peer must be installed.
#[track_caller]
pub fn lacks_peer(reason: &str) {
    assert!(!env::var("CI").is_ok_and(|ci| ci == "true"), "{reason}, and CI=true forbids a skip");
    skip(reason);
}

/// Says that the current test is skipped, wholly or in part. It writes to standard error directly,
/// because the test runner hides what a passing test prints with `eprintln!`.
pub fn skip(reason: &str) {
    let line = format!("skipped {}: {reason}\n", thread::current().name().unwrap_or("a test"));
    let _ = io::stderr().write_all(line.as_bytes());
}

#[cfg(test)]
mod tests {
    use std::process::Command;

    use super::*;

    #[test]
    #[ignore = "run by the next test, in a process of its own"]
    fn needs_a_peer() {
        assert!(!installed("no-such-program"));
    }

    #[test]
    fn a_missing_peer_fails_under_ci_and_is_a_visible_skip_elsewhere() {
        let run = |ci| {
            let mut tests = Command::new(env::current_exe().unwrap());
            tests.args(["--ignored", "needs_a_peer"]).env("CI", ci).output().unwrap()
        };
        assert!(!run("true").status.success());

        let elsewhere = run("false");
        let printed = String::from_utf8(elsewhere.stderr).unwrap();
        assert!(elsewhere.status.success());
        assert!(printed.contains("no-such-program is not installed"), "{printed}");
    }
}
