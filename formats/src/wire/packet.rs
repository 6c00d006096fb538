//! The outermost headers of a packet that may be cut anywhere.

use std::net::IpAddr;

use etherparse::{
    Ethernet2HeaderSlice, IpFragOffset, Ipv6FragmentHeaderSlice, Ipv6HeaderSlice,
    SingleVlanHeaderSlice,
};
use flow::Field;

use super::elements;
use super::records::int;

const IPV4: u16 = 0x0800;
const IPV6: u16 = 0x86dd;
const ARP: u16 = 0x0806;
const MPLS: u16 = 0x8847;
const MPLS_MULTICAST: u16 = 0x8848;
const PPPOE: u16 = 0x8864;
const VLAN_TAGS: [u16; 3] = [0x8100, 0x88a8, 0x9100];
/// An LLC header that announces an Ethernet type.
const SNAP: [u8; 6] = [0xaa, 0xaa, 3, 0, 0, 0];
/// The largest value of the Ethernet type that is a length.
const LONGEST_802_3: u16 = 1500;
const NO_NEXT_HEADER: u8 = 59;

/// What a packet starts with.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Link {
    Ethernet,
    /// IEEE 802.11.
    Wireless,
    /// What follows this Ethernet type.
    EtherType(u16),
    Ip,
}

impl Link {
    pub(crate) const MPLS: Link = Link::EtherType(MPLS);
}

/// What the link layer says of a packet.
#[derive(Clone, Copy, Default)]
pub(crate) struct Envelope {
    /// Source, then destination.
    macs: Option<[[u8; 6]; 2]>,
    /// The outer and the inner tag.
    pub(crate) vlans: [Option<u16>; 2],
    ether_type: Option<u16>,
}

#[derive(Default)]
pub(crate) struct Packet<'a> {
    pub(crate) envelope: Envelope,
    /// Four bytes per entry.
    pub(crate) mpls: &'a [u8],
    /// The bytes from the IP header on, even if that is cut or makes no sense.
    pub(crate) network: Option<&'a [u8]>,
    pub(crate) ip: Option<Ip<'a>>,
}

pub(crate) struct Ip<'a> {
    pub(crate) src: IpAddr,
    pub(crate) dst: IpAddr,
    /// For IPv6, what follows the extension headers.
    pub(crate) proto: u8,
    pub(crate) tos: u8,
    pub(crate) ttl: u8,
    /// The length of the whole packet, by its header.
    pub(crate) length: usize,
    /// Not so where segmentation offload or a jumbogram leaves the length at 0.
    pub(crate) knows_length: bool,
    pub(crate) fragment: Option<Fragment>,
    /// As much of the payload as is there.
    pub(crate) payload: &'a [u8],
    pub(crate) is_cut: bool,
}

#[derive(Clone, Copy)]
pub(crate) struct Fragment {
    pub(crate) id: u32,
    pub(crate) offset: IpFragOffset,
    pub(crate) more: bool,
}

impl Envelope {
    pub(crate) fn show(&self, mut set: impl FnMut(Field, u64)) {
        if let Some([src, dst]) = self.macs {
            set(Field::SRC_MAC, int(&src));
            set(Field::DST_MAC, int(&dst));
        }
        for (field, value) in [
            (Field::SRC_VLAN, self.vlans[0]),
            (Field::DOT1Q_VLAN, self.vlans[0]),
            (Field::CUSTOMER_VLAN, self.vlans[1]),
            (Field::ETHER_TYPE, self.ether_type),
        ] {
            value.into_iter().for_each(|value| set(field, value.into()));
        }
    }
}

/// Gives the fields of an MPLS stack, as deep as there are fields.
pub(crate) fn show_mpls(stack: &[u8], mut set: impl FnMut(Field, u64)) {
    for (depth, ((label, class), entry)) in
        (1..).zip(elements::MPLS.iter().zip(stack.chunks_exact(4)))
    {
        let entry = int(&entry[..3]);
        set(*label, entry >> 4);
        set(*class, entry >> 1 & 7);
        if entry & 1 == 1 {
            set(Field::MPLS_BOTTOM, depth);
        }
    }
}

/// For the layers that do not say what they carry.
fn if_ip(bytes: &[u8]) -> Option<&[u8]> {
    matches!(bytes.first()? >> 4, 4 | 6).then_some(bytes)
}

