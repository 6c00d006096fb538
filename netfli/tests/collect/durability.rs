//! Fresh flows, stops, kills and restarts.

use rustix::process::Signal;

use super::messages::{IPFIX, V9, port, v5};
use crate::desk::Desk;

#[test]
fn another_process_sees_flows_while_the_collector_runs() {
    let desk = Desk::new();
    let collector = desk.collect("");
    for sent in 1..=2 {
        collector.router().send(&V9.flow(&port(sent)));
        desk.await_flows(sent.into());
    }
    assert_eq!(desk.rows("dst_port"), ["1", "2"]);
    assert_eq!(collector.metric("flows_sealed_total"), Some(0.0));
}

#[test]
fn a_kill_loses_neither_flows_nor_templates_and_the_next_start_recovers_unasked() {
    let desk = Desk::new();
    let killed = desk.collect("");
    killed.router().send_all(&[V9.options(&[(1, 4, 0), (34, 4, 100)]), V9.at(1).flow(&port(1))]);
    desk.await_flows(1);
    drop(killed);
    assert_eq!(desk.rows("dst_port"), ["1"]);
    desk.ok(&["verify", "-r", "archive"]);
    assert_eq!(desk.info()["collector"]["stopped"], false);

    let collector = desk.collect("");
    collector.await_metric("flows_sealed_total", 1);
    collector.router().send(&V9.at(2).next(&port(2)));
    collector.stop();
    assert_eq!(desk.rows("dst_port,sampling"), ["1,100", "2,100"]);
    desk.ok(&["verify", "-r", "archive"]);
}

#[test]
fn a_template_is_saved_though_no_flow_follows_it() {
    let desk = Desk::new();
    let killed = desk.collect("");
    killed.router().send(&IPFIX.message(&[IPFIX.template(256, &port(0))]));
    super::running::eventually("the file", || {
        desk.path("archive/templates").exists().then_some(())
    });
    drop(killed);
    desk.collect_all("", &[IPFIX.next(&port(1))]);
    assert_eq!(desk.rows("dst_port"), ["1"]);
}

#[test]
fn damaged_notes_do_not_keep_the_collector_from_starting() {
    let desk = Desk::new();
    desk.collect_all("", &[V9.flow(&port(1))]);
    desk.write("archive/templates", "spoilt");
    desk.write("archive/status", "spoilt");
    let info = desk.run(&["info", "-r", "archive"]);
    assert!(
        info.out.starts_with("Flows     1") && info.err.contains("status: damaged"),
        "{}",
        info.err
    );

    assert!(desk.collect_all("", &[V9.flow(&port(2))]).contains("starting without templates"));
    assert_eq!(desk.rows("dst_port"), ["1", "2"]);
    desk.ok(&["verify", "-r", "archive"]);
}

#[test]
fn a_signal_drains_what_waits_in_the_socket_and_seals_it() {
    for signal in [Signal::TERM, Signal::INT] {
        let desk = Desk::new();
        let collector = desk.collect("");
        collector.signal(Signal::STOP);
        collector.router().send_all(&Vec::from_iter((0..100).map(|n| v5(2 * n, 0, &[1, 2]))));
        collector.signal(signal);
        collector.signal(Signal::CONT);
        collector.finish();
        let info = desk.info();
        assert_eq!(info["flows"], 200);
        assert_eq!(info["collector"]["stopped"], true);
        assert_eq!(info["collector"]["totals"]["flows_sealed"], 200);
    }
}

#[test]
fn a_second_collector_is_refused_and_the_first_goes_on() {
    let desk = Desk::new();
    let first = desk.collect("");
    desk.fails(&["collect", "-w", "archive", "-b", "127.0.0.1", "-p", "0"], 1, "another collector");
    let taken = first.addresses[0].port().to_string();
    let message = format!("cannot listen on udp 127.0.0.1:{taken}");
    desk.fails(&["collect", "-w", "other", "-b", "127.0.0.1", "-p", &taken], 1, &message);

    first.router().send(&V9.flow(&port(1)));
    first.stop();
    assert_eq!(desk.rows("dst_port"), ["1"]);
}
