//! The synthetic traffic holds what it promises.

use std::collections::{HashMap, HashSet};
use std::net::IpAddr;

use flow::proto::{ICMP, ICMP6, TCP};
use flow::synthetic::{Config, Infection, Shape, Traffic};
use flow::{Batch, Field, Prefix, Value};

const SHAPES: [Shape; 2] = [Shape::Enterprise, Shape::Backbone];
const HOUR_MS: u64 = 3_600_000;

fn config(shape: Shape, flows: u64) -> Config {
    Config { shape, flows, ..Config::default() }
}

fn generate(config: Config) -> Batch {
    let mut all = Batch::default();
    for batch in Traffic::new(config) {
        assert!((1..=65_536).contains(&batch.rows()));
        all.append(&batch);
    }
    all
}

#[derive(Clone, Copy)]
struct Flow<'a>(&'a Batch, usize);

impl Flow<'_> {
    fn int(self, field: Field) -> u64 {
        self.0.get(field, self.1).and_then(Value::as_int).unwrap()
    }

    fn addr(self, field: Field) -> IpAddr {
        self.0.column(field).unwrap().addrs().get(self.1)
    }

    fn src(self) -> (IpAddr, u64) {
        (self.addr(Field::SRC_IP), self.int(Field::SRC_PORT))
    }

    fn dst(self) -> (IpAddr, u64) {
        (self.addr(Field::DST_IP), self.int(Field::DST_PORT))
    }

    fn is(self, proto: u8) -> bool {
        self.int(Field::PROTO) == proto.into()
    }
}

fn flows(batch: &Batch) -> impl Iterator<Item = Flow<'_>> {
    (0..batch.rows()).map(move |row| Flow(batch, row))
}

fn percent(batch: &Batch, holds: impl Fn(&Flow) -> bool) -> usize {
    flows(batch).filter(holds).count() * 100 / batch.rows()
}

#[test]
fn the_seed_alone_decides_the_flows() {
    for shape in SHAPES {
        let config = config(shape, 20_000);
        assert!(generate(config) == generate(config));
        assert!(generate(config) != generate(Config { seed: 1, ..config }));
    }
}

/// Fails on a platform, or with a release of `rand`, that draws other values. After a deliberate
/// change to the generator, put in the new digests.
#[test]
fn the_flows_are_the_same_on_every_machine() {
    let digest = |shape| {
        let batch = generate(config(shape, 10_000));
        let values = (0..batch.rows()).flat_map(|row| batch.row(row));
        let text: String = values.map(|(field, v)| v.display(field.kind()).to_string()).collect();
        text.bytes().fold(0_u64, |digest, byte| digest.wrapping_mul(31).wrapping_add(byte.into()))
    };
    assert_eq!(SHAPES.map(digest), [6850433837032369628, 16262247242879095206]);
}

#[test]
fn any_count_and_span_give_exactly_that_many_flows_within_the_span() {
    let today = Config::default().start_ms;
    let spans = [(today + 12_345, HOUR_MS), (0, 0), (7, 50), (0, u64::MAX), (u64::MAX - 9, 1000)];
    for shape in SHAPES {
        for count in [0, 1, 2, 99, 100, 8192, 8193, 20_001] {
            for (start_ms, span_ms) in spans {
                let batch = generate(Config { start_ms, span_ms, ..config(shape, count) });
                assert_eq!(batch.rows() as u64, count);
                for flow in flows(&batch) {
                    let (start, end) = (flow.int(Field::START_MS), flow.int(Field::END_MS));
                    assert!(start_ms <= start && start <= end && end - start_ms < span_ms.max(1));
                }
            }
        }
    }
}

#[test]
fn an_endless_stream_starts_at_once() {
    assert_eq!(Traffic::new(config(Shape::Backbone, u64::MAX)).take(3).count(), 3);
}

#[test]
fn flows_arrive_by_end_time_and_follow_the_day() {
    for shape in SHAPES {
        let (mut latest, mut by_hour) = (0, [0; 24]);
        for flow in flows(&generate(config(shape, 50_000))) {
            let end = flow.int(Field::END_MS);
            latest = end.max(latest);
            assert!(latest - end < 1000);
            by_hour[(end / HOUR_MS % 24) as usize] += 1;
        }
        assert!(by_hour[1] > 0 && by_hour[15] > 2 * by_hour[4], "{by_hour:?}");
    }
}

#[test]
fn in_an_enterprise_nearly_every_flow_has_its_mirror_at_nearly_the_same_time() {
    let batch = generate(config(Shape::Enterprise, 50_000));
    let mut starts: HashMap<_, Vec<u64>> = HashMap::new();
    for flow in flows(&batch) {
        starts.entry((flow.src(), flow.dst())).or_default().push(flow.int(Field::START_MS));
    }
    let answered = percent(&batch, |flow| {
        let mut mirrors = starts.get(&(flow.dst(), flow.src())).into_iter().flatten();
        mirrors.any(|start| start.abs_diff(flow.int(Field::START_MS)) < 100)
    });
    assert!((93..100).contains(&answered), "{answered}%");
}

