//! A question about flows, as plain data.

mod arguments;

use flow::Field;
use serde::{Deserialize, Serialize};

use crate::{Filter, Grouping, Metric, Window};

/// What is asked of a [`Searcher`](crate::Searcher): which flows, how they are grouped, and which
/// rows and columns of the result are wanted. The default asks for every field of every flow.
///
/// A question holds no flows and no files, and can be serialised with serde.
///
/// ```
/// use query::{Metric, Question, Side};
///
/// let top_talkers = Question::default()
///     .filter("proto tcp".parse()?)
///     .group_by("srcip".parse()?)
///     .order_by(Metric::Bytes(Side::Both))
///     .limit(10);
/// assert_eq!(top_talkers.limit, Some(10));
/// # Ok::<(), query::SearchError>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Question {
    /// A flow must pass all of these.
    pub filters: Vec<Filter>,
    /// A flow must lie in this range.
    pub range: TimeRange,
    /// Only so many of those flows are used, in the order in which they are stored.
    pub first: Option<u64>,
    /// The answer has a table of groups for each of these. Without any, it has one table of flows.
    pub groupings: Vec<GroupBy>,
    /// A filter on the rows of the answer: on groups, or on flows if there is no grouping.
    pub having: Filter,
    /// The columns of flows, or the [measures](crate::MEASURES) and joined fields of groups. Groups
    /// always have their keys, and rows have the fields that their order needs. `None` asks for all
    /// fields of flows, or all measures of groups.
    pub fields: Option<Vec<Field>>,
    /// Whether flows also have all their [extra columns](Field::extra), beside `fields`.
    pub with_extras: bool,
    /// The order of the rows. Without one, flows come as they are stored, and groups by their keys.
    pub order: Option<Metric>,
    /// The most rows in each table. If a grouping has time buckets and other keys, it is the most
    /// rows in each bucket.
    pub limit: Option<usize>,
    /// Whether a top list of AS numbers leaves out 23456 and 4294967295, which name no network. Their
    /// flows still count in the totals.
    pub skips_placeholders: bool,
}

/// The times of the flows that a [`Question`] is about. The default is all times.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct TimeRange {
    /// A flow must start at or after this time, in milliseconds since 1970.
    pub from: Option<u64>,
    /// A flow must start before this time.
    pub to: Option<u64>,
    /// A flow must lie wholly in this window, as with nfdump's `-t`.
    pub window: Option<Window>,
}

/// One table of groups in the answer to a [`Question`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct GroupBy {
    /// What tells the groups apart.
    pub grouping: Grouping,
    /// An order for this table, in place of the question's.
    pub order: Option<Metric>,
}

impl Question {
    /// Adds a filter that the flows must pass.
    pub fn filter(mut self, filter: Filter) -> Question {
        self.filters.push(filter);
        self
    }

    /// Keeps the flows that start at or after a time, in milliseconds since 1970.
    pub fn starting_from(mut self, time_ms: u64) -> Question {
        self.range.from = Some(time_ms);
        self
    }

    /// Keeps the flows that start before a time, in milliseconds since 1970.
    pub fn starting_before(mut self, time_ms: u64) -> Question {
        self.range.to = Some(time_ms);
        self
    }

    /// Keeps the flows that lie wholly in a window.
    pub fn within(mut self, window: Window) -> Question {
        self.range.window = Some(window);
        self
    }

    /// Adds a table of groups. All tables are filled in the same pass over the flows.
    pub fn group_by(mut self, grouping: Grouping) -> Question {
        self.groupings.push(GroupBy { grouping, order: None });
        self
    }

    /// Adds a table of groups that has an order of its own.
    pub fn rank(mut self, grouping: Grouping, order: Metric) -> Question {
        self.groupings.push(GroupBy { grouping, order: Some(order) });
        self
    }

    /// Keeps the rows of the answer that pass a filter.
    pub fn having(self, having: Filter) -> Question {
        Question { having, ..self }
    }

    /// Asks for these columns only. The others are then not decoded.
    pub fn fields(self, fields: impl IntoIterator<Item = Field>) -> Question {
        Question { fields: Some(fields.into_iter().collect()), ..self }
    }

    /// Sorts the rows of the answer.
    pub fn order_by(self, order: Metric) -> Question {
        Question { order: Some(order), ..self }
    }

    /// Keeps the first rows of each table.
    pub fn limit(self, rows: usize) -> Question {
        Question { limit: Some(rows), ..self }
    }

    /// The same flows, with nothing said about what is made of them.
    pub fn selection(&self) -> Question {
        let filters = self.flow_filters().cloned().collect();
        Question { filters, range: self.range, first: self.first, ..Question::default() }
    }

    /// The filters that apply to flows.
    pub(crate) fn flow_filters(&self) -> impl Iterator<Item = &Filter> {
        let having = self.groupings.is_empty().then_some(&self.having);
        self.filters.iter().chain(having.filter(|&having| *having != Filter::default()))
    }

    /// The order of one of the tables.
    pub(crate) fn order_of(&self, table: &GroupBy) -> Option<Metric> {
        table.order.or(self.order)
    }

    /// Whether the answer is the flows in the order in which they are stored.
    pub(crate) fn is_listing(&self) -> bool {
        self.groupings.is_empty() && self.order.is_none()
    }

    /// Every field that the question names.
    pub(crate) fn named_fields(&self) -> Vec<Field> {
        let mut fields: Vec<Field> = self.filters.iter().flat_map(Filter::fields).collect();
        for table in &self.groupings {
            fields.extend(table.grouping.reads());
            fields.extend(table.order.iter().flat_map(|order| order.fields()));
        }
        fields.extend(self.fields.iter().flatten());
        fields.extend(self.order.iter().flat_map(|order| order.fields()));
        fields.extend(self.having.fields());
        fields
    }
}

impl TimeRange {
    /// The condition of `from` and `to`, if there is one.
    pub(crate) fn starts(self) -> Option<Filter> {
        self.from.or(self.to)?;
        Some(match self.to.map_or(Some(u64::MAX), |to| to.checked_sub(1)) {
            Some(last) => Filter::between(Field::START_MS, self.from.unwrap_or(0)..=last),
            None => !Filter::default(),
        })
    }
}
