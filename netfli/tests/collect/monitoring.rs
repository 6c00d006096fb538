//! Metrics, health, `info` and the log.

use super::messages::{V9, data, port, v5};
use super::running::eventually;
use crate::desk::Desk;

#[test]
fn metrics_and_info_tell_the_same_of_each_exporter() {
    let desk = Desk::new();
    let collector = desk.collect("");
    let orphan = V9.message(&[data(999, &port(1))]);
    collector.router().send_all(&[orphan, b"junk".to_vec(), v5(0, 64, &[1, 2]), v5(7, 64, &[3])]);
    collector.await_metric("exporter_datagrams_total", 4);
    let counts = [
        ("datagrams_total", "datagrams", 4),
        ("flows_total", "flows", 3),
        ("malformed_total", "malformed", 1),
        ("lost_records", "lost_records", 5),
        ("sets_held", "sets_held", 1),
        ("sampling", "sampling", 64),
    ];
    let page = collector.http("GET /metrics");
    for (metric, _, value) in counts {
        let sample = format!("\nnetfli_exporter_{metric}{{exporter=\"127.0.0.1\"}} {value}\n");
        assert!(page.contains(&sample), "{sample} is not in {page}");
    }
    let skew = collector.metric("exporter_clock_skew_seconds").unwrap();
    collector.stop();

    let saved = desk.exporter();
    counts.iter().for_each(|(_, key, value)| assert_eq!(saved[key], *value, "{key}"));
    assert_eq!(saved["clock_skew_ms"].as_f64().unwrap() / 1000.0, skew);
    let info = desk.ok(&["info", "-r", "archive"]);
    let row = info.lines().find(|line| line.starts_with("127.0.0.1")).unwrap();
    let row = row.split_whitespace().collect::<Vec<_>>().join(" ");
    assert!(row.contains(" 4 3 1 5 records 1 held -") && row.contains(" 1:64 "), "{info}");
}

#[test]
fn info_follows_a_collector_that_is_running() {
    let desk = Desk::new();
    let collector = desk.collect("");
    collector.router().send(&V9.flow(&port(1)));
    eventually("the status", || (desk.exporter()["flows"] == 1).then_some(()));
    assert!(desk.ok(&["info", "-r", "archive"]).contains("last heard from"));
}

#[test]
fn the_server_answers_probes_beside_the_explorer() {
    let desk = Desk::new();
    let collector = desk.collect("");
    for (request, status, end) in [
        ("GET /health", 200, "\r\n\r\nok\n"),
        ("GET /health?from=probe", 200, "ok\n"),
        ("HEAD /health", 200, "\r\n\r\n"),
        ("GET /", 200, "</html>\n"),
        ("GET /api/archive", 200, "}"),
        ("POST /metrics", 405, ""),
        ("not http at all", 400, ""),
    ] {
        let response = collector.http(request);
        let is_right =
            response.starts_with(&format!("HTTP/1.1 {status}")) && response.ends_with(end);
        assert!(is_right, "{request}: {response}");
    }
}

#[test]
fn no_flow_is_lost_while_every_turn_works_on_a_heavy_question() {
    use std::sync::atomic::{AtomicBool, Ordering};

    let desk = Desk::new();
    desk.ok(&["demo", "-w", "archive", "--flows", "300000"]);
    let collector = desk.collect("");
    let is_sent = AtomicBool::new(false);
    let ask = || {
        for _ in (0..100).take_while(|_| !is_sent.load(Ordering::Relaxed)) {
            let response = collector.http("GET /api/top?by=src_ip,src_port,dst_ip&order=bps");
            assert!(response.starts_with("HTTP/1.1 200"), "{response}");
        }
    };
    std::thread::scope(|scope| {
        (0..4).for_each(|_| drop(scope.spawn(ask)));
        let router = collector.router();
        for datagram in 0..1000 {
            router.send(&v5(30 * datagram, 0, &[1; 30]));
            std::thread::sleep(std::time::Duration::from_millis(1));
        }
        is_sent.store(true, Ordering::Relaxed);
    });
    collector.await_metric("flows_written_total", 30_000);

    #[cfg(target_os = "linux")]
    {
        let threads = std::fs::read_dir(format!("/proc/{}/task", collector.id())).unwrap();
        let stats =
            threads.filter_map(|it| std::fs::read_to_string(it.ok()?.path().join("stat")).ok());
        let nice = |stat: String| stat.split(' ').nth(18).unwrap().parse::<i32>().unwrap();
        let of_questions = stats.filter(|stat| stat.contains("(question)")).map(nice).min();
        assert!(of_questions >= Some(15), "{of_questions:?}");
    }
}

#[test]
fn the_manual_names_every_metric() {
    let desk = Desk::new();
    let page = desk.collect("").http("GET /metrics");
    let manual = include_str!("../../../docs/collecting.md");
    let names = page.lines().filter_map(|it| it.strip_prefix("# TYPE netfli_")?.split(' ').next());
    let (named, missing): (Vec<_>, Vec<_>) =
        names.partition(|it| manual.contains(&format!("`{it}`")));
    assert!(missing.is_empty() && named.len() > 30, "{missing:?}");
}

#[test]
fn a_flood_of_junk_makes_only_a_few_lines() {
    let desk = Desk::new();
    let log = desk.collect_all("", &vec![b"junk".to_vec(); 150]);
    assert_eq!(desk.exporter()["malformed"], 150);
    assert_eq!(log.matches("not NetFlow").count(), 5, "{log}");
}

#[cfg(target_os = "linux")]
#[test]
fn the_drops_of_a_last_burst_and_the_buffer_really_granted_are_reported() {
    use rustix::process::Signal;

    let desk = Desk::new();
    let collector = desk.collect("--socket-buffer 16K");
    assert_eq!(collector.metric("socket_buffer_bytes"), Some(16_384.0));
    collector.signal(Signal::STOP);
    collector.router().send_all(&vec![v5(0, 0, &[1; 30]); 2000]);
    collector.signal(Signal::CONT);
    let dropped = eventually("every datagram to be counted", || {
        let dropped = collector.metric("socket_drops_total")?;
        (dropped + collector.metric("datagrams_total")? == 2000.0).then_some(dropped)
    });
    assert!(dropped > 0.0);
    assert!(collector.stop().contains("the kernel dropped"));
    assert_eq!(desk.info()["collector"]["listeners"][0]["kernel_drops"], dropped);

    // No kernel grants this much.
    let log = desk.collect("--socket-buffer 1T").stop();
    let granted = &desk.info()["collector"]["listeners"][0]["buffer_bytes"];
    assert!(log.contains(&format!("the socket buffer is {granted} bytes, not the")), "{log}");
}
