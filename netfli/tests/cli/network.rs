//! A described network: its names, rates and bills, on the command line and in the API.

use serde_json::{Value, json};

use super::Desk;
use super::serve::Served;

const NETWORK: &str = r#"
[[router]]
address = "192.0.2.1"
name = "edge1"
site = "Oslo"

[[router.interface]]
index = 585
name = "et-0/0/1"
speed = "1M"
boundary = "external"
provider = "First"
until = 2024-03-01T12:30:00Z

[[router.interface]]
index = 585
name = "et-0/0/1"
speed = "1M"
boundary = "external"
provider = "Second"
from = 2024-03-01T12:30:00Z

[[router]]
address = "192.0.2.2"
name = "edge2"

[[pattern]]
match = "^peer (.*)"
boundary = "external"
provider = "$1"

[[customer]]
name = "acme"
networks = ["198.51.100.0/24"]

[[customer]]
name = "=idle"
networks = ["198.51.100.128/25"]
"#;

const NOON_MS: u64 = 1_709_294_400_000;
const HOUR: &str = "-t 2024/03/01.12:00-2024/03/01.13:00";

impl Desk {
    /// In each five minutes of an hour but the last, both routers export a download of acme's, an
    /// upload, and a flow in transit. The downloads have 10, 20, ... kbit/s.
    pub(super) fn with_network() -> Desk {
        let mut flows = "start_ms,end_ms,exporter,src_ip,dst_ip,in_if,out_if,out_if_name,bytes,packets,sampling\n".to_owned();
        for bucket in 0..11 {
            let start = NOON_MS + bucket * 300_000;
            let download = (bucket + 1) * 375_000;
            for record in [
                format!(
                    "192.0.2.1,203.0.113.9,198.51.100.7,585,1,,{download},{},",
                    download / 1000
                ),
                format!(
                    "192.0.2.2,203.0.113.9,198.51.100.7,585,2,,{download},{},",
                    download / 1000
                ),
                "192.0.2.2,198.51.100.7,203.0.113.9,2,585,,37500,100,100".to_owned(),
                "192.0.2.1,198.51.100.7,203.0.113.9,1,585,,37500,100,100".to_owned(),
                "192.0.2.1,203.0.113.9,203.0.113.200,585,1,,1000,1,".to_owned(),
                "192.0.2.2,203.0.113.9,203.0.113.200,585,3,Peer Third,1000,1,".to_owned(),
            ] {
                flows += &format!("{start},{},{record}\n", start + 300_000);
            }
        }
        let desk = Desk::new();
        desk.write("flows.csv", flows);
        desk.write("network.toml", NETWORK);
        desk.ok(&["ingest", "-w", "archive", "flows.csv"]);
        desk
    }

    fn described(&self, command: &str) -> String {
        self.ok_line(&format!("{command} -r archive --network network.toml"))
    }
}

#[test]
fn flows_are_filtered_and_grouped_by_the_names_of_their_time() {
    let desk = Desk::with_network();
    let flows = |keys: &str, rest: &str| {
        desk.described(&format!("query -A {keys} --fields {keys},flows {rest}"))
    };
    assert_eq!(
        flows("in_if_provider", "site Oslo"),
        "in_if_provider,flows\n,11\nFirst,12\nSecond,10\n"
    );
    assert_eq!(
        flows("out_interface", "provider Third"),
        "out_interface,flows\nedge2:Peer Third,11\n"
    );
    assert_eq!(
        flows("router_name,way", "dst customer acme"),
        "router_name,way,flows\nedge1,inbound,11\nedge2,internal,11\n"
    );
    assert_eq!(
        flows("src_ip,dst_ip", "--once"),
        "src_ip,dst_ip,flows\n198.51.100.7,203.0.113.9,11\n203.0.113.9,198.51.100.7,11\n203.0.113.9,203.0.113.200,11\n"
    );
    // Index 585 is two interfaces, also without a network file.
    assert_eq!(
        desk.query("-A in_interface --fields in_interface,flows in if 585"),
        "in_interface,flows\n192.0.2.1:585,22\n192.0.2.2:585,22\n"
    );
    assert!(desk.described("query -s customer/bytes").contains(" acme "));
    assert!(!desk.query("-o json -O bytes -n 1").contains("in_interface"));

    desk.fails(&["query", "-r", "archive", "customer acme"], 2, "customer needs --network FILE");
    desk.write("bad.toml", NETWORK.replace("\"1M\"", "\"1X\""));
    desk.fails(
        &["query", "-r", "archive", "--network", "bad.toml"],
        1,
        "bad.toml: line 10: expected a speed",
    );
}

