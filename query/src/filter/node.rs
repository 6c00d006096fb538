//! The tree of a filter.

use std::collections::{BTreeMap, BTreeSet};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};
use std::sync::Arc;

use flow::{Field, Prefix};
use serde::{Deserialize, Serialize};

use super::{Computed, Spans, Verdict};
use crate::Error;
use crate::join::Joins;

/// A node of a filter's tree. Each segment gets its own copy of the tree, so long lists are shared
/// to keep cloning cheap.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Node {
    And(Vec<Node>),
    Or(Vec<Node>),
    Not(Box<Node>),
    /// An integer lies in one of the ranges. Also applies to opaque values of at most eight bytes.
    Ints(Field, Spans<u64>),
    Nets(Field, Nets),
    /// An integer or an IPv4 address equals `value` in the bits of `mask`.
    Bits {
        field: Field,
        mask: u64,
        value: u64,
    },
    Strings(Field, Arc<BTreeSet<Vec<u8>>>),
    /// Compares text as a number. `accepts` says whether a value below, equal to or above `number`
    /// passes.
    Numeral {
        field: Field,
        accepts: [bool; 3],
        number: f64,
    },
    Present(Field),
    Computed(Computed, Spans<u64>),
    /// A predicate on a joined field. A source's bounds and indexes do not cover it.
    #[serde(skip)]
    Joined(Box<Node>),
}

/// A list of networks, and the address ranges that they cover in each family.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Nets {
    pub(crate) prefixes: Arc<[Prefix]>,
    pub(crate) v4: Spans<u64>,
    pub(crate) v6: Spans<u128>,
}

impl Nets {
    pub(crate) fn new(prefixes: Vec<Prefix>) -> Nets {
        let family = |v4| prefixes.iter().filter(move |net| net.network().is_ipv4() == v4);
        let narrow = |(first, last)| (first as u64, last as u64);
        Nets {
            v4: family(true).map(|net| narrow(net.span())).collect(),
            v6: family(false).map(|net| net.span()).collect(),
            prefixes: prefixes.into(),
        }
    }

    /// The networks that cover some ranges of each family.
    pub(crate) fn of_ranges(v4: &[(u128, u128)], v6: &[(u128, u128)]) -> Nets {
        let mut prefixes = Vec::new();
        for (ranges, width) in [(v4, 32), (v6, 128)] {
            ranges.iter().for_each(|&(first, last)| cover(first, last, width, &mut prefixes));
        }
        Nets::new(prefixes)
    }
}

/// Appends the fewest networks that cover exactly `first..=last`.
pub(crate) fn cover(first: u128, last: u128, width: u32, networks: &mut Vec<Prefix>) {
    let mut next = Some(first);
    while let Some(first) = next.filter(|&first| first <= last) {
        let room = (last - first).checked_add(1).map_or(128, u128::ilog2);
        let addr: IpAddr = match width {
            32 => Ipv4Addr::from_bits(first as u32).into(),
            _ => Ipv6Addr::from_bits(first).into(),
        };
        let network = Prefix::new(addr, (width - first.trailing_zeros().min(room)) as u8);
        next = network.and_then(|network| network.span().1.checked_add(1));
        networks.extend(network);
    }
}

impl Node {
    /// Builds a flattened conjunction. Integer comparisons on the same field are merged, and the
    /// predicates that are likely to be most selective come first.
    pub(super) fn all(nodes: Vec<Node>) -> Node {
        let flatten = |node| if let Node::And(inner) = node { inner } else { vec![node] };
        let mut ints = BTreeMap::<Field, Vec<Spans<u64>>>::new();
        let mut rest = Vec::new();
        for node in nodes.into_iter().flat_map(flatten) {
            match node {
                Node::Ints(field, spans) => ints.entry(field).or_default().push(spans),
                other => rest.push(other),
            }
        }
        let ints = ints.into_iter().map(|(field, each)| Node::Ints(field, Spans::common(&each)));
        let mut nodes: Vec<Node> = ints.chain(rest).collect();
        nodes.sort_by_key(Node::priority);
        if nodes.len() == 1 { nodes.remove(0) } else { Node::And(nodes) }
    }

    /// Builds a flattened disjunction. Integer ranges or networks on the same field are merged into
    /// one predicate.
    pub(super) fn any(nodes: Vec<Node>) -> Node {
        let flatten = |node| if let Node::Or(inner) = node { inner } else { vec![node] };
        let mut ints = BTreeMap::<Field, Vec<(u64, u64)>>::new();
        let mut nets = BTreeMap::<Field, Vec<Prefix>>::new();
        let mut texts = BTreeMap::<Field, BTreeSet<Vec<u8>>>::new();
        let mut rest = Vec::new();
        for node in nodes.into_iter().flat_map(flatten) {
            match node {
                Node::Ints(field, spans) => ints.entry(field).or_default().extend(spans.spans()),
                Node::Nets(field, more) => nets.entry(field).or_default().extend(&*more.prefixes),
                Node::Strings(field, more) => {
                    texts.entry(field).or_default().extend(Arc::unwrap_or_clone(more));
                }
                other => rest.push(other),
            }
        }
        let ints =
            ints.into_iter().map(|(field, spans)| Node::Ints(field, Spans::from_iter(spans)));
        let nets = nets.into_iter().map(|(field, prefixes)| Node::Nets(field, Nets::new(prefixes)));
        let texts = texts.into_iter().map(|(field, texts)| Node::Strings(field, Arc::new(texts)));
        let mut nodes: Vec<Node> = ints.chain(nets).chain(texts).chain(rest).collect();
        if nodes.len() == 1 { nodes.remove(0) } else { Node::Or(nodes) }
    }