/// The IP packet below an MPLS stack, which does not say what it carries. A pseudowire carries an
/// Ethernet frame, perhaps behind a control word, and the frame may start with any digit.
fn below_mpls(payload: &[u8]) -> Option<&[u8]> {
    const CONTROL_WORD: usize = 4;
    if has_ipv4_checksum(payload) {
        return Some(payload);
    }
    let behind_control_word = payload.get(CONTROL_WORD..).filter(|_| payload[0] >> 4 == 0);
    match behind_control_word.and_then(pseudowire_payload).or_else(|| pseudowire_payload(payload)) {
        Some((ARP, _)) => None,
        Some((_, ip)) => Some(ip),
        None => if_ip(payload),
    }
}

fn has_ipv4_checksum(bytes: &[u8]) -> bool {
    let Some(&first @ 0x45..=0x4f) = bytes.first() else { return false };
    let Some(header) = bytes.get(..4 * usize::from(first & 15)) else { return false };
    let sum: u32 = header.chunks(2).map(|word| int(word) as u32).sum();
    sum.is_multiple_of(0xffff)
}

/// The type and payload of what may be an Ethernet frame, if the payload starts as that type does.
fn pseudowire_payload(frame: &[u8]) -> Option<(u16, &[u8])> {
    let mut rest = frame.get(12..)?;
    loop {
        let (kind, payload) = rest.split_first_chunk()?;
        match (u16::from_be_bytes(*kind), payload) {
            (kind, [_, _, tagged @ ..]) if VLAN_TAGS.contains(&kind) => rest = tagged,
            (kind @ IPV4, [0x45..=0x4f, ..])
            | (kind @ IPV6, [0x60..=0x6f, ..])
            | (kind @ ARP, [0, 1, 8, 0, ..]) => return Some((kind, payload)),
            _ => return None,
        }
    }
}

/// What follows the header of an 802.11 data frame that is not encrypted.
fn wireless_payload(frame: &[u8]) -> Option<&[u8]> {
    let &[kind, flags] = frame.first_chunk()?;
    let has_qos = kind & 0x80 != 0;
    let optional = [(flags & 3 == 3, 6), (has_qos, 2), (has_qos && flags & 0x80 != 0, 4)];
    let length: usize = optional.iter().filter(|(is_there, _)| *is_there).map(|part| part.1).sum();
    frame.get(24 + length..).filter(|_| kind & 0x0f == 0x08 && flags & 0x40 == 0)
}

