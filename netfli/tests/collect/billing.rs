//! What a collector keeps for bills, and what it tells Prometheus of the traffic.

use std::net::{TcpListener, TcpStream};
use std::process::Stdio;

use serde_json::Value;
use test_support::installed;

use super::messages::{IPFIX, sflow, sflow_counters};
use crate::desk::{Desk, Peer, eventually, http, now_ms};

const NETWORK: &str = r#"
[[pattern]]
match = "^transit (.*)"
boundary = "external"
provider = "$1"

[[router]]
address = "192.0.2.9"
name = "switch"
interface = [{ index = 1, name = "up", boundary = "external", provider = 'A "quoted" \name' }]

[[customer]]
name = "acme"
networks = ["192.0.2.0/24"]
"#;

fn numbered(sequence: u32, mut datagram: Vec<u8>) -> Vec<u8> {
    datagram[16..20].copy_from_slice(&sequence.to_be_bytes());
    datagram
}

#[test]
fn a_bill_names_downtime_loss_and_the_share_of_what_the_port_counted() {
    let desk = Desk::new();
    desk.write("network.toml", NETWORK);
    // Each sample stands for 512 packets of 100 bytes, and the port counts twice that. The second run
    // goes on from the reading of the first.
    let first = [sflow_counters(9, 1, [1000, 0]), sflow(9, 53), sflow_counters(9, 1, [103_400, 0])];
    desk.collect_all(
        "",
        &[1, 2, 3].map(|number| numbered(number, first[number as usize - 1].clone())),
    );
    let stopped_ms = now_ms();
    desk.collect_all(
        "",
        &[numbered(4, sflow(9, 53)), numbered(6, sflow_counters(9, 1, [205_800, 0]))],
    );

    let bill =
        desk.ok_line("bill -r archive --network network.toml --since 1h --by interface -o json");
    let bill: Value = serde_json::from_str(&bill).unwrap();
    let uplink = &bill["rows"][1];
    assert_eq!(uplink["interface"], "switch:up", "{bill}");
    assert_eq!([&uplink["in_bytes"], &uplink["in_port_percent"]], [102_400, 50], "{bill}");
    // One datagram is missing from a run that had one flow in two.
    assert_eq!(bill["lost_percent"], 20, "{bill}");
    let downs =
        bill["gaps"].as_array().unwrap().iter().filter(|gap| gap["cause"] == "collector_down");
    let times = downs.map(|gap| ["from_ms", "to_ms"].map(|key| gap[key].as_u64().unwrap()));
    assert!(
        matches!(Vec::from_iter(times)[..], [[from, to]] if from <= stopped_ms && stopped_ms <= to),
        "{bill}"
    );

    desk.ok_line("backup -r archive -w copy");
    assert!(
        desk.ok_line("bill -r copy --network network.toml --since 1h")
            .contains("the collector was down")
    );
    let names = desk.files("archive", "").into_iter();
    let ledger = names.filter(|path| path.to_str().unwrap().contains("ledger-")).max().unwrap();
    std::fs::write(ledger, "damaged").unwrap();
    desk.fails(&["verify", "-r", "archive"], 1, "ledger-");
    desk.ok_line("repair -w archive");
    desk.ok_line("verify -r archive");
}

#[test]
fn a_pattern_matches_the_description_that_an_exporter_announces() {
    let desk = Desk::new();
    desk.write("network.toml", NETWORK);
    let text = |text: &[u8]| text.iter().fold(0, |int, &byte| int << 8 | u128::from(byte));
    let table =
        IPFIX.options(&[(10, 4, 5), (82, 4, text(b"xe-5")), (83, 13, text(b"Transit Other"))]);
    desk.collect_all("", &[table, IPFIX.at(1).flow(&[(10, 4, 5), (1, 4, 100)])]);
    assert_eq!(
        desk.query("--network network.toml --fields in_interface,in_if_description,in_if_provider"),
        "in_interface,in_if_description,in_if_provider\n127.0.0.1:xe-5,Transit Other,Other\n"
    );
}

#[test]
fn prometheus_scrapes_the_traffic_by_customer_provider_and_interface() {
    if !installed("prometheus") {
        return;
    }
    let desk = Desk::new();
    desk.write("network.toml", NETWORK);
    desk.write("settings.toml", "network = 'network.toml'");
    let collector = desk.collect("--config settings.toml");
    collector.router().send_all(&[1, 2].map(|number| numbered(number, sflow(9, 53))));

    let target = collector.http_address();
    desk.write(
        "prometheus.yml",
        format!("scrape_configs: [{{job_name: flows, scrape_interval: 1s, static_configs: [{{targets: ['{target}']}}]}}]"),
    );
    let address = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().to_string();
    let flags = [
        "--config.file=prometheus.yml",
        "--storage.tsdb.path=data",
        "--web.listen-address",
        &address,
    ];
    let _prometheus =
        Peer(desk.command("prometheus", &flags).stderr(Stdio::null()).spawn().unwrap());
    eventually("prometheus", || TcpStream::connect(&address).ok());
    for (key, name) in
        [("customer", "acme"), ("provider", r#"A "quoted" \name"#), ("interface", "switch:up")]
    {
        let sample = eventually(key, || {
            let response = http(
                &address,
                &format!("GET /api/v1/query?query=netfli_{key}_bytes_total==102400"),
            );
            let body: Value =
                serde_json::from_str(&response[response.find('{')?..=response.rfind('}')?]).ok()?;
            let mut samples = body["data"]["result"].as_array()?.iter();
            samples.find(|sample| sample["metric"]["direction"] == "in").cloned()
        });
        assert_eq!(sample["metric"][key], name);
    }
    collector.stop();
}
