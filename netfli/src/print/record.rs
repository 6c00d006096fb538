//! What `raw` and JSON share: a record is labelled entries, and shows only those that a flow has.

use flow::Field;
use query::MEASURES;

use super::template::{Piece, Template, When};

/// A label, and a value.
pub(super) struct Entry(pub(super) Vec<Piece>);

impl Entry {
    /// The field that it is about, if any.
    fn subject(&self) -> Option<Field> {
        self.0.iter().find_map(|piece| piece.cell.fields().first().copied())
    }
}

/// What a layout's rows are.
#[derive(Clone, Copy)]
pub(crate) enum Rows<'a> {
    /// Flows, with the fields that are joined to them.
    Flows { joined: &'a [Field] },
    /// Groups, which have these fields beside the [`MEASURES`].
    Groups { fields: &'a [Field] },
}

impl Rows<'_> {
    pub(super) fn are_flows(self) -> bool {
        matches!(self, Rows::Flows { .. })
    }

    pub(super) fn are_groups_with(self, field: Field) -> bool {
        matches!(self, Rows::Groups { fields } if fields.contains(&field))
    }
}

/// A template in the making.
pub(super) struct Record<'a> {
    template: Template,
    rows: Rows<'a>,
    /// The fields that have an entry, or need none.
    covered: Vec<Field>,
}

impl<'a> Record<'a> {
    pub(super) fn new(template: Template, rows: Rows<'a>) -> Record<'a> {
        Record { template, rows, covered: vec![Field::DURATION_MS] }
    }

    /// Entries for the rows that pass `when`. A group shows only its keys and measures.
    pub(super) fn add(&mut self, when: When, entries: impl IntoIterator<Item = Entry>) {
        let rows = self.rows;
        let has =
            |field| rows.are_flows() || rows.are_groups_with(field) || MEASURES.contains(&field);
        let entries: Vec<Entry> =
            entries.into_iter().filter(|entry| entry.subject().is_none_or(has)).collect();
        self.covered.extend(entries.iter().filter_map(Entry::subject));
        let when = match when {
            When::Counted if !rows.are_flows() => When::Always,
            when => when,
        };
        self.template.add(when, entries.into_iter().flat_map(|entry| entry.0));
    }

    pub(super) fn always(&mut self, entries: impl IntoIterator<Item = Entry>) {
        self.add(When::Always, entries);
    }

    /// Entries that are all shown if a flow has any of them.
    pub(super) fn any(&mut self, entries: impl IntoIterator<Item = Entry>) {
        self.any_without(&[], entries);
    }

    /// The same, for flows that have none of `fields`.
    pub(super) fn any_without(
        &mut self,
        fields: &[Field],
        entries: impl IntoIterator<Item = Entry>,
    ) {
        let entries: Vec<Entry> = entries.into_iter().collect();
        let subjects = entries.iter().filter_map(Entry::subject).collect();
        self.add(When::Having(subjects, fields.to_vec()), entries);
    }

    /// Entries for the flows that have `field`.
    pub(super) fn with(&mut self, field: Field, entries: impl IntoIterator<Item = Entry>) {
        self.add(When::Having(vec![field], Vec::new()), entries);
    }

    /// Keeps [`Record::others`] from showing these fields, unless they are keys.
    pub(super) fn pass_over(&mut self, fields: impl IntoIterator<Item = Field>) {
        if self.rows.are_flows() {
            self.covered.extend(fields);
        }
    }

    /// An entry for each field that has none yet.
    pub(super) fn others(&mut self, entry: impl Fn(Field) -> Entry + Send + Sync + 'static) {
        let fields = match self.rows {
            Rows::Flows { joined } => {
                let stored = Field::named().filter(|&field| !query::Join::is_derived(field));
                stored.chain(joined.iter().copied()).collect()
            }
            Rows::Groups { fields } => fields.to_vec(),
        };
        for field in fields {
            if !self.covered.contains(&field) {
                self.any([entry(field)]);
            }
        }
        if self.rows.are_flows() {
            self.template.add_extras(move |field| entry(field).0);
        }
    }

    pub(super) fn finish(self) -> Template {
        self.template
    }
}
