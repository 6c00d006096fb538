//! Planning a filter for one segment: which predicates its bounds leave undecided, in which order
//! they are evaluated, and which of them use the index.

mod estimate;
mod explain;

use flow::{Bounds, Field};

pub use estimate::Estimate;
pub(crate) use estimate::{Selectivity, stand_in};
pub use explain::{Explanation, Pass};
pub(crate) use explain::{ReadTally, SummaryTally};

use crate::Error;
use crate::filter::{Node, Verdict};
use crate::source::DerivedBlock;

/// A predicate that passes more than this share of a segment rules out no block, so a scan beats
/// the index.
const MAX_INDEXED_SHARE: f64 = 0.5;

/// For at most this many values, an exact index finds the rows faster than decoding does.
const FEW_VALUES: u64 = 16;

/// Longer lists of networks touch every page of an index, and rule out hardly any block.
const MAX_INDEXED_NETWORKS: usize = 10_000;

/// What the planner knows of a segment.
pub(crate) trait Statistics {
    fn bounds(&self, field: Field) -> Bounds;
    /// The share of the flows whose `field` lies within `ranges`. `None` if the field has no
    /// synopsis.
    fn share(&self, field: Field, ranges: &[(u64, u64)]) -> Option<f64>;
    /// For each protocol with synopses of its own, the share of the flows that have it and whose source
    /// and destination ports lie within the ranges.
    fn shares_by_ports(&self, ranges: [&[(u64, u64)]; 2]) -> Vec<(u8, f64)>;
    /// A low and a high estimate of the share of the flows whose `field` lies within IPv4 `ranges`.
    fn share_of_networks(&self, field: Field, ranges: &[(u64, u64)]) -> Option<(f64, f64)>;
    /// Whether someone looks at the estimates. If not, those that cannot change the plan are skipped.
    fn reports_estimates(&self) -> bool;
    /// `None` if the field has no index. Otherwise, whether the index is exact: it identifies rows,
    /// not blocks.
    fn index(&self, field: Field) -> Option<bool>;
}

/// A node of a filter, with the planner's decisions and estimates.
pub(crate) struct FilterPlan {
    /// A predicate, or an AND, OR or NOT node whose children are stored in `members` instead.
    pub(crate) node: Node,
    pub(crate) members: Vec<FilterPlan>,
    /// Whether this predicate is looked up in the index.
    pub(crate) by_index: bool,
    pub(crate) share: Selectivity,
    /// The relative cost of evaluating this node on one row.
    cost: f64,
}

pub(crate) fn verdict(node: &Node, stored: impl Fn(Field) -> Bounds) -> Result<Verdict, Error> {
    node.verdict(&|field| DerivedBlock::bounds_from(field, &|field| Ok(stored(field))))
}

impl FilterPlan {
    pub(crate) fn new(filter: &Node, segment: &impl Statistics) -> Result<FilterPlan, Error> {
        FilterPlan::of(filter, segment, false)
    }

    fn of(node: &Node, segment: &impl Statistics, negated: bool) -> Result<FilterPlan, Error> {
        let each = |nodes: &[Node]| -> Result<Vec<FilterPlan>, Error> {
            nodes.iter().map(|node| FilterPlan::of(node, segment, negated)).collect()
        };
        Ok(match (verdict(node, |field| segment.bounds(field))?, node) {
            (Verdict::EveryRow, _) => FilterPlan::all(Vec::new(), segment),
            (Verdict::NoRow, _) => FilterPlan::any(Vec::new()),
            (_, Node::And(nodes)) => FilterPlan::all(each(nodes)?, segment),
            (_, Node::Or(nodes)) => FilterPlan::any(each(nodes)?),
            (_, Node::Not(inner)) => {
                let inner = FilterPlan::of(inner, segment, true)?;
                let node = Node::Not(Box::new(Node::And(Vec::new())));
                let share = inner.share.complement();
                let cost = inner.cost;
                FilterPlan { node, share, cost, by_index: false, members: vec![inner] }
            }
            (_, test) => {
                let share = Selectivity::of_test(test, segment);
                let by_index = is_worth_asking(test, share, segment, negated);
                FilterPlan {
                    node: test.clone(),
                    members: Vec::new(),
                    by_index,
                    share,
                    cost: cost(test),
                }
            }
        })
    }