#[test]
fn the_ports_of_a_client_count_up() {
    let batch = generate(config(Shape::Enterprise, 50_000));
    let (mut last, mut steps, mut small_steps) = (HashMap::new(), 0, 0);
    for (client, port) in flows(&batch).filter(|flow| flow.dst().1 == 443).map(Flow::src) {
        if let Some(before) = last.insert(client, port).filter(|_| client.is_ipv4()) {
            steps += 1;
            small_steps += usize::from(before < port && port < before + 20);
        }
    }
    assert!(steps > 1000 && small_steps * 100 > steps * 98, "{small_steps} of {steps}");
}

#[test]
fn the_shapes_differ_in_hosts_exporters_and_ipv6() {
    for (shape, hosts, exporters, ipv6) in [
        (Shape::Enterprise, 2000..8000, 1..2, 4..6),
        (Shape::Backbone, 50_000..100_000, 30..100, 18..22),
    ] {
        let batch = generate(config(shape, 100_000));
        let distinct = |field| flows(&batch).map(|f| f.addr(field)).collect::<HashSet<_>>().len();
        assert!(hosts.contains(&distinct(Field::SRC_IP)), "{}", distinct(Field::SRC_IP));
        assert!(exporters.contains(&distinct(Field::EXPORTER)));
        assert!(ipv6.contains(&percent(&batch, |flow| flow.src().0.is_ipv6())));
        assert_eq!(batch.column(Field::SAMPLING).is_some(), shape == Shape::Backbone);
    }
}

#[test]
fn every_flow_is_one_that_a_router_could_report() {
    for shape in SHAPES {
        let batch = generate(config(shape, 50_000));
        for flow in flows(&batch) {
            let sampling = if shape == Shape::Backbone { flow.int(Field::SAMPLING) } else { 1 };
            let (packets, bytes) = (flow.int(Field::PACKETS), flow.int(Field::BYTES));
            assert!(packets > 0 && packets % sampling == 0 && bytes % sampling == 0);
            assert!((40 * packets..=1500 * packets).contains(&bytes));
            assert_eq!(flow.int(Field::TCP_FLAGS) != 0, flow.is(TCP));
            let v6 = flow.src().0.is_ipv6();
            assert_eq!(flow.dst().0.is_ipv6(), v6);
            if flow.is(ICMP) || flow.is(ICMP6) {
                let echo = if v6 { [128 * 256, 129 * 256] } else { [8 * 256, 0] };
                assert!(flow.is(ICMP6) == v6 && flow.src().1 == 0 && echo.contains(&flow.dst().1));
            }
        }
    }
}

#[test]
fn a_network_has_one_as_and_one_interface() {
    for shape in SHAPES {
        let mut routes = HashMap::new();
        for flow in flows(&generate(config(shape, 50_000))) {
            for [addr, mask, asn, interface] in [
                [Field::SRC_IP, Field::SRC_MASK, Field::SRC_AS, Field::IN_IF],
                [Field::DST_IP, Field::DST_MASK, Field::DST_AS, Field::OUT_IF],
            ] {
                let network = Prefix::new(flow.addr(addr), flow.int(mask) as u8).unwrap();
                let route = (flow.int(asn), flow.int(interface));
                assert_eq!(*routes.entry(network).or_insert(route), route, "{network}");
            }
        }
    }
}

#[test]
fn the_scanner_sends_only_syns_to_many_hosts_and_ports() {
    for shape in SHAPES {
        let config = config(shape, 10_000);
        let (scanner, batch) = (Traffic::new(config).incidents().scanner, generate(config));
        let probes: Vec<_> = flows(&batch).filter(|flow| flow.src().0 == scanner).collect();
        assert_eq!(probes.len(), 100);
        assert!(probes.iter().all(|flow| flow.int(Field::TCP_FLAGS) == 2));
        let (hosts, ports): (HashSet<_>, HashSet<_>) = probes.iter().map(|f| f.dst()).unzip();
        assert!(hosts.len() > 5 && ports.len() > 10);
    }
}

#[test]
fn following_the_worm_port_from_the_origin_finds_exactly_the_infections() {
    for (seed, count) in (0..8).map(|seed| (seed, 10_000)).chain([(8, 200_000)]) {
        for shape in SHAPES {
            let config = Config { seed, ..config(shape, count) };
            let (truth, batch) = (Traffic::new(config).incidents().clone(), generate(config));
            let mut probes: Vec<_> =
                flows(&batch).filter(|flow| flow.dst().1 == truth.worm_port.into()).collect();
            probes.sort_by_key(|flow| flow.int(Field::START_MS));

            let mut reached = HashMap::from([(truth.worm_origin, (0, 0))]);
            let mut found = Vec::new();
            for probe in probes {
                let (parent, host) = (probe.src().0, probe.dst().0);
                let start_ms = probe.int(Field::START_MS);
                let (since, depth) = *reached.get(&parent).expect("only reached hosts probe");
                assert!(probe.is(TCP) && since < start_ms);
                reached.entry(host).or_insert_with(|| {
                    found.push(Infection { host, parent, start_ms });
                    (start_ms, depth + 1)
                });
            }
            assert_eq!(found, truth.infections);
            assert!(reached.values().any(|&(_, depth)| depth >= 4));
        }
    }
}
