//! Estimating how many flows pass a filter, from bounds and synopses alone. Different fields are
//! assumed to be independent, apart from the two times, and the protocol and the ports.

use flow::Field;

use super::{FilterPlan, Statistics};
use crate::filter::{Nets, Node, Spans};

/// A list of more networks is not looked up in the synopses.
const MAX_ESTIMATED_NETWORKS: usize = 64;

const PROTOCOL_AND_PORTS: [Field; 3] = [Field::PROTO, Field::SRC_PORT, Field::DST_PORT];

/// The estimated number of records that pass a filter. The two figures differ if the filter has
/// predicates that no synopsis covers: `low` assumes that those pass nothing, and `high` that they
/// pass everything. They also differ for a network that is smaller than its synopsis resolves.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Estimate {
    /// The lower estimate.
    pub low: u64,
    /// The higher estimate.
    pub high: u64,
}

/// The share of a segment's flows that pass. `low` and `high` are as in [`Estimate`]; `likely` uses
/// a guess for the predicates that no synopsis covers. As the sum of [`Selectivity::add`], it holds
/// row counts instead.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Selectivity {
    pub(crate) low: f64,
    pub(crate) likely: f64,
    pub(crate) high: f64,
}

/// The field whose synopsis is used for `field`. Start times stand in for end times, because flows
/// are short compared with a segment's time span.
pub(crate) fn stand_in(field: Field) -> Field {
    if field == Field::END_MS { Field::START_MS } else { field }
}

impl Selectivity {
    pub(crate) const ALL: Selectivity = Selectivity { low: 1.0, likely: 1.0, high: 1.0 };

    fn of_ranges(
        field: Field,
        ranges: &Spans<u64>,
        segment: &impl Statistics,
    ) -> Option<Selectivity> {
        let share = segment.share(stand_in(field), ranges.spans())?.clamp(0.0, 1.0);
        Some(Selectivity { low: share, likely: share, high: share })
    }

    pub(super) fn of_test(test: &Node, segment: &impl Statistics) -> Selectivity {
        let guess = match test {
            Node::Ints(field, ints)
                if let Some(share) = Selectivity::of_ranges(*field, ints, segment) =>
            {
                return share;
            }
            Node::Ints(_, ints) if ints.spans().iter().all(|(first, last)| first == last) => 0.1,
            Node::Nets(field, nets) => return Selectivity::of_networks(*field, nets, segment),
            Node::Strings(..) => 0.1,
            _ => 0.4,
        };
        Selectivity { low: 0.0, likely: guess, high: 1.0 }
    }

    fn of_networks(field: Field, nets: &Nets, segment: &impl Statistics) -> Selectivity {
        // A single host is rare. Each bit by which a prefix is shorter raises the guess a little.
        let shortest =
            nets.prefixes.iter().take(16).map(|net| net.bits().min(32)).min().unwrap_or(0);
        let guess = (nets.prefixes.len() as f64 * 0.8f64.powi(shortest.into())).min(0.9);
        // Hosts are looked up in the index whatever their synopsis says.
        let are_hosts = shortest == 32;
        let is_wanted = nets.v6.spans().is_empty()
            && nets.prefixes.len() <= MAX_ESTIMATED_NETWORKS
            && (!are_hosts || segment.reports_estimates());
        let known = is_wanted.then(|| segment.share_of_networks(field, nets.v4.spans())).flatten();
        let (low, high) = known.map_or((0.0, 1.0), |(low, high)| (low.min(1.0), high.min(1.0)));
        Selectivity { low, likely: if are_hosts { guess } else { guess.max(low).min(high) }, high }
    }

    /// The share of the flows that pass the predicates on the protocol and the ports among `members`,
    /// if there are several.
    fn of_protocol_and_ports(members: &[FilterPlan], segment: &impl Statistics) -> Option<f64> {
        let [protocols, src, dst] = PROTOCOL_AND_PORTS.map(|wanted| {
            members.iter().find_map(|member| match &member.node {
                Node::Ints(field, ints) if *field == wanted => Some((ints, member.share.likely)),
                _ => None,
            })
        });
        if !segment.reports_estimates() || [protocols, src, dst].iter().flatten().count() < 2 {
            return None;
        }
        let ranges =
            [src, dst].map(|ports| ports.map_or(&[(0, u64::MAX)][..], |(ints, _)| ints.spans()));
        let shares = Some(segment.shares_by_ports(ranges)).filter(|shares| !shares.is_empty())?;
        let mut share = 0.0;
        let mut other_protocols = protocols.map_or(1.0, |(_, share)| share);
        for (proto, own) in shares {
            if protocols.is_none_or(|(ints, _)| ints.contains(proto.into())) {
                share += own;
                other_protocols -= segment.share(Field::PROTO, &[(proto.into(), proto.into())])?;
            }
        }
        let ports: f64 = [src, dst].iter().flatten().map(|(_, share)| share).product();
        Some((share + other_protocols.max(0.0) * ports).min(1.0))
    }

    /// The selectivity of a conjunction. Predicates on start and end time are strongly correlated,
    /// so they are merged into one.
    pub(super) fn of_all(members: &[FilterPlan], segment: &impl Statistics) -> Selectivity {
        let times = |member: &FilterPlan| match &member.node {
            Node::Ints(field, ints) if stand_in(*field) == Field::START_MS => Some(ints.clone()),
            _ => None,
        };
        let window: Vec<_> = members.iter().filter_map(times).collect();
        let window = (window.len() > 1)
            .then(|| Selectivity::of_ranges(Field::START_MS, &Spans::common(&window), segment))
            .flatten();
        let ports = Selectivity::of_protocol_and_ports(members, segment);
        let is_covered = |member: &FilterPlan| match &member.node {
            Node::Ints(field, _) if PROTOCOL_AND_PORTS.contains(field) => ports.is_some(),
            _ => window.is_some() && times(member).is_some(),
        };
        let others = members.iter().filter(|member| !is_covered(member)).map(|member| member.share);
        let ports = ports.map(|share| Selectivity { low: share, likely: share, high: share });
        others.chain(window).chain(ports).fold(Selectivity::ALL, Selectivity::and)
    }

    pub(super) fn is_known(self) -> bool {
        self.low == self.high
    }

    pub(super) fn and(self, other: Selectivity) -> Selectivity {
        let Selectivity { low, likely, high } = other;
        Selectivity { low: self.low * low, likely: self.likely * likely, high: self.high * high }
    }

    pub(super) fn complement(self) -> Selectivity {
        Selectivity { low: 1.0 - self.high, likely: 1.0 - self.likely, high: 1.0 - self.low }
    }

    /// Adds `share` of a segment's `rows` to `self`, which holds row counts.
    pub(crate) fn add(&mut self, share: Selectivity, rows: usize) {
        self.low += share.low * rows as f64;
        self.likely += share.likely * rows as f64;
        self.high += share.high * rows as f64;
    }

    /// Rounds row counts to an [`Estimate`].
    pub(crate) fn estimate(self) -> Estimate {
        Estimate { low: self.low.round() as u64, high: self.high.round() as u64 }
    }
}

impl std::fmt::Display for Estimate {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match *self {
            Estimate { low, high } if low == high => write!(f, "{low}"),
            Estimate { low, high } => write!(f, "{low} to {high}"),
        }
    }
}
