//! `repair` and `backup`, a wrong clock, and a command that root runs on a service's archive.

use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};
use std::os::unix::process::CommandExt;

use colstore::Disk;

use super::{Desk, FLOWS};
use crate::desk::{DAY_MS, now_ms};

const MORE: &str = "start_ms,end_ms,bytes\n1709294400000,1709294400000,77\n";

#[test]
fn each_lost_or_damaged_list_is_rebuilt_and_the_error_says_how() {
    for (ending, is_deleted) in ["manifest", ".partition", ".inputs"]
        .into_iter()
        .flat_map(|ending| [(ending, true), (ending, false)])
    {
        let desk = Desk::with_flows();
        desk.write("more.csv", MORE);
        let path = &desk.files("archive", ending)[0];
        let mut bytes = fs::read(path).unwrap();
        bytes[20] ^= 1;
        if is_deleted { fs::remove_file(path) } else { fs::write(path, bytes) }.unwrap();
        desk.fails(&["verify", "-r", "archive"], 1, "`netfli repair`");
        desk.fails(&["ingest", "-w", "archive", "more.csv"], 1, "`netfli repair`");
        assert!(desk.ok_line("repair -w archive --dry-run").starts_with("A repair is needed"));
        desk.fails(&["verify", "-r", "archive"], 1, "`netfli repair`");

        let said = desk.ok_line("repair -w archive");
        assert_eq!(said, "Repaired: the archive has 5 flows, and knows 1 ingested file\n");
        assert!(desk.ok_line("repair -w archive").starts_with("Nothing to repair"));
        desk.ok_line("ingest -w archive flows.csv more.csv");
        assert!(desk.ok_line("verify -r archive").starts_with("6 flows"), "{ending}");
    }
    Desk::new().fails(&["repair", "-w", "."], 1, "not an archive");
}

#[test]
fn segments_that_an_older_manifest_does_not_list_are_reported_kept_and_adopted() {
    let desk = Desk::with_flows();
    desk.ok_line("backup -r archive -w older");
    desk.write("more.csv", MORE);
    desk.ok_line("ingest -w archive more.csv");
    for path in desk.files("older", "") {
        fs::copy(&path, desk.path("archive").join(path.file_name().unwrap())).unwrap();
    }
    for line in [
        "verify -r archive",
        "compact -w archive",
        "ingest -w archive more.csv",
        "backup -r archive -w older",
    ] {
        desk.fails(&line.split(' ').collect::<Vec<_>>(), 1, "`netfli repair` adopts them");
    }
    desk.ok_line("expire -w archive --max-size 1G");
    assert!(desk.run(&["repair", "-w", "archive"]).err.contains("Not listed: 1 flow in 1 segment"));
    desk.ok_line("ingest -w archive more.csv");
    assert!(desk.ok_line("verify -r archive").starts_with("6 flows"));
}

#[test]
fn a_backup_is_incremental_knows_its_inputs_and_overwrites_nothing_else() {
    let desk = Desk::with_flows();
    assert!(
        desk.ok_line("backup -r archive -w copy")
            .starts_with("The backup has 5 flows; copied 3 files")
    );
    assert!(desk.ok_line("backup -r archive -w copy").contains("copied 0 files"));
    desk.write("more.csv", MORE);
    desk.ok_line("ingest -w archive more.csv");
    desk.ok_line("compact -w archive");
    desk.ok_line("backup -r archive -w copy");
    assert_eq!(desk.ok_line("verify -r copy"), "6 flows in 1 segment: no damage\n");
    assert_eq!(desk.files("copy", ".segment").len(), 1);

    desk.ok_line("ingest -w other more.csv");
    desk.fails(&["backup", "-r", "other", "-w", "copy"], 1, "a backup of another archive");
    desk.fails(&["backup", "-r", "copy", "-w", "archive"], 1, "not a backup");
    desk.fails(&["backup", "-r", "archive", "-w", "archive"], 1, "not a backup");
    desk.fails(&["backup", "-r", "archive", "-w", "."], 1, "not empty");
    desk.write("last.csv", MORE.replace("77", "78"));
    assert!(
        desk.run(&["ingest", "-w", "copy", "flows.csv", "more.csv", "last.csv"])
            .err
            .starts_with("Ingested 1 flow ")
    );
    desk.fails(&["backup", "-r", "archive", "-w", "copy"], 1, "has been written to");
}

#[test]
fn a_backup_does_not_copy_damage() {
    let desk = Desk::with_flows();
    let segment = &desk.files("archive", ".segment")[0];
    let mut bytes = fs::read(segment).unwrap();
    bytes[20] ^= 1;
    fs::write(segment, bytes).unwrap();
    desk.fails(&["backup", "-r", "archive", "-w", "copy"], 1, "damaged");
    desk.fails(&["verify", "-r", "copy"], 1, "not an archive");
}

