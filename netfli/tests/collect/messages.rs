//! Exporters' messages and captures, built byte by byte without netfli's encoder.

use etherparse::PacketBuilder;

/// 2024-03-01 12:00:00 UTC.
pub(crate) const SECS: u32 = 1_709_294_400;

/// An element, its length and its value.
pub(crate) type Cell = (u16, u16, u128);

pub(crate) fn port(port: u16) -> [Cell; 1] {
    [(11, 2, port.into())]
}

fn shorts(shorts: &[u16]) -> Vec<u8> {
    shorts.iter().flat_map(|short| short.to_be_bytes()).collect()
}

fn words(words: &[u32]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_be_bytes()).collect()
}

pub(crate) fn set(id: u16, body: &[u8]) -> Vec<u8> {
    [&shorts(&[id, body.len() as u16 + 4]), body].concat()
}

fn specs(cells: &[Cell]) -> Vec<u8> {
    cells.iter().flat_map(|&(element, len, _)| shorts(&[element, len])).collect()
}

pub(crate) fn record(cells: &[Cell]) -> Vec<u8> {
    let bytes = |&(_, len, value): &Cell| value.to_be_bytes()[16 - usize::from(len)..].to_vec();
    cells.iter().flat_map(bytes).collect()
}

pub(crate) fn data(id: u16, cells: &[Cell]) -> Vec<u8> {
    set(id, &record(cells))
}

/// The header of a message.
#[derive(Clone, Copy)]
pub(crate) struct Head {
    pub(crate) version: u16,
    pub(crate) uptime: u32,
    pub(crate) secs: u32,
    pub(crate) sequence: u32,
    pub(crate) domain: u32,
}

pub(crate) const V9: Head = Head { version: 9, uptime: 60_000, secs: SECS, sequence: 0, domain: 0 };
pub(crate) const IPFIX: Head = Head { version: 10, ..V9 };

impl Head {
    pub(crate) fn at(self, sequence: u32) -> Head {
        Head { sequence, ..self }
    }

    pub(crate) fn message(self, sets: &[Vec<u8>]) -> Vec<u8> {
        let Head { version, uptime, secs, sequence, domain } = self;
        let body = sets.concat();
        let head = match version {
            9 => words(&[9 << 16 | sets.len() as u32, uptime, secs, sequence, domain]),
            _ => words(&[10 << 16 | (16 + body.len() as u32), secs, sequence, domain]),
        };
        [head, body].concat()
    }

    pub(crate) fn template(self, id: u16, cells: &[Cell]) -> Vec<u8> {
        let body = [shorts(&[id, cells.len() as u16]), specs(cells)].concat();
        set(if self.version == 9 { 0 } else { 2 }, &body)
    }

    /// A template and one flow.
    pub(crate) fn flow(self, cells: &[Cell]) -> Vec<u8> {
        self.message(&[self.template(256, cells), data(256, cells)])
    }

    /// One more flow of that template.
    pub(crate) fn next(self, cells: &[Cell]) -> Vec<u8> {
        self.message(&[data(256, cells)])
    }

    /// An options template whose first element is the scope, and one record.
    pub(crate) fn options(self, cells: &[Cell]) -> Vec<u8> {
        let count = cells.len() as u16;
        let template = match self.version {
            9 => set(1, &[shorts(&[300, 4, 4 * (count - 1)]), specs(cells)].concat()),
            _ => set(3, &[shorts(&[300, count, 1]), specs(cells)].concat()),
        };
        self.message(&[template, data(300, cells)])
    }
}

/// NetFlow v5 with a flow of 2 packets and 100 bytes to each port.
pub(crate) fn v5(sequence: u32, rate: u16, ports: &[u16]) -> Vec<u8> {
    let mut message =
        words(&[5 << 16 | ports.len() as u32, 60_000, SECS, 0, sequence, rate.into()]);
    for &port in ports {
        let (src, dst, tcp) = (0x0a00_0001, 0xc000_0207, 6 << 8);
        message.extend(words(&[src, dst, 0, 0, 2, 100, 1000, 2000, port.into(), tcp, 0, 0]));
    }
    message
}

/// sFlow from the agent 192.0.2.`agent`, with one sample in 512 of a UDP packet.
pub(crate) fn sflow(agent: u8, port: u16) -> Vec<u8> {
    let summary = [3, 32, 100, 17, 0x0a00_0001, 0xc000_0207, 50_000, port.into(), 0, 0];
    let sample = words(&[&[1, 1, 512, 512, 0, 1, 2, 1][..], &summary].concat());
    let agent = u32::from_be_bytes([192, 0, 2, agent]);
    [words(&[5, 1, agent, 0, 1, 60_000, 1, 1, sample.len() as u32]), sample].concat()
}

/// sFlow from the same agent, with the bytes in and out that one of its interfaces has counted.
pub(crate) fn sflow_counters(agent: u8, index: u32, [received, sent]: [u32; 2]) -> Vec<u8> {
    let record =
        [&[index, 6, 0, 1_000_000, 1, 3, 7, received][..], &[9; 6], &[7, sent], &[9; 6]].concat();
    let sample = words(&[&[1, index, 1, 1, 88][..], &record].concat());
    let agent = u32::from_be_bytes([192, 0, 2, agent]);
    [words(&[5, 1, agent, 0, 1, 60_000, 1, 2, sample.len() as u32]), sample].concat()
}

/// A UDP packet over IPv4, in an Ethernet frame.
pub(crate) fn frame(src: [u8; 4], ports: (u16, u16), payload: &[u8]) -> Vec<u8> {
    let packet = PacketBuilder::ethernet2([2; 6], [4; 6]).ipv4(src, [192, 0, 2, 99], 64);
    let mut frame = Vec::new();
    packet.udp(ports.0, ports.1).write(&mut frame, payload).unwrap();
    frame
}

/// A pcap file with a frame every millisecond.
pub(crate) fn capture(frames: &[Vec<u8>]) -> Vec<u8> {
    let mut file = words(&[0xa1b2_c3d4, 2 << 16 | 4, 0, 0, 65_535, 1]);
    for (ms, frame) in (0..).zip(frames) {
        let len = frame.len() as u32;
        file.extend(words(&[SECS + ms / 1000, ms % 1000 * 1000, len, len]));
        file.extend(frame);
    }
    file
}
