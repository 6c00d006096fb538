use std::collections::BTreeMap;
use std::net::IpAddr;

use flow::{BatchBuilder, Field, Value};
use query::{BatchSource, Query, Trace};
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};

/// Each host's time after `rounds` steps along all flows at once.
fn naive(flows: &[(IpAddr, IpAddr, u64)], trace: Trace, rounds: u32) -> BTreeMap<IpAddr, u64> {
    let before = |a: u64, b: u64| if trace.backward { a > b } else { a < b };
    let mut times = BTreeMap::from([(trace.origin, if trace.backward { u64::MAX } else { 0 })]);
    for _ in 0..rounds {
        let known = times.clone();
        for &(src, dst, start) in flows {
            let (near, far) = if trace.backward { (dst, src) } else { (src, dst) };
            if known.get(&near).is_some_and(|&since| !before(start, since))
                && times.get(&far).is_none_or(|&known| before(start, known))
            {
                times.insert(far, start);
            }
        }
    }
    times.remove(&trace.origin);
    times
}

#[test]
fn a_trace_reaches_the_hosts_that_a_plain_loop_reaches_and_by_real_flows() {
    for seed in 0..60 {
        let rng = &mut StdRng::seed_from_u64(seed);
        let host = |number: u8| {
            if number % 4 == 3 { IpAddr::from([number; 16]) } else { IpAddr::from([number; 4]) }
        };
        let flow = |_| {
            (host(rng.random_range(0..25)), host(rng.random_range(0..25)), rng.random_range(0..30))
        };
        let flows: Vec<_> = (0..120).map(flow).collect();
        let mut builder = BatchBuilder::new();
        for &(src, dst, start) in &flows {
            builder.set(Field::SRC_IP, Value::Addr(src));
            builder.set(Field::DST_IP, Value::Addr(dst));
            builder.set(Field::START_MS, Value::Int(start));
            builder.end_row();
        }
        let batch = builder.finish();
        let trace = Trace {
            origin: host(0),
            backward: seed % 2 == 1,
            max_depth: [None, Some(1), Some(3)][seed as usize % 3],
        };
        let hosts =
            trace.run(|filter| Query::new(BatchSource::new([Ok(batch.clone())]), filter)).unwrap();
        let times: BTreeMap<_, _> =
            hosts.iter().map(|reached| (reached.host, reached.start_ms)).collect();
        assert_eq!(times, naive(&flows, trace, trace.max_depth.unwrap_or(30)), "seed {seed}");
        for reached in &hosts {
            let flow = if trace.backward {
                (reached.host, reached.parent, reached.start_ms)
            } else {
                (reached.parent, reached.host, reached.start_ms)
            };
            let parents = hosts
                .iter()
                .find(|parent| parent.host == reached.parent)
                .map_or(0, |parent| parent.depth);
            assert!(
                flows.contains(&flow)
                    && trace
                        .max_depth
                        .map_or(reached.depth == parents + 1, |max| reached.depth <= max)
            );
        }
    }
}