    /// A heuristic order for the predicates of a conjunction, lowest first. It serves sources that
    /// have no planner.
    fn priority(&self) -> u8 {
        match self {
            Node::Nets(..) => 0,
            Node::Ints(Field::START_MS | Field::END_MS | Field::DURATION_MS, _) => 2,
            Node::Ints(..) | Node::Bits { .. } => 1,
            Node::And(nodes) | Node::Or(nodes) => {
                nodes.iter().map(Node::priority).max().unwrap_or(0)
            }
            _ => 3,
        }
    }

    /// Visits each predicate, that is, each leaf of the tree.
    pub(crate) fn tests<'a>(&'a self, visit: &mut impl FnMut(&'a Node)) {
        match self {
            Node::And(nodes) | Node::Or(nodes) => nodes.iter().for_each(|node| node.tests(visit)),
            Node::Not(node) | Node::Joined(node) => node.tests(visit),
            test => visit(test),
        }
    }

    /// The field of a single-field predicate. `None` for any other node.
    pub(crate) fn field(&self) -> Option<Field> {
        match *self {
            Node::Ints(field, _)
            | Node::Nets(field, _)
            | Node::Bits { field, .. }
            | Node::Strings(field, _)
            | Node::Numeral { field, .. }
            | Node::Present(field) => Some(field),
            _ => None,
        }
    }

    /// The filter without the nodes on which `verdict` is not open.
    pub(crate) fn without_decided(
        &self,
        verdict: &impl Fn(&Node) -> Result<Verdict, Error>,
    ) -> Result<Node, Error> {
        let each = |nodes: &[Node]| {
            nodes.iter().map(|node| node.without_decided(verdict)).collect::<Result<_, _>>()
        };
        Ok(match (verdict(self)?, self) {
            (Verdict::EveryRow, _) => Node::And(Vec::new()),
            (Verdict::NoRow, _) => Node::Or(Vec::new()),
            (_, Node::And(nodes)) => Node::And(each(nodes)?),
            (_, Node::Or(nodes)) => Node::Or(each(nodes)?),
            (_, Node::Not(node)) => Node::Not(Box::new(node.without_decided(verdict)?)),
            _ => self.clone(),
        })
    }

    /// The filter with each list of networks replaced.
    pub(crate) fn with_networks<'a>(
        &'a self,
        replace: &mut impl FnMut(Field, &'a Nets) -> Nets,
    ) -> Node {
        match self {
            Node::And(nodes) => {
                Node::And(nodes.iter().map(|node| node.with_networks(replace)).collect())
            }
            Node::Or(nodes) => {
                Node::Or(nodes.iter().map(|node| node.with_networks(replace)).collect())
            }
            Node::Nets(field, nets) => Node::Nets(*field, replace(*field, nets)),
            other => other.clone(),
        }
    }

    /// The filter on other fields. A predicate for whose field `rename` gives none is replaced by
    /// `unknown`, or under `not` by its negation.
    pub(crate) fn renamed(&self, rename: &impl Fn(Field) -> Option<Field>, unknown: bool) -> Node {
        let each =
            |nodes: &[Node]| nodes.iter().map(|node| node.renamed(rename, unknown)).collect();
        let mut node = match self {
            Node::And(nodes) => return Node::And(each(nodes)),
            Node::Or(nodes) => return Node::Or(each(nodes)),
            Node::Not(node) => return Node::Not(Box::new(node.renamed(rename, !unknown))),
            predicate => predicate.clone(),
        };
        match (self.field().and_then(rename), &mut node) {
            (
                Some(renamed),
                Node::Ints(field, _)
                | Node::Nets(field, _)
                | Node::Bits { field, .. }
                | Node::Strings(field, _)
                | Node::Numeral { field, .. }
                | Node::Present(field),
            ) => *field = renamed,
            _ if unknown => node = Node::And(Vec::new()),
            _ => node = Node::Or(Vec::new()),
        }
        node
    }

    /// Rewrites the filter for `joins`. Where possible, a predicate on a joined field becomes one
    /// on the address, which an index can answer.
    pub(crate) fn under(&self, joins: &Joins) -> Node {
        let each = |nodes: &[Node]| nodes.iter().map(|node| node.under(joins)).collect();
        let joined = self.field().and_then(|field| Some((field, joins.address_of(field)?)));
        match (self, joined) {
            (Node::And(nodes), _) => Node::And(each(nodes)),
            (Node::Or(nodes), _) => Node::Or(each(nodes)),
            (Node::Not(node), _) => Node::Not(Box::new(node.under(joins))),
            _ if self.field().is_some_and(|field| joins.describes(field)) => {
                Node::Joined(Box::new(self.clone()))
            }
            (_, None) => self.clone(),
            (_, Some((field, address))) => {
                match joins.networks(field, |values| self.passing(values)) {
                    Some(networks) => Node::Nets(address, Nets::new(networks)),
                    None => Node::Joined(Box::new(self.clone())),
                }
            }
        }
    }
}
