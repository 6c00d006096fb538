//! The traffic logs of FortiGate and Palo Alto.

use super::{has, refused, survives_damage};

#[test]
fn a_fortigate_s_session_counts_once_at_its_end() {
    let line = |logid: u32, rest: &str| {
        format!(
            "<189>date=2024-03-21 time=13:30:09 devname=\"edge 1\" logid=\"{logid:010}\" type=\"traffic\" \
             srcip=10.0.0.1 dstip=10.0.0.2 proto=6 duration=4 sentbyte=180 rcvdbyte=900 {rest}\n"
        )
    };
    let text = [
        line(20, ""),
        "Mar 21 13:30:09 edge date=2024-03-21 logid=0100032001 type=event msg=\"a \\\"b\\\"\"\n"
            .into(),
        line(
            13,
            r#"eventtime=1711024208250000000 transip=192.0.2.9 transport=1024 user="LAB\ann""#,
        ),
        line(13, r#"srccountry="United States" msg="say \"a=b\"""#),
    ]
    .concat();
    let exact = "start_ms=1711024204250 end_ms=1711024208250 bytes=180 out_bytes=900 nat_src_ip=192.0.2.9 \
        nat_src_port=1024 proto=6";
    let read = has(&text, "FortiGate text", &[exact, "start_ms=1711024205000 !src_country !x_a"]);
    assert_eq!(read.warnings, ["records passed over that are no IP flows: 2"]);
    survives_damage(&line(13, ""));
    refused(line(13, "") + "a stray line\n", "line 2: \"a stray line\" has no name=value");
}

#[test]
fn palo_alto_s_syslog_needs_no_header() {
    let record = |kind: &str| {
        format!(
            "<14>Mar 21 13:30:10 edge 1,2024/03/21 13:30:10,0001,{kind},2561,2024/03/21 13:30:10,10.0.0.1,\
             10.0.0.2,192.0.2.9,10.0.0.2,\"out, all\",lab\\ann,,ssl,vsys1,in,out,eth1,eth2,log,,77,1,4,443,\
             1024,443,0x40001c,tcp,allow,1080,180,900,5,2024/03/21 13:30:05,4,any,,9,0x0,Chad,Peru,,3,2,\
             tcp-fin,0,0,,edge\n"
        )
    };
    let system = "1,2024/03/21 13:30:10,0001,SYSTEM,general,0,2024/03/21 13:30:10,,general\n";
    let text =
        [system.into(), record("TRAFFIC,start"), record("THREAT,url"), record("TRAFFIC,end")]
            .concat();
    let expected = "start_ms=1711024205000 end_ms=1711024209000 dst_port=443 nat_src_port=1024 packets=3 \
        bytes=180 out_packets=2 out_bytes=900 app_name=ssl in_if_name=eth1 !tcp_flags";
    has(&text, "Palo Alto text", &[expected]).warns("records passed over that are no IP flows: 3");
    refused(record("THREAT,url"), "no flows");
}

#[test]
fn palo_alto_s_export_has_totals_beside_its_directions() {
    let text = "Receive Time,Type,Threat/Content Type,Source address,Flags,Bytes,Bytes Sent,Packets,\
        pkts_received,Start Time,Elapsed Time (sec)\n\
        2024/03/21 13:30:10,TRAFFIC,end,10.0.0.1,0x40001c,1080,180,5,2,2024/03/21 13:30:05,4\n";
    let expected =
        "end_ms=1711024209000 bytes=180 out_bytes=900 packets=3 out_packets=2 x_flags=0x40001c";
    has(&text.repeat(2), "Palo Alto text", &[expected; 2]);
}
