//! Addresses, and the numbers that are also written as words.

use std::collections::HashMap;
use std::net::{IpAddr, Ipv4Addr};
use std::sync::LazyLock;

use flow::Field;

/// Words with the numbers that they stand for.
pub(in crate::text) type Words = &'static [(&'static str, u64)];

/// An address, perhaps in brackets, padded with zeros, or as a JSON array of its bytes.
#[inline]
pub(in crate::text) fn address(text: &str) -> Option<IpAddr> {
    let bare = || text.strip_prefix('[').and_then(|it| it.strip_suffix(']')).unwrap_or(text);
    let other = || bare().parse().map(IpAddr::V6).ok().or_else(|| listed_bytes(text));
    dotted(text.as_bytes()).map(IpAddr::V4).or_else(other)
}

fn listed_bytes(text: &str) -> Option<IpAddr> {
    let bytes: Vec<u8> = text.starts_with('[').then(|| serde_json::from_str(text).ok())??;
    let four = <[u8; 4]>::try_from(&bytes[..]).map(IpAddr::from);
    four.or_else(|_| <[u8; 16]>::try_from(&bytes[..]).map(IpAddr::from)).ok()
}

#[inline]
fn dotted(text: &[u8]) -> Option<Ipv4Addr> {
    let (mut bits, mut rest) = (0, text);
    for part in 0..4 {
        if part > 0 {
            rest = rest.strip_prefix(b".")?;
        }
        let digit = |byte: u8| u32::from(byte - b'0');
        let (number, length) = match *rest {
            [a @ b'0'..=b'9', b @ b'0'..=b'9', c @ b'0'..=b'9', ..] => {
                (digit(a) * 100 + digit(b) * 10 + digit(c), 3)
            }
            [a @ b'0'..=b'9', b @ b'0'..=b'9', ..] => (digit(a) * 10 + digit(b), 2),
            [a @ b'0'..=b'9', ..] => (digit(a), 1),
            _ => return None,
        };
        bits = bits << 8 | u32::from(u8::try_from(number).ok()?);
        rest = &rest[length..];
    }
    rest.is_empty().then_some(Ipv4Addr::from_bits(bits))
}

fn look_up(table: &[(&str, u64)], word: &str) -> Option<u64> {
    table.iter().find(|(name, _)| name.eq_ignore_ascii_case(word)).map(|&(_, number)| number)
}

/// A producer's own names come first. Beside those of nfdump and IANA, Argus's are known, which
/// include some for what UDP carries.
pub(in crate::text) fn protocol(name: &str, own: Words) -> Option<u64> {
    #[rustfmt::skip]
    const NAMES: Words = &[
        ("tcp", 6), ("udp", 17), ("ip", 0), ("ipnip", 4), ("st2", 5), ("nvp", 11), ("rtp", 17),
        ("rtcp", 17), ("udt", 17), ("sep", 33), ("ipv6-crypt", 50), ("ipv6-auth", 51),
        ("ipv6-no", 59), ("aes-sp3-d", 96), ("pri-enc", 99), ("ipx-n-ip", 111), ("carp", 112),
        ("zero", 114), ("sccopmce", 128),
    ];
    let common = || look_up(NAMES, name).or_else(|| flow::proto::number(name).map(u64::from));
    look_up(own, name).or_else(common)
}

/// The words for the values of a field that holds codes, and what an error calls such a value. Only
/// their letters and digits are listed.
#[rustfmt::skip]
pub(in crate::text) fn words_of(field: Field) -> Option<(Words, &'static str)> {
    Some(match field {
        Field::DIRECTION => (&[
            ("i", 0), ("in", 0), ("ingress", 0), ("inbound", 0),
            ("e", 1), ("o", 1), ("out", 1), ("egress", 1), ("outbound", 1),
        ], "ingress or egress"),
        Field::IP_VERSION => (&[("ipv4", 4), ("ipv6", 6)], "an IP version"),
        Field::END_REASON => (&[
            ("reserved", 0), ("idletimeout", 1), ("activetimeout", 2), ("endofflow", 3),
            ("endofflowdetected", 3), ("forcedend", 4), ("lackofresources", 5),
        ], "a reason for the end of a flow"),
        // The status and the reason of RFC 7270.
        Field::FWD_STATUS => (&[
            ("unknown", 0), ("unknownunclassified", 0),
            ("forwarded", 64), ("forwardedunknown", 64), ("forwardedfragmented", 65),
            ("forwardednotfragmented", 66),
            ("dropped", 128), ("droppedunknown", 128), ("droppedacldeny", 129),
            ("droppedacldrop", 130), ("droppedunroutable", 131), ("droppedadjacency", 132),
            ("droppedfragmentationanddfset", 133), ("droppedbadheaderchecksum", 134),
            ("droppedbadtotallength", 135), ("droppedbadheaderlength", 136), ("droppedbadttl", 137),
            ("droppedpolicer", 138), ("droppedwred", 139), ("droppedrpf", 140),
            ("droppedforus", 141), ("droppedbadoutputinterface", 142), ("droppedhardware", 143),
            ("consumed", 192), ("consumedunknown", 192), ("consumedpuntadjacency", 193),
            ("consumedincompleteadjacency", 194), ("consumedforus", 195),
        ], "a forwarding status"),
        _ => return None,
    })
}

/// The number of a word that is among `words` by its letters and digits.
pub(in crate::text) fn coded(word: &str, words: Words) -> Option<u64> {
    let letters = || word.chars().filter(|c| c.is_alphanumeric()).map(|c| c.to_ascii_lowercase());
    words.iter().find(|(known, _)| known.chars().eq(letters())).map(|&(_, number)| number)
}

/// TCP flags as letters (`...AP.SF`, `FS PA`) or as names (`SYN,ACK`, `["SYN","ACK"]`).
pub(in crate::text) fn flags(text: &str) -> Option<u64> {
    #[rustfmt::skip]
    const NAMES: [(&str, u64); 10] = [
        ("fin", 1), ("syn", 2), ("rst", 4), ("psh", 8), ("push", 8), ("ack", 16), ("urg", 32),
        ("ece", 64), ("ecn", 64), ("cwr", 128),
    ];
    let letter = |flags: u64, letter: u8| {
        let bit = b"FSRPAUEC".iter().position(|it| it.eq_ignore_ascii_case(&letter))?;
        Some(flags | 1 << bit)
    };
    let is_between = |c: char| c.is_ascii_punctuation() || c == ' ';
    text.split(is_between).filter(|word| !word.is_empty()).try_fold(0, |flags, word| {
        let named = if word.len() > 2 { look_up(&NAMES, word) } else { None };
        named.map(|flag| flags | flag).or_else(|| word.bytes().try_fold(flags, letter))
    })
}

/// The port of a service, from the list in which the producer most likely found its name.
pub(in crate::text) fn service(name: &str) -> Option<u64> {
    static PORTS: LazyLock<HashMap<String, u16>> = LazyLock::new(|| {
        let list = std::fs::read_to_string("/etc/services").unwrap_or_default();
        let mut ports = HashMap::new();
        for line in list.lines() {
            let mut words = line.split('#').next().unwrap_or_default().split_whitespace();
            let (name, port) = (words.next(), words.next().and_then(|it| it.split_once('/')));
            if let Some(port) = port.and_then(|(port, _)| port.parse().ok()) {
                for name in name.into_iter().chain(words) {
                    ports.entry(name.to_ascii_lowercase()).or_insert(port);
                }
            }
        }
        ports
    });
    PORTS.get(&name.to_ascii_lowercase()).map(|&port| port.into())
}