impl<'a> Packet<'a> {
    pub(crate) fn parse(link: Link, bytes: &'a [u8]) -> Packet<'a> {
        let mut packet = Packet::default();
        packet.network = packet.skip_link(link, bytes);
        packet.ip = packet.network.and_then(Ip::parse);
        packet
    }

    /// Notes the headers below IP, and returns what follows them if that is IP.
    fn skip_link(&mut self, link: Link, mut bytes: &'a [u8]) -> Option<&'a [u8]> {
        let mut kind = match link {
            Link::Ip => return if_ip(bytes),
            Link::EtherType(kind) => kind,
            Link::Wireless => {
                bytes = wireless_payload(bytes)?;
                // An LLC header follows, as in an 802.3 frame.
                LONGEST_802_3
            }
            Link::Ethernet => {
                let header = Ethernet2HeaderSlice::from_slice(bytes).ok()?;
                self.envelope.macs = Some([header.source(), header.destination()]);
                bytes = &bytes[header.slice().len()..];
                header.ether_type().0
            }
        };
        while VLAN_TAGS.contains(&kind) {
            let tag = SingleVlanHeaderSlice::from_slice(bytes).ok()?;
            if let Some(free) = self.envelope.vlans.iter_mut().find(|vlan| vlan.is_none()) {
                *free = Some(tag.vlan_identifier().value());
            }
            (kind, bytes) = (tag.ether_type().0, &bytes[tag.slice().len()..]);
        }
        if kind <= LONGEST_802_3 {
            let (inner, rest) = bytes.strip_prefix(&SNAP)?.split_first_chunk()?;
            (kind, bytes) = (u16::from_be_bytes(*inner), rest);
        }
        self.envelope.ether_type = Some(kind);
        match (kind, bytes) {
            (IPV4 | IPV6, _) => Some(bytes),
            // PPP may leave out the leading zero of its protocol.
            (PPPOE, [_, _, _, _, _, _, 0, 0x21 | 0x57, ip @ ..])
            | (PPPOE, [_, _, _, _, _, _, 0x21 | 0x57, ip @ ..]) => Some(ip),
            (MPLS | MPLS_MULTICAST, _) => {
                let entries = bytes.as_chunks::<4>().0;
                let bottom = entries.iter().position(|entry| entry[2] & 1 == 1);
                self.mpls = &bytes[..4 * bottom.map_or(entries.len(), |at| at + 1)];
                bottom.and_then(|_| below_mpls(&bytes[self.mpls.len()..]))
            }
            _ => None,
        }
    }
}

impl<'a> Ip<'a> {
    fn parse(bytes: &'a [u8]) -> Option<Ip<'a>> {
        match bytes.first()? >> 4 {
            4 => Ip::parse_v4(bytes),
            6 => Ip::parse_v6(bytes),
            _ => None,
        }
    }

    /// Without etherparse, which refuses a header whose options are cut off.
    fn parse_v4(bytes: &'a [u8]) -> Option<Ip<'a>> {
        let header: &[u8; 20] = bytes.first_chunk()?;
        let short = |at: usize| u16::from_be_bytes([header[at], header[at + 1]]);
        let address = |at: usize| [0, 1, 2, 3].map(|byte| header[at + byte]).into();
        let (start, length) = (4 * usize::from(header[0] & 15), usize::from(short(2)));
        let offset = IpFragOffset::try_new(short(6) & 0x1fff).ok()?;
        let more = short(6) & 0x2000 != 0;
        (start >= header.len()).then(|| Ip {
            src: address(12),
            dst: address(16),
            proto: header[9],
            tos: header[1],
            ttl: header[8],
            length,
            knows_length: length >= start,
            fragment: (more || offset.value() != 0).then(|| Fragment {
                id: short(4).into(),
                offset,
                more,
            }),
            payload: bytes.get(start..length).or(bytes.get(start..)).unwrap_or_default(),
            is_cut: length > bytes.len(),
        })
    }

    fn parse_v6(bytes: &'a [u8]) -> Option<Ip<'a>> {
        let header = Ipv6HeaderSlice::from_slice(bytes).ok()?;
        let start = header.slice().len();
        let length = start + usize::from(header.payload_length());
        let whole = bytes.get(start..length).filter(|payload| !payload.is_empty());
        let mut ip = Ip {
            src: header.source_addr().into(),
            dst: header.destination_addr().into(),
            proto: header.next_header().0,
            tos: header.traffic_class(),
            ttl: header.hop_limit(),
            length,
            knows_length: length > start || header.next_header().0 == NO_NEXT_HEADER,
            fragment: None,
            payload: whole.unwrap_or(&bytes[start..]),
            is_cut: length > bytes.len(),
        };
        while ip.skip_extension().is_some() {}
        Some(ip)
    }

    fn skip_extension(&mut self) -> Option<()> {
        let (next, length) = match self.proto {
            _ if !self.is_first() => return None,
            // Hop-by-hop options, routing, destination options.
            0 | 43 | 60 => {
                let &[next, length] = self.payload.first_chunk()?;
                (next, 8 + 8 * usize::from(length))
            }
            44 => {
                let header = Ipv6FragmentHeaderSlice::from_slice(self.payload).ok()?;
                self.fragment = header.is_fragmenting_payload().then(|| Fragment {
                    id: header.identification(),
                    offset: header.fragment_offset(),
                    more: header.more_fragments(),
                });
                (header.next_header().0, header.slice().len())
            }
            _ => return None,
        };
        (self.proto, self.payload) = (next, self.payload.get(length..).unwrap_or_default());
        Some(())
    }

    /// Whether the payload starts with the header of its protocol.
    pub(crate) fn is_first(&self) -> bool {
        self.fragment.is_none_or(|fragment| fragment.offset.value() == 0)
    }

    /// Source, then destination. For ICMP they are 0, and type * 256 + code.
    pub(crate) fn ports(&self) -> Option<[u16; 2]> {
        match (self.proto, self.payload) {
            _ if !self.is_first() => None,
            // TCP, UDP, DCCP, SCTP and UDP-Lite all start with their ports.
            (6 | 17 | 33 | 132 | 136, &[a, b, c, d, ..]) => {
                Some([[a, b], [c, d]].map(u16::from_be_bytes))
            }
            (1 | 58, &[kind, code, ..]) => Some([0, u16::from_be_bytes([kind, code])]),
            _ => None,
        }
    }

    pub(crate) fn tcp_flags(&self) -> Option<u8> {
        self.payload.get(13).copied().filter(|_| self.proto == 6 && self.is_first())
    }
}
