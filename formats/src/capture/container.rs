//! The records of a pcap or pcapng file, whatever is in them.

use std::error::Error;
use std::io::{self, Cursor, Read};
use std::time::Duration;

use pcap_file::Endianness;
use pcap_file::pcap::{PcapReader, PcapTsResolution};
use pcap_file::pcapng::blocks::{ENHANCED_PACKET_BLOCK, PACKET_BLOCK, SIMPLE_PACKET_BLOCK};
use pcap_file::pcapng::{PcapNgReader, PcapNgState};

use crate::error::FormatProblem;

const PCAPNG: [u8; 4] = [0x0a, 0x0d, 0x0d, 0x0a];
const PCAP_HEADER: u64 = 24;
const PCAP_RECORD_HEADER: u64 = 16;
/// Interfaces are remembered, so a file of nothing else must not fill the memory.
const INTERFACES: usize = 4096;
/// The largest snap length of libpcap, and room for a block's header. If more than this is left
/// over at the end, a length is wrong, and whole packets are being taken for the rest of one.
const LONGEST_REST: u64 = (256 << 10) + 64;
/// The parsers' buffer. They report a record that overflows it as an early end.
const LONGEST_RECORD: u64 = 8_000_000;

#[derive(Clone, Debug, thiserror::Error)]
pub(crate) enum Problem {
    #[error("byte 0 starts neither a pcap nor a pcapng file")]
    NoCapture,
    #[error("the capture is cut or damaged after {packets} packets: {why}")]
    Damaged { packets: u64, why: String },
    #[error("the capture is cut after {packets} packets: its last {rest} bytes are no whole one")]
    Cut { packets: u64, rest: u64 },
    #[error("link type {0} is not Ethernet, Linux cooked, raw IP or loopback")]
    LinkType(u16),
}

impl FormatProblem for Problem {}

fn root_cause(error: &dyn Error) -> String {
    let root = std::iter::successors(Some(error), |&error| error.source()).last();
    root.unwrap_or(error).to_string()
}

pub(crate) fn is_capture(head: &[u8]) -> bool {
    head.starts_with(&PCAPNG)
        || matches!(
            head,
            [0xd4, 0xc3, 0xb2, 0xa1, ..]
                | [0x4d, 0x3c, 0xb2, 0xa1, ..]
                | [0xa1, 0xb2, 0xc3, 0xd4, ..]
                | [0xa1, 0xb2, 0x3c, 0x4d, ..]
        )
}

/// One captured packet.
pub(super) struct Record<'a> {
    pub(super) link_type: u16,
    pub(super) bytes: &'a [u8],
    /// Its length before the snap length cut it.
    pub(super) length: u32,
    pub(super) time: Option<Duration>,
}

/// Tells the end of the input from other failures, which the parsers report alike.
struct Source {
    input: Box<dyn Read + Send>,
    bytes: u64,
    has_ended: bool,
}

impl Read for Source {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.input.read(buffer)?;
        self.bytes += count as u64;
        self.has_ended = count == 0;
        Ok(count)
    }
}

enum File {
    /// With the bytes that have been parsed.
    Pcap(PcapReader<Source>, u64),
    PcapNg(PcapNgReader<Source>),
    Failed,
}

pub(super) struct Container {
    file: File,
    packets: u64,
}

impl Container {
    pub(super) fn open(mut input: impl Read + Send + 'static) -> Result<Container, Problem> {
        let damaged = |error: &dyn Error| Problem::Damaged { packets: 0, why: root_cause(error) };
        let mut magic = Vec::new();
        input.by_ref().take(4).read_to_end(&mut magic).map_err(|error| damaged(&error))?;
        let (is_known, is_pcapng) = (is_capture(&magic), magic == PCAPNG);
        let input = Box::new(Cursor::new(magic).chain(input));
        let source = Source { input, bytes: 0, has_ended: false };
        let file = if is_pcapng {
            File::PcapNg(PcapNgReader::new(source).map_err(|error| damaged(&error))?)
        } else if is_known {
            File::Pcap(PcapReader::new(source).map_err(|error| damaged(&error))?, PCAP_HEADER)
        } else {
            return Err(Problem::NoCapture);
        };
        Ok(Container { file, packets: 0 })
    }

