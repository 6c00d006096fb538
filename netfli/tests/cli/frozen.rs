//! Archives of synthetic flows that earlier formats wrote, each beside its flows as text. They are
//! never written again: a change that fails here needs a new version, and a reader for the old one.

use std::fs;
use std::path::Path;

use super::{Desk, sorted_lines};

const FILTERS: [&str; 7] = [
    "net 10.0.0.0/12",
    "src net 2001:db8::/32",
    "dst port 53",
    "src port > 50000 and proto udp",
    "flags S and not flags A",
    "bytes > 10000",
    "start_ms < 2025-01-15T06:00:00",
];

/// A copy of the archive as `archive`, and its flows as `flows.csv`.
fn thawed(name: &str, flows: &str) -> Desk {
    let (desk, frozen) = (Desk::new(), Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/frozen"));
    fs::create_dir(desk.path("archive")).unwrap();
    for file in frozen.join(name).read_dir().unwrap().map(Result::unwrap) {
        fs::copy(file.path(), desk.path("archive").join(file.file_name())).unwrap();
    }
    let text =
        desk.command("gzip", &["-dc", frozen.join(flows).to_str().unwrap()]).output().unwrap();
    desk.write("flows.csv", text.stdout);
    desk
}

fn assert_whole(desk: &Desk) {
    desk.ok(&["verify", "-r", "archive"]);
    let expected = fs::read_to_string(desk.path("flows.csv")).unwrap();
    let fields = expected.lines().next().unwrap();
    assert!(
        sorted_lines(&desk.ok(&["query", "-r", "archive", "--fields", fields]))
            == sorted_lines(&expected)
    );
    let host = format!(
        "ip {}",
        expected.lines().nth(9).unwrap().split(',').find(|it| it.contains('.')).unwrap()
    );
    for filter in FILTERS.into_iter().chain([host.as_str()]) {
        let count = |flows| desk.ok(&["query", "-r", flows, "--count", filter]);
        assert_eq!(count("archive"), count("flows.csv"), "{filter}");
        assert_ne!(count("archive").trim(), "0", "{filter}");
    }
}

#[test]
fn archives_of_each_version_open_whole_and_know_their_inputs() {
    for name in ["1/hot", "1/cold", "1/exact", "2/hot", "2/cold", "2/migrated"] {
        let desk = thawed(name, "1/flows.csv.gz");
        assert_whole(&desk);
        desk.ok(&["ingest", "-w", "archive", "flows.csv"]);
        assert_whole(&desk);
    }
}

#[test]
fn reading_version_1_changes_no_file() {
    let desk = thawed("1/hot", "1/flows.csv.gz");
    let manifest = fs::read(desk.path("archive/manifest")).unwrap();
    assert_whole(&desk);
    assert_eq!(fs::read(desk.path("archive/manifest")).unwrap(), manifest);
}

#[test]
fn the_segments_of_version_2_are_enough_to_rebuild_the_rest() {
    for name in ["2/hot", "2/cold", "2/migrated"] {
        let desk = thawed(name, "1/flows.csv.gz");
        for file in desk.path("archive").read_dir().unwrap().map(|file| file.unwrap().path()) {
            if file.extension() != Some("segment".as_ref()) {
                fs::remove_file(file).unwrap();
            }
        }
        desk.ok(&["repair", "-w", "archive"]);
        desk.ok(&["ingest", "-w", "archive", "flows.csv"]);
        assert_whole(&desk);
    }
}

#[test]
fn the_summaries_of_version_2_give_the_answers_of_a_scan() {
    let desk = thawed("2/summarised", "1/flows.csv.gz");
    assert_whole(&desk);
    for (words, explained) in [
        ("-s dstport/flows -n 3", "candidates from the summaries"),
        ("-A srcip,dstip -O bytes -n 1", "candidates from the summaries"),
        ("--every 1h -A proto", "From summaries"),
        ("--count ip 10.99.99.99", "Days without the addresses"),
    ] {
        assert_eq!(desk.query(words), desk.query(&format!("--without summaries {words}")));
        let explanation = desk.query(&format!("--explain {words}"));
        assert!(explanation.contains(explained), "{words}: {explanation}");
    }
}

#[test]
fn each_encoding_of_version_1_is_read_and_compacted() {
    let desk = thawed("1/encodings", "1/flows.csv.gz");
    assert_whole(&desk);
    desk.ok(&["compact", "-w", "archive"]);
    assert_whole(&desk);
}

#[test]
fn the_log_of_a_killed_collector_of_version_1_is_read_and_sealed() {
    let desk = thawed("1/logged", "1/logged.csv.gz");
    let logs = || {
        desk.path("archive")
            .read_dir()
            .unwrap()
            .filter(|it| it.as_ref().unwrap().path().extension() == Some("log".as_ref()))
            .count()
    };
    assert_whole(&desk);
    assert_eq!(logs(), 1);
    desk.ok(&["compact", "-w", "archive"]);
    assert_eq!(logs(), 0);
    assert_whole(&desk);
}

#[test]
fn an_archive_of_a_newer_version_is_refused_as_that_and_left_alone() {
    let desk = thawed("1/hot", "1/flows.csv.gz");
    let mut manifest = fs::read(desk.path("archive/manifest")).unwrap();
    manifest.truncate(manifest.len() - 4);
    manifest[8] = 200;
    manifest.extend(crc32fast::hash(&manifest).to_le_bytes());
    desk.write("archive/manifest", &manifest);
    for words in [
        "query -r archive",
        "info -r archive",
        "verify -r archive",
        "ingest -w archive flows.csv",
        "compact -w archive",
        "expire -w archive --keep 1d",
    ] {
        desk.fails(&words.split(' ').collect::<Vec<_>>(), 1, "written by a newer netfli");
    }
    assert_eq!(fs::read(desk.path("archive/manifest")).unwrap(), manifest);
}
