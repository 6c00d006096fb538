//! CICFlowMeter, CIDDS and UNSW-NB15.

use super::has;

#[test]
fn cicflowmeter_has_microseconds_and_the_day_first() {
    for counters in [
        "Total Fwd Packets, Total Backward Packets,Total Length of Fwd Packets, Total Length of Bwd Packets",
        "Tot Fwd Pkts,Tot Bwd Pkts,TotLen Fwd Pkts,TotLen Bwd Pkts",
        "Total Fwd Packet,Total Bwd packets,Total Length of Fwd Packet,Total Length of Bwd Packet",
    ] {
        let text = format!(
            "Flow ID,Dst Port,Timestamp,Flow Duration,{counters},Label\n\
             a-b-4-443-6,443,02/03/2024 01:00:00 PM,1500000,3,2,180.0,900.0,none\n"
        );
        let expected = "start_ms=1709380800000 end_ms=1709380801500 packets=3 out_packets=2 bytes=180 \
            out_bytes=900 label=none x_flow_id=a-b-4-443-6";
        assert_eq!(has(&text, "CICFlowMeter text", &[expected]).warnings, [""; 0]);
    }
}

#[test]
fn cidds_has_named_hosts_rounded_bytes_and_dotted_icmp() {
    let text = "Date first seen,Duration,Proto,Src IP Addr,Dst IP Addr,Dst Pt,Bytes,class,attackType\n\
        2024-03-21 13:30:05.000,1.500,TCP  ,10004_35,10.0.0.2,443.0,   2.1 M,normal,---\n\
        2024-03-21 13:30:05.000,0.000,ICMP ,10.0.0.1,10.0.0.2,3.3,  84,normal,---\n";
    let first = "end_ms=1711024206500 x_src_ip_addr=10004_35 !src_ip dst_port=443 bytes=2100000";
    let read = has(text, "CIDDS text", &[first, "src_ip=10.0.0.1 dst_port=771"]);
    read.warns("counters that the producer has rounded: 1");
    read.warns("odd values kept as text in x_src_ip_addr: 1");
}

#[test]
fn unsw_nb15_needs_no_header_and_has_argus_s_protocols() {
    let row = |ports_and_protocol: [&str; 3]| {
        let [src, dst, proto] = ports_and_protocol;
        let [middle, end] = [10, 17].map(|zeros| "0,".repeat(zeros));
        format!(
            "10.0.0.1,{src},10.0.0.2,{dst},{proto},CON,1.5,180,900,31,29,0,0,-,0,0,3,2,{middle}\
             1711024205,1711024207,{end},0\n"
        )
    };
    let rows = [
        ["4", "0x01bb", "tcp"],
        ["0", "0", "arp"],
        ["0x0008", "0x20205321", "icmp"],
        ["0", "-", "ipnip"],
    ];
    let first =
        "start_ms=1711024205000 end_ms=1711024207000 dst_port=443 packets=3 out_bytes=900 ttl=31";
    has(&rows.map(row).concat(), "UNSW-NB15 text", &[first, "proto=1 dst_port=2048", "proto=4"]);
}
