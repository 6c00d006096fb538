//! Estimating how many flows pass a filter, from bounds and synopses alone. Different fields are
//! assumed to be independent.

use flow::Field;

use super::{FilterPlan, Statistics};
use crate::filter::{Node, Spans};

/// The estimated number of records that pass a filter. The two figures differ if the filter has
/// predicates that no synopsis covers: `low` assumes that those pass nothing, and `high` that they
/// pass everything.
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
            // A single host is rare. Each bit by which a prefix is shorter raises the guess a
            // little.
            Node::Nets(_, nets) => {
                let shortest = nets.prefixes.iter().take(16).map(|net| net.bits().min(32)).min();
                (nets.prefixes.len() as f64 * 0.8f64.powi(shortest.unwrap_or(0).into())).min(0.9)
            }
            Node::Strings(..) => 0.1,
            _ => 0.4,
        };
        Selectivity { low: 0.0, likely: guess, high: 1.0 }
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
