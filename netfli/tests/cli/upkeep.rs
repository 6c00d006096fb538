use std::time::{SystemTime, UNIX_EPOCH};

use super::Desk;

/// An archive with one small segment for each of these ages in days; `bytes` is the age.
fn aged(days: &[u64]) -> Desk {
    let (desk, now) =
        (Desk::new(), SystemTime::now().duration_since(UNIX_EPOCH).unwrap().as_secs());
    for days in days {
        desk.write("flows.csv", format!("end_ms,bytes\n{}000,{days}\n", now - days * 86_400));
        desk.ok(&["ingest", "-w", "archive", "flows.csv"]);
    }
    desk
}

#[test]
fn compact_merges_segments_and_keeps_their_flows() {
    let desk = aged(&[3, 1, 2]);
    assert!(desk.run(&["compact", "-w", "archive"]).err.starts_with("Rewrote 3 segments of "));
    assert_eq!(desk.ok(&["verify", "-r", "archive"]), "3 flows in 1 segment: no damage\n");
    assert_eq!(desk.query("-q -O bytes --fields bytes"), "3\n2\n1\n");
    assert_eq!(desk.run(&["compact", "-w", "archive"]).err, "Nothing to compact\n");
}

#[test]
fn the_cold_tier_is_smaller_answers_the_same_and_shows_its_predictors() {
    let desk = Desk::new();
    desk.ok(&["demo", "-w", "archive", "--flows", "30000"]);
    let info = || {
        serde_json::from_str::<serde_json::Value>(&desk.ok(&["info", "-r", "archive", "--json"]))
            .unwrap()
    };
    let answers =
        || ["-O tstart -6", "-s ip/bytes", "ip 203.0.113.66 --count"].map(|it| desk.query(it));
    let (hot, before) = (info(), answers());
    desk.ok(&["compact", "-w", "archive", "--cold", "--older-than", "100y"]);
    assert_eq!(info(), hot);

    desk.ok(&["compact", "-w", "archive", "--cold"]);
    assert!(answers() == before);
    assert!(info()["cold_flows"] == 30_000 && info()["bytes"].as_u64() < hot["bytes"].as_u64());
    let text = desk.ok(&["info", "-r", "archive"]);
    assert!(text.contains("radixzip") && text.contains("; after "), "{text}");
    desk.fails(&["compact", "-w", "archive", "--older-than", "7d"], 2, "--cold");
}

#[test]
fn expire_goes_by_age_or_size_and_a_dry_run_removes_nothing() {
    let desk = aged(&[100, 10, 200, 1, 20]);
    let expire = |flags: &[&str]| desk.ok(&[&["expire", "-w", "archive"], flags].concat());
    assert!(
        expire(&["--keep", "90d", "--dry-run"])
            .starts_with("Would remove 2 flows (2 whole segments)")
    );
    assert_eq!(desk.query("--count"), "5\n");
    assert!(expire(&["--keep", "90d"]).starts_with("Removed 2 flows"));

    let info: serde_json::Value =
        serde_json::from_str(&desk.ok(&["info", "-r", "archive", "--json"])).unwrap();
    assert!(
        expire(&["--max-size", &format!("{}B", info["bytes"].as_u64().unwrap() - 1)])
            .starts_with("Removed 1 flow ")
    );
    assert_eq!(desk.query("-q -O bytes --fields bytes"), "10\n1\n");

    desk.ok(&["compact", "-w", "archive"]);
    assert!(expire(&["--keep", "1w"]).starts_with("Removed 1 flow (0 whole segments)"));
    desk.ok(&["ingest", "-w", "archive", "flows.csv"]);
    assert_eq!(desk.query("-q --fields bytes"), "1\n", "what has expired must not come back");
}

#[test]
fn upkeep_needs_a_clear_limit_and_an_archive() {
    let desk = aged(&[1]);
    desk.fails(&["expire", "-w", "archive"], 2, "--keep");
    desk.fails(&["expire", "-w", "archive", "--keep", "6m"], 2, "such as 90d");
    desk.fails(&["expire", "-w", "archive", "--max-size", "500"], 2, "such as 500G");
    desk.fails(&["expire", "-w", "nowhere", "--keep", "1d"], 1, "nowhere: No such file");
    desk.fails(&["compact", "-w", "."], 1, "not an archive");
    assert!(!desk.path("lock").exists() && !desk.path("nowhere").exists());
}
