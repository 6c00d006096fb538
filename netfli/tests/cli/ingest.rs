use std::fs;

use super::{Desk, FLOWS, sorted_lines};

#[test]
fn every_order_and_index_gives_the_flows_back() {
    let desk = Desk::new();
    desk.write("in/deep/flows", FLOWS);
    let fields = FLOWS.lines().next().unwrap();
    for order in ["auto", "olsh", "service", "address", "reply", "arrival"] {
        for index in ["coarse", "exact"] {
            let archive = format!("{order}-{index}");
            let summary =
                desk.run(&["ingest", "-w", &archive, "--order", order, "--index", index, "in"]).err;
            assert!(summary.starts_with("Ingested 5 flows from 1 file: "), "{summary}");
            let listed = desk.ok(&["query", "-r", &archive, "--fields", fields]);
            assert_eq!(sorted_lines(&listed), sorted_lines(&FLOWS.replace("\"=", "\"'=")));
        }
    }
}

#[test]
fn a_forced_encoding_is_the_only_one_that_info_shows() {
    let desk = Desk::new();
    desk.write("flows.csv", FLOWS);
    desk.ok(&["ingest", "-w", "archive", "--encoding", "null-suppression", "flows.csv"]);
    let info: serde_json::Value =
        serde_json::from_str(&desk.ok(&["info", "-r", "archive", "--json"])).unwrap();
    assert!(
        info["columns"]
            .as_array()
            .unwrap()
            .iter()
            .all(|it| it["encodings"] == serde_json::json!(["null-suppression"]))
    );
    desk.fails(&["ingest", "-w", "archive", "--encoding", "gzip", "flows.csv"], 2, "rasterzip");
}

