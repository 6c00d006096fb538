//! Each producer's names, units, zones and null marks.

use super::{check, has, refused};

#[test]
fn nfdump_s_old_csv_has_local_time_and_a_summary() {
    let text = "ts,te,td,sa,da,sp,dp,pr,flg,ipkt,ibyt,mpls1,mpls2,cl,eng,exid,tr\n\
        2024-03-21 13:30:05,2024-03-21 13:30:07,2.000,10.0.0.1,10.0.0.2,1,443,TCP,...AP.S.,3,180,\
        16-5-1,0-0-0,    1.500,2/3,7,1970-01-01 01:00:00.000\n\
        Summary\nflows,bytes,packets,avg_bps,avg_pps,avg_bpp\n1,180,3,720,1,60\n";
    let flow = "start_ms=1711024205000 end_ms=1711024207000 src_ip=10.0.0.1 dst_ip=10.0.0.2 \
        src_port=1 dst_port=443 proto=6 tcp_flags=26 packets=3 bytes=180 engine_type=2 engine_id=3 \
        mpls_label1=16 mpls_exp1=5 mpls_bottom=1 client_latency_us=1500 x_exid=7";
    assert_eq!(check(text.repeat(2), &[flow, flow]).warnings, [""; 0]);
    check("ts,te,td,sa\nNo matching flows\nSummary\nflows,bytes,packets,avg_bps\n0,0,0,0\n", &[]);
}

#[test]
fn nfdump_s_new_csv_has_icmp_as_type_and_code() {
    let text = "firstSeen,duration,proto,srcAddr,srcPort,dstAddr,dstPort,packets,bytes,flows\n\
        2024-03-21 13:30:05.250,1.500,1,10.0.0.1,0,10.0.0.2,3.1,1,56,1\n\
        2024-03-21 13:30:05.250,0.000,6,::1,1,::2,80.0,1,56,1\n";
    has(text, "nfdump text", &["end_ms=1711024206750 dst_port=769", "dst_port=80 src_ip=::1"]);
}

#[test]
fn nfdump_s_json_has_keys_by_family() {
    let text = r#"{"cnt":1,"export_sysid":1,"first":"2024-03-21T13:30:05.250","in_bytes":9,"proto":58,"icmp_type":128,"icmp_code":0,"src6_addr":"::","label":"<none>"}
        {"cnt":2,"export_sysid":1,"src4_addr":"10.0.0.1","src4_geo":"CH","src_net":"10.0.0.0","nat_event_id":"1","nat_event":"ADD"}"#;
    let first = "start_ms=1711024205250 bytes=9 dst_port=32768 src_ip=:: !label !x_cnt";
    has(text, "nfdump JSON", &[first, "src_ip=10.0.0.1 src_country=CH nat_event=1 !x_src_net"]);
}

const ZEEK: &str = "#separator \\x09\n#set_separator\t,\n#unset_field\t-\n#path\tconn\n\
    #fields\tts\tuid\tid.orig_h\tid.orig_p\tid.resp_h\tid.resp_p\tproto\tservice\tduration\torig_bytes\torig_ip_bytes\tresp_pkts\n\
    #types\ttime\tstring\taddr\tport\taddr\tport\tenum\tstring\tinterval\tcount\tcount\tcount\n\
    1711024205.250999\tC1\t10.0.0.1\t5000\t10.0.0.2\t80\ttcp\thttp,ssl\t1.5\t10\t170\t3\n\
    1711024205.250999\tC2\t::1\t128\t::2\t129\ticmp\t-\t-\t-\t64\t1\n\
    1711024205.250999\tC3\t10.0.0.1\t3\t10.0.0.2\t13\ticmp\t(empty)\t-\t-\t56\t0\n\
    #close\t2024-03-21-14-00-00\n";

#[test]
fn zeek_counts_ip_bytes_and_keeps_its_own_columns() {
    let flows = [
        "start_ms=1711024205250 end_ms=1711024206750 bytes=170 out_packets=3 x_orig_bytes=10 x_service=http,ssl",
        "end_ms=1711024205250 proto=58 src_port=0 dst_port=32768 !x_service",
        "proto=1 dst_port=781 !x_service",
    ];
    assert_eq!(has(&ZEEK.repeat(2), "Zeek text", &[flows, flows].concat()).warnings, [""; 0]);
    let json = r#"{"ts":"2024-03-21T12:30:05.250Z","id.orig_h":"::1","proto":"unknown_transport","ip_proto":47,"duration":9.5e-07,"tunnel_parents":[]}"#;
    has(
        json,
        "Zeek JSON",
        &["start_ms=1711024205250 end_ms=1711024205250 proto=47 !x_tunnel_parents"],
    );
    refused("#fields\tts\tuid\tid.orig_h\tquery\n", "one of Zeek's other logs");
}

