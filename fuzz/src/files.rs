//! Input files. Their reader goes by content, so these targets differ only in their seeds.

use std::io::{Cursor, Write};

use formats::Reader;
use ipzip::synthetic::{Mix, Traffic, write_pcap};

use crate::{Target, inspect, traffic};

fn read(input: &[u8]) -> Option<()> {
    let mut file = tempfile::NamedTempFile::new().expect("a temporary file");
    file.write_all(input).expect("room for it");
    let (mut reader, mut rows) = (Reader::open(file.path()).map_err(|it| it.to_string()).ok()?, 0);
    for flows in &mut reader {
        let flows = flows.map_err(|it| it.to_string()).ok()?;
        inspect(&flows);
        rows += flows.rows();
    }
    reader.warnings();
    (rows > 0).then_some(())
}

pub(crate) const NFCAPD: Target = Target {
    name: "nfcapd",
    run: read,
    seeds: || {
        let seed = |flows| {
            let mut file = Cursor::new(Vec::new());
            let mut writer = formats::write::nfcapd(&mut file, 0).unwrap();
            writer.write(&flows).and_then(|()| writer.finish()).unwrap();
            file.into_inner()
        };
        vec![seed(traffic(5)), seed(flow::synthetic::awkward(2, 5))]
    },
};

pub(crate) const FLOW_TOOLS: Target = Target {
    name: "flow-tools",
    run: read,
    seeds: || {
        let header = [0xcf10_0203, 28, 0x0002_0002, 0x0005_0008, 0x0004_0000, 0x0001_0000, 0];
        vec![[crate::words(&header), (0..64).collect()].concat()]
    },
};

pub(crate) const TEXT: Target = Target {
    name: "text",
    run: read,
    seeds: || {
        let texts = [
            "start_ms,src_ip,dst_port,bytes,note\n1736899200000,192.0.2.1,443,1500,\"a,\"\"b\"\n",
            "\u{feff}Title\r\nts;td;sa;pr;flg;ibyt\r\n15.01.2025 12:00:01,5;0,25;::1;TCP;.AP.S.;1.500\r\n",
            "sIP|dIP|sPort|pro|sTime|flags|\n 192.0.2.1| 192.0.2.2| 80| 6|2025/01/15T12:00:00.123|FS PA|\n",
            "#separator \\x09\n#unset_field\t-\n#fields\tts\tid.orig_h\tid.resp_p\tproto\tduration\n1736899200.5\t192.0.2.1\t53\tudp\t-\n",
            "{\"src_ip\":\"192.0.2.1\",\"flow\":{\"start\":\"2025-01-15T12:00:00+0100\"},\"bytes\":1e3}\n",
            "[{\"first\":\"2025-01-15T12:00:00.000\",\"src4_addr\":\"192.0.2.1\",\"x\":[1,null]}]",
        ];
        let mut seeds: Vec<Vec<u8>> = texts.map(Vec::from).into();
        seeds.push(texts[1].encode_utf16().flat_map(u16::to_le_bytes).collect());
        seeds
    },
};

pub(crate) const CAPTURES: Target = Target {
    name: "captures",
    run: read,
    seeds: || {
        let exports = crate::datagrams::runs()
            .into_iter()
            .map(|run| pcap(run.iter().map(|it| (0, udp(it))), 65_535));
        exports.chain(captures()).collect()
    },
};

/// The same packets as pcap and as pcapng.
pub(crate) fn captures() -> [Vec<u8>; 2] {
    let packets =
        || Traffic::new(Mix::Office, 1).take(25).chain(Traffic::new(Mix::Plant, 1).take(5));
    let block = |kind: u32, body: Vec<u8>| {
        let len = (body.len() as u32 + 12).to_be_bytes();
        [&kind.to_be_bytes()[..], &len, &body, &len].concat()
    };
    let mut pcapng =
        block(0x0a0d_0d0a, crate::words(&[0x1a2b_3c4d, 0x0001_0000, u32::MAX, u32::MAX]));
    pcapng.extend(block(1, crate::words(&[0x0001_0000, 96, 0x0009_0001, 0x0600_0000, 0])));
    for (micros, mut frame) in packets() {
        frame.resize(96, 0);
        let head = crate::words(&[0, (micros >> 32) as u32, micros as u32, 96, 1500]);
        pcapng.extend(block(6, [head, frame].concat()));
    }
    [pcap(packets(), 96), pcapng]
}

fn pcap(packets: impl Iterator<Item = (u64, Vec<u8>)>, snap_len: u32) -> Vec<u8> {
    let mut file = Vec::new();
    write_pcap(packets, snap_len, u64::MAX, &mut file).unwrap();
    file
}

/// An Ethernet frame to port 2055.
fn udp(payload: &[u8]) -> Vec<u8> {
    let len = payload.len() as u32;
    let headers =
        [0x4500_001c + len, 0, 0x4011_0000, 0xc000_0201, 0xc000_0202, 0x0807_0807, (len + 8) << 16];
    [&[0; 12][..], &[8, 0], &crate::words(&headers), payload].concat()
}