#[test]
fn rates_show_in_against_out_others_and_the_share_of_a_link() {
    let desk = Desk::with_network();
    assert_eq!(
        desk.described("rates -t 2024/03/01.12:03-2024/03/01.12:10 -A interface -n 1 --share router 192.0.2.1"),
        "bucket_ms,interface,speed_bps,in_bps,in_pps,in_fps,in_percent,out_bps,out_pps,out_fps,out_percent
1709294400000,edge1:1,,1000,0.333,0.003,,10026.667,1.253,0.007,
1709294400000,others,,10026.667,1.253,0.007,,1000,0.333,0.003,
1709294700000,edge1:1,,1000,0.333,0.003,,20026.667,2.503,0.007,
1709294700000,others,,20026.667,2.503,0.007,,1000,0.333,0.003,
"
    );
    let summary = desk.described(&format!(
        "rates {HOUR} -A in_interface --share --summary -o json --once dst customer acme"
    ));
    assert_eq!(
        serde_json::from_str::<Value>(&summary).unwrap(),
        json!([{
            "in_interface": "edge1:et-0/0/1", "speed_bps": 1_000_000, "bytes": 24_750_000, "min_bps": 0,
            "mean_bps": 55_000, "p95_bps": 110_000, "max_bps": 110_000, "max_ms": NOON_MS + 3_000_000,
            "p95_percent": 11
        }])
    );
    let chart = desk.described(&format!("rates {HOUR} -A customer --once -o chart customer acme"));
    assert!(chart.contains("acme      in   ▁▂▃▃▄▅▆▆▇██   55.0 kbit/s"), "{chart}");

    desk.fails(
        &["rates", "-r", "archive", "--every", "1s", "-t", "2024-2025"],
        2,
        "31622400 buckets",
    );
    desk.fails(&["rates", "-r", "archive", "--every", "10ms"], 2, "from a second");
}

#[test]
fn a_bill_counts_each_flow_once_and_states_its_gaps_and_its_error() {
    let desk = Desk::with_network();
    // Eleven samples of 375 bytes, each for 100 packets: 1.96 * sqrt(11 * 100 * 99) * 375 / 412,500.
    assert_eq!(
        desk.described(&format!("bill {HOUR} -o csv")),
        "customer,in_bytes,out_bytes,in_p95_bps,out_p95_bps,in_error_percent,out_error_percent,gap_seconds,lost_percent
'=idle,0,0,0,0,0,0,300,
acme,24750000,412500,110000,1000,0,58.8,300,
"
    );
    assert!(
        desk.described(&format!("bill {HOUR} -o csv --every-record"))
            .contains("acme,49500000,825000,")
    );
    let providers = desk.described(&format!("bill {HOUR} --by provider"));
    for part in [
        "First 7.88 MB",
        "Third 0 B 11.00 kB",
        "Gaps: 5m, which is 8.33% of the time.",
        "2024-03-01 12:55:00 to 2024-03-01 13:00:00 (5m): no flows from 192.0.2.2",
    ] {
        assert!(
            Vec::from_iter(providers.split_whitespace()).join(" ").contains(part),
            "{providers}"
        );
    }

    // The month has an hour less, and its 95th percentile ignores one busy hour.
    let month: Value =
        serde_json::from_str(&desk.described("bill --month 2024-03 --tz Europe/Oslo -o json"))
            .unwrap();
    assert_eq!([&month["from_ms"], &month["to_ms"]], [1_709_247_600_000_u64, 1_711_922_400_000]);
    assert_eq!([&month["rows"][1]["in_bytes"], &month["rows"][1]["in_p95_bps"]], [24_750_000, 0]);
    assert_eq!(month["gaps"].as_array().unwrap().len(), 4);

    desk.fails(&["bill", "-r", "archive", "--month", "2024-03"], 2, "needs --network FILE");
    desk.fails(&["bill", "-r", "archive", "--month", "2024-13"], 2, "is not a month");
}

