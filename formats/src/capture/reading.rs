//! Whether a capture is read for the exports in it, or for its packets.

use std::io::{Cursor, Read};
use std::sync::Arc;

use etherparse::{UdpHeader, UdpHeaderSlice};

use super::{Frames, UDP};
use crate::decoder::Decoder;
use crate::error::Cause;
use crate::input::Input;
use crate::packets::Packets;
use crate::wire::Protocol;
use crate::wire::file::Messages;
use crate::wire::packet::Ip;
use crate::{Pcap, ReadOptions};

/// The bytes that decide. They are kept, because a pipe cannot be read twice.
const LOOK_AHEAD: u64 = 4 << 20;

pub(crate) fn decoder(mut input: Input, options: &ReadOptions) -> Result<Box<dyn Decoder>, Cause> {
    let ReadOptions { pcap, metering, exports, .. } = options;
    let mut start = Vec::new();
    if pcap.is_none() {
        input.by_ref().take(LOOK_AHEAD).read_to_end(&mut start)?;
    }
    let start = Cursor::new(Arc::<[u8]>::from(start));
    let frames = Frames::open(start.clone().chain(input))?;
    Ok(match pcap.unwrap_or_else(|| suggested_by(start)) {
        Pcap::Exports => Box::new(Messages::capture(frames, exports)),
        Pcap::Packets => Box::new(Packets::new(frames, metering)),
    })
}

/// Half is enough: where no collector listens, each datagram may be answered by ICMP.
fn suggested_by(start: Cursor<Arc<[u8]>>) -> Pcap {
    let (mut exports, mut others) = (0, 0);
    // Damage is reported by the reading itself, when it gets there.
    let _ = Frames::open(start).and_then(|mut frames| {
        frames.find_map(|frame| {
            match frame.packet.ip {
                Some(ip) if !ip.is_first() => {}
                Some(ip) if is_export(&ip) => exports += 1,
                _ => others += 1,
            }
            None::<()>
        })
    });
    if exports > 0 && exports >= others { Pcap::Exports } else { Pcap::Packets }
}

/// Whether a packet starts a datagram of NetFlow, IPFIX or sFlow. The version alone would not do:
/// one DNS query in 22,000 has one of them as its id.
pub(crate) fn is_export(ip: &Ip<'_>) -> bool {
    if ip.proto != UDP || !ip.is_first() {
        return false;
    }
    let Ok(udp) = UdpHeaderSlice::from_slice(ip.payload) else { return false };
    // Fragmentation or the snap length may have left less than was sent.
    let sent = usize::from(udp.length()).saturating_sub(UdpHeader::LEN);
    let start = &ip.payload[UdpHeader::LEN..];
    match (Protocol::of(start), short(start, 2)) {
        (Ok(Protocol::Netflow5), Some(count @ 1..)) => sent == 24 + 48 * count,
        (Ok(Protocol::Netflow9), _) => sets_fill(start, 20, sent),
        // A message may be nothing but its header.
        (Ok(Protocol::Ipfix), Some(16)) => sent == 16,
        (Ok(Protocol::Ipfix), Some(length)) => length <= sent && sets_fill(start, 16, length),
        // The agent's address is IPv4 or IPv6.
        (Ok(Protocol::Sflow5), _) => sent >= 28 && matches!(start[4..], [0, 0, 0, 1 | 2, ..]),
        _ => false,
    }
}

fn short(bytes: &[u8], at: usize) -> Option<usize> {
    Some(u16::from_be_bytes(*bytes.get(at..)?.first_chunk()?).into())
}

/// Whether there is a set at `first`, and the sets that can be seen lead to `end` or to padding.
fn sets_fill(message: &[u8], first: usize, end: usize) -> bool {
    let mut at = first;
    while at + 4 <= end {
        match short(message, at).zip(short(message, at + 2)) {
            Some((0..=3 | 256.., length @ 4..)) if at + length <= end => at += length,
            None | Some((0, 0)) => break,
            Some(_) => return false,
        }
    }
    at > first
}