#[test]
fn bad_files_are_named_and_add_nothing_while_the_others_are_kept() {
    let desk = Desk::new();
    desk.write("in/a.csv", FLOWS);
    desk.write("in/b.csv", format!("proto\n{}six hundred\n", "6\n".repeat(200_000)));
    desk.write("in/c\x1b[2J.png", b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR");
    desk.write("in/d.csv", "proto\n50\n");
    let outcome =
        desk.fails(&["ingest", "-w", "archive", "in", "gone"], 1, "Ingested 6 flows from 2 files");
    assert!(outcome.err.contains("in/b.csv: line 200002"), "{}", outcome.err);
    assert!(
        outcome.err.ends_with("3 files not ingested:\n  in/b.csv\n  in/c\\u{1b}[2J.png\n  gone\n"),
        "{}",
        outcome.err
    );
    assert_eq!(desk.query("--count"), "6\n");
}

#[test]
fn a_growing_folder_adds_only_what_is_new() {
    let desk = Desk::new();
    let ingest = |flags: &[&str]| {
        let outcome = desk.run(&[&["ingest", "-w", "archive", "in"], flags].concat());
        assert_eq!(outcome.code, Some(0), "{}", outcome.err);
        (outcome.err, desk.query("--count"))
    };
    desk.write("in/a.csv", FLOWS);
    desk.write("in/nfcapd.current.4711", "half a file");
    assert_eq!(ingest(&[]).1, "5\n");
    let (summary, count) = ingest(&[]);
    assert!(
        summary.starts_with("Ingested 0 flows from 0 files\nPassed over 1 file") && count == "5\n"
    );

    desk.write("in/a.csv", format!("{FLOWS},,,,,,50,,,\n"));
    desk.write("in/b.csv", "proto\n51\n");
    desk.write("in/copy-of-b.csv", "PROTO\r\n51\r\n");
    assert_eq!(ingest(&[]).1, "7\n");
    fs::rename(desk.path("in/a.csv"), desk.path("in/moved.csv")).unwrap();
    assert_eq!(ingest(&[]).1, "7\n");
    assert_eq!(ingest(&["--force"]).1, "15\n");
}

#[test]
fn a_file_that_was_read_in_the_middle_of_a_line_is_not_doubled() {
    let desk = Desk::new();
    desk.write("flows.csv", "proto,bytes\n6,10\n17,12");
    desk.ok(&["ingest", "-w", "archive", "flows.csv"]);
    desk.write("flows.csv", "proto,bytes\n6,10\n17,1234\n1,5\n");
    desk.ok(&["ingest", "-w", "archive", "flows.csv"]);
    assert_eq!(desk.query("--fields bytes -O bytes"), "bytes\n1234\n10\n5\n");
    desk.write("flows.csv", "proto,bytes\n6,10\n17,99\n1,5\n1,6\n");
    let edited = "flows.csv: the flows that were ingested from it";
    desk.fails(&["ingest", "-w", "archive", "flows.csv"], 1, edited);
    assert_eq!(desk.query("--count"), "3\n");
}

#[test]
fn an_input_without_flows_leaves_a_valid_empty_archive() {
    let desk = Desk::new();
    desk.write("none.csv", "src_ip,bytes\n");
    desk.ok(&["ingest", "-w", "archive", "none.csv"]);
    assert_eq!(desk.ok(&["verify", "-r", "archive"]), "0 flows in 0 segments: no damage\n");
    assert_eq!(desk.query("--fields src_ip -A srcip"), "src_ip\n");
    assert!(desk.query("-t -60 -s ip").contains("No matching flows"));
    assert!(desk.ok(&["info", "-r", "archive"]).starts_with("Flows     0\n"));
}

#[test]
fn a_folder_of_other_files_is_not_made_an_archive() {
    let desk = Desk::new();
    desk.write("in/flows.csv", FLOWS);
    desk.fails(&["ingest", "-w", "in", "in"], 1, "not an archive, and not empty");
    desk.fails(&["ingest", "-w", "in/flows.csv", "in"], 1, "in/flows.csv: not a directory");
    assert_eq!(fs::read_dir(desk.path("in")).unwrap().count(), 1);
    // An archive inside the input folder is not taken for input.
    desk.ok(&["ingest", "-w", "in/archive", "in"]);
    assert_eq!(desk.ok(&["query", "-r", "in", "--count"]), "5\n");
    desk.fails(&["ingest", "-w", "other", "in/archive"], 1, "this is an archive");
    fs::remove_file(desk.path("in/archive/manifest")).unwrap();
    desk.fails(&["query", "-r", "in/archive"], 1, "it has no manifest");
}

#[test]
fn info_accounts_for_the_bytes_on_disk() {
    let desk = Desk::with_flows();
    let info: serde_json::Value =
        serde_json::from_str(&desk.ok(&["info", "-r", "archive", "--json"])).unwrap();
    assert_eq!(
        [&info["flows"], &info["start_ms"], &info["end_ms"]],
        [5, 1709294400000u64, 1709294699000]
    );
    assert_eq!(info["bytes"], fs::metadata(segment(&desk)).unwrap().len());
    let column = |name: &str| {
        info["columns"].as_array().unwrap().iter().find(|it| it["field"] == name).unwrap()
    };
    assert!(
        column("src_ip")["index_bytes"].as_u64() > Some(0) && column("bytes")["index_bytes"] == 0
    );
    let text = desk.ok(&["info", "-r", "archive", "--tz", "IST-5:30"]);
    assert!(text.contains("Span      2024-03-01 17:30:00 - 2024-03-01 17:34:59\n"), "{text}");
}

#[test]
fn a_damaged_archive_gives_an_error_and_no_answer() {
    let desk = Desk::with_flows();
    let (path, mut bytes) = (segment(&desk), fs::read(segment(&desk)).unwrap());
    bytes[20] ^= 4;
    fs::write(&path, bytes).unwrap();
    let message = format!(
        "{}: damaged: block 0 of start_ms: wrong checksum",
        path.file_name().unwrap().display()
    );
    desk.fails(&["verify", "-r", "archive"], 1, &message);
    assert_eq!(desk.fails(&["query", "-r", "archive", "-s", "ip"], 1, &message).out, "");
    assert!(
        desk.run(&["compact", "-w", "archive", "--drop-damaged"])
            .err
            .starts_with("Gave up 5 flows")
    );
    assert_eq!(desk.ok(&["verify", "-r", "archive"]), "0 flows in 0 segments: no damage\n");
    // Beside it lies a segment without flows, which records what was given up.
    let set_aside =
        desk.path("archive").join(format!("damaged-{}", path.file_name().unwrap().display()));
    assert!(set_aside.exists(), "{:?}", desk.files("archive", ".segment"));
    desk.fails(&["verify", "-r", "."], 1, "not an archive");
    desk.fails(&["info", "-r", "nowhere"], 1, "nowhere: No such file");
}

fn segment(desk: &Desk) -> std::path::PathBuf {
    let mut paths = fs::read_dir(desk.path("archive")).unwrap().map(|entry| entry.unwrap().path());
    paths.find(|path| path.extension().is_some_and(|it| it == "segment")).unwrap()
}
