//! Synthetic floods on top of synthetic normal traffic.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};
use std::process::Command;

use query::{Filter, Question};
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use test_support::installed;
use watch::{Error, Signature, Surge};

use crate::site::{Flow, HOUR, MINUTE, NOON, batch, flow, host, searcher_of};

const VICTIM: u64 = 80;

fn anyone(random: &mut StdRng) -> IpAddr {
    Ipv4Addr::from_bits(random.random_range(11 << 24..223 << 24)).into()
}

/// An hour and ten minutes of web, DNS and QUIC, to the victim and to another host.
fn normal(random: &mut StdRng) -> Vec<Flow> {
    let one = |_| {
        let high = random.random_range(1024..65_536);
        let (proto, ports, flags, sizes) = match random.random_range(0..10) {
            0 => (17, [53, high], 0, 60..300),
            1 | 2 => (17, [high, 443], 0, 80..1300),
            3 => (6, [443, high], 0x1b, 200..1500),
            _ => (6, [high, 443], 0x1b, 52..400),
        };
        let packets = random.random_range(1..40);
        let start = NOON - HOUR + random.random_range(0..HOUR + 10 * MINUTE);
        let ends = [anyone(random), host(VICTIM + random.random_range(0..2))];
        Flow {
            ends,
            ports,
            proto,
            flags,
            packets,
            ..flow(start, 0, 0, packets * random.random_range(sizes))
        }
    };
    (0..6000).map(one).collect()
}

/// Makes a flood's flow from one with a spoofed source, random ports and 100 packets. It returns their size.
type Vector = fn(&mut StdRng, &mut Flow) -> u64;

fn flood(random: &mut StdRng, vectors: &[Vector]) -> Vec<Flow> {
    let one = |number: usize| {
        let mut flow = flow(NOON + random.random_range(0..10 * MINUTE), 0, VICTIM, 0);
        flow.ends[0] = anyone(random);
        flow.ports = [(); 2].map(|()| random.random_range(1024..65_536));
        (flow.proto, flow.flags, flow.packets) = (17, 0, 100);
        flow.bytes = 100 * vectors[number % vectors.len()](random, &mut flow);
        flow
    };
    (0..9000).map(one).collect()
}

const NTP: Vector = |_, flow| {
    flow.ports[0] = 123;
    468
};
const LARGE_DNS: Vector = |random, flow| {
    flow.ports[0] = 53;
    random.random_range(1200..1500)
};
const FRAGMENTS: Vector = |random, flow| {
    flow.ports = [0, 0];
    random.random_range(300..1500)
};
const SYN: Vector = |_, flow| {
    (flow.proto, flow.flags, flow.ports[1]) = (6, 0x02, 443);
    60
};
const PING: Vector = |random, flow| {
    (flow.proto, flow.ports) = (1, [0, 8 << 8]);
    random.random_range(28..1500)
};
const RANDOM_UDP: Vector = |random, _| random.random_range(28..1500);
const GRE: Vector = |_, flow| {
    (flow.proto, flow.ports) = (47, [0, 0]);
    578
};
/// Like normal requests in all but their sources.
const BOTS: Vector = |random, flow| {
    flow.ends[0] =
        [198, 51, [100, 7][random.random_range(0..2)], random.random_range(0..64)].into();
    (flow.proto, flow.flags, flow.ports[1]) = (6, 0x1b, 443);
    random.random_range(52..400)
};
const CARPET: Vector = |random, flow| {
    flow.ends[1] = host(random.random_range(0..256));
    NTP(random, flow)
};
const OVER_IPV6: Vector = |random, flow| {
    flow.ends =
        [random.random(), 0x2001_0db8 << 96 | 80].map(|bits| Ipv6Addr::from_bits(bits).into());
    [NTP, FRAGMENTS, SYN][random.random_range(0..3)](random, flow)
};
const EVERYWHERE: Vector = |random, flow| {
    flow.ends = [host(66), anyone(random)];
    SYN(random, flow)
};

const CASES: [(&[Vector], &str); 10] = [
    (&[NTP], "dst ip 10.0.0.80 and proto udp and src port 123"),
    (&[LARGE_DNS, FRAGMENTS, FRAGMENTS], "src port 53 and bpp ge "),
    (&[SYN], "flags =S"),
    (&[NTP, SYN, PING, GRE, LARGE_DNS], ") or ("),
    (&[RANDOM_UDP], "dst port ge 1024"),
    (&[BOTS], "src net in [198.51.7.0/26 198.51.100.0/26]"),
    (&[CARPET], "dst net 10.0.0.0/24 and"),
    (&[OVER_IPV6], "dst ip 2001:db8::50 and"),
    (&[EVERYWHERE], "src ip 10.0.0.66"),
    (&[PING], "proto icmp"),
];

fn find(flows: &[Flow]) -> Result<Signature, Error> {
    let surge = Surge::new(Filter::default(), NOON..NOON + 10 * MINUTE, NOON - HOUR..NOON);
    Signature::find(&searcher_of(batch(flows)), &surge)
}

fn packets(flows: &[Flow], filter: &str) -> f64 {
    let question = Question::default().filter(filter.parse().unwrap());
    searcher_of(batch(flows)).totals(&question).unwrap().packets as f64
}

