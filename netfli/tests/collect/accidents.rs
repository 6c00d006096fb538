//! What happens around a running collector: wrong clocks, deleted files, reloads and erasure.

use std::fs;

use colstore::Disk;
use rustix::process::Signal;

use super::messages::{V9, port, v5};
use super::running::{Running, eventually};
use crate::desk::{DAY_MS, Desk, now_ms};

#[track_caller]
fn await_line(collector: &Running<'_>, line: &str) {
    eventually(line, || collector.log().contains(line).then_some(()));
}

#[track_caller]
fn await_health(collector: &Running<'_>, part: &str) {
    eventually(part, || collector.http("GET /health").contains(part).then_some(()));
}

/// An archive with one flow of 100 days ago, whose last trusted time is `trusted_ms`.
fn last_trusted_at(trusted_ms: u64) -> Desk {
    let desk = Desk::new();
    desk.write("old.csv", format!("end_ms,dst_port\n{},1\n", now_ms() - 100 * DAY_MS));
    desk.ok_line("ingest -w archive old.csv");
    colstore::trust_clock(&*Disk::open(desk.path("archive")), trusted_ms).unwrap();
    desk
}

#[test]
fn expiry_pauses_while_the_clock_is_far_ahead_until_that_is_confirmed() {
    let desk = last_trusted_at(now_ms() - 365 * DAY_MS);
    for is_last in [false, true] {
        let collector = desk.collect("--keep 90d --seal-after 0.1s");
        await_line(&collector, "paused: the clock is 365 days ahead");
        await_health(&collector, "--trust-clock");
        collector.router().send(&V9.flow(&port(2)));
        collector.await_metric("flows_sealed_total", 1);
        assert_eq!(desk.rows("dst_port")[0], "1");
        if is_last {
            desk.ok_line("expire -w archive --trust-clock");
            await_line(&collector, "expired flows: 1 ");
            await_health(&collector, "200 OK");
        }
    }
    assert_eq!(desk.rows("dst_port"), ["2", "2"]);
}

#[test]
fn flows_that_come_while_the_clock_is_years_behind_do_not_expire_when_it_is_set() {
    let true_ms = now_ms() + 2000 * DAY_MS;
    let desk = last_trusted_at(true_ms);
    let collector = desk.collect("--keep 90d");
    await_health(&collector, "2000 days behind");
    collector.router().send(&V9.flow(&port(2)));
    collector.stop();
    let retention =
        colstore::Retention::default().with_keep(Some(std::time::Duration::from_secs(3600)));
    colstore::expire(&Disk::open(desk.path("archive")), &retention, true_ms + 60_000).unwrap();
    assert_eq!(desk.rows("dst_port"), ["2"]);
}

#[test]
fn deleted_locks_and_a_deleted_log_are_noticed_and_nothing_is_lost() {
    let desk = Desk::new();
    let collector = desk.collect("");
    collector.router().send(&v5(0, 0, &[1]));
    desk.await_flows(1);
    let is_empty =
        |path: &std::path::PathBuf| path.metadata().is_ok_and(|metadata| metadata.len() == 0);
    desk.files("archive", "")
        .into_iter()
        .filter(is_empty)
        .for_each(|path| drop(fs::remove_file(path)));
    desk.ok_line("compact -w archive");
    collector.router().send(&v5(1, 0, &[2]));
    desk.await_flows(2);
    fs::remove_file(&desk.files("archive", ".log")[0]).unwrap();
    await_line(&collector, "has been written again whole");
    collector.router().send(&v5(2, 0, &[3]));
    assert!(collector.stop().contains("lock files were deleted"));
    assert_eq!(desk.rows("dst_port"), ["1", "2", "3"]);
}

#[test]
fn a_collector_without_its_manifest_is_unhealthy_and_goes_on_logging() {
    let desk = Desk::new();
    let collector = desk.collect("");
    collector.router().send(&v5(0, 0, &[1]));
    desk.await_flows(1);
    fs::remove_file(desk.path("archive/manifest")).unwrap();
    await_health(&collector, "`netfli repair`");
    collector.router().send(&v5(1, 0, &[2]));
    collector.await_metric("flows_written_total", 2);
    desk.ok_line("repair -w archive");
    await_health(&collector, "200 OK");
    collector.stop();
    assert_eq!(desk.rows("dst_port"), ["1", "2"]);
}