#[test]
fn silk_is_in_utc_and_may_be_padded() {
    let text = "      sIP|sPort|dPort|pro|   flags|                  sTime| duration|sen|iTy|iCo|scc|\n \
        10.0.0.1| 5000|   80|  6|FS PA   |2024/03/21T12:30:05.250|    1.500| S0|   |   | --|\n\
        167772162|    0|    0|  1|        |2024/03/21T12:30:05.250|    0.000| S0|  8|  0| us|\n";
    let first = "start_ms=1711024205250 end_ms=1711024206750 tcp_flags=27 ident=S0 !x_scc";
    has(text, "SiLK text", &[first, "src_ip=10.0.0.2 dst_port=2048 x_scc=us"]);
}

#[test]
fn flow_tools_times_follow_from_an_uptime_that_may_wrap() {
    let text = "#:unix_secs,unix_nsecs,sysuptime,exaddr,dpkts,doctets,first,last,srcaddr,prot\n\
        1711024205,250999999,1000,192.0.2.1,3,180,4294966296,500,10.0.0.1,6\n";
    let flow = "start_ms=1711024203250 end_ms=1711024204750 exporter=192.0.2.1 packets=3 bytes=180";
    has(text, "flow-tools text", &[flow]);
}

#[test]
fn argus_has_totals_icmp_in_hex_and_records_that_are_no_flows() {
    let text = "StartTime,Dur,Proto,SrcAddr,Sport,Dir,DstAddr,Dport,State,TotPkts,TotBytes,SrcBytes\n\
        2024/03/21 13:30:05.250000,0.000000,man,0,0,,0,0,STA,0,0,0\n\
        2024/03/21 13:30:05.250000,1.500000,tcp,10.0.0.1,5000,   ->,10.0.0.2,80,FIN,7,900,300\n\
        1711024205.250000,0.000000,icmp,10.0.0.1,0x0103,   ->,10.0.0.2,0x9d3a,URH,1,70,70\n\
        1711024205.250000,0.000000,ipv6-icmp,::1,0x0001,   ->,::2,0x0004,URP,1,118,118\n\
        1711024205.250000,0.000000,esp,10.0.0.1,,   ->,10.0.0.2,0x01020304,INT,1,70,70\n\
        1711024205.250000,0.000000,unknown,00:1b:21:0a:0b:0c,66,   ->,01:80:c2:00:00:00,66,INT,1,60,60\n";
    let first = "start_ms=1711024205250 end_ms=1711024206750 packets=4 out_packets=3 bytes=300 out_bytes=600 x_dir=->";
    has(
        text,
        "Argus text",
        &[first, "src_port=0 dst_port=769", "dst_port=260", "ie_295=16909060 !dst_port"],
    )
    .warns("records passed over that are no IP flows: 2");
}

#[test]
fn aws_may_lack_its_header_or_have_custom_columns() {
    let rows = "2 123456789010 eni-1a 10.0.0.1 10.0.0.2 5000 22 6 20 4249 1711024205 1711024265 ACCEPT OK\n\
        2 123456789010 eni-1a - - - - - - - 1711024205 1711024265 - NODATA\n";
    let header = "version account-id interface-id srcaddr dstaddr srcport dstport protocol packets \
        bytes start end action log-status\n";
    let flow = "start_ms=1711024205000 end_ms=1711024265000 dst_port=22 bytes=4249 x_action=ACCEPT";
    let exported: String =
        rows.lines().map(|row| format!("2024-03-21T12:32:00.000Z {row}\n")).collect();
    for text in [rows.into(), format!("{header}{rows}"), exported] {
        has(&text, "AWS VPC text", &[flow]).warns("records passed over that are no IP flows: 1");
    }
    let custom = "vpc-id pkt-srcaddr srcaddr tcp-flags flow-direction traffic-path\nvpc-1 ::1 ::2 19 egress -\n";
    has(
        custom,
        "AWS VPC text",
        &["src_ip=::2 x_pkt_srcaddr=::1 tcp_flags=19 direction=1 !x_traffic_path"],
    );
}

