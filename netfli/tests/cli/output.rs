//! The output formats, where nfdump 1.7.1 cannot be the judge.

use std::io::Read;
use std::process::Stdio;

use serde_json::{Value, json};

use super::Desk;

#[test]
fn a_listing_has_the_line_format_and_a_summary() {
    let expected = "\
Date first seen             Duration     Proto      Src IP Addr:Port          Dst IP Addr:Port   Packets    Bytes Flows
2024-03-01 12:00:00.000     00:00:01.500 TCP           10.0.0.1:50000 ->        192.0.2.7:443         10     4000     1
2024-03-01 12:01:00.000     00:00:00.000 UDP           10.0.0.1:50001 ->        192.0.2.8:53           1       70     1
2024-03-01 12:02:00.000     00:01:00.000 TCP           10.0.1.2:50002 ->        192.0.2.7:443       2000    2.5 M     1
2024-03-01 12:04:00.000     00:00:01.000 ICMP6 2001:db..bbbb::1.0     ->      2001:db8::2.128.0        3      300     1
2024-03-01 12:05:00.000     00:00:00.000 GRE           10.0.1.2:0     ->     198.51.100.1:0            0        0     1
Summary: total flows: 5, total bytes: 2.5 M, total packets: 2014, avg bps: 67006, avg pps: 6, avg bpp: 1243
Time window: 2024-03-01 12:00:00 - 2024-03-01 12:04:59
";
    assert_eq!(Desk::with_flows().query("-O tstart"), expected);
}

#[test]
fn a_format_takes_any_field_by_its_name() {
    assert_eq!(
        Desk::with_flows().query("-q -o fmt:%user_name|%bytes%n%tsr port 50000"),
        "             ann| 4000\n1709294400.000\n"
    );
}

fn parsed(text: &str) -> Value {
    serde_json::from_str(text).unwrap_or_else(|error| panic!("{error}: {text}"))
}

fn parsed_lines(text: &str) -> Vec<Value> {
    text.lines().map(parsed).collect()
}

#[test]
fn csv_with_tags_has_whole_and_plain_values() {
    let desk = Desk::with_flows();
    let expected = "\
firstSeen,duration,proto,srcAddr,dstPort,bytes,nselUser,out_packets
2024-03-01 12:02:00.000,60.000,6,10.0.1.2,443,2500000,\"'=1+1,\"\"x\"\"\",0
2024-03-01 12:04:00.000,1.000,58,2001:db8:aaaa:bbbb::1,128.0,300,,0
";
    let flags = "-O tstart -o csv:%ts,%td,%pr,%sa,%dp,%byt,%uname,%out_packets";
    assert_eq!(desk.query(&format!("{flags} bytes 300 or bytes > 1M")), expected);
    assert_eq!(
        desk.query("-q -o csv:%nas,%mpls port 53"),
        format!("0,{}\n", ["0-0-0"; 10].join(" "))
    );
    assert_eq!(desk.query("-o csv:%uname port 53"), "nselUser\n\"\"\n");
    assert_eq!(desk.query("-q -A proto -O bytes -n 2 -o csv:%pr,%fl,%pkt"), "6,2,2010\n58,1,3\n");
}

#[test]
fn tags_of_later_releases_and_of_text_are_filled() {
    let desk = Desk::new();
    desk.write(
        "flows.csv",
        "start_ms,ttl,fragment_flags,flow_id,export_version,pf_action,pf_reason,pf_direction,\
         in_if_name,nat_subscriber,payload\n1000,64,64,7,133,1,2,2,eth0,ann,0x4745540a\n",
    );
    let tags = "csv:%ts,%tsg,%ttl,%frag,%flid,%nfv,%pfact,%pfrea,%pfdir,%inam,%nats,%ipl,%sorg";
    assert_eq!(
        desk.ok(&["query", "-r", "flows.csv", "-q", "--tz", "CET-1", "-o", tags]),
        "1970-01-01 01:00:01.000,1970-01-01 00:00:01.000,64,DF,7,sflowV5,block,fragment,out,\
         eth0,ann,GET\\n,\n"
    );
}

#[test]
fn ndjson_has_the_members_of_json_and_those_of_later_releases() {
    let desk = Desk::with_flows();
    let mut flows = parsed(&desk.query("-O tstart -o json")).as_array().unwrap().clone();
    assert_eq!((flows.len(), &flows[3]["src6_addr"]), (5, &json!("2001:db8:aaaa:bbbb::1")));
    for (flow, number) in flows.iter_mut().zip(1..) {
        flow.as_object_mut().unwrap().remove("label");
        let family = if flow["src4_addr"].is_null() { 6 } else { 4 };
        (flow["cnt"], flow["ident"]) = (number.into(), "none".into());
        flow[format!("src{family}_geo")] = "".into();
        flow[format!("dst{family}_geo")] = "".into();
        if family == 4 {
            flow["fwd_status"] = 0.into();
        }
    }
    assert_eq!(parsed_lines(&desk.query("-O tstart -o ndjson")), flows);
    assert_eq!(parsed(&desk.query("-o json proto 99")), json!([]));
}

