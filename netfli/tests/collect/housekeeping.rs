//! Sealing, expiry and compaction behind a running collector.

use super::messages::{V9, port};
use crate::desk::Desk;

/// Adds a segment with one flow of 2024.
fn ingest_old(desk: &Desk, port: usize) {
    desk.write(
        "old.csv",
        format!("start_ms,end_ms,dst_port\n1709294400000,1709294400000,{port}\n"),
    );
    desk.ok(&["ingest", "-w", "archive", "--force", "old.csv"]);
}

#[test]
fn a_log_is_sealed_when_its_time_is_up_though_no_more_flows_come() {
    let desk = Desk::new();
    let collector = desk.collect("--seal-after 0.2s");
    collector.router().send(&V9.flow(&port(1)));
    collector.await_metric("flows_sealed_total", 1);
    assert_eq!(desk.rows("dst_port"), ["1"]);
}

#[test]
fn old_flows_expire_but_not_those_just_received_from_a_router_with_an_old_clock() {
    let desk = Desk::new();
    desk.collect_all("", &[V9.flow(&port(1))]);
    ingest_old(&desk, 2);
    let collector = desk.collect("--keep 30d");
    collector.await_metric("flows_expired_total", 1);
    collector.stop();
    assert_eq!(desk.rows("dst_port,end_ms"), ["1,1709294400000"]);
}

#[test]
fn the_oldest_flows_go_when_new_ones_make_the_archive_too_large() {
    let desk = Desk::new();
    desk.collect_all("", &[V9.flow(&port(1))]);
    let limit = desk.info()["bytes"].as_u64().unwrap() * 3 / 2;
    let collector = desk.collect(&format!("--max-size {limit}B --seal-after 0.1s"));
    collector.router().send(&V9.flow(&port(2)));
    collector.await_metric("flows_expired_total", 1);
    assert_eq!(desk.rows("dst_port"), ["2"]);
}

#[test]
fn small_segments_are_merged_and_every_query_meanwhile_sees_each_flow_once() {
    let desk = Desk::new();
    (10..22).for_each(|port| ingest_old(&desk, port));
    let before = desk.rows("dst_port");
    assert_eq!(desk.info()["segments"], 12);
    let collector = desk.collect("");
    super::running::eventually("the merge", || {
        assert_eq!(desk.rows("dst_port"), before);
        (collector.metric("segments_compacted_total") == Some(12.0)).then_some(())
    });
    assert_eq!(desk.info()["segments"], 1);
    assert_eq!(desk.rows("dst_port"), before);
}

#[test]
fn old_flows_go_to_the_cold_tier_and_fresh_ones_stay_hot() {
    let desk = Desk::new();
    desk.collect_all("", &[V9.flow(&port(1))]);
    ingest_old(&desk, 2);
    let _collector = desk.collect("--cold-after 7d");
    super::running::eventually("the move", || (desk.info()["cold_flows"] == 1).then_some(()));
    assert_eq!(desk.rows("dst_port"), ["1", "2"]);
    assert_eq!(desk.info()["segments"], 2);
}
