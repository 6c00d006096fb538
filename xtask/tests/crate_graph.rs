//! Holds the dependency graph to the one in ARCHITECTURE.md.

use std::path::Path;
use std::process::Command;

use serde_json::Value;

const ALGORITHMS: [&str; 5] = ["rasterzip", "radixzip", "compax", "olsh", "wavelet"];

/// Whether one of the workspace's crates may depend on another.
fn may_use(user: &str, used: &str) -> bool {
    match user {
        _ if used == "test-support" => true,
        "ipzip" => used == "radixzip",
        "formats" | "network" | "test-support" => used == "flow",
        "colstore" => used == "flow" || ALGORITHMS.contains(&used),
        "query" => ["flow", "colstore", "network"].contains(&used),
        "collector" => ["flow", "formats", "colstore"].contains(&used),
        "watch" => ["flow", "query", "network"].contains(&used),
        "explorer" => ["flow", "query", "colstore", "watch"].contains(&used),
        "netfli-sql" => ["flow", "query", "colstore"].contains(&used),
        "netfli" => !["bench-harness", "fuzz", "xtask", "netfli-sql"].contains(&used),
        "bench-harness" | "fuzz" | "xtask" => true,
        _ => false,
    }
}

fn workspace() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

fn metadata() -> Value {
    let args = ["metadata", "--no-deps", "--format-version", "1"];
    let output = Command::new(env!("CARGO")).args(args).current_dir(workspace()).output().unwrap();
    serde_json::from_slice(&output.stdout).unwrap()
}

/// Each further program instantiates the same generic code, and is linked, once more.
#[test]
fn each_crate_has_at_most_one_program_of_integration_tests() {
    let metadata = metadata();
    let programs = |package: &Value| {
        let targets = package["targets"].as_array().unwrap().iter();
        targets.filter(|target| target["kind"][0] == "test").count()
    };
    let packages = metadata["packages"].as_array().unwrap();
    let fullest = packages.iter().max_by_key(|package| programs(package)).unwrap();
    assert_eq!(programs(fullest), 1, "{}", fullest["name"]);
}

#[test]
fn crates_depend_only_on_those_that_they_may_know() {
    let metadata = metadata();
    let mut edges = Vec::new();
    for package in metadata["packages"].as_array().unwrap() {
        let local =
            package["dependencies"].as_array().unwrap().iter().filter(|it| it["path"].is_string());
        edges.extend(
            local.map(|used| (package["name"].as_str().unwrap(), used["name"].as_str().unwrap())),
        );
    }
    assert!(edges.contains(&("query", "colstore")), "the graph was not read");
    edges.retain(|&(user, used)| !may_use(user, used));
    assert_eq!(edges, []);
}

/// The source files of a crate that name an item of another.
fn files_that_use(user: &str, used: &str) -> Vec<String> {
    let source = workspace().join(user).join("src");
    let uses = |line: &str| line.starts_with(&format!("use {used}::"));
    let files = walkdir::WalkDir::new(&source).into_iter().map(|entry| entry.unwrap().into_path());
    files
        .filter(|file| file.is_file() && std::fs::read_to_string(file).unwrap().lines().any(uses))
        .map(|file| file.strip_prefix(&source).unwrap().display().to_string())
        .collect()
}

#[test]
fn each_crate_below_is_reached_through_one_adapter_module() {
    for (user, used, adapter) in [
        ("colstore", "rasterzip", "encoding/rasterzip.rs"),
        ("colstore", "radixzip", "encoding/radixzip.rs"),
        ("colstore", "compax", "index/compax.rs"),
        ("colstore", "olsh", "order/olsh.rs"),
        ("colstore", "wavelet", "synopsis/wavelet.rs"),
    ] {
        let others = files_that_use(user, used);
        assert_eq!(others, [adapter], "{user} uses {used}");
    }
    let mut adapters = files_that_use("query", "colstore");
    assert!(!adapters.is_empty());
    adapters.retain(|file| !file.starts_with("source/archive"));
    assert_eq!(adapters, [""; 0]);
}