#[test]
fn expire_does_not_trust_a_clock_that_is_a_year_ahead() {
    let desk = Desk::with_flows();
    colstore::trust_clock(&*Disk::open(desk.path("archive")), now_ms() - 365 * DAY_MS).unwrap();
    desk.fails(&["expire", "-w", "archive", "--keep", "90d"], 1, "365 days ahead");
    desk.write("key", [b'k'; 32]);
    desk.fails(
        &["anonymise", "-w", "archive", "--older-than", "1d", "--key-file", "key"],
        1,
        "--trust-clock",
    );
    assert!(
        desk.ok_line("expire -w archive --keep 90d --dry-run").starts_with("Would remove 5 flows")
    );
    assert!(desk.ok_line("expire -w archive --trust-clock").starts_with("Removed 0 flows"));
    assert!(desk.ok_line("expire -w archive --keep 90d").starts_with("Removed 5 flows"));
}

#[test]
fn the_newest_flows_are_not_those_of_a_router_whose_clock_is_years_ahead() {
    let desk = Desk::new();
    let yesterday = now_ms() - DAY_MS;
    let times =
        (0..30).map(|minute| yesterday + minute * 60_000).chain([yesterday + 3650 * DAY_MS]);
    desk.write(
        "flows.csv",
        format!("start_ms,end_ms\n{}", String::from_iter(times.map(|ms| format!("{ms},{ms}\n")))),
    );
    desk.ok_line("ingest -w archive flows.csv");
    for source in ["archive", "flows.csv"] {
        assert_eq!(desk.ok_line(&format!("query -r {source} -t -15m --count")), "16\n");
    }
    let searcher = query::Searcher::open(desk.path("archive")).unwrap();
    assert_eq!(
        searcher.span_of(flow::Field::START_MS).unwrap(),
        Some((yesterday, yesterday + 29 * 60_000))
    );
}

#[test]
fn new_files_take_the_archives_owner_and_mode() {
    let desk = Desk::with_flows();
    let files = || desk.files("archive", "");
    // Only root can give the archive to another user.
    let is_root = rustix::process::geteuid().is_root();
    let own = desk.path("archive").metadata().unwrap();
    let owner = if is_root { (4242, 4243) } else { (own.uid(), own.gid()) };
    for path in files() {
        fs::set_permissions(path, Permissions::from_mode(0o640)).unwrap();
    }
    for path in files().into_iter().chain([desk.path("archive")]) {
        chown(path, Some(owner.0), Some(owner.1)).unwrap();
    }
    desk.write("more.csv", FLOWS.replace("4000", "4001"));
    let script = r#"umask 077; "$0" ingest -w archive more.csv && "$0" query -r archive port 53 && "$0" compact -w archive"#;
    assert!(
        desk.command("sh", &["-c", script, env!("CARGO_BIN_EXE_netfli")])
            .output()
            .unwrap()
            .status
            .success()
    );
    for path in files() {
        let metadata = path.metadata().unwrap();
        assert_eq!(
            ((metadata.uid(), metadata.gid()), metadata.mode() & 0o777),
            (owner, 0o640),
            "{path:?}"
        );
    }
}

#[test]
fn a_permission_error_says_who_owns_the_file() {
    let desk = Desk::with_flows();
    fs::set_permissions(desk.path("archive/manifest"), Permissions::from_mode(0o000)).unwrap();
    fs::set_permissions(desk.path(""), Permissions::from_mode(0o755)).unwrap();
    // Another user may not be able to reach the binary where it was built.
    let copy = format!("cp {} netfli", env!("CARGO_BIN_EXE_netfli"));
    assert!(desk.command("sh", &["-c", &copy]).status().unwrap().success());
    let mut command = desk.command("./netfli", &["verify", "-r", "archive"]);
    if rustix::process::geteuid().is_root() {
        command.uid(4242);
    }
    let said = String::from_utf8(command.output().unwrap().stderr).unwrap();
    assert!(
        said.contains("manifest: Permission denied")
            && said.contains("with mode 0, its folder belongs to"),
        "{said}"
    );
}

#[test]
fn verify_does_not_vouch_for_the_segments_of_a_lost_partition() {
    let desk = Desk::new();
    desk.ok_line("demo -w archive --flows 10000");
    for file in desk.path("archive").read_dir().unwrap().map(|file| file.unwrap().path()) {
        if file.extension() == Some("partition".as_ref()) {
            std::fs::remove_file(file).unwrap();
        }
    }
    desk.fails(&["verify", "-r", "archive"], 1, "were not checked; run `netfli repair`");
}
