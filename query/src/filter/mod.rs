//! Filters: parsing nfdump's language into a tree, and selecting rows with that tree.

mod computed;
mod describe;
mod error;
mod include;
mod lexer;
mod literal;
mod node;
mod operand;
mod parser;
mod primitive;
mod select;
mod serialize;
mod show;
mod spans;
mod test;
mod verdict;
mod words;

use std::ops::RangeInclusive;
use std::str::FromStr;
use std::sync::Arc;

use flow::{Batch, Field, Kind, Prefix, RowSet};
use jiff::tz::TimeZone;

pub(crate) use computed::Computed;
pub use error::FilterError;
pub(crate) use node::{Nets, Node, cover};
pub(crate) use select::Selector;
pub(crate) use spans::Spans;
pub(crate) use verdict::Verdict;

use crate::Error;
use crate::join::Joins;
use crate::source::{BatchBlock, DerivedBlock};

/// The maximum length of a filter's text, in bytes.
const MAX_LENGTH: usize = 16 << 20;

/// A condition on a flow. A comparison on an absent value is false, and so its negation is true.
/// The default passes every flow.
///
/// Parse one from nfdump's language with [`Filter::parse`], or with [`str::parse`] for times
/// in UTC; `docs/querying.md` lists the words.
///
/// A filter that was parsed is serialised as its text and zone, and any other as a tree. Two
/// filters are equal if their trees are, however they were written.
#[derive(Clone, Debug)]
pub struct Filter {
    pub(crate) root: Node,
    /// `None` if the filter was built or combined by a program.
    pub(crate) source: Option<Arc<FilterText>>,
}

/// What a filter was parsed from.
#[derive(Debug)]
pub(crate) struct FilterText {
    pub(crate) text: String,
    pub(crate) zone: TimeZone,
}

impl Filter {
    pub(crate) fn of(root: Node) -> Filter {
        Filter { root, source: None }
    }

    /// Reads a filter whose times are in `zone`.
    pub fn parse(text: &str, zone: &TimeZone) -> Result<Filter, FilterError> {
        let root = parser::parse(text, zone)?;
        let source = FilterText { text: text.to_owned(), zone: zone.clone() };
        Ok(Filter { root, source: Some(Arc::new(source)) })
    }

    /// Passes the flows in which a number, time or MAC address lies in `range`.
    /// No flow passes if the field holds anything else.
    pub fn between(field: Field, range: RangeInclusive<u64>) -> Filter {
        let spans = field.kind().bits().map(|_| range.into_inner());
        Filter::of(Node::Ints(field, spans.into_iter().collect()))
    }

    /// Passes the flows in which an address field lies in one of the networks.
    pub fn in_networks(field: Field, networks: impl Iterator<Item = Prefix>) -> Filter {
        Filter::of(Node::Nets(field, Nets::new(networks.collect())))
    }

    /// Passes the flows in which a number has every bit of `mask` set.
    /// No flow passes if the field holds anything else.
    pub fn has_bits(field: Field, mask: u64) -> Filter {
        let test = field.kind().bits().map(|_| Node::Bits { field, mask, value: mask });
        Filter::of(Node::any(test.into_iter().collect()))
    }

    /// Passes the flows that have a value of the field.
    pub fn present(field: Field) -> Filter {
        Filter::of(Node::Present(field))
    }

    /// Passes the flows in which a field of text is exactly `text`.
    /// No flow passes if the field holds anything else.
    pub fn has_text(field: Field, text: &str) -> Filter {
        let strings = (field.kind() == Kind::Text).then(|| text.as_bytes().to_vec());
        Filter::of(Node::Strings(field, Arc::new(strings.into_iter().collect())))
    }

    /// Passes the flows that pass both filters.
    pub fn and(self, other: Filter) -> Filter {
        Filter::of(Node::all(vec![self.root, other.root]))
    }

    /// Passes the flows that pass all of `filters`.
    pub fn all(filters: impl Iterator<Item = Filter>) -> Filter {
        Filter::of(Node::all(filters.map(|filter| filter.root).collect()))
    }

    /// Passes the flows that pass at least one of `filters`.
    pub fn any(filters: impl Iterator<Item = Filter>) -> Filter {
        Filter::of(Node::any(filters.map(|filter| filter.root).collect()))
    }

    /// The fields that the filter tests, sorted and without duplicates.
    pub fn fields(&self) -> Vec<Field> {
        let mut fields = std::collections::BTreeSet::new();
        self.root.tests(&mut |test| match test {
            Node::Computed(computed, _) => fields.extend(computed.fields()),
            _ => fields.extend(test.field()),
        });
        fields.into_iter().collect()
    }

    /// The texts with which the filter compares a field, apart from those under `not`.
    pub fn texts_of(&self, field: Field) -> Vec<String> {
        let mut texts = Vec::new();
        let mut pending = vec![(&self.root, false)];
        while let Some((node, is_negated)) = pending.pop() {
            match node {
                Node::And(nodes) | Node::Or(nodes) => {
                    pending.extend(nodes.iter().map(|node| (node, is_negated)))
                }
                Node::Not(node) => pending.push((node, !is_negated)),
                Node::Strings(own, strings) if *own == field && !is_negated => {
                    texts.extend(
                        strings.iter().map(|bytes| String::from_utf8_lossy(bytes).into_owned()),
                    );
                }
                _ => {}
            }
        }
        texts
    }

    /// The phrases that can start a predicate, apart from field names. Each comes with whether
    /// `src` or `dst` may precede it.
    pub fn phrases() -> impl Iterator<Item = (&'static str, bool)> {
        use words::Subject;
        let usable =
            words::PHRASES.iter().filter(|(_, subject)| !matches!(subject, Subject::Refused(_)));
        usable.flat_map(|(spellings, subject)| {
            let has_ends = matches!(subject, Subject::Ends(..) | Subject::Tos | Subject::Tag);
            spellings.split('|').map(move |phrase| (phrase, has_ends))
        })
    }

    /// The service names that may be used for ports. If a port has two names, the usual one comes
    /// first.
    pub fn services() -> &'static [(&'static str, u64)] {
        words::named_values(Field::DST_PORT)
    }

    /// The rows of a batch that pass.
    pub(crate) fn apply(&self, batch: &Batch) -> Result<Batch, Error> {
        Ok(batch.gather(&self.select(batch)?.to_vec()))
    }

    /// The rows of a batch that pass.
    pub(crate) fn select(&self, batch: &Batch) -> Result<RowSet, Error> {
        let mut block = DerivedBlock { stored: &mut BatchBlock(batch), joins: &Joins::default() };
        Selector::default().select(self, &mut block)
    }
}

impl PartialEq for Filter {
    fn eq(&self, other: &Filter) -> bool {
        self.root == other.root
    }
}

impl Default for Filter {
    fn default() -> Filter {
        Filter::of(Node::And(Vec::new()))
    }
}

impl std::ops::Not for Filter {
    type Output = Filter;

    fn not(self) -> Filter {
        Filter::of(Node::Not(Box::new(self.root)))
    }
}

impl FromStr for Filter {
    type Err = FilterError;

    fn from_str(text: &str) -> Result<Filter, FilterError> {
        Filter::parse(text, &TimeZone::UTC)
    }
}