#[test]
fn of_suricata_s_events_only_flows_count() {
    let stats: String = (0..2000).map(|key| format!("\"k{key}\":1,")).collect();
    let text = format!(
        "{{\"timestamp\":\"2024-03-21T12:30:00+0000\",\"event_type\":\"stats\",\"stats\":{{{stats}\"z\":1}}}}\n"
    ) + r#"{"flow_id":7,"event_type":"alert","src_ip":"::1","alert":{},"flow":{"pkts_toserver":1}}
        {"timestamp":"2024-03-21T14:31:00.000000+0200","flow_id":7,"event_type":"flow","vlan":[5],"src_ip":"::1","dest_ip":"::2","dest_port":443,"proto":"TCP","app_proto":"tls","flow":{"pkts_toserver":5,"pkts_toclient":4,"bytes_toserver":500,"bytes_toclient":400,"start":"2024-03-21T14:30:05.250999+0200","end":"2024-03-21T14:30:06.000000+0200","age":1,"state":"closed"},"tcp":{"tcp_flags_ts":"1b","tcp_flags_tc":"12"}}"#;
    let flow = "start_ms=1711024205250 end_ms=1711024206000 dst_ip=::2 dst_port=443 bytes=500 \
        out_packets=4 tcp_flags=27 out_tcp_flags=18 flow_id=7 app_name=tls x_flow_state=closed";
    has(&text, "Suricata JSON", &[flow]).warns("records passed over that are no IP flows: 2");
}

#[test]
fn goflow2_s_counters_are_scaled_by_its_sampling_rate() {
    let text = r#"{"type":"SFLOW_5","time_flow_start_ns":1711024205250999999,"sampling_rate":100,"sampler_address":"192.0.2.1","bytes":1500,"packets":1,"proto":"ICMP","dst_port":0,"icmp_type":8,"icmp_code":0,"src_net":"10.0.0.0/8","next_hop":"","as_path":[]}
        {"Type":"IPFIX","TimeFlowStart":1711024205,"TimeFlowStartMs":1711024205250,"SamplingRate":0,"Bytes":70,"Proto":6,"DstPort":80,"IcmpType":0,"SrcNet":24}"#;
    let first = "start_ms=1711024205250 bytes=150000 raw_bytes=1500 packets=100 sampling=100 \
        exporter=192.0.2.1 dst_port=2048 src_mask=8 !next_hop";
    has(
        text,
        "goflow2 JSON",
        &[first, "start_ms=1711024205250 bytes=70 dst_port=80 src_mask=24 !sampling"],
    );
}

#[test]
fn pmacct_has_markers_and_prints_a_missing_end_as_zero() {
    let text = r#"{"event_type": "purge_init", "writer_id": "w/1"}
        {"event_type": "purge", "ip_src": "10.0.0.1", "port_dst": 22, "ip_proto": "tcp", "tcp_flags": "24", "etype": "86dd", "peer_ip_src": "192.0.2.1", "timestamp_start": "2024-03-21 13:30:05.250000", "timestamp_end": "0000-00-00 00:00:00.000000", "stamp_inserted": "2024-03-21 13:30:00", "packets": 5, "bytes": 240}"#;
    let flow = "start_ms=1711024205250 end_ms=1711024205250 tcp_flags=24 ether_type=34525 exporter=192.0.2.1";
    has(text, "pmacct JSON", &[flow]).warns("records passed over that are no IP flows: 1");
}

#[test]
fn a_point_in_nfdump_s_port_is_icmp_s_only_in_a_flow_of_icmp() {
    let text =
        "sa;da;dp;pr\n::1;::2;61.164;TCP\n::1;::2;53.000;17\n::1;::2;3.1;1\n::1;::2;2.048;1\n";
    let ports = ["dst_port=61164", "dst_port=53000", "dst_port=769", "dst_port=2048"];
    has(text, "nfdump text", &ports);
    has("sa,da,dp,pr\n::1,::2,53.0,UDP\n", "nfdump text", &["dst_port=53"]);
    refused("sa,da,dp,pr\n::1,::2,53.7,UDP\n", "is not a whole number");
}

#[test]
fn nfdump_s_summary_is_known_in_any_columns() {
    let text = "note,da,sa,pr\nx,::1,::2,6\nx,,Summary,\nx,avg_bps,flows,bytes\nx,8,1,40\n";
    has(text, "nfdump text", &["proto=6"]);
}
