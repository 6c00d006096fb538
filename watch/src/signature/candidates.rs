//! Listing the conjunctions that cover some of the surge.
//!
//! Starting from all points, each step narrows a conjunction by one more kind of test, or leaves that
//! kind out. Only values with a share of the surge are tried, so random ports and spoofed sources give
//! no tests.

use std::ops::RangeInclusive;

use flow::{Prefix, RowSet, proto};

use super::evidence::{Evidence, PREFIX_LENGTHS};
use super::part::{FIRST_HIGH_PORT, Part, Ports};
use super::sample::Point;

/// The most values of one field that are tried, and the most members of a list.
const MOST_VALUES: usize = 10;

/// A conjunction, and the points that pass it.
pub(super) struct Candidate {
    pub(super) part: Part,
    pub(super) points: RowSet,
}

/// The same while it is narrowed.
#[derive(Clone)]
struct Branch {
    part: Part,
    points: Vec<u32>,
}

struct Search<'a> {
    evidence: &'a Evidence,
    /// What harm costs, in gain.
    price: f64,
    /// Lists of leading sources, each with the points that come from them.
    sources: Vec<(Vec<Prefix>, RowSet)>,
}

/// The candidates among some points.
pub(super) fn list(evidence: &Evidence, points: Vec<u32>, price: f64) -> Vec<Candidate> {
    let mut sources: Vec<(Vec<Prefix>, RowSet)> = Vec::new();
    for lengths in PREFIX_LENGTHS {
        let networks =
            evidence.leading_networks(&points, price, MOST_VALUES, lengths, |point| point.source);
        if !networks.is_empty() && sources.iter().all(|(known, _)| *known != networks) {
            let inside = evidence.select(&points, |point| is_in(&networks, point.source));
            sources.push((networks, inside.into_iter().map(|point| point as usize).collect()));
        }
    }
    let search = Search { evidence, price, sources };
    let steps: [fn(&Search<'_>, &Branch) -> Vec<Branch>; 6] = [
        |search, branch| search.by_protocol(branch),
        |search, branch| search.by_port(branch, 0),
        |search, branch| search.by_port(branch, 1),
        |search, branch| search.by_flags(branch),
        |search, branch| search.by_size(branch),
        |search, branch| search.by_source(branch),
    ];
    let mut branches = vec![Branch { part: Part::default(), points }];
    for step in steps {
        let narrower: Vec<Branch> =
            branches.iter().flat_map(|branch| step(&search, branch)).collect();
        branches.extend(
            narrower
                .into_iter()
                .filter(|branch| evidence.gain(&branch.points) >= evidence.least_gain),
        );
    }
    let candidate = |Branch { part, points }| Candidate {
        part,
        points: points.into_iter().map(|point| point as usize).collect(),
    };
    branches.into_iter().skip(1).map(candidate).collect()
}

pub(super) fn is_in(networks: &[Prefix], address: Option<std::net::IpAddr>) -> bool {
    address.is_some_and(|address| networks.iter().any(|network| network.contains(address)))
}

impl Search<'_> {
    fn narrowed(&self, branch: &Branch, part: Part, passes: impl Fn(&Point) -> bool) -> Branch {
        Branch { part, points: self.evidence.select(&branch.points, passes) }
    }

    /// The values with most of the surge, whatever their harm, since later steps may remove that.
    fn leaders<T: Ord>(&self, branch: &Branch, value: impl Fn(&Point) -> Option<T>) -> Vec<T> {
        let leaders = self.evidence.leaders(&branch.points, 0.0, MOST_VALUES, value);
        leaders.into_iter().map(|(value, _)| value).collect()
    }

    fn by_protocol(&self, branch: &Branch) -> Vec<Branch> {
        let with = |protocol| {
            let part = Part { protocol: Some(protocol), ..branch.part.clone() };
            self.narrowed(branch, part, |point| point.protocol == Some(protocol))
        };
        self.leaders(branch, |point| point.protocol).into_iter().map(with).collect()
    }

    fn by_port(&self, branch: &Branch, end: usize) -> Vec<Branch> {
        let is_icmp_type = branch.part.is_icmp() && end == 1;
        if !is_icmp_type && !branch.part.has_ports() || branch.part.is_of_fragments() {
            return Vec::new();
        }
        let port = |point: &Point| point.ports[end];
        // Fragments have no ports at either end, so port 0 goes with no other.
        let is_allowed = |&port: &u16| port != 0 || branch.part.ports[0] == Ports::Any;
        let singles = self.leaders(branch, port).into_iter().filter(is_allowed);
        let mut choices: Vec<Ports> = singles.map(|port| Ports::Listed(vec![port])).collect();
        if !is_icmp_type {
            choices.push(Ports::High);
            // The list of all leaders needs a later step to spare normal traffic. The other does not.
            for price in [0.0, self.price] {
                let leaders = self.evidence.leaders(&branch.points, price, MOST_VALUES, port);
                let mut ports: Vec<u16> =
                    leaders.iter().map(|&(port, _)| port).filter(|&port| port != 0).collect();
                ports.sort_unstable();
                let list = Some(ports).filter(|ports| ports.len() > 1).map(Ports::Listed);
                choices.extend(list.filter(|list| !choices.contains(list)));
            }
        }
        let with = |ports: Ports| {
            let mut part = branch.part.clone();
            part.ports[end] = ports.clone();
            self.narrowed(branch, part, |point| match (&ports, port(point)) {
                (Ports::Listed(ports), Some(port)) => ports.contains(&port),
                (_, port) => port.is_some_and(|port| port >= FIRST_HIGH_PORT),
            })
        };
        choices.into_iter().map(with).collect()
    }

    fn by_flags(&self, branch: &Branch) -> Vec<Branch> {
        if branch.part.protocol != Some(proto::TCP) || branch.part.is_of_fragments() {
            return Vec::new();
        }
        let with = |flags| {
            let part = Part { flags: Some(flags), ..branch.part.clone() };
            self.narrowed(branch, part, |point| point.flags == Some(flags))
        };
        self.leaders(branch, |point| point.flags).into_iter().map(with).collect()
    }

    fn by_size(&self, branch: &Branch) -> Vec<Branch> {
        if branch.part.protocol.is_none() {
            return Vec::new();
        }
        let sizes = self.evidence.worth_by(&branch.points, self.price, |point| point.size);
        let best = sizes.iter().max_by(|(_, one), (_, other)| one.total_cmp(other));
        let mut choices = Vec::from_iter(best.map(|&(size, _)| size..=size));
        choices.extend(best_range(&sizes).filter(|range| !choices.contains(range)));
        let with = |sizes: RangeInclusive<u16>| {
            let part = Part { sizes: Some(sizes.clone()), ..branch.part.clone() };
            self.narrowed(branch, part, |point| {
                point.size.is_some_and(|size| sizes.contains(&size))
            })
        };
        choices.into_iter().map(with).collect()
    }

    fn by_source(&self, branch: &Branch) -> Vec<Branch> {
        let with = |(networks, inside): &(Vec<Prefix>, RowSet)| Branch {
            part: Part { sources: networks.clone(), ..branch.part.clone() },
            points: branch
                .points
                .iter()
                .copied()
                .filter(|&point| inside.contains(point as usize))
                .collect(),
        };
        self.sources.iter().map(with).collect()
    }
}

/// The range of sizes with the greatest worth, by Kadane's algorithm.
fn best_range(sizes: &[(u16, f64)]) -> Option<RangeInclusive<u16>> {
    let mut best = (None, 0.0);
    let mut current = (0, 0.0);
    for &(size, worth) in sizes {
        current = if current.1 > 0.0 { (current.0, current.1 + worth) } else { (size, worth) };
        if current.1 > best.1 {
            best = (Some(current.0..=size), current.1);
        }
    }
    best.0
}
