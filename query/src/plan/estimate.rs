//! How many flows pass a filter, by bounds and synopses alone. Different fields are taken to be
//! independent.

use flow::Field;

use super::{FilterPlan, Statistics};
use crate::filter::{Node, Spans};

/// How many records a filter is thought to pass. Where it has tests that no synopsis covers, the
/// two figures differ: they are the estimates if those tests pass nothing, and everything.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Estimate {
    /// The lower estimate.
    pub low: u64,
    /// The higher estimate.
    pub high: u64,
}

/// A share of a segment's flows: as an [`Estimate`], and with a guess for what that leaves open.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Selectivity {
    pub(crate) low: f64,
    pub(crate) likely: f64,
    pub(crate) high: f64,
}

/// The field whose synopsis stands for that of `field`. Flows are short beside a segment's time.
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
            // A host is rare, and each bit less of a prefix makes it a little less so.
            Node::Nets(_, nets) => {
                let shortest = nets.prefixes.iter().take(16).map(|net| net.bits().min(32)).min();
                (nets.prefixes.len() as f64 * 0.8f64.powi(shortest.unwrap_or(0).into())).min(0.9)
            }
            Node::Strings(..) => 0.1,
            _ => 0.4,
        };
        Selectivity { low: 0.0, likely: guess, high: 1.0 }
    }

    /// The tests of a window's start and end are far from independent, and so count as one.
    pub(super) fn of_all(members: &[FilterPlan], segment: &impl Statistics) -> Selectivity {
        let times = |member: &FilterPlan| match &member.node {
            Node::Ints(field, ints) if stand_in(*field) == Field::START_MS => Some(ints.clone()),
            _ => None,
        };
        let window: Vec<_> = members.iter().filter_map(times).collect();
        let window = (window.len() > 1)
            .then(|| Selectivity::of_ranges(Field::START_MS, &Spans::common(&window), segment))
            .flatten();
        let others = members.iter().filter(|member| window.is_none() || times(member).is_none());
        others.map(|member| member.share).chain(window).fold(Selectivity::ALL, Selectivity::and)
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

    /// Adds the rows of a segment's share to a count of rows.
    pub(crate) fn add(&mut self, share: Selectivity, rows: usize) {
        self.low += share.low * rows as f64;
        self.likely += share.likely * rows as f64;
        self.high += share.high * rows as f64;
    }

    /// A count of rows, rounded.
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
