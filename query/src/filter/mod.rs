//! Filters: parsing nfdump's language into a tree, and selecting rows with that tree.

mod computed;
mod error;
mod include;
mod lexer;
mod literal;
mod node;
mod operand;
mod parser;
mod primitive;
mod select;
mod show;
mod spans;
mod test;
mod verdict;
mod words;

use std::ops::RangeInclusive;
use std::str::FromStr;

use flow::{Batch, Field, Prefix};
use jiff::tz::TimeZone;

pub(crate) use computed::Computed;
pub use error::FilterError;
pub(crate) use node::{Nets, Node};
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
#[derive(Clone, Debug, PartialEq)]
pub struct Filter {
    pub(crate) root: Node,
}

impl Filter {
    /// Reads a filter whose times are in `zone`.
    pub fn parse(text: &str, zone: &TimeZone) -> Result<Filter, FilterError> {
        Ok(Filter { root: parser::parse(text, zone)? })
    }

    /// Passes the flows in which a number, time or MAC address lies in `range`.
    /// No flow passes if the field holds anything else.
    pub fn between(field: Field, range: RangeInclusive<u64>) -> Filter {
        let spans = field.kind().bits().map(|_| range.into_inner());
        Filter { root: Node::Ints(field, spans.into_iter().collect()) }
    }

    /// Passes the flows in which an address field lies in one of the networks.
    pub fn in_networks(field: Field, networks: impl Iterator<Item = Prefix>) -> Filter {
        Filter { root: Node::Nets(field, Nets::new(networks.collect())) }
    }

    /// Passes the flows in which a number has every bit of `mask` set.
    /// No flow passes if the field holds anything else.
    pub fn has_bits(field: Field, mask: u64) -> Filter {
        let test = field.kind().bits().map(|_| Node::Bits { field, mask, value: mask });
        Filter { root: Node::any(test.into_iter().collect()) }
    }

    /// Passes the flows that pass both filters.
    pub fn and(self, other: Filter) -> Filter {
        Filter { root: Node::all(vec![self.root, other.root]) }
    }

    /// Passes the flows that pass all of `filters`.
    pub fn all(filters: impl Iterator<Item = Filter>) -> Filter {
        Filter { root: Node::all(filters.map(|filter| filter.root).collect()) }
    }

    /// Passes the flows that pass at least one of `filters`.
    pub fn any(filters: impl Iterator<Item = Filter>) -> Filter {
        Filter { root: Node::any(filters.map(|filter| filter.root).collect()) }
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
        let mut block = DerivedBlock { stored: &mut BatchBlock(batch), joins: &Joins::default() };
        Ok(batch.gather(&Selector::default().select(self, &mut block)?.to_vec()))
    }
}

impl Default for Filter {
    fn default() -> Filter {
        Filter { root: Node::And(Vec::new()) }
    }
}

impl std::ops::Not for Filter {
    type Output = Filter;

    fn not(self) -> Filter {
        Filter { root: Node::Not(Box::new(self.root)) }
    }
}

impl FromStr for Filter {
    type Err = FilterError;

    fn from_str(text: &str) -> Result<Filter, FilterError> {
        Filter::parse(text, &TimeZone::UTC)
    }
}
