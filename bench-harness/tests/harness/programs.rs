//! `compare-peers` and `scale`, with the netfli that `cargo test --workspace` has built.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

const HARNESS: &str = env!("CARGO_BIN_EXE_bench-harness");

fn netfli() -> Option<PathBuf> {
    let path = Some(Path::new(HARNESS).with_file_name("netfli")).filter(|path| path.exists());
    if path.is_none() {
        test_support::lacks_peer("netfli is not built");
    }
    path
}

/// The JSON that a command wrote, or its complaint.
fn harness(folder: &Path, args: &str) -> Result<Value, String> {
    let mut command = Command::new(HARNESS);
    let output =
        command.args(args.split(' ')).args(["--out", "out"]).current_dir(folder).output().unwrap();
    if !output.status.success() {
        assert_eq!(output.status.code(), Some(1));
        return Err(String::from_utf8(output.stderr).unwrap());
    }
    let mut files = folder.join("out").read_dir().unwrap().map(|entry| entry.unwrap().path());
    let json = files.find(|file| file.extension().is_some_and(|it| it == "json")).unwrap();
    Ok(fs::read_to_string(json).unwrap().parse().unwrap())
}

/// Writes the program `wrong`: netfli, but it leaves out the first line of what it finds.
fn write_wrong(folder: &Path, netfli: &Path) {
    let script = format!("#!/bin/sh\n'{}' \"$@\" | sed 1d\n", netfli.display());
    // A file that this process had open for writing could still be busy in another test's child.
    let mut shell = Command::new("sh");
    shell.args(["-c", "printf %s \"$0\" > wrong", &script]).current_dir(folder).status().unwrap();
    fs::set_permissions(folder.join("wrong"), fs::Permissions::from_mode(0o755)).unwrap();
}

#[test]
fn nfdump_is_timed_only_where_it_agrees() {
    let Some(netfli) = netfli().filter(|_| test_support::installed("nfdump")) else { return };
    let folder = tempfile::tempdir().unwrap();
    let args = "compare-peers --synthetic backbone --flows 20000 --peers nfdump --keep kept";
    let report = harness(folder.path(), args).unwrap();
    assert!(report["data"].as_str().unwrap().starts_with("synthetic backbone"));
    let rows = report["tables"][0]["rows"].as_array().unwrap();
    assert_eq!(rows.iter().filter(|row| row["values"][1].is_f64()).count(), 9, "{report}");

    write_wrong(folder.path(), &netfli);
    let error = harness(folder.path(), &format!("{args} --netfli wrong")).unwrap_err();
    assert!(
        error.contains("Top pairs, all measures, nfdump: it has 10 rows where netfli has 9"),
        "{error}"
    );
    let error = harness(folder.path(), &format!("{args} --seed 1")).unwrap_err();
    assert!(error.contains("it holds other data"), "{error}");
}

#[test]
fn spoofed_sources_give_the_same_answers_in_little_memory() {
    let Some(netfli) = netfli() else { return };
    let folder = tempfile::tempdir().unwrap();
    let args = "spill --flows 20000 --memory 256K --scratch .";
    let report = harness(folder.path(), args).unwrap();
    assert_eq!(report["tables"][0]["rows"].as_array().unwrap().len(), 4, "{report}");

    let script = format!("#!/bin/sh\n{} \"$@\"\necho \"$@\"\n", netfli.display());
    fs::write(folder.path().join("echoing"), script).unwrap();
    fs::set_permissions(folder.path().join("echoing"), fs::Permissions::from_mode(0o755)).unwrap();
    let error = harness(folder.path(), &format!("{args} --netfli echoing")).unwrap_err();
    assert!(error.contains("gives another answer"), "{error}");
}

#[test]
fn rates_and_a_bill_are_timed_on_the_given_files() {
    let Some(_netfli) = netfli() else { return };
    let folder = tempfile::tempdir().unwrap();
    let flows = "start_ms,src_ip,dst_ip,in_if,proto,bytes\n1709294400000,10.0.0.1,10.0.0.2,1,6,9\n";
    fs::write(folder.path().join("flows.csv"), flows).unwrap();
    let report = harness(folder.path(), "rates flows.csv --scratch .").unwrap();
    assert_eq!(report["tables"][0]["rows"].as_array().unwrap().len(), 4, "{report}");
}

#[test]
fn an_ageing_archive_is_measured_at_each_size() {
    let Some(_netfli) = netfli() else { return };
    let folder = tempfile::tempdir().unwrap();
    let report =
        harness(folder.path(), "age --segments 10,100 --per-hour 2 --runs 2 --scratch .").unwrap();
    assert_eq!(report["tables"][0]["rows"].as_array().unwrap().len(), 2, "{report}");
}

#[test]
fn a_growing_archive_is_measured_at_each_size_if_it_answers_rightly() {
    let Some(netfli) = netfli() else { return };
    let folder = tempfile::tempdir().unwrap();
    let args = "scale --per-day 5000 --flows 5000,20000 --days-at-once 2 --scratch .";
    let report = harness(folder.path(), args).unwrap();
    let sizes = report["tables"][1]["rows"].as_array().unwrap().iter().map(|row| &row["label"]);
    assert_eq!(sizes.collect::<Vec<_>>(), ["5000", "20000"]);

    write_wrong(folder.path(), &netfli);
    let error = harness(folder.path(), &format!("{args} --netfli wrong")).unwrap_err();
    assert!(error.contains("`--count` gives a wrong answer"), "{error}");
}

#[test]
fn sizes_that_are_no_whole_days_are_refused() {
    let folder = tempfile::tempdir().unwrap();
    let error = harness(folder.path(), "scale --per-day 5000 --flows 7000").unwrap_err();
    assert!(error.contains("multiples of --per-day"), "{error}");
}

#[test]
fn every_form_of_text_is_ingested_to_the_same_totals_and_timed() {
    let Some(_) = netfli() else { return };
    let folder = tempfile::tempdir().unwrap();
    let report = harness(folder.path(), "text --flows 2000 --times 2 --scratch .").unwrap();
    assert_eq!(report["tables"][0]["rows"].as_array().unwrap().len(), 7);
}

#[test]
fn each_technique_is_turned_off_in_turn() {
    let folder = tempfile::tempdir().unwrap();
    let report = harness(folder.path(), "ablate --flows 20000 --runs 1 --scratch .").unwrap();
    assert_eq!(report["tables"][0]["rows"].as_array().unwrap().len(), 10, "{report}");
}