    /// Plans a conjunction. The members that reject the most rows for their cost come first.
    fn all(mut members: Vec<FilterPlan>, segment: &impl Statistics) -> FilterPlan {
        members.retain(|member| !member.is_empty(Node::And));
        let share = Selectivity::of_all(&members, segment);
        FilterPlan::connective(Node::And(Vec::new()), members, share, |member| {
            1.0 - member.share.likely
        })
    }

    /// Plans a disjunction. The members that accept the most rows for their cost come first.
    fn any(mut members: Vec<FilterPlan>) -> FilterPlan {
        members.retain(|member| !member.is_empty(Node::Or));
        // If one member needs a scan, index look-ups for the others save nothing.
        if !members.iter().all(FilterPlan::narrows) {
            members.iter_mut().for_each(FilterPlan::scan);
        }
        let none = members
            .iter()
            .fold(Selectivity::ALL, |none, member| none.and(member.share.complement()));
        FilterPlan::connective(Node::Or(Vec::new()), members, none.complement(), |member| {
            member.share.likely
        })
    }

    /// Orders the members of an AND or OR node. `settles` gives the share of rows that a member
    /// decides, so that later members need not see them.
    fn connective(
        node: Node,
        mut members: Vec<FilterPlan>,
        share: Selectivity,
        settles: fn(&FilterPlan) -> f64,
    ) -> FilterPlan {
        if members.len() == 1 {
            return members.remove(0);
        }
        members.sort_by(|a, b| (settles(b) / b.cost).total_cmp(&(settles(a) / a.cost)));
        let cost = members
            .iter()
            .rfold(0.0, |later, member| member.cost + (1.0 - settles(member)) * later);
        FilterPlan { node, members, by_index: false, share, cost }
    }

    /// Whether the index may rule rows out.
    fn narrows(&self) -> bool {
        self.by_index || self.members.iter().any(FilterPlan::narrows)
    }

    fn scan(&mut self) {
        self.by_index = false;
        self.members.iter_mut().for_each(FilterPlan::scan);
    }

    fn is_empty(&self, connective: fn(Vec<Node>) -> Node) -> bool {
        self.members.is_empty() && self.node == connective(Vec::new())
    }

    /// The filter, with its predicates in the planned order.
    pub(crate) fn filter(&self) -> Node {
        let mut members = self.members.iter().map(FilterPlan::filter);
        match &self.node {
            Node::And(_) => Node::And(members.collect()),
            Node::Or(_) => Node::Or(members.collect()),
            Node::Not(_) if let Some(inner) = members.next() => Node::Not(Box::new(inner)),
            test => test.clone(),
        }
    }
}

/// The cost of a predicate per row, relative to one on a column of at most 8 bits. Most of the cost
/// is decoding.
fn cost(test: &Node) -> f64 {
    match (test, test.field()) {
        (Node::Joined(_), _) => 20.0,
        (Node::Computed(..) | Node::Numeral { .. }, _) => 10.0,
        (Node::Strings(..), _) | (_, Some(Field::END_MS | Field::DURATION_MS)) => 6.0,
        (Node::Nets(..), _) | (_, Some(Field::START_MS | Field::BYTES)) => 3.0,
        (_, Some(field)) if field.kind().bits().is_some_and(|bits| bits <= 8) => 1.0,
        _ => 2.0,
    }
}

/// Whether to use the index for a predicate rather than scan. A block that contains a value may
/// contain others too, so under `not` only an exact index helps.
fn is_worth_asking(
    test: &Node,
    share: Selectivity,
    segment: &impl Statistics,
    negated: bool,
) -> bool {
    let stored = test.field().filter(|field| !DerivedBlock::FIELDS.contains(field));
    let Some(exact) = stored.and_then(|field| segment.index(field)) else { return false };
    let is_rare = !share.is_known() || share.likely <= MAX_INDEXED_SHARE;
    (exact || !negated)
        && match test {
            Node::Ints(_, ints) => {
                let lengths =
                    ints.spans().iter().map(|(first, last)| (last - first).saturating_add(1));
                is_rare || exact && lengths.fold(0, u64::saturating_add) <= FEW_VALUES
            }
            Node::Nets(_, nets) => {
                let is_common = share.low.min(share.likely) > MAX_INDEXED_SHARE;
                nets.prefixes.len() <= MAX_INDEXED_NETWORKS && (exact || !is_common)
            }
            Node::Bits { field, .. } => *field == Field::TCP_FLAGS,
            _ => false,
        }
}
