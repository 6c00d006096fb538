//! Following a spread from host to host, in the order of time.

use std::net::IpAddr;

use ahash::AHashMap;
use flow::{Batch, Field, Prefix, Value};

use crate::{Cell, Error, Filter, OverLimit, Query, Report};

/// A search for the hosts that an origin reached. A host is reached by the earliest flow to it from
/// a reached host, counting only flows that start at or after that sender was reached.
#[derive(Clone, Copy, Debug)]
pub struct Trace {
    /// The host at which the trace starts.
    pub origin: IpAddr,
    /// Traces backward, to find who could have reached the origin. A host then joins by its latest
    /// flow to a host already found, counting only flows that start at or before the flow by which
    /// that host joined.
    pub backward: bool,
    /// The maximum number of flows in a chain.
    pub max_depth: Option<u32>,
}

/// A host that a trace found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Reached {
    /// The host.
    pub host: IpAddr,
    /// The host at the other end of the flow, one step nearer to the origin.
    pub parent: IpAddr,
    /// The number of flows in its chain from the origin.
    pub depth: u32,
    /// When the flow started.
    pub start_ms: u64,
}

impl Reached {
    /// A row for each host.
    pub fn rows(hosts: &[Reached]) -> Report<'_> {
        let row = |reached: &Reached| {
            let addresses =
                [reached.host, reached.parent].map(|address| Cell::text(&address.to_string()));
            let numbers = [reached.depth.into(), reached.start_ms.into()].map(Cell::Int);
            [addresses, numbers].concat()
        };
        Report::new(["host", "parent", "depth", "start_ms"], hosts.iter().map(row))
    }
}

/// Maps each host to the best flow that reaches it: the flow's time as [`Trace::ordinal`] gives it,
/// and the parent.
type BestFlows = AHashMap<IpAddr, (u64, IpAddr)>;

/// The approximate memory per host over all hash tables, which can be half empty.
const HOST_BYTES: usize = 256;

fn keep_best(best_flows: &mut BestFlows, host: IpAddr, flow: (u64, IpAddr)) {
    best_flows.entry(host).and_modify(|best| *best = flow.min(*best)).or_insert(flow);
}

impl Trace {
    /// Returns all hosts but the origin, in the order in which they were reached. `flows` is called
    /// once for each wave of hosts, and must return a query for the flows that also pass the given
    /// filter. The hosts count against the [memory limit](Query::memory) of those queries.
    pub fn run<'a>(
        self,
        mut flows: impl FnMut(Filter) -> Query<'a>,
    ) -> Result<Vec<Reached>, Error> {
        let mut reached = AHashMap::<IpAddr, Reached>::new();
        // The hosts whose time improved in the last wave. Only their flows can improve another
        // host's time.
        let mut wave = AHashMap::from([(self.origin, 0)]);
        let mut depth = 0;
        while !wave.is_empty() && Some(depth) != self.max_depth {
            depth += 1;
            let best_flows = self.best_flows(&wave, reached.len(), flows(self.filter(&wave)))?;
            wave.clear();
            for (host, (time, parent)) in best_flows {
                let improves =
                    reached.get(&host).is_none_or(|known| time < self.ordinal(known.start_ms));
                if improves && host != self.origin {
                    reached.insert(
                        host,
                        Reached { host, parent, depth, start_ms: self.ordinal(time) },
                    );
                    wave.insert(host, time);
                }
            }
        }
        // A host's parent may since have been reached earlier, by a longer chain, so depths are
        // recounted. With a depth limit the shorter depth is kept, because the limit was applied to
        // it.
        let chain = |host: &Reached| {
            std::iter::successors(Some(host), |child| reached.get(&child.parent)).count()
        };
        let settled = |host: &Reached| Reached {
            depth: self.max_depth.map_or(chain(host) as u32, |_| host.depth),
            ..*host
        };
        let mut hosts: Vec<Reached> = reached.values().map(settled).collect();
        hosts.sort_unstable_by_key(|entry| (self.ordinal(entry.start_ms), entry.depth, entry.host));
        Ok(hosts)
    }

    /// Inverts times in a backward trace, so that a lower value is always better. It is its own
    /// inverse.
    fn ordinal(self, time: u64) -> u64 {
        if self.backward { !time } else { time }
    }

    /// The fields of a flow's near end and far end.
    fn ends(self) -> [Field; 2] {
        if self.backward { [Field::DST_IP, Field::SRC_IP] } else { [Field::SRC_IP, Field::DST_IP] }
    }

    fn filter(self, wave: &AHashMap<IpAddr, u64>) -> Filter {
        let edge = self.ordinal(wave.values().copied().min().unwrap_or(0));
        let times = if self.backward { 0..=edge } else { edge..=u64::MAX };
        Filter::in_networks(self.ends()[0], wave.keys().copied().map(Prefix::host))
            .and(Filter::between(Field::START_MS, times))
    }

    fn best_flows(
        self,
        wave: &AHashMap<IpAddr, u64>,
        reached: usize,
        flows: Query<'_>,
    ) -> Result<BestFlows, Error> {
        let [near, far] = self.ends();
        let note = |batch: &Batch, best_flows: &mut BestFlows| {
            let columns = [near, far, Field::START_MS].map(|field| batch.column(field));
            for row in 0..batch.rows() {
                if let [Some(Value::Addr(parent)), Some(Value::Addr(host)), Some(Value::Int(start))] =
                    columns.map(|column| column?.get(row))
                    && wave.get(&parent).is_some_and(|&since| since <= self.ordinal(start))
                {
                    keep_best(best_flows, host, (self.ordinal(start), parent));
                }
            }
        };
        let mut all = BestFlows::default();
        let limit = flows.memory;
        flows.list(&[near, far, Field::START_MS], note, |best_flows| {
            best_flows.into_iter().for_each(|(host, flow)| keep_best(&mut all, host, flow));
            Ok(OverLimit::check((reached + all.len()) * HOST_BYTES, limit)?)
        })?;
        Ok(all)
    }
}
