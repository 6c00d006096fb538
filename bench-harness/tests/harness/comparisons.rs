//! `compare-lzo`, `compare-bitmaps` and `profile` of the real binary, on a few flows.

use std::fs;
use std::path::Path;
use std::process::{Command, Output};

use serde_json::Value;
use tempfile::tempdir;

const COMMANDS: [&str; 3] = [
    "compare-lzo --millis 0 --rounds 1",
    "compare-bitmaps --millis 0",
    "profile --blocks 2 --rounds 1 --write model.txt",
];
const SYNTHETIC: &str = "synthetic-enterprise-traffic-seed-0";

fn run(folder: &Path, command: &str, args: &str) -> Output {
    let mut harness = Command::new(env!("CARGO_BIN_EXE_bench-harness"));
    harness.args(command.split(' ')).args(args.split(' ')).args(["--out", "."]);
    harness.current_dir(folder).output().unwrap()
}

/// The JSON that a successful run leaves.
fn report(folder: &Path, command: &str, args: &str, data: &str) -> Value {
    let output = run(folder, command, args);
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let name = command.split(' ').next().unwrap();
    fs::read_to_string(folder.join(format!("{name}-{data}.json"))).unwrap().parse().unwrap()
}

fn cell(report: &Value, table: &str, row: &str, column: &str) -> f64 {
    let find = |list: &Value, key: &str, name: &str| {
        list.as_array().unwrap().iter().find(|item| item[key] == name).unwrap().clone()
    };
    let table = find(&report["tables"], "id", table);
    let column = table["columns"].as_array().unwrap().iter().position(|it| it == column).unwrap();
    find(&table["rows"], "label", row)["values"][column].as_f64().unwrap()
}

#[test]
fn olsh_shrinks_rasterzip_and_the_attributes_add_up_to_the_total() {
    let folder = tempdir().unwrap();
    let report = report(folder.path(), COMMANDS[0], "--flows 9000", SYNTHETIC);
    let size = |codec, order| cell(&report, "size", codec, order);
    assert!(size("RasterZip", "oLSH") < size("RasterZip", "arrival"));
    assert!(size("gzip", "oLSH") < size("LZO", "oLSH"));

    let by_attribute = report["tables"][0]["rows"].as_array().unwrap();
    let sum: f64 = by_attribute.iter().map(|row| row["values"][0].as_f64().unwrap()).sum();
    assert!(by_attribute.len() == 12 && (sum - size("RasterZip", "arrival")).abs() < 1e-9);
    assert!(cell(&report, "wins", "oLSH", "queries") > 3.0);
    assert!(folder.path().join(format!("compare-lzo-{SYNTHETIC}-size.svg")).exists());
}

#[test]
fn compax_and_plwah_are_smaller_than_wah_and_olsh_helps() {
    let folder = tempdir().unwrap();
    let report = report(folder.path(), COMMANDS[1], "--flows 9000", SYNTHETIC);
    let size = |order, encoding| cell(&report, "size", order, encoding);
    for encoding in ["COMPAX2", "COMPAX", "PLWAH"] {
        assert!(size("arrival", encoding) < size("arrival", "WAH"), "{encoding}");
        assert!(size("oLSH", encoding) < size("arrival", encoding), "{encoding}");
    }
    assert!(size("oLSH", "COMPAX2") < size("oLSH", "COMPAX"));
}

#[test]
fn profiling_writes_the_model_that_it_draws() {
    let folder = tempdir().unwrap();
    let report = report(folder.path(), COMMANDS[2], "--flows 3000", "synthetic-blocks");
    let share = |cell: rasterzip::Cell| {
        report["tables"][0]["rows"][cell.ratio]["values"][cell.selectivity].as_f64().unwrap()
    };
    let written = fs::read_to_string(folder.path().join("model.txt")).unwrap();
    assert_eq!(written.parse(), Ok(rasterzip::Model::from_fn(|cell| share(cell) < 1.0)));
    assert!(folder.path().join("profile-synthetic-blocks-model.svg").exists());
}

#[test]
fn a_file_of_one_flow_is_measured_under_its_label() {
    let folder = tempdir().unwrap();
    let flow =
        "start_ms,src_ip,dst_ip,src_port,dst_port\n1700000000000,192.0.2.1,192.0.2.2,5,4000\n";
    fs::write(folder.path().join("one.csv"), flow).unwrap();
    for command in COMMANDS {
        assert_eq!(report(folder.path(), command, "one.csv --label Lab", "lab")["data"], "Lab");
    }
}

#[test]
fn a_missing_file_and_a_lack_of_flows_are_errors_that_write_nothing() {
    let folder = tempdir().unwrap();
    for command in COMMANDS {
        for (args, message) in [("nowhere", "nowhere"), ("--flows 0", "no IPv4 flow")] {
            let output = run(folder.path(), command, args);
            assert_eq!(output.status.code(), Some(1));
            assert!(String::from_utf8(output.stderr).unwrap().contains(message));
        }
    }
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 0);
}
