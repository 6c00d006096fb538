//! A writer of small MMDB files, after the "MaxMind DB File Format Specification".

use std::net::IpAddr;

use flow::Prefix;

pub(crate) fn text(text: &str) -> Vec<u8> {
    let head = match text.len() {
        len @ ..29 => vec![2 << 5 | len as u8],
        len => vec![2 << 5 | 29, len as u8 - 29],
    };
    [&head, text.as_bytes()].concat()
}

pub(crate) fn number(number: u32) -> Vec<u8> {
    [&[6 << 5 | 4][..], &number.to_be_bytes()].concat()
}

pub(crate) fn map(members: &[(&str, Vec<u8>)]) -> Vec<u8> {
    let each = members.iter().flat_map(|(key, value)| [text(key), value.clone()].concat());
    [7 << 5 | members.len() as u8].into_iter().chain(each).collect()
}

#[derive(Clone, Copy)]
enum Link {
    Empty,
    Node(usize),
    Data(usize),
}

/// A file for IP `version` 4 or 6 of networks that do not overlap, each with its record.
pub(crate) fn file(version: u8, records: &[(Prefix, Vec<u8>)]) -> Vec<u8> {
    let mut nodes = vec![[Link::Empty; 2]];
    let mut data = Vec::new();
    for (network, record) in records {
        let width = if matches!(network.network(), IpAddr::V4(_)) { 32 } else { 128 };
        let top = if version == 4 { 32 } else { 128 };
        let mut node = 0;
        let last = width - u32::from(network.bits());
        for bit in (last..top).rev() {
            let side = (network.span().0 >> bit & 1) as usize;
            match nodes[node][side] {
                _ if bit == last => nodes[node][side] = Link::Data(data.len()),
                Link::Node(next) => node = next,
                _ => {
                    nodes[node][side] = Link::Node(nodes.len());
                    node = nodes.len();
                    nodes.push([Link::Empty; 2]);
                }
            }
        }
        data.extend(record);
    }
    let pointer = |link: &Link| match *link {
        Link::Empty => nodes.len() as u32,
        Link::Node(node) => node as u32,
        Link::Data(offset) => (nodes.len() + 16 + offset) as u32,
    };
    let short = |number: u8| vec![5 << 5 | 1, number];
    let metadata = map(&[
        ("node_count", number(nodes.len() as u32)),
        ("record_size", short(32)),
        ("ip_version", short(version)),
        ("database_type", text("Synthetic")),
        ("languages", vec![0, 4]),
        ("binary_format_major_version", short(2)),
        ("binary_format_minor_version", short(0)),
        ("build_epoch", vec![1, 2, 1]),
        ("description", map(&[])),
    ]);
    let tree = nodes.iter().flatten().flat_map(|link| pointer(link).to_be_bytes()).collect();
    [tree, vec![0; 16], data, b"\xab\xcd\xefMaxMind.com".to_vec(), metadata].concat()
}