#[test]
fn a_group_shows_its_keys_and_sums_and_nothing_else() {
    let desk = Desk::with_flows();
    let expected = json!([{
        "type": "FLOW", "first": "2024-03-01T12:00:00.000", "last": "2024-03-01T12:03:00.000",
        "dst4_addr": "192.0.2.7", "in_packets": 2010, "in_bytes": 2_504_000,
        "out_packets": 0, "out_bytes": 0, "aggr_flows": 2,
    }]);
    assert_eq!(parsed(&desk.query("-A dstip -O bytes -n 1 -o json")), expected);
    assert_eq!(parsed(&desk.query("-A dstip -s record/bytes -n 1 -o json")), expected);
    let raw = desk.query("-A dstip -O bytes -n 1 -q -o raw");
    let labels: Vec<_> = raw.lines().filter_map(|it| Some(it.split_once('=')?.0.trim())).collect();
    assert_eq!(
        labels.join(","),
        "RecordCount,first,last,in packets,in bytes,dst addr,out packets,out bytes,aggr flows"
    );
}

#[test]
fn a_field_that_nfdump_lacks_comes_under_its_own_name() {
    let desk = Desk::new();
    desk.write("flows.csv", "proto,in_if_name,min_ttl,ident,ie_9_1\n6,eth0,3,edge,5\n");
    desk.ok(&["ingest", "-w", "archive", "flows.csv"]);
    let flow = parsed(&desk.query("-o ndjson"));
    assert_eq!((&flow["in_if_name"], &flow["min_ttl"]), (&json!("eth0"), &json!(3)));
    let group = parsed(&desk.query("-A ident,ie_9_1 -o ndjson"));
    assert_eq!((&group["ident"], &group["ie_9_1"]), (&json!("edge"), &json!("5")));
    assert!(desk.query("-o raw").contains("\n  in_if_name   =              eth0\n"));
}

#[test]
fn a_statistic_in_json_is_an_object_on_each_line() {
    let desk = Desk::with_flows();
    let expected = [
        json!({
            "first": "2024-03-01T12:00:00.000", "last": "2024-03-01T12:03:00.000", "proto": 6,
            "dstport": "443", "flows": 2, "packets": 2010, "bytes": 2_504_000,
            "pps": 11, "bps": 111_288, "bpp": 1245,
        }),
        json!({
            "first": "2024-03-01T12:02:00.000", "last": "2024-03-01T12:04:59.000", "proto": 0,
            "srcip": "10.0.1.2", "flows": 2, "packets": 2000, "bytes": 2_500_000,
            "pps": 11, "bps": 111_731, "bpp": 1250,
        }),
    ];
    for format in ["json", "ndjson"] {
        let text = desk.query(&format!("-s dstport:p/bytes -s srcip/bytes -n 1 -o {format}"));
        assert_eq!(parsed_lines(&text), expected);
    }
}

#[test]
fn text_from_flows_stays_text_in_every_format() {
    let name = "=cmd|\"a\\b\",\u{1b}[2J\u{9b}\u{202e}\nZürich";
    let desk = Desk::new();
    let cell = format!("\"{}\"", name.replace('"', "\"\""));
    desk.write("flows.csv", format!("proto,user_name,ident\n6,{cell},{cell}\n"));
    desk.ok(&["ingest", "-w", "archive", "flows.csv"]);
    let listings = ["json", "ndjson", "raw", "fmt:%uname%ident", "csv:%uname"];
    let statistics = ["line", "csv", "json"].map(|format| format!("-s user_name -o {format}"));
    for flags in
        listings.map(|it| format!("-o {it}")).iter().chain(&statistics).chain(&["-I".into()])
    {
        let text = desk.query(flags);
        assert!(text.contains("Zürich") && !text.contains("\nZürich"), "{flags}: {text}");
        assert!(!text.contains(['\u{1b}', '\u{9b}', '\u{202e}']), "{flags}: {text}");
    }
    assert_eq!(parsed(&desk.query("-o json"))[0]["user_name"], name);
    assert_eq!(parsed(&desk.query("-s user_name -o json"))["user_name"], name);
    assert!(desk.query("-q -o csv:%uname").starts_with("\"'=cmd|\"\"a"));
    assert!(desk.query("-s user_name -o csv").contains(",any,\"'=cmd|\"\"a"));
}

