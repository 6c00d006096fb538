//! The first bytes of a message: its protocol, and what holds for all its records.

use std::fmt;
use std::net::{IpAddr, SocketAddr};

use serde::{Deserialize, Serialize};

use super::WireError;

pub(super) const IPFIX_HEADER: usize = 16;

/// How a message arrived.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Transport {
    /// As a datagram: templates outlive the source port, and withdrawals are ignored.
    Udp,
    /// On a connection, which has templates of its own.
    Tcp,
}

/// An export protocol.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Protocol {
    /// NetFlow version 5.
    Netflow5,
    /// NetFlow version 9.
    Netflow9,
    /// IPFIX.
    Ipfix,
    /// sFlow version 5.
    Sflow5,
}

impl Protocol {
    /// The protocol that the first bytes of a datagram name.
    pub fn of(datagram: &[u8]) -> Result<Protocol, WireError> {
        match *datagram {
            [0, 5, ..] => Ok(Protocol::Netflow5),
            [0, 9, ..] => Ok(Protocol::Netflow9),
            [0, 10, ..] => Ok(Protocol::Ipfix),
            [0, 0, 0, 5, ..] => Ok(Protocol::Sflow5),
            [0, 0, high, low, ..] | [high, low, _, _, ..] => {
                Err(WireError::Version(u16::from_be_bytes([high, low]).into()))
            }
            _ => Err(WireError::Cut("the header")),
        }
    }

    /// The value of the field `export_version`.
    pub(super) fn export_version(self) -> u64 {
        match self {
            Protocol::Netflow5 => 5,
            Protocol::Netflow9 => 9,
            Protocol::Ipfix => 10,
            Protocol::Sflow5 => 128 + 5,
        }
    }
}

impl fmt::Display for Protocol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Protocol::Netflow5 => "NetFlow v5",
            Protocol::Netflow9 => "NetFlow v9",
            Protocol::Ipfix => "IPFIX",
            Protocol::Sflow5 => "sFlow v5",
        })
    }
}

/// The length, header included, of the IPFIX message that starts with `header`, or `None` if
/// there are too few bytes to tell. After an error a stream cannot be followed any further.
pub fn ipfix_message_len(header: &[u8]) -> Result<Option<usize>, WireError> {
    let mut bytes = Bytes::new(header, "the header");
    match (bytes.u16(), bytes.u16().map(usize::from)) {
        (Ok(version), _) if version != 10 => Err(WireError::NotIpfix(version)),
        (_, Ok(..IPFIX_HEADER)) => Err(WireError::Invalid("the length of the message")),
        (_, length) => Ok(length.ok()),
    }
}

/// The space in which template ids and sequence numbers are unique, within one exporter.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Scope {
    pub(super) protocol: Protocol,
    /// The observation domain, source id, engine or sub-agent.
    pub(super) domain: u32,
    /// The source port of a TCP connection.
    pub(super) session: Option<u16>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Header {
    pub(super) scope: Scope,
    /// Unspecified in a file.
    pub(super) exporter: IpAddr,
    pub(super) port: u16,
    /// 0 in a file.
    pub(super) received_ms: u64,
    pub(super) export_ms: u64,
    /// Milliseconds since the exporter started. IPFIX does not say.
    pub(super) uptime: Option<u32>,
    pub(super) sequence: u32,
    /// The sampling rate of NetFlow v5, or 0.
    pub(super) rate: u32,
    /// How many records NetFlow v5 announces, or samples sFlow.
    pub(super) count: usize,
    /// The length that IPFIX announces for what follows the header.
    pub(super) length: Option<usize>,
}

