//! The flow logs of Azure, Google Cloud and AWS Network Firewall.

use super::{has, read, refused, survives_damage};

fn security_group(tuples: &str) -> String {
    format!(
        r#"{{"records":[{{"category":"NetworkSecurityGroupFlowEvent","properties":{{"flows":[
        {{"rule":"web","flows":[{{"mac":"00005E005301","flowTuples":[{tuples}]}}]}},
        {{"flows":[{{"flowTuples":["1711024209,10.0.0.9,10.0.0.8,5,6,U,I,D"]}}],"rule":"late"}}]}}}}]}}"#
    )
}

#[test]
fn azure_s_three_kinds_of_tuples_are_flows() {
    let text = security_group(
        r#""1711024205,10.0.0.1,10.0.0.2,4,443,T,O,A,B,,,,", "1711024207,10.0.0.1,10.0.0.2,4,443,T,O,A,E,3,180,2,900""#,
    );
    let begun = "start_ms=1711024205000 end_ms=1711024205000 proto=6 direction=1 x_state=B x_rule=web !bytes";
    let ended =
        "src_ip=10.0.0.1 dst_port=443 packets=3 bytes=180 out_packets=2 out_bytes=900 x_decision=A";
    has(&text, "Azure JSON", &[begun, ended, "proto=17 direction=0 x_decision=D !x_rule !x_state"]);
    survives_damage(&text);

    let network = r#"{"records":[{"macAddress":"00005E005301","flowRecords":{"flows":[{"aclID":"a",
        "flowGroups":[{"rule":"r","flowTuples":["1711024205250,::1,::2,4,53,17,I,C,NX,1,70,1,130"]}]}]}}]}"#;
    has(
        network,
        "Azure JSON",
        &["end_ms=1711024205250 proto=17 bytes=70 out_bytes=130 x_encryption=NX"],
    );
    refused(security_group(r#""1711024205,10.0.0.1,10.0.0.2,4,443,T""#), "has 6 cells");
    refused(&network[..network.len() - 3], "ends before its JSON");
}

#[test]
fn an_hour_of_azure_s_tuples_may_be_one_line_of_any_length() {
    let tuple = |n| format!(r#""1711024205,10.0.0.1,10.0.0.2,4,443,T,O,A,E,1,{n},0,0""#);
    let text = security_group(&(0..70_000).map(tuple).collect::<Vec<_>>().join(","));
    let flows = read(text.replace('\n', "")).unwrap().flows();
    assert_eq!(flows.len(), 70_001);
    let is_right = |(n, flow): (usize, &String)| {
        flow.contains(&format!(" bytes={n} ")) && flow.contains("x_rule=web")
    };
    assert!(flows[..70_000].iter().enumerate().all(is_right));
}

#[test]
fn google_s_log_entries_have_their_flow_as_payload() {
    let flow = r#"{"insertId":"a","logName":"x","timestamp":"2024-03-21T12:30:09Z","jsonPayload":{
        "connection":{"src_ip":"10.0.0.1","dest_ip":"10.0.0.2","src_port":4,"dest_port":443,"protocol":6},
        "bytes_sent":"180","packets_sent":"3","reporter":"DEST","src_location":{"asn":64500},
        "start_time":"2024-03-21T12:30:05.250123456Z","end_time":"2024-03-21T12:30:07Z"}}"#;
    let audit = r#"{"insertId":"b","logName":"y","timestamp":"2024-03-21T12:30:09Z","protoPayload":{"a":1}}"#;
    let expected = "start_ms=1711024205250 end_ms=1711024207000 received_ms=1711024209000 src_ip=10.0.0.1 \
        dst_ip=10.0.0.2 dst_port=443 proto=6 packets=3 bytes=180 src_as=64500 !x_protopayload_a";
    has(&format!("[{audit},{flow}]"), "GCP VPC JSON", &[expected]).warns("records passed over");
    refused(audit, "only records of other kinds (1)");
}

#[test]
fn a_network_firewall_s_alerts_are_no_flows() {
    let event = |kind: &str, body: &str| {
        format!(
            r#"{{"firewall_name":"edge","event_timestamp":"1711024209","event":{{"event_type":"{kind}",
            "timestamp":"2024-03-21T12:30:09.000000+0000","src_ip":"10.0.0.1","dest_ip":"10.0.0.2",
            "dest_port":22,"proto":"TCP","tcp":{{"tcp_flags":"1b"}},"{kind}":{{{body}}}}}}}"#
        )
    };
    let flow =
        event("netflow", r#""pkts":3,"bytes":180,"start":"2024-03-21T12:30:05.250000+0000""#);
    let expected =
        "start_ms=1711024205250 dst_ip=10.0.0.2 dst_port=22 tcp_flags=27 bytes=180 ident=edge";
    has(&(event("alert", r#""severity":3"#) + &flow), "AWS Network Firewall JSON", &[expected]);
}
