//! The real nfdump, where it is installed, reads the fixtures as we do.

use std::path::Path;
use std::process::Command;

use super::records::{Maker, SHAPES_16, SHAPES_17};
use super::writer::{COMPRESSIONS, file_16, file_17};
use super::{Flow, read};

/// Fields, and the tags for which nfdump prints them in the same form.
const TAGS: &str = "start_ms:tsr%ts end_ms:ter%te received_ms:trr%tr src_ip:sa dst_ip:da src_port:sp \
    dst_port:dp proto:pr tos:stos dst_tos:dtos packets:ipkt bytes:ibyt out_packets:opkt \
    out_bytes:obyt flows:fl src_as:sas dst_as:das next_as:nas prev_as:pas in_if:in out_if:out \
    src_mask:smk dst_mask:dmk next_hop:nh bgp_next_hop:nhb exporter:ra src_vlan:svln \
    dst_vlan:dvln src_mac:ismc dst_mac:idmc out_src_mac:osmc out_dst_mac:odmc fwd_status:fwd";

/// What nfdump 1.7.1 loses or changes when it converts 1.6: of BGP next hops, those that are IPv6.
/// It copies access lists without giving them the byte order that it expects of 1.7.
#[rustfmt::skip]
const DROPPED: &[&str] = &[
    "record_flags", "biflow_direction", "end_reason", "bgp_next_hop",
    "in_acl", "in_ace", "in_ext_ace", "out_acl", "out_ace", "out_ext_ace",
];

fn nfdump(file: &Path, args: &[&str]) -> String {
    let output = Command::new("nfdump").arg("-r").arg(file).args(args).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

fn assert_prints(file: &Path, flows: &[Flow]) {
    let tags = || TAGS.split_whitespace().map(|pair| pair.split_once(':').unwrap());
    let format: String = tags().map(|(_, tag)| format!("|%{tag}")).collect();
    let text = nfdump(file, &["-q", "-N", "-6", "-o", &format!("fmt:{format}")]);
    let lines: Vec<_> = text.lines().filter_map(|line| line.strip_prefix('|')).collect();
    assert_eq!(lines.len(), flows.len());
    for (line, flow) in lines.iter().zip(flows) {
        for (cell, (field, _)) in line.split('|').map(str::trim).zip(tags()) {
            // Seconds come from the epoch form and milliseconds from the date, because version
            // 1.7.1 prints the start's milliseconds in the epoch form of the end.
            let time = || [&cell[..10], &cell[cell.len() - 3..]].concat();
            let cell = if field.ends_with("_ms") && flow.contains_key(field) {
                time()
            } else {
                cell.into()
            };
            assert!(flow.get(field).is_none_or(|ours| *ours == cell), "{field}: {cell}, {flow:?}");
        }
    }
}

#[test]
fn nfdump_prints_the_same_values_and_its_rewrites_read_the_same() {
    if !test_support::installed("nfdump") {
        return;
    }
    let help = Command::new("nfdump").arg("-h").output().unwrap();
    // The last shape of 1.7 has extensions that not every version knows. That of 1.6 is a firewall
    // event, whose port nfdump replaces with its ICMP type even if the protocol is TCP.
    let (new, _) = Maker::new(1).flows_17(&SHAPES_17[..3].repeat(5));
    let (old, _) = Maker::new(2).flows_16(10, &SHAPES_16[..3].repeat(5));
    let mut flags = vec!["-q", "-z", "-j", "-y"];
    if String::from_utf8_lossy(&help.stdout).contains("zstd") {
        flags = vec!["-q", "-z=lzo", "-z=bz2", "-z=lz4", "-z=zstd"];
    }

    let folder = tempfile::tempdir().unwrap();
    let ours = folder.path().join("ours");
    for &compression in &COMPRESSIONS[..4] {
        for bytes in [file_17(compression, "a", &new, 4), file_16(compression, "a", &old, 4)] {
            std::fs::write(&ours, &bytes).unwrap();
            let flows = read(&bytes).unwrap();
            assert_prints(&ours, &flows);
            for flag in &flags {
                let theirs = tempfile::NamedTempFile::new_in(&folder).unwrap();
                nfdump(&ours, &[flag, "-w", theirs.path().to_str().unwrap()]);
                let rewritten = read(&std::fs::read(theirs).unwrap()).unwrap();
                assert_eq!(rewritten.len(), flows.len());
                let dropped = if bytes[2] == 1 { DROPPED } else { &[] };
                for (theirs, ours) in rewritten.iter().zip(&flows) {
                    // Theirs may have more: nfdump adds zeros when it converts 1.6.
                    let lost =
                        ours.iter().filter(|&(field, value)| theirs.get(field) != Some(value));
                    let lost: Vec<_> =
                        lost.filter(|(field, _)| !dropped.contains(&&field[..])).collect();
                    assert!(lost.is_empty(), "{flag}: {lost:?} in {theirs:?}");
                }
            }
        }
    }
}
