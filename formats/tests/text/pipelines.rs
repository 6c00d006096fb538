//! Filebeat, Logstash, Telegraf and ipfixcol2.

use super::{has, mapped, read_with, refused, survives_damage};

#[test]
fn filebeat_s_total_is_not_added_to_its_directions() {
    let flow = r#"{"@timestamp":"2024-03-21T12:30:09Z","flow":{"id":"Ab_3","locality":"internal"},
        "event":{"start":"2024-03-21T12:30:05Z","duration":1500000000},"observer":{"ip":"192.0.2.1"},
        "source":{"ip":"10.0.0.1","bytes":180},"destination":{"ip":"10.0.0.2","bytes":900},
        "network":{"bytes":1080,"packets":5,"transport":"tcp"},"netflow":{"type":"netflow_flow","ingress_interface":7}}"#;
    let options = r#"{"@timestamp":"2024-03-21T12:30:09Z","netflow":{"type":"netflow_options"}}"#;
    let expected = "end_ms=1711024206500 bytes=180 out_bytes=900 proto=6 in_if=7 exporter=192.0.2.1 x_flow_id=Ab_3";
    has(&format!("{flow}\n{options}"), "Filebeat JSON", &[expected]);
    has(&format!(r#"{{"_index":"a","_source":{flow}}}"#), "Filebeat JSON", &[expected]);
}

fn logstash(counters: &str) -> String {
    format!(
        r#"{{"@timestamp":"2024-03-21T12:30:09Z","host":"192.0.2.1","netflow":{{"version":9,"protocol":1,
        "ipv4_src_addr":"10.0.0.1","l4_dst_port":0,"icmp_type":771,"first_switched":"2024-03-21T12:30:05Z",{counters}}}}}"#
    )
}

#[test]
fn logstash_s_counters_are_scaled_and_counted_once() {
    let sampled = logstash(r#""in_pkts":3,"in_bytes":180,"sampling_interval":10"#);
    let expected =
        "start_ms=1711024205000 dst_port=771 bytes=1800 raw_bytes=180 exporter=192.0.2.1";
    has(&sampled, "Logstash JSON", &[expected]);

    let equal = logstash(r#""in_pkts":3,"in_bytes":180,"out_pkts":3,"out_bytes":180"#);
    let different = logstash(r#""in_pkts":3,"in_bytes":180,"out_pkts":2,"out_bytes":900"#);
    has(&equal, "Logstash JSON", &["bytes=180 !out_bytes"])
        .warns("flows whose out counters only repeat");
    has(&(equal.clone() + &different), "Logstash JSON", &["out_bytes=180", "out_bytes=900"]);
    let told = read_with(&equal, mapped("netflow.out_bytes=out_bytes")).unwrap();
    assert!(told.flows()[0].contains("out_bytes=180"));
}

#[test]
fn telegraf_is_read_as_json_in_batches_and_as_line_protocol() {
    let metric = r#"{"name":"netflow","tags":{"source":"192.0.2.1"},"timestamp":1711024209,"fields":{
        "src":"10.0.0.1","dst":"10.0.0.2","protocol":"ipip","in_bytes":180,"in_snmp":7,"src_tos":"0x20",
        "flow_end_reason":"end of flow","first_switched":1000,"last_switched":3500}}"#;
    let line = "netflow,source=192.0.2.1 src=\"10.0.0.1\",dst=\"10.0.0.2\",protocol=\"ipip\",in_bytes=180u,\
        in_snmp=7i,src_tos=\"0x20\",flow_end_reason=\"end of flow\",first_switched=1000u,last_switched=3500u \
        1711024209000000000\nnet,host=a\\ b bytes_sent=5i 1711024209000000000\n";
    let expected = "start_ms=1711024206500 end_ms=1711024209000 src_ip=10.0.0.1 proto=94 bytes=180 in_if=7 \
        tos=32 end_reason=3 exporter=192.0.2.1";
    has(metric, "Telegraf JSON", &[expected]).warns("flows without a time of day: 1");
    has(
        &format!("{{\"metrics\": [{metric},{metric}]}}\n").repeat(2),
        "Telegraf JSON",
        &[expected; 4],
    );
    has(line, "Telegraf text", &[expected]).warns("records passed over");
    survives_damage(line);
    refused(r#"{"name":"net","timestamp":1711024209,"fields":{"bytes_sent":5}}"#, "no flows");
}

#[test]
fn telegraf_s_names_mean_other_things_for_netflow_5_and_sflow() {
    let metric = |fields| {
        format!(
            r#"{{"name":"netflow","timestamp":1711024209,"fields":{{"src":"10.0.0.1",{fields}}}}}"#
        )
    };
    let v5 = r#""flows":30,"sys_uptime":9000,"first_switched":1000,"last_switched":3500,"in_bytes":5,"sampling_interval":16484"#;
    has(
        &metric(v5),
        "Telegraf JSON",
        &["start_ms=1711024201000 end_ms=1711024203500 bytes=500 !flows"],
    );
    let sflow =
        r#""agent_subid":0,"sampling_interval":16384,"in_total_packets":999999,"l2_bytes":100"#;
    has(&metric(sflow), "Telegraf JSON", &["start_ms=1711024209000 packets=16384 bytes=1638400"]);
}

#[test]
fn ipfixcol2_has_iana_s_names_and_other_types_of_records() {
    let text = r#"{"@type":"ipfix.optionsEntry","iana:exportedMessageTotalCount":5}
        {"@type":"ipfix.entry","iana:sourceIPv6Address":"::1","iana:protocolIdentifier":"IPv6-ICMP",
        "iana:icmpTypeCodeIPv6":32768,"iana:octetDeltaCount":180,"iana@reverse:octetDeltaCount":900,
        "iana:flowStartMilliseconds":1711024205250,"ipfix:srcAddr":"192.0.2.1"}"#;
    let expected = "start_ms=1711024205250 src_ip=::1 proto=58 dst_port=32768 bytes=180 out_bytes=900 exporter=192.0.2.1";
    has(text, "ipfixcol2 JSON", &[expected]);
}
