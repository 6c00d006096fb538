//! What exporters send, and what a collector saves of it.

use std::net::{Ipv4Addr, SocketAddr};

use formats::wire::{Decoder, Encoder, Settings, Transport};
use ipzip::synthetic::{Mix, Traffic};

use crate::{Target, inspect, joined, next_part, traffic, words};

const SECS: u32 = 1_736_899_200;

/// The input is a run of datagrams. Its first byte chooses the transport.
pub(crate) const DATAGRAMS: Target = Target {
    name: "datagrams",
    run: |input| {
        let (&transport, datagrams) = input.split_first()?;
        let mut decoder = Decoder::new(Settings::default());
        let transport = if transport % 2 == 0 { Transport::Udp } else { Transport::Tcp };
        let outcome = feed(&mut decoder, datagrams, transport);
        Decoder::new(Settings::default()).restore(&decoder.save()).expect("what was saved");
        outcome
    },
    seeds: || runs().iter().map(|run| [&[0], &joined(run)[..]].concat()).collect(),
};

/// The input is saved templates, and then datagrams that may use them.
pub(crate) const TEMPLATES: Target = Target {
    name: "templates",
    run: |mut input| {
        let mut decoder = Decoder::new(Settings::default());
        decoder.restore(next_part(&mut input)?).ok()?;
        feed(&mut decoder, input, Transport::Udp)
    },
    seeds: || {
        let seed = |run: &Vec<Vec<u8>>| {
            let mut decoder = Decoder::new(Settings::default());
            feed(&mut decoder, &joined(run), Transport::Udp);
            joined(&[&decoder.save(), &run[run.len() - 1]])
        };
        runs().iter().map(seed).collect()
    },
};

fn feed(decoder: &mut Decoder, mut datagrams: &[u8], transport: Transport) -> Option<()> {
    let (from, mut now_ms) =
        (SocketAddr::from((Ipv4Addr::new(192, 0, 2, 1), 2055)), u64::from(SECS) * 1000);
    let mut all_taken = true;
    while let Some(datagram) = next_part(&mut datagrams) {
        all_taken &= decoder.decode(datagram, from, transport, now_ms).is_ok();
        now_ms += 100_000;
    }
    let flows = decoder.take();
    inspect(&flows);
    decoder.exporters();
    (all_taken && !flows.is_empty()).then_some(())
}

/// NetFlow v5, v9 with a sampler's options, IPFIX, and sFlow with a route.
pub(crate) fn runs() -> Vec<Vec<Vec<u8>>> {
    let v5 = [0x0005_0001, 9000, SECS, 0, 0, 0x0102_4064];
    let v5_flow = [
        0x0a00_0001,
        0x0a00_0002,
        0,
        0x0001_0002,
        3,
        180,
        1000,
        2000,
        0x0400_0050,
        0x0012_0600,
        1,
        0,
    ];
    let v9 = |sets: &[u32]| words(&[&[0x0009_0002, 9000, SECS, 0, 0], sets].concat());
    let template = [
        32,
        0x0100_0006,
        0x0008_0004,
        0x0001_0004,
        0x0016_0004,
        0x0015_0004,
        0x0030_0002,
        0x000b_0002,
    ];
    let options = [0x0001_0018, 0x0101_0004, 0x0008_0001, 0x0004_0030, 0x0004_0032, 0x0004_0000];
    let data = [0x0101_0010, 0, 7, 100, 0x0100_0018, 0x0a00_0001, 1500, 1000, 2000, 0x0007_0050];
    let mut runs = vec![
        vec![words(&[&v5[..], &v5_flow].concat())],
        vec![v9(&[&template[..], &options].concat()), v9(&data)],
    ];

    for flows in [traffic(4), flow::synthetic::awkward(1, 3)] {
        let mut messages = Vec::new();
        Encoder::new().encode(&flows, SECS, |message, _| messages.push(message.to_vec()));
        runs.push(messages);
    }

    let tagged = |format: u32, body: &[u8]| [&words(&[format, body.len() as u32]), body].concat();
    let route = tagged(1003, &words(&[1, 0x0a00_0009, 64500, 64501, 64502, 1, 2, 1, 64510, 0, 0]));
    for (_, mut frame) in Traffic::new(Mix::Office, 0).step_by(50).take(3) {
        frame.resize(96, 0);
        let header = tagged(1, &[words(&[1, 1000, 4, 96]), frame].concat());
        let sample =
            tagged(1, &[words(&[1, 3, 512, 0, 0, 3, 4, 2]), header, route.clone()].concat());
        runs.push(vec![[words(&[5, 1, 0xc000_0201, 0, 0, 9000, 1]), sample].concat()]);
    }
    runs
}
