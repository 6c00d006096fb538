//! Packets, for sFlow, element 315 and captures.

use super::*;

pub(crate) fn ethernet(tags: &[u16], kind: u16, payload: &[u8]) -> Vec<u8> {
    let tags: Vec<u8> = tags.iter().flat_map(|&vlan| shorts(&[0x8100, vlan])).collect();
    [&[2, 0, 0, 0, 0, 2, 2, 0, 0, 0, 0, 1], &tags[..], &shorts(&[kind]), payload].concat()
}

/// From 10.0.0.1 to 10.0.0.2. `fragment` has the flags and the offset.
pub(crate) fn ipv4(proto: u8, fragment: u16, payload: &[u8]) -> Vec<u8> {
    let head = shorts(&[0x4520, 20 + payload.len() as u16, 77, fragment]);
    [&head[..], &[64, proto, 0, 0, 10, 0, 0, 1, 10, 0, 0, 2], payload].concat()
}

/// From 2001:db8::1 to 2001:db8::2.
pub(crate) fn ipv6(next: u8, payload: &[u8]) -> Vec<u8> {
    let head = [shorts(&[0x6000, 0, payload.len() as u16]), vec![next, 63]].concat();
    [head, octets("2001:db8::1"), octets("2001:db8::2"), payload.to_vec()].concat()
}

/// A SYN and ACK from port 443 to port 50000.
pub(crate) fn tcp() -> Vec<u8> {
    shorts(&[443, 50000, 0, 0, 0, 0, 0x5012, 0, 0, 0])
}

/// From port 40000 to port 2055.
pub(crate) fn udp(payload: &[u8]) -> Vec<u8> {
    [&shorts(&[40000, 2055, 8 + payload.len() as u16, 0]), payload].concat()
}
