//! The real gate, under the real valgrind.

use std::fs;
use std::path::Path;
use std::process::Command;

use serde_json::Value;

const CASE: &str = "codec rasterzip-encode";

/// Whether the gate passed, and all that it printed.
fn gate(folder: &Path, args: &[&str]) -> (bool, String) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_gate"));
    command.args(["--baseline", "baseline.json", "--only", CASE]).args(args);
    let output = command.current_dir(folder).output().unwrap();
    (output.status.success(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
}

#[test]
fn the_gate_passes_unchanged_code_and_fails_on_a_regression() {
    if !test_support::installed("valgrind") {
        return;
    }
    let folder = tempfile::tempdir().unwrap();
    let (folder, path) = (folder.path(), folder.path().join("baseline.json"));
    for args in [&["--bless"][..], &[]] {
        let (passed, text) = gate(folder, args);
        assert!(passed, "{text}");
    }

    // Against a baseline that was better, today's code is a regression.
    let blessed: Value = fs::read_to_string(&path).unwrap().parse().unwrap();
    let better = |figure: &str, percent: u64| {
        let mut baseline = blessed.clone();
        let was = baseline[figure][CASE].as_u64().unwrap();
        baseline[figure][CASE] = (was * 100 / (100 + percent)).into();
        baseline
    };
    let failure = |baseline: Value| {
        fs::write(&path, baseline.to_string()).unwrap();
        let (passed, text) = gate(folder, &[]);
        assert!(!passed, "{text}");
        text.split_once("the gate is shut").unwrap().1.to_owned()
    };
    let text = failure(better("instructions", 6));
    assert!(text.contains("% instructions") && !text.contains("% bytes"), "{text}");
    let text = failure(better("bytes", 2));
    assert!(text.contains("% bytes") && !text.contains("% instructions"), "{text}");

    // Outside a repository, there is no commit to count in place of a foreign baseline.
    let mut foreign = better("bytes", 2);
    foreign["platform"]["rustc"] = "rustc 1.0.0".into();
    let text = failure(foreign);
    assert!(text.contains("instructions were not checked") && text.contains("% bytes"), "{text}");
}

#[test]
fn a_damaged_baseline_is_named() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("baseline.json"), "{").unwrap();
    let (passed, text) = gate(folder.path(), &[]);
    assert!(!passed && text.contains("baseline.json: no usable baseline"), "{text}");
}
