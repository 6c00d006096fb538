//! What is refused because too little of it is understood, and what is kept though a part of it is not.

use std::io::Write;

use formats::ReadOptions;

use super::{check, has, mapped, read_with, refused};
use crate::common::Outcome;

#[test]
fn flows_with_neither_addresses_nor_counters_are_refused() {
    let text = r#"{"timestamp":1711024205,"proto":6,"wrap":{"from":"10.0.0.1","size":5}}"#;
    refused(text, "no column is known to have addresses or counters");
    refused(text, r#""wrap.from", "wrap.size""#);
    refused("time,protocol,von\n1711024205,6,10.0.0.1\n", "line 1: no column is known to have");
    refused("bytes,proto,von,nach\n5,6,10.0.0.1,::1\n", r#"the addresses; --map"#);
    assert_eq!(read_with(text, mapped("wrap.from=src_ip")).unwrap().flows().len(), 1);
    // Nothing is lost of a file that has only known columns.
    check("dst_port,proto\n53,17\n", &["dst_port=53 proto=17"]);
}

#[test]
fn an_odd_value_in_a_minor_column_is_kept_as_text() {
    let text =
        "src_ip,proto,flow_id,fwd_status\n::1,quic,7,DROPPED ACL deny\n::2,Ethernet,a-b,gone\n";
    let first = "src_ip=::1 flow_id=7 fwd_status=129 x_proto=quic";
    let read = check(text, &[first, "src_ip=::2 proto=143 x_flow_id=a-b x_fwd_status=gone"]);
    read.warns("odd values kept as text in x_proto: 1; the first is in column 2 (proto): \"quic\"");
    refused("src_ip,bytes\n::1,many\n", "column 2 (bytes)");
    refused("proto,tos\nquic,1\n", "column 1 (proto)");
}

#[test]
fn a_total_beside_the_directions_is_not_counted_again() {
    for (names, cells, expected) in [
        ("Bytes,Bytes Sent,Bytes Received", "1080,180,900", "bytes=180 out_bytes=900"),
        ("total_bytes,dst_bytes", "1080,900", "bytes=180 out_bytes=900"),
        ("packets,spkts,dpkts", "5,3,2", "packets=3 out_packets=2"),
        ("bytes,out_bytes", "180,900", "bytes=180 out_bytes=900"),
    ] {
        check(format!("{names}\n{cells}\n"), &[expected]);
    }
}

#[test]
fn addresses_may_be_numbers_or_lists_of_bytes() {
    check("srcip,dstip\n167772161,0\n", &["src_ip=10.0.0.1 dst_ip=0.0.0.0"]);
    refused("srcip,dstip\n443,0\n", "is not an IPv4 or IPv6 address");
    let goflow = r#"{"TimeFlowStart":1711024205,"TimeFlowStartMs":0,"TimeFlowEnd":1711024207,
        "TimeFlowEndMs":1711024207250,"Bytes":1,"BgpNextHop":[10,0,0,9],"Proto":"IPIP","SrcNet":"invalid Prefix"}"#;
    let expected =
        "start_ms=1711024205000 end_ms=1711024207250 bgp_next_hop=10.0.0.9 proto=94 !src_mask";
    assert_eq!(has(goflow, "goflow2 JSON", &[expected]).warnings, [""; 0]);
}

#[test]
fn argus_s_state_gives_flags_and_its_packets_are_divided() {
    let text = "Proto,SrcAddr,Sport,State,TotPkts,TotBytes,SrcBytes\n\
        tcp,10.0.0.1,4,S_,2,124,124\ntcp,10.0.0.1,4,FSPA_SRA,12,5100,700\n\
        tcp,10.0.0.1,4,PA_PA,100,120400,400\nudp,10.0.0.1,4,CON,2,200,70\n";
    let flows = [
        "tcp_flags=2 !out_tcp_flags packets=2 x_state=S_",
        "tcp_flags=27 out_tcp_flags=22 packets=6 out_packets=6",
        "packets=10 out_packets=90",
        "!tcp_flags packets=1 out_packets=1",
    ];
    has(text, "Argus text", &flows).warns("flows with only a total of packets: 3");
}

#[test]
fn zeek_s_times_may_start_at_zero() {
    let text = "ts,id.orig_h,duration,conn_state\n0.000000,::1,1.5,SF\n22.335,::1,0,SF\n1711024205250,::1,0,SF\n";
    has(text, "Zeek text", &["start_ms=0 end_ms=1500", "start_ms=22335", "start_ms=1711024205250"]);
}

#[test]
fn suricata_s_netflow_events_count_unless_flow_events_repeat_them() {
    let one_way = r#"{"event_type":"netflow","flow_id":1,"src_ip":"::1","proto":"Mobility","netflow":{"pkts":3,"bytes":180}}"#;
    let both = r#"{"event_type":"flow","flow_id":1,"src_ip":"::1","flow":{"pkts_toserver":3,"pkts_toclient":2}}"#;
    has(one_way, "Suricata JSON", &["proto=135 packets=3 bytes=180"]);
    has(&[one_way, both, one_way].join("\n"), "Suricata JSON", &["packets=3 out_packets=2"]);
}

#[test]
fn the_whole_lines_of_a_cut_compressed_text_can_be_salvaged() {
    let rows: String = (0..50_000).map(|n| format!("::1,{}\n", 1_000_000 + n)).collect();
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    write!(packer, "src_ip,bytes\n{rows}").unwrap();
    let packed = packer.finish().unwrap();
    let cut = &packed[..packed.len() / 2];
    let mut options = ReadOptions::default();
    assert!(Outcome::read(cut, &options).is_err());
    options.salvage = true;
    let outcome = Outcome::read(cut, &options).unwrap();
    let bytes = outcome.show("bytes");
    assert!(
        bytes.len() > 10_000
            && bytes.iter().zip(1_000_000..).all(|(cell, n)| *cell == n.to_string())
    );
    assert!(outcome.warnings[0].starts_with(&format!("salvaged {} flows", bytes.len())));
}
