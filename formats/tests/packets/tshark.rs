//! The real tshark, where it is installed, sees the same packets as we do.

use std::process::Command;

use super::*;

/// What a peer program prints for `input`, if it is installed.
fn peer(command: &str, input: &[u8]) -> Option<Vec<u8>> {
    let words: Vec<_> = command.split_whitespace().collect();
    if !test_support::installed(words[0]) {
        return None;
    }
    let input = file(input).reopen().unwrap();
    let output = Command::new(words[0]).args(&words[1..]).stdin(input).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    Some(output.stdout)
}

#[test]
fn tshark_finds_the_same_ip_packets_with_the_same_ports_and_lengths() {
    let mut frames = vec![(ETHERNET, ethernet(&[0x0806, 1, 0x0800, 0x0604, 1]))];
    let packets: [fn(u16) -> Vec<u8>; 3] = [
        |port| v4(6, &tcp(port, 50_000, 18)),
        |port| v4(17, &udp(port, 50_000, &vec![0; usize::from(port % 100)])),
        |port| v6(0, &extension(17, &udp(port, 50_000, b"abc"))),
    ];
    for packet in packets {
        for way in 0..wrappings(&packet(0)).len() {
            // A port of its own makes each packet a flow.
            frames.push(wrappings(&packet(61_000 + frames.len() as u16)).swap_remove(way));
        }
    }
    let capture = pcapng(&frames);
    let command = "tshark -n -r - -Y ip||ipv6 -T fields -e ip.src -e ipv6.src -e tcp.srcport \
                   -e udp.srcport -e ip.len -e ipv6.plen";
    let Some(theirs) = peer(command, &capture) else { return };
    let line = |line: &str| {
        let [src, port, length] = line.split_whitespace().collect::<Vec<_>>()[..] else {
            panic!("tshark printed {line:?}");
        };
        let header = if src.contains(':') { 40 } else { 0 };
        format!("{src} {port} {}", header + length.parse::<u32>().unwrap())
    };
    let theirs: Vec<_> = String::from_utf8(theirs).unwrap().lines().map(line).collect();
    assert_eq!(theirs.len(), frames.len() - 1);
    assert_eq!(read(&capture).show("src_ip src_port bytes"), theirs);
}
