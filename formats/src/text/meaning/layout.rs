//! What the columns of one header are.

use std::borrow::Cow;

use flow::{Field, Kind, Value};

use super::column::{Column, Form};
use super::dialect::{Dialect, Quirk, Role, Values, Vocabulary, key};
use super::roles::{self, Ranked, Twice};
use crate::text::TextOptions;
use crate::text::problem::Fault;
use crate::text::value::address;

/// The places of cells, each with some of its values.
type Tests = Vec<(usize, &'static [&'static str])>;

pub(in crate::text) struct Layout {
    names: Vec<String>,
    pub(super) dialect: &'static Dialect,
    /// In the order in which they are read.
    pub(super) columns: Vec<Column>,
    /// For [`Dialect::no_flows`].
    no_flows: Tests,
    /// For [`Dialect::only`].
    only: Tests,
    /// Whether a flow without an end is given one. Under our own names, absent stays absent.
    pub(super) needs_end: bool,
    /// The name of a duration that has no unit and is needed.
    pub(in crate::text) assumed_seconds: Option<String>,
    /// Places in [`TextOptions::map`].
    pub(super) mapped: Vec<usize>,
    /// The extra columns that were not named so by their header or by the user.
    pub(super) unknown: Vec<Field>,
    /// The places of the columns that are kept as text for want of a field.
    kept: Vec<usize>,
    known: usize,
    has_address: bool,
    is_other_log: bool,
    twice: Option<Twice>,
}

impl Layout {
    pub(in crate::text) fn new(names: &[&str], options: &TextOptions) -> Layout {
        let mapping = |name: &&str| {
            let key = (!options.map.is_empty()).then(|| key(name))?;
            options.map.iter().rposition(|mapping| mapping.key == key)
        };
        let mapped: Vec<Option<usize>> = names.iter().map(mapping).collect();
        // In a dump of Elasticsearch, each document is the member `_source` of a record.
        let names: Vec<&str> =
            names.iter().map(|name| name.trim_start_matches("_source.")).collect();
        let keys: Vec<String> = names.iter().map(|name| key(name)).collect();
        let vocabulary = Vocabulary::of(&names, &keys);
        let dialect = vocabulary.dialect;
        let position = |name: &str| {
            let wanted = key(name);
            keys.iter().position(|key| *key == wanted)
        };
        let tests = |values: Values| {
            values.iter().filter_map(|&(name, values)| Some((position(name)?, values))).collect()
        };
        let ranked = (0..names.len()).map(|at| match mapped[at] {
            Some(mapping) => (0, options.map[mapping].role),
            None => vocabulary.get(names[at], &keys[at]).unwrap_or((usize::MAX, Role::Keep)),
        });
        let mut ranked: Vec<Ranked> = ranked.collect();
        roles::find_totals(&mut ranked, &keys);
        let (roles, twice) = roles::settle(&ranked);
        let mut layout = Layout {
            names: names.iter().map(|&name| name.into()).collect(),
            dialect,
            columns: Vec::new(),
            no_flows: tests(dialect.no_flows),
            only: tests(dialect.only),
            needs_end: position("start_ms").is_none(),
            assumed_seconds: None,
            mapped: mapped.into_iter().flatten().collect(),
            unknown: Vec::new(),
            kept: (0..names.len())
                .filter(|&at| roles[at] == Role::Keep && !names[at].is_empty())
                .collect(),
            known: 0,
            has_address: false,
            is_other_log: dialect.other_logs.is_some_and(|(all, own)| {
                position(all).is_some() && own.split(' ').all(|name| position(name).is_none())
            }),
            twice,
        };
        layout.add_columns(&roles);
        layout.has_address = layout.columns.iter().any(Column::is_address);
        layout
    }

    fn add_columns(&mut self, roles: &[Role]) {
        let date_at = roles.iter().position(|&role| role == Role::Date);
        let named = |role: &Role| if let Role::Is(field) = *role { Some(field) } else { None };
        let mut taken: Vec<Field> = roles.iter().filter_map(named).collect();
        for (at, (&role, name)) in roles.iter().zip(&self.names).enumerate() {
            if role == Role::State {
                self.columns.extend(Column::new(at, role, date_at, self.dialect));
            }
            let role = match role {
                Role::Keep | Role::State => {
                    let free = free_extra(name, at, |field| taken.contains(&field));
                    taken.push(free);
                    self.unknown.extend(self.dialect.producer.is_none().then_some(free));
                    Role::Is(free)
                }
                Role::Is(Field::DURATION_MS) => {
                    self.assumed_seconds = Some(name.clone());
                    role
                }
                role => role,
            };
            self.columns.extend(Column::new(at, role, date_at, self.dialect));
        }
        // A repeated header is noticed only where it is no row, and text is always good.
        if self.columns.iter().any(|column| column.form != Form::Text) {
            let is_known = |role: &&Role| !matches!(role, Role::Keep | Role::Drop);
            self.known = roles.iter().filter(is_known).count();
        }
        // An IPv6 address that is not zero takes the place of the IPv4 one, and the protocol says
        // what the point in a port means. A column of flags has more to say than a state.
        self.columns.sort_by_key(|column| match column.form {
            Form::State => 0,
            Form::OtherAddress | Form::DottedPort => 2,
            _ => 1 + u8::from(column.is_fallback),
        });
    }