    /// Shows `visit` records until it finds something or the file ends. Nothing follows an error.
    pub(super) fn find_map<T>(
        &mut self,
        mut visit: impl FnMut(Record<'_>) -> Option<T>,
    ) -> Result<Option<T>, Problem> {
        let why = loop {
            let found = match &mut self.file {
                File::Failed => return Ok(None),
                File::Pcap(reader, parsed) => {
                    let header = reader.header();
                    // Raw, because real files exceed the snap length that they declare.
                    let packet = match reader.next_raw_packet() {
                        None => return Ok(None),
                        Some(Err(error)) => break root_cause(&error),
                        Some(Ok(packet)) => packet,
                    };
                    *parsed += PCAP_RECORD_HEADER + packet.data.len() as u64;
                    let fraction = match header.ts_resolution {
                        PcapTsResolution::MicroSecond => Duration::from_micros,
                        PcapTsResolution::NanoSecond => Duration::from_nanos,
                    }(packet.ts_frac.into());
                    visit(Record {
                        // The upper bits tell of a frame check sequence.
                        link_type: u32::from(header.datalink) as u16,
                        bytes: &packet.data,
                        length: packet.orig_len,
                        time: Some(Duration::from_secs(packet.ts_sec.into()) + fraction),
                    })
                }
                // Raw, so that a comment or a block that we have no use for cannot be at fault.
                File::PcapNg(reader) => match reader.next_raw_block() {
                    None => return Ok(None),
                    Some(Err(error)) => break root_cause(&error),
                    Some(Ok((_, state))) if state.interfaces().len() > INTERFACES => {
                        break "it has too many interfaces".into();
                    }
                    Some(Ok((block, state))) => match block.type_ {
                        ENHANCED_PACKET_BLOCK | PACKET_BLOCK | SIMPLE_PACKET_BLOCK => {
                            match packet_block(block.type_, &block.body, state) {
                                Ok(record) => visit(record),
                                Err(why) => break why.into(),
                            }
                        }
                        _ => continue,
                    },
                },
            };
            self.packets += 1;
            if found.is_some() {
                return Ok(found);
            }
        };
        Err(self.fail(why))
    }

    fn fail(&mut self, why: String) -> Problem {
        let packets = self.packets;
        let (parsed, source) = match std::mem::replace(&mut self.file, File::Failed) {
            File::Pcap(reader, parsed) => (parsed, reader.into_inner()),
            File::PcapNg(reader) => (reader.bytes_parsed(), reader.into_inner()),
            File::Failed => return Problem::Damaged { packets, why },
        };
        match source.bytes.saturating_sub(parsed) {
            rest @ ..=LONGEST_REST if source.has_ended => Problem::Cut { packets, rest },
            LONGEST_RECORD..
                if why == io::Error::from(io::ErrorKind::UnexpectedEof).to_string() =>
            {
                Problem::Damaged { packets, why: "the next has a length of more than 8 MB".into() }
            }
            _ => Problem::Damaged { packets, why },
        }
    }
}

fn packet_block<'a>(
    kind: u32,
    body: &'a [u8],
    state: &PcapNgState,
) -> Result<Record<'a>, &'static str> {
    const SHORT: &str = "a packet is longer than its block";
    let is_big = state.endianness() == Endianness::Big;
    let word = |at: usize| {
        let bytes = *body.get(at..).and_then(<[u8]>::first_chunk).ok_or(SHORT)?;
        Ok(if is_big { u32::from_be_bytes(bytes) } else { u32::from_le_bytes(bytes) })
    };
    let id = match kind {
        SIMPLE_PACKET_BLOCK => 0,
        // In this older block, the interface shares its word with a count of drops.
        PACKET_BLOCK => word(0)? >> if is_big { 16 } else { 0 } & 0xffff,
        _ => word(0)?,
    };
    let interface = state.interfaces().get(id as usize).ok_or("a packet has no interface")?;
    let (start, captured, length, time) = if kind == SIMPLE_PACKET_BLOCK {
        let snap_length = if interface.snaplen == 0 { u32::MAX } else { interface.snaplen };
        (4, word(0)?.min(snap_length), word(0)?, None)
    } else {
        let time = state.decode_timestamp(id, word(4)?, word(8)?);
        (20, word(12)?, word(16)?, Some(time.map_err(|_| "a packet's time is out of range")?))
    };
    let bytes = body[start..].get(..captured as usize).ok_or(SHORT)?;
    Ok(Record { link_type: u32::from(interface.linktype) as u16, bytes, length, time })
}
