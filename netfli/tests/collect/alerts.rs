//! Rules in the collector's process and beside it, with Prometheus's own Alertmanager.

use std::fs::{self, File};
use std::net::{TcpListener, TcpStream};
use std::process::Stdio;

use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;
use test_support::{Webhook, installed};

use super::messages::{Cell, IPFIX};
use crate::desk::{Desk, Peer, eventually, http, now_ms};

const FLOOD: &str = "[[rule]]\nname = 'flood'\nseverity = 'page'\nby = ['dst_ip']\nevery = '1s'\n\
                     when = 'bps > 1M'\nresolve_after = '3s'\n";

/// Answers of an NTP server to 192.0.2.80, just now.
fn flood() -> Vec<u8> {
    let now = u128::from(now_ms());
    let cells: [Cell; 9] = [
        (8, 4, 0xcb00_7101),
        (12, 4, 0xc000_0250),
        (4, 1, 17),
        (7, 2, 123),
        (11, 2, 4444),
        (2, 8, 10_000),
        (1, 8, 4_680_000),
        (152, 8, now),
        (153, 8, now),
    ];
    super::messages::Head { secs: (now / 1000) as u32, ..IPFIX }.flow(&cells)
}

fn bodies(webhook: &Webhook) -> Vec<Value> {
    webhook.posted().iter().map(|request| serde_json::from_str(&request.body).unwrap()).collect()
}

#[test]
fn alertmanager_sees_an_alert_of_the_collector_fire_and_resolve() {
    if !installed("prometheus-alertmanager") {
        return;
    }
    let desk = Desk::new();
    let webhook = Webhook::start().unwrap();
    let routes = "route: {receiver: hook, group_wait: 0s, group_interval: 1s}";
    let receivers =
        format!("receivers: [{{name: hook, webhook_configs: [{{url: '{}'}}]}}]", webhook.url());
    desk.write("alertmanager.yml", format!("{routes}\n{receivers}\n"));
    let address = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().to_string();
    let listen = format!("--web.listen-address={address}");
    let flags = [
        "--config.file=alertmanager.yml",
        "--storage.path=data",
        "--cluster.listen-address=",
        &listen,
    ];
    let _alertmanager = Peer(
        desk.command("prometheus-alertmanager", &flags).stderr(Stdio::null()).spawn().unwrap(),
    );
    eventually("Alertmanager", || TcpStream::connect(&address).ok());
    eventually("its routes", || {
        http(&address, "GET /-/ready").starts_with("HTTP/1.1 200").then_some(())
    });

    desk.write("rules.toml", format!("{FLOOD}[[notify]]\nalertmanager = 'http://{address}'\n"));
    let collector = desk.collect("--rules rules.toml");
    let with_status =
        |status: &str| bodies(&webhook).into_iter().find(|body| body["status"] == status);
    // The flood goes on until it has been heard of.
    let firing = eventually("the alert", || {
        collector.router().send(&flood());
        with_status("firing")
    });
    let labels =
        serde_json::json!({"alertname": "flood", "dst_ip": "192.0.2.80", "severity": "page"});
    assert_eq!(firing["alerts"][0]["labels"], labels);
    let resolved = eventually("its end", || with_status("resolved"));
    assert_eq!(resolved["alerts"][0]["labels"], labels);
    assert!(collector.http("GET /health").starts_with("HTTP/1.1 200"));
    assert_eq!(collector.metric("watch_open_alerts"), Some(0.0));

    let listed = eventually("the signature", || {
        let listed: Value =
            serde_json::from_str(collector.http("GET /api/alerts").split_once("\r\n\r\n")?.1)
                .ok()?;
        listed["alerts"].as_array()?.last().filter(|alert| alert["signature"].is_object()).cloned()
    });
    let signature = listed["signature"]["filter"].as_str().unwrap();
    assert!(signature.starts_with("dst ip 192.0.2.80 and proto udp and "), "{signature}");
    assert!(collector.stop().contains("resolved: flood, 192.0.2.80: "));

    let columns = |line: &str| Vec::from_iter(line.split(',').take(6).map(str::to_owned));
    let [history, trial] = ["--history", "--rules rules.toml --since 1h"].map(|flags| {
        Vec::from_iter(
            desk.ok_line(&format!("watch -r archive -o csv {flags}")).lines().map(columns),
        )
    });
    assert!(history == trial && history.len() > 1, "{history:?} {trial:?}");
    desk.ok_line("verify -r archive");
}

#[test]
fn faulty_rules_and_a_dead_receiver_show_in_the_health_and_cost_no_flow() {
    let desk = Desk::new();
    let webhook = Webhook::start().unwrap();
    webhook.answer_with(500);
    desk.write("rules.toml", "[[rule]]\nname = 'r'\nwhen = 'bps >'");
    let collector = desk.collect("--rules rules.toml");
    let await_health = |text: &str| {
        eventually(text, || collector.http("GET /health").contains(text).then_some(()))
    };
    await_health("rules.toml: line 3");
    collector.router().send(&flood());
    desk.await_flows(1);

    desk.write("rules.toml", format!("{FLOOD}[[notify]]\nwebhook = '{}'\n", webhook.url()));
    await_health("receiver webhook: it answers 500");
    desk.fails(&["watch", "--rules", "rules.toml", "--test"], 1, "webhook: it answers 500");
    webhook.answer_with(200);
    await_health("\r\nok");
    assert_eq!(desk.ok_line("watch --rules rules.toml --test"), "webhook: sent\n");
    assert!(bodies(&webhook).iter().any(|body| body["status"] == "test"));
    desk.fails(&["watch", "-r", "archive", "--rules", "rules.toml"], 1, "another watcher");
    assert!(!collector.stop().contains("secret"));
}

#[test]
fn a_watcher_of_its_own_follows_a_collector_and_prints_its_notices() {
    let desk = Desk::new();
    desk.write("rules.toml", FLOOD);
    let collector = desk.collect("");
    let mut command = desk.netfli(&[
        "watch",
        "-r",
        "archive",
        "--rules",
        "rules.toml",
        "--alerts",
        "kept",
        "-o",
        "csv",
    ]);
    let mut watcher = Peer(
        command
            .stdout(File::create(desk.path("out")).unwrap())
            .stderr(Stdio::null())
            .spawn()
            .unwrap(),
    );
    let printed =
        |text: &str| fs::read_to_string(desk.path("out")).unwrap().contains(text).then_some(());
    eventually("the header", || printed("status,rule,group,start_ms,end_ms,peak,"));
    eventually("the alert", || {
        collector.router().send(&flood());
        printed("\nfiring,flood,192.0.2.80,")
    });
    kill_process(Pid::from_child(&watcher.0), Signal::TERM).unwrap();
    assert!(watcher.0.wait().unwrap().success());
    assert!(desk.ok_line("watch --history --alerts kept").contains("flood  192.0.2.80"));
}