    /// The extra column for the values of a column that its field cannot hold.
    pub(super) fn spare(&self, column: &Column) -> Field {
        let is_taken = |field| self.columns.iter().any(|other| other.field == Some(field));
        *column.spare.get_or_init(|| free_extra(&self.names[column.at], column.at, is_taken))
    }

    /// Fails for a row of another log than the producer's flow log. The row may have any length.
    pub(in crate::text) fn check_kind(&self, row: &[Cow<'_, str>]) -> Result<(), Fault> {
        let is_other = |&(at, values): &(usize, &[&str])| {
            row.get(at).is_some_and(|cell| !cell.is_empty() && !is_among(cell, values))
        };
        let lacks_addresses =
            !self.has_address && self.mapped.is_empty() && self.dialect.has(Quirk::MixedRecords);
        if lacks_addresses || self.only.iter().any(is_other) {
            Err(Fault::OtherKind)
        } else {
            Ok(())
        }
    }

    /// Whether a row of the producer's flow log is no flow.
    pub(in crate::text) fn is_no_flow(&self, row: &[Cow<'_, str>]) -> bool {
        let is_mac = |column: &Column| {
            column.field == Some(Field::SRC_IP)
                && Value::parse(Kind::Mac, &row[column.at], &mut Vec::new()).is_ok()
        };
        self.no_flows.iter().any(|&(at, values)| is_among(&row[at], values))
            || self.dialect.has(Quirk::LinkRecords) && self.columns.iter().any(is_mac)
    }

    /// Fails for a row whose two ends would be lost among its extra columns.
    pub(super) fn check_addresses(&self, row: &[Cow<'_, str>]) -> Result<(), Fault> {
        if self.has_address || self.is_vouched_for() {
            return Ok(());
        }
        let addresses = self.kept.iter().filter(|&&at| address(&row[at]).is_some());
        if addresses.clone().count() < 2 {
            return Ok(());
        }
        Err(Fault::not_understood("the addresses", addresses.map(|&at| &*self.names[at])))
    }

    /// Whether a row may have more cells than there are names.
    pub(in crate::text) fn takes_more_cells(&self) -> bool {
        self.dialect.has(Quirk::MoreCells)
    }

    #[cfg(feature = "arrow")]
    pub(in crate::text) fn field(&self, at: usize) -> Option<Field> {
        self.columns.iter().find(|column| column.at == at)?.field
    }

    pub(in crate::text) fn names(&self) -> &[String] {
        &self.names
    }

    pub(in crate::text) fn producer(&self) -> Option<&'static str> {
        self.dialect.producer
    }

    /// The columns whose names are known; none if all are text.
    pub(in crate::text) fn known(&self) -> usize {
        self.known
    }

    /// Whether a producer's marks or the user say that these are the names of columns.
    pub(in crate::text) fn is_vouched_for(&self) -> bool {
        self.dialect.producer.is_some() || !self.mapped.is_empty()
    }

    /// Fails if no flows can be read under these names.
    pub(in crate::text) fn check(&self) -> Result<(), Fault> {
        match (self.twice, self.dialect.producer) {
            (Some(Twice { first, second, field }), _) => {
                Err(Fault::DuplicateColumn { column: second + 1, field, first: first + 1 })
            }
            (_, Some(producer)) if self.is_other_log => Err(Fault::OtherLog(producer)),
            _ if self.known == 0 && !self.is_vouched_for() => Err(Fault::NoKeys),
            _ => self.check_understood(),
        }
    }

    /// Fails if the flows would have neither ends nor sizes, though some columns are not known.
    pub(in crate::text) fn check_understood(&self) -> Result<(), Fault> {
        let has_substance = self.has_address || self.columns.iter().any(Column::is_counter);
        if has_substance || self.kept.is_empty() || !self.mapped.is_empty() {
            return Ok(());
        }
        let unknown = self.kept.iter().map(|&at| &*self.names[at]);
        Err(Fault::not_understood("addresses or counters", unknown))
    }
}

fn is_among(cell: &str, values: &[&str]) -> bool {
    values.iter().any(|value| value.eq_ignore_ascii_case(cell))
}

/// An extra column that is named after the column at a place, with a number if need be.
fn free_extra(name: &str, at: usize, is_taken: impl Fn(Field) -> bool) -> Field {
    let stem = if name.is_empty() { "column" } else { name };
    let numbered = |number: usize| Field::extra(&format!("{stem} {number}"));
    let mut field = if name.is_empty() { numbered(at + 1) } else { Field::extra(name) };
    let mut number = at;
    while is_taken(field) {
        number += 1;
        field = numbered(number);
    }
    field
}