#[test]
fn every_format_prints_extreme_and_absent_values() {
    let (desk, most) = (Desk::new(), u64::MAX);
    let header = "start_ms,end_ms,bytes,packets,src_ip,src_mask,app_id,nat_event";
    desk.write(
        "flows.csv",
        format!("{header}\n{most},{most},{most},1,10.0.0.1,255,20,255\n,,,0,,,,\n"),
    );
    desk.ok(&["ingest", "-w", "archive", "flows.csv"]);
    for format in ["raw", "csv", "csv:%byt,%sn,%nbid,%ts", "%nsel%sn%nbid%tsr%ter", "extended"] {
        assert!(desk.query(&format!("-N -o {format}")).contains(&most.to_string()), "{format}");
    }
    let flows = parsed(&desk.query("-O bytes -o json"));
    assert_eq!((&flows[0]["in_bytes"], &flows[1]["in_bytes"]), (&json!(most), &json!(0)));
}

#[test]
fn rows_are_counted_across_the_threads_of_a_long_listing() {
    const ROWS: usize = 150_000;
    let desk = Desk::new();
    let rows: String = (1..=ROWS).map(|row| format!("{row}\n")).collect();
    desk.write("flows.csv", format!("bytes\n{rows}"));
    let query = |format| desk.ok(&["query", "-r", "flows.csv", "-o", format]);
    let expected: String = (1..=ROWS).map(|row| format!("{row},{row}\n")).collect();
    assert!(query("csv:%cnt,%byt") == format!("count,bytes\n{expected}"));
    let flows: Vec<serde::de::IgnoredAny> = serde_json::from_str(&query("json")).unwrap();
    assert_eq!(flows.len(), ROWS);
}

#[test]
fn the_sums_by_protocol_are_of_the_flows_that_pass() {
    let expected = "\
Ident: none, Flows: 4, Flows_tcp: 1, Flows_udp: 1, Flows_icmp: 1, Flows_other: 1, \
Packets: 14, Packets_tcp: 10, Packets_udp: 1, Packets_icmp: 3, Packets_other: 0, \
Bytes: 4370, Bytes_tcp: 4000, Bytes_udp: 70, Bytes_icmp: 300, Bytes_other: 0, \
First: 1709294400, Last: 1709294699, msec_first: 0, msec_last: 0, ";
    assert_eq!(Desk::with_flows().query("-I not port 50002").replace('\n', ", "), expected);
}

#[test]
fn a_filter_is_checked_without_flows() {
    let desk = Desk::new();
    assert_eq!(desk.ok(&["query", "-Z", "proto tcp"]), "");
    assert_eq!(desk.ok(&["query", "-r", "missing", "-Z", "proto tcp"]), "");
    desk.fails(&["query", "-Z", "potr 80"], 2, "did you mean \"port\"?");
}

#[test]
fn a_format_that_cannot_be_printed_is_refused_by_name() {
    let desk = Desk::with_flows();
    for (format, message) in [
        ("fmt:%bty", "did you mean \"%byt\"?"),
        ("fmt:%sa %ja3", "%ja3 cannot be filled"),
        ("csv:%exp", "%exp cannot be filled"),
        ("csv:%sap", "%sap is not a single value"),
        ("csv:%sa,", "tags with commas between them"),
        ("fmt:100%", "\"%\" is not a tag"),
        ("fmt:", "needs tags"),
        ("csv-fast", "csv-fast is not supported"),
        ("jsno", "did you mean \"json\"?"),
        ("İ6", "is not one of line, long"),
    ] {
        assert_eq!(desk.fails(&["query", "-r", "archive", "-o", format], 2, message).out, "");
    }
}

#[test]
fn each_flag_of_nfdump_that_is_not_supported_says_so() {
    let desk = Desk::with_flows();
    let with_values =
        "-w out,-C none,-D ::1,-E f,-H f,-i name,-J 1,-K key,-l +5,-L -10M,-v f,-W 2,-x f";
    for flag in with_values.split(',').chain("-g -j -m -T -V -X -y -z -z=lz4".split(' ')) {
        let args: Vec<_> = ["query"].into_iter().chain(flag.split(' ')).collect();
        let message = format!("nfdump's {} is not supported: ", &flag[..2]);
        desk.fails(&args, 2, &message);
        desk.fails(&[&args[..], &["-r", "archive", "proto tcp"]].concat(), 2, &message);
    }
}

#[test]
fn the_last_of_a_repeated_flag_holds() {
    assert_eq!(Desk::with_flows().query("-q -q -o long -o csv:%byt port 53"), "70\n");
}

#[test]
fn a_closed_pipe_ends_a_listing_quietly() {
    let desk = Desk::new();
    desk.write("flows.csv", format!("proto\n{}", "6\n".repeat(100_000)));
    for format in ["line", "raw", "csv", "json", "ndjson"] {
        let mut command = desk.netfli(&["query", "-r", "flows.csv", "-o", format]);
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        child.stdout.take().unwrap().read_exact(&mut [0; 1000]).unwrap();
        let output = child.wait_with_output().unwrap();
        assert_eq!((output.status.code(), &output.stderr[..]), (Some(0), &b""[..]), "{format}");
    }
}