impl Header {
    /// Splits a message into its header and the rest.
    pub(super) fn parse(
        message: &[u8],
        from: SocketAddr,
        transport: Transport,
        received_ms: u64,
    ) -> Result<(Header, &[u8]), WireError> {
        let protocol = Protocol::of(message)?;
        let session = (transport == Transport::Tcp).then_some(from.port());
        let mut header = Header {
            scope: Scope { protocol, domain: 0, session },
            exporter: from.ip().to_canonical(),
            port: from.port(),
            received_ms,
            export_ms: received_ms,
            uptime: None,
            sequence: 0,
            rate: 0,
            count: 0,
            length: None,
        };
        let mut bytes = Bytes::new(message, "the header");
        let count = bytes.u32()? as u16;
        match protocol {
            Protocol::Netflow5 => {
                header.count = count.into();
                header.uptime = Some(bytes.u32()?);
                header.export_ms = u64::from(bytes.u32()?) * 1000;
                header.export_ms += u64::from(bytes.u32()? / 1_000_000);
                header.sequence = bytes.u32()?;
                header.scope.domain = bytes.u16()?.into();
                // The top two bits give the mode, which many exporters leave at 0.
                header.rate = (bytes.u16()? & 0x3fff).into();
            }
            // The count of v9 is not used: exporters disagree on what it counts.
            Protocol::Netflow9 | Protocol::Ipfix => {
                if protocol == Protocol::Netflow9 {
                    header.uptime = Some(bytes.u32()?);
                } else {
                    header.length = ipfix_message_len(message)?.map(|all| all - IPFIX_HEADER);
                }
                header.export_ms = u64::from(bytes.u32()?) * 1000;
                header.sequence = bytes.u32()?;
                header.scope.domain = bytes.u32()?;
            }
            Protocol::Sflow5 => {
                let agent = bytes.address()?.map(|agent| agent.to_canonical());
                if let Some(agent) = agent.filter(|agent| !agent.is_unspecified()) {
                    header.exporter = agent;
                }
                header.scope.domain = bytes.u32()?;
                header.sequence = bytes.u32()?;
                header.uptime = Some(bytes.u32()?);
                header.count = bytes.u32()? as usize;
            }
        }
        Ok((header, bytes.rest()))
    }
}

/// Reads big-endian values from the front of a named part of a message.
pub(super) struct Bytes<'a> {
    rest: &'a [u8],
    part: &'static str,
}

impl<'a> Bytes<'a> {
    pub(super) fn new(bytes: &'a [u8], part: &'static str) -> Bytes<'a> {
        Bytes { rest: bytes, part }
    }

    pub(super) fn rest(&self) -> &'a [u8] {
        self.rest
    }

    pub(super) fn take(&mut self, count: usize) -> Result<&'a [u8], WireError> {
        self.rest.split_off(..count).ok_or(WireError::Cut(self.part))
    }

    pub(super) fn array<const N: usize>(&mut self) -> Result<[u8; N], WireError> {
        let (array, rest) = self.rest.split_first_chunk().ok_or(WireError::Cut(self.part))?;
        self.rest = rest;
        Ok(*array)
    }

    pub(super) fn u16(&mut self) -> Result<u16, WireError> {
        self.array().map(u16::from_be_bytes)
    }

    pub(super) fn u32(&mut self) -> Result<u32, WireError> {
        self.array().map(u32::from_be_bytes)
    }

    /// An address of sFlow: a type, then as many bytes as that needs.
    pub(super) fn address(&mut self) -> Result<Option<IpAddr>, WireError> {
        match self.u32()? {
            0 => Ok(None),
            1 => Ok(Some(self.array::<4>()?.into())),
            2 => Ok(Some(self.array::<16>()?.into())),
            _ => Err(WireError::Invalid("the type of an address")),
        }
    }

    /// A string of sFlow: a length, then bytes, padded to a multiple of four.
    pub(super) fn opaque(&mut self) -> Result<&'a [u8], WireError> {
        let length = self.u32()? as usize;
        let bytes = self.take(length)?;
        // Some agents leave out the padding at the very end.
        self.take((length.wrapping_neg() % 4).min(self.rest.len()))?;
        Ok(bytes)
    }
}

pub(super) fn is_zero(bytes: &[u8]) -> bool {
    bytes.iter().all(|&byte| byte == 0)
}