#[test]
fn discover_writes_a_file_that_check_reads_and_finds_wanting() {
    let desk = Desk::with_network();
    let discover = ["network", "discover", "-r", "archive", "-w", "first.toml"];
    desk.ok(&discover);
    desk.fails(&discover, 1, "first.toml: File exists");
    let first = std::fs::read_to_string(desk.path("first.toml")).unwrap();
    assert!(first.contains("[[router.interface]]\nindex = 3\nname = \"Peer Third\"\n"), "{first}");

    let check = |file: &str, rest: &str| {
        desk.run(&["network", "check", "-r", "archive", "--network", file, "--busy", rest])
    };
    assert!(check("first.toml", "0").err.contains("not described: 5 of 5"));
    let outcome = check("network.toml", "1");
    let listed: Vec<_> =
        outcome.out.lines().skip(1).filter_map(|line| line.split(' ').next()).collect();
    assert_eq!((outcome.code, listed), (Some(1), vec!["edge1:1", "edge2:585", "edge2:2"]));
    assert_eq!(check("network.toml", "90").code, Some(0));
}

#[test]
fn a_file_without_an_external_interface_fails_the_check_and_is_named_on_the_empty_bill() {
    let desk = Desk::with_network();
    let text = std::fs::read_to_string(desk.path("network.toml")).unwrap();
    desk.write("closed.toml", text.replace("\"external\"", "\"internal\""));
    let check = ["network", "check", "-r", "archive", "--network", "closed.toml", "--busy", "90"];
    desk.fails(&check, 1, "no interface that has flows is external");
    for (file, is_empty) in [("closed.toml", true), ("network.toml", false)] {
        let bill = desk.ok(&["bill", "-r", "archive", "--network", file, "--month", "2024-03"]);
        assert_eq!(bill.contains("Nothing is billed"), is_empty, "{bill}");
    }
}

#[test]
fn the_api_gives_what_the_commands_print_and_follows_the_network_file() {
    let serve = ["serve", "-r", "archive", "--network", "network.toml", "--http", "127.0.0.1:0"];
    let server = Served::start(Desk::with_network(), &serve);
    let desk = &server.desk;
    let hour = format!("from={NOON_MS}&to={}", NOON_MS + 3_600_000);
    for (path, command) in [
        (
            format!("rates.csv?{hour}&by=provider&every=10m&n=1"),
            format!("rates {HOUR} -A provider --every 10m -n 1"),
        ),
        (
            "rates.csv?by=customer&once=true&summary=true&compare=week".into(),
            "rates -A customer --once --summary --compare week".into(),
        ),
        (
            "bill.csv?month=2024-03&by=interface".into(),
            "bill --month 2024-03 --by interface -o csv".into(),
        ),
        (format!("bill?{hour}"), format!("bill {HOUR} -o json")),
    ] {
        assert_eq!(server.body(&path).trim_end(), desk.described(&command).trim_end());
    }
    let month = server.body("rates?from=1709251200000&to=1711929600000&by=exporter");
    assert_eq!(
        serde_json::from_str::<Value>(&month).unwrap()["rows"].as_array().unwrap().len(),
        2 * 31 * 288
    );

    let billed = || server.body(&format!("bill.csv?{hour}"));
    desk.write("network.toml", NETWORK.replace("acme", "renamed"));
    assert!(billed().contains("\nrenamed,24750000,"));
    desk.write("network.toml", "[[customer]]\nname = 7");
    assert!(billed().contains("\nrenamed,24750000,"));
}

#[cfg(feature = "arrow")]
#[test]
fn pyarrow_reads_the_stream_of_flows() {
    use test_support::{installed, lacks_peer};

    const SCRIPT: &str = "
import sys, urllib.request, pyarrow
opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
flows = pyarrow.ipc.open_stream(opener.open(sys.argv[1])).read_all().to_pydict()
print(sum(flows['bytes']), set(flows['dst_customer']), set(flows['dst_ip']))";
    let serve = ["serve", "-r", "archive", "--network", "network.toml", "--http", "127.0.0.1:0"];
    let server = Served::start(Desk::with_network(), &serve);
    let python = |args: &[&str]| server.desk.command("python3", args).output().unwrap();
    if !installed("python3") || !python(&["-c", "import pyarrow"]).status.success() {
        return lacks_peer("pyarrow is not installed");
    }
    let query = "fields=bytes,dst_customer,dst_ip&filter=dst+customer+acme";
    let output =
        python(&["-c", SCRIPT, &format!("http://{}/api/flows.arrow?{query}", server.address)]);
    assert_eq!(
        String::from_utf8_lossy(&output.stdout),
        "49500000 {'acme'} {'198.51.100.7'}\n",
        "{output:?}"
    );
}
