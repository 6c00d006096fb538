//! Planning a filter for one segment: which tests are left, in which order they are made, and
//! which of them the index is asked about.

mod estimate;
mod explain;

use flow::{Bounds, Field};

pub use estimate::Estimate;
pub(crate) use estimate::{Share, stand_in};
pub(crate) use explain::Tally;
pub use explain::{Explanation, Pass};

use crate::Error;
use crate::filter::{Node, Verdict};
use crate::source::Derived;

/// A test that passes more of a segment than this leaves no block out, so a scan beats the index.
const MAX_INDEXED_SHARE: f64 = 0.5;

/// An exact index gives the rows of so few values more quickly than they are decoded.
const FEW_VALUES: u64 = 16;

/// Longer lists of networks touch every page of an index, and hardly leave a block out.
const MAX_INDEXED_NETWORKS: usize = 10_000;

/// What the planner knows of a segment.
pub(crate) trait Statistics {
    fn bounds(&self, field: Field) -> Bounds;
    /// The share of the flows in which a field lies within some ranges, if it has a synopsis.
    fn share(&self, field: Field, ranges: &[(u64, u64)]) -> Option<f64>;
    /// Whether the field has an index, and then whether that names rows, not blocks.
    fn index(&self, field: Field) -> Option<bool>;
}

/// A node of a filter, planned.
pub(crate) struct Plan {
    /// A test; or a joint, which is without its members.
    pub(crate) node: Node,
    pub(crate) members: Vec<Plan>,
    /// Whether the index is asked about this test.
    pub(crate) by_index: bool,
    pub(crate) share: Share,
    /// The work on each row that comes to it.
    cost: f64,
}

pub(crate) fn verdict(node: &Node, stored: impl Fn(Field) -> Bounds) -> Result<Verdict, Error> {
    node.verdict(&|field| Derived::bounds_from(field, &|field| Ok(stored(field))))
}

impl Plan {
    pub(crate) fn new(filter: &Node, segment: &impl Statistics) -> Result<Plan, Error> {
        Plan::of(filter, segment, false)
    }

    fn of(node: &Node, segment: &impl Statistics, negated: bool) -> Result<Plan, Error> {
        let each = |nodes: &[Node]| -> Result<Vec<Plan>, Error> {
            nodes.iter().map(|node| Plan::of(node, segment, negated)).collect()
        };
        Ok(match (verdict(node, |field| segment.bounds(field))?, node) {
            (Verdict::EveryRow, _) => Plan::all(Vec::new(), segment),
            (Verdict::NoRow, _) => Plan::any(Vec::new()),
            (_, Node::And(nodes)) => Plan::all(each(nodes)?, segment),
            (_, Node::Or(nodes)) => Plan::any(each(nodes)?),
            (_, Node::Not(inner)) => {
                let inner = Plan::of(inner, segment, true)?;
                let node = Node::Not(Box::new(Node::And(Vec::new())));
                let share = inner.share.complement();
                let cost = inner.cost;
                Plan { node, share, cost, by_index: false, members: vec![inner] }
            }
            (_, test) => {
                let share = Share::of_test(test, segment);
                let by_index = is_worth_asking(test, share, segment, negated);
                Plan { node: test.clone(), members: Vec::new(), by_index, share, cost: cost(test) }
            }
        })
    }

    /// The tests that drop the most rows for their cost come first.
    fn all(mut members: Vec<Plan>, segment: &impl Statistics) -> Plan {
        members.retain(|member| !member.is_empty(Node::And));
        let share = Share::of_all(&members, segment);
        Plan::joint(Node::And(Vec::new()), members, share, |member| 1.0 - member.share.likely)
    }

    /// The tests that pass the most rows for their cost come first.
    fn any(mut members: Vec<Plan>) -> Plan {
        members.retain(|member| !member.is_empty(Node::Or));
        // One member that needs a scan makes the look-ups of the others useless.
        if !members.iter().all(Plan::narrows) {
            members.iter_mut().for_each(Plan::scan);
        }
        let none =
            members.iter().fold(Share::ALL, |none, member| none.and(member.share.complement()));
        Plan::joint(Node::Or(Vec::new()), members, none.complement(), |member| member.share.likely)
    }

    /// `settles` gives the share of the rows that need no further test after a member.
    fn joint(node: Node, mut members: Vec<Plan>, share: Share, settles: fn(&Plan) -> f64) -> Plan {
        if members.len() == 1 {
            return members.remove(0);
        }
        members.sort_by(|a, b| (settles(b) / b.cost).total_cmp(&(settles(a) / a.cost)));
        let cost = members
            .iter()
            .rfold(0.0, |later, member| member.cost + (1.0 - settles(member)) * later);
        Plan { node, members, by_index: false, share, cost }
    }

    /// Whether the index may rule rows out.
    fn narrows(&self) -> bool {
        self.by_index || self.members.iter().any(Plan::narrows)
    }

    fn scan(&mut self) {
        self.by_index = false;
        self.members.iter_mut().for_each(Plan::scan);
    }

    fn is_empty(&self, joint: fn(Vec<Node>) -> Node) -> bool {
        self.members.is_empty() && self.node == joint(Vec::new())
    }

    /// The filter, with its tests in their order.
    pub(crate) fn filter(&self) -> Node {
        let mut members = self.members.iter().map(Plan::filter);
        match &self.node {
            Node::And(_) => Node::And(members.collect()),
            Node::Or(_) => Node::Or(members.collect()),
            Node::Not(_) if let Some(inner) = members.next() => Node::Not(Box::new(inner)),
            test => test.clone(),
        }
    }
}

/// The work of a test on a row, beside that on a narrow column. Mostly it is decoding.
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

/// Index or scan. That a block has a value says nothing of the rows without it, so under `not`
/// only an exact index helps.
fn is_worth_asking(test: &Node, share: Share, segment: &impl Statistics, negated: bool) -> bool {
    let stored = test.field().filter(|field| !Derived::FIELDS.contains(field));
    let Some(exact) = stored.and_then(|field| segment.index(field)) else { return false };
    let is_rare = !share.is_known() || share.likely <= MAX_INDEXED_SHARE;
    (exact || !negated)
        && match test {
            Node::Ints(_, ints) => {
                let lengths =
                    ints.spans().iter().map(|(first, last)| (last - first).saturating_add(1));
                is_rare || exact && lengths.fold(0, u64::saturating_add) <= FEW_VALUES
            }
            Node::Nets(_, nets) => nets.prefixes.len() <= MAX_INDEXED_NETWORKS,
            Node::Bits { field, .. } => *field == Field::TCP_FLAGS,
            _ => false,
        }
}