#[test]
fn a_signature_covers_each_kind_of_flood_states_its_true_harm_and_suits_exabgp_and_nftables() {
    let random = &mut StdRng::seed_from_u64(7);
    let normal = normal(random);
    let baseline = Vec::from_iter(normal.iter().copied().filter(|flow| flow.start < NOON));
    let folder = tempfile::tempdir().unwrap();
    let mut neighbors = String::new();
    for (number, (vectors, expected)) in CASES.into_iter().enumerate() {
        let flood = flood(random, vectors);
        let signature = find(&[&normal[..], &flood].concat()).unwrap();
        let filter = &signature.filter;
        let covered = packets(&flood, filter) / packets(&flood, "any");
        assert!(
            filter.contains(expected) && filter.len() < 500 && covered > 0.97,
            "{filter}: {covered}"
        );
        assert!((signature.surge_share - covered).abs() < 0.01, "{signature:?}");
        assert_eq!(
            filter.contains("src ip") || filter.contains("src net"),
            expected.starts_with("src ip") || expected.starts_with("src net"),
            "{filter}"
        );

        let towards =
            filter.split(" and ").next().filter(|first| first.starts_with("dst ")).unwrap_or("any");
        let harm = Some(packets(&baseline, filter) / packets(&baseline, towards))
            .filter(|harm| !harm.is_nan());
        assert_eq!(
            signature.normal_share.map(|share| (share * 1e6).round()),
            harm.map(|share| (share * 1e6).round())
        );
        assert!(!filter.contains("flags =FSPA"), "no packet has these: {filter}");
        assert!(harm.is_none_or(|harm| harm < 0.005), "{filter}");
        assert_eq!(
            filter.contains("flags"),
            signature.caveats.iter().any(|text| text.contains("handshakes"))
        );

        if installed("nft") {
            let file = folder.path().join("rules.nft");
            std::fs::write(&file, &signature.nftables).unwrap();
            check_with_nft(&file);
        }
        neighbors += &format!(
            "neighbor 127.0.0.{} {{\nrouter-id 192.0.2.1;\nlocal-address 127.0.0.1;\nlocal-as 64512;\npeer-as 64512;\n\
             family {{\nipv4 flow;\nipv6 flow;\n}}\n{}}}\n",
            number + 2,
            signature.flowspec
        );
    }
    if installed("exabgp") {
        let validates = |text: &str| {
            let file = folder.path().join("exabgp.conf");
            std::fs::write(&file, text).unwrap();
            // This checks that each route reads back from its BGP message, and opens no session.
            let mut command = Command::new("exabgp");
            command
                .arg("--validate")
                .arg(&file)
                .env("exabgp_api_cli", "false")
                .env("exabgp_log_level", "DEBUG");
            let output = command.env("exabgp_daemon_drop", "false").output().unwrap();
            (output.status.success(), String::from_utf8_lossy(&output.stdout).into_owned())
        };
        let (is_valid, log) = validates(&neighbors);
        assert!(is_valid, "{log}");
        assert!(!validates(&neighbors.replace("packet-length", "packet-size")).0);
    }
}

#[test]
fn a_download_during_a_flood_stays_out_of_its_signature() {
    let random = &mut StdRng::seed_from_u64(8);
    let mut flows = [normal(random), flood(random, &[NTP])[..2000].to_vec()].concat();
    // It has 3% of the surge, and is nothing like the baseline's flows.
    let download = flow(NOON + MINUTE, 7, VICTIM, 6000 * 1500);
    flows.push(Flow { proto: 6, ports: [8443, 50_000], flags: 0x18, packets: 6000, ..download });
    let signature = find(&flows).unwrap();
    assert_eq!(packets(&flows[flows.len() - 1..], &signature.filter), 0.0, "{}", signature.filter);
    assert!(signature.surge_share > 0.95);
}

/// Without the right to ask the kernel, `nft` still parses the rules.
fn check_with_nft(file: &std::path::Path) {
    let output = Command::new("nft").args(["--check", "-f"]).arg(file).output().unwrap();
    let said = String::from_utf8_lossy(&output.stderr);
    if !output.status.success() && !said.contains("syntax error") && said.contains("not permitted")
    {
        return test_support::skip("nft may not ask the kernel, so only its syntax was checked");
    }
    assert!(output.status.success(), "{said}");
}

#[test]
fn the_rules_for_routers_say_what_the_filter_says() {
    let random = &mut StdRng::seed_from_u64(8);
    let signature = find(&[normal(random), flood(random, &[SYN])].concat()).unwrap();
    assert_eq!(
        signature.filter,
        "dst ip 10.0.0.80 and proto tcp and dst port 443 and flags =S and bpp 60"
    );
    let flowspec = Vec::from_iter(signature.flowspec.split_whitespace()).join(" ");
    let tests = "destination 10.0.0.80/32; protocol tcp; destination-port [ =443 ]; \
                 tcp-flags [ =syn&!fin+rst+push+ack+urg+ece+cwr ]; packet-length =60;";
    assert_eq!(
        flowspec,
        format!("flow {{ route netfli-1 {{ match {{ {tests} }} then {{ discard; }} }} }}")
    );
    let rule = "ip daddr 10.0.0.80 meta l4proto tcp tcp dport 443 tcp flags == syn meta length 60 counter drop";
    assert!(signature.nftables.contains(rule), "{}", signature.nftables);
}

#[test]
fn no_surge_has_no_signature_and_one_of_normal_traffic_shows_its_full_harm() {
    let normal = normal(&mut StdRng::seed_from_u64(9));
    assert!(matches!(find(&normal), Err(Error::NoSurge)));
    let alike = |start| flow(start, 1, VICTIM, 100);
    let surge = Vec::from_iter(
        (0..60).map(|minute| alike(NOON - HOUR + minute * MINUTE)).chain([alike(NOON); 90]),
    );
    assert_eq!(find(&surge).unwrap().normal_share, Some(1.0));
}