#[test]
fn a_restarted_collector_remembers_its_exporters() {
    let desk = Desk::new();
    desk.collect_all("", &[v5(0, 0, &[1]), v5(8, 0, &[2])]);
    let last_seen_ms = desk.exporter()["last_seen_ms"].as_f64().unwrap();
    let collector = desk.collect("");
    assert_eq!(collector.metric("exporter_last_seen_seconds"), Some(last_seen_ms / 1000.0));
    assert_eq!(collector.metric("exporter_flows_total"), Some(0.0));
    collector.router().send(&v5(0, 0, &[3]));
    collector.stop();

    let history: serde_json::Value =
        serde_json::from_str(&desk.ok_line("info -r archive --exporter 127.0.0.1 --json")).unwrap();
    let sum = |count: &str| {
        history["days"]
            .as_array()
            .unwrap()
            .iter()
            .map(|day| day[count].as_u64().unwrap())
            .sum::<u64>()
    };
    assert_eq!([sum("flows"), sum("lost_records")], [3, 7]);
    assert!(
        sum("longest_silence_ms") > 0 && history["hours"][0]["clock_skew_ms"].as_i64().unwrap() < 0
    );
    assert!(desk.ok_line("info -r archive --exporter 127.0.0.1").contains("7 records"));
    desk.fails(&["info", "-r", "archive", "--exporter", "127.0.0.2"], 1, "remembers 127.0.0.2");
}

#[test]
fn a_hangup_reloads_what_it_can_and_keeps_the_old_settings_if_the_new_are_faulty() {
    let desk = Desk::new();
    desk.write("collect.toml", "");
    let collector = desk.collect("--config collect.toml");
    collector.router().send(&v5(0, 0, &[1]));
    desk.await_flows(1);
    let reload = |settings: &str, line: &str| {
        desk.write("collect.toml", settings);
        collector.signal(Signal::HUP);
        await_line(&collector, line);
    };
    reload(
        "sampling = ['127.0.0.1=10']\nqueue = '1M'",
        "reloaded: sampling; a restart is needed for: queue\n",
    );
    reload("sampling = 7", "not reloaded, the old settings stay: collect.toml");
    collector.router().send(&v5(1, 0, &[2]));
    desk.await_flows(2);
    reload("allow = ['192.0.2.0/24']", "reloaded: allow, sampling\n");
    collector.router().send(&v5(2, 0, &[3]));
    collector.await_metric("datagrams_denied_total", 1);
    collector.stop();
    assert_eq!(desk.rows("dst_port,packets"), ["1,2", "2,20"]);
}

#[test]
fn erase_and_backup_reach_the_open_log() {
    let desk = Desk::new();
    let collector = desk.collect("");
    collector.router().send(&v5(0, 0, &[1, 2, 3]));
    desk.await_flows(3);
    assert!(desk.ok_line("backup -r archive -w copy").starts_with("The backup has 3 flows"));
    assert_eq!(desk.ok_line("erase -w archive --yes dst port 2"), "Erased 1 flow\n");
    assert!(desk.files("archive", ".log").is_empty());
    collector.router().send(&v5(3, 0, &[4]));
    desk.await_flows(3);
    desk.ok_line("backup -r archive -w copy");
    collector.stop();
    assert_eq!(desk.rows("dst_port"), ["1", "3", "4"]);
    assert_eq!(desk.ok_line("query -r copy -q -O tstart --fields dst_port"), "1\n3\n4\n");
}

#[test]
fn a_collector_anonymises_old_flows_and_leaves_fresh_ones() {
    let desk = Desk::new();
    desk.write("old.csv", format!("end_ms,src_ip\n{},10.0.0.1\n", now_ms() - 40 * DAY_MS));
    desk.ok_line("ingest -w archive old.csv");
    desk.collect_all("", &[v5(0, 0, &[1])]);
    desk.fails(
        &["collect", "-w", "archive", "-b", "127.0.0.1", "-p", "0", "--anonymise-after", "30d"],
        2,
        "--key-file",
    );
    desk.write("key", [b'k'; 32]);
    let collector = desk.collect("--anonymise-after 30d --key-file key");
    collector.await_metric("flows_anonymised_total", 1);
    assert_eq!(desk.query("--count ip 10.0.0.1"), "1\n");
    assert_eq!(desk.info()["anonymised_flows"], 1);
}
