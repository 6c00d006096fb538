//! Seeing records as their replies, or with their ends swapped.

use std::ops::Range;

use flow::{Bounds, Column, Field, RowSet};

use crate::filter::Selector;
use crate::join::Joins;
use crate::operator::Selected;
use crate::source::{Block, DerivedBlock};
use crate::{Error, Filter};

/// Each field of a record's own direction, with that of its reply.
const REPLY_FIELDS: [[Field; 2]; 3] = [
    [Field::BYTES, Field::OUT_BYTES],
    [Field::PACKETS, Field::OUT_PACKETS],
    [Field::TCP_FLAGS, Field::OUT_TCP_FLAGS],
];

/// One of the four ways in which a record can count.
#[derive(Clone, Copy)]
pub(super) struct View {
    /// Whether it counts as its reply, which has the other counters and the ends swapped.
    pub(super) is_reply: bool,
    /// Whether it counts for the *out* direction, which swaps the ends once more.
    pub(super) is_out: bool,
}

impl View {
    /// A record as it is stored.
    pub(super) const STORED: View = View { is_reply: false, is_out: false };

    pub(super) fn all(directions: usize) -> impl Iterator<Item = View> {
        (0..directions).flat_map(|direction| {
            [false, true].map(|is_reply| View { is_reply, is_out: direction == 1 })
        })
    }

    /// The field of the record that is seen as `field`.
    pub(super) fn stored_field(self, field: Field) -> Field {
        let pair = REPLY_FIELDS.iter().find(|pair| self.is_reply && pair.contains(&field));
        match pair {
            Some(&[own, reply]) => {
                if field == own {
                    reply
                } else {
                    own
                }
            }
            None if self.is_reply != self.is_out => field.opposite(),
            None => field,
        }
    }
}

/// Passes the records that have a reply.
fn has_reply() -> Filter {
    let counters = [Field::OUT_BYTES, Field::OUT_PACKETS].into_iter();
    Filter::any(counters.map(|counter| Filter::between(counter, 1..=u64::MAX)))
}

/// Whether the bounds of a block allow a record with a reply.
pub(super) fn may_have_replies(selected: &Selected<'_>) -> Result<bool, Error> {
    let is_counted = |counter| {
        let bounds: Bounds = selected.bounds(counter)?;
        Ok::<_, Error>(bounds.narrow.is_some_and(|(_, most)| most > 0))
    };
    Ok(is_counted(Field::OUT_BYTES)? || is_counted(Field::OUT_PACKETS)?)
}

/// Passes the flows that touch a time, which is not empty.
pub(crate) fn overlapping(time: Range<u64>) -> Filter {
    let lasts = [
        Filter::between(Field::START_MS, time.start..=u64::MAX),
        Filter::between(Field::END_MS, time.start + 1..=u64::MAX),
    ];
    Filter::between(Field::START_MS, 0..=time.end - 1).and(Filter::any(lasts.into_iter()))
}

/// Passes at least the records that pass `filter` in some view, so that indexes can skip others.
pub(crate) fn candidates(filter: &Filter, directions: usize, joins: &Joins) -> Filter {
    Filter::any(View::all(directions).map(|view| {
        let rename = |field| (!joins.describes(field)).then(|| view.stored_field(field));
        let stored = Filter::of(filter.root.renamed(&rename, true));
        if view.is_reply { has_reply().and(stored) } else { stored }
    }))
}

/// Records whose stored columns are each fetched once, for all views.
pub(super) struct Records<'a> {
    rows: usize,
    joins: &'a Joins,
    fetch: &'a mut dyn FnMut(Field) -> Result<Column, Error>,
    columns: Vec<(Field, Column)>,
}

impl<'a> Records<'a> {
    pub(super) fn new(
        rows: usize,
        joins: &'a Joins,
        fetch: &'a mut dyn FnMut(Field) -> Result<Column, Error>,
    ) -> Records<'a> {
        Records { rows, joins, fetch, columns: Vec::new() }
    }

    /// The rows that pass a filter in a view. The filter must have been rewritten for the joins.
    pub(super) fn select(&mut self, filter: &Filter, view: View) -> Result<RowSet, Error> {
        let joins = self.joins;
        let stored = &mut ViewedBlock { records: self, view };
        Selector::default().select(filter, &mut DerivedBlock { stored, joins })
    }

    /// The rows that have a reply.
    pub(super) fn with_reply(&mut self) -> Result<RowSet, Error> {
        self.select(&has_reply(), View::STORED)
    }

    /// Some fields as a view sees them, of some rows or of all.
    pub(super) fn read(
        &mut self,
        fields: &[Field],
        view: View,
        rows: Option<&[u32]>,
    ) -> Result<Vec<Column>, Error> {
        let mut columns: Vec<Column> =
            fields.iter().map(|field| Column::new(field.kind())).collect();
        let rows = rows.filter(|rows| rows.len() < self.rows);
        let joins = self.joins;
        let stored = &mut ViewedBlock { records: self, view };
        DerivedBlock { stored, joins }.read(fields, rows, &mut columns)?;
        Ok(columns)
    }

    fn column(&mut self, field: Field) -> Result<&Column, Error> {
        let known = self.columns.iter().position(|(known, _)| *known == field);
        if known.is_none() {
            self.columns.push((field, (self.fetch)(field)?));
        }
        Ok(&self.columns[known.unwrap_or(self.columns.len() - 1)].1)
    }
}

/// Records as a view sees them.
struct ViewedBlock<'a, 'r> {
    records: &'a mut Records<'r>,
    view: View,
}

impl Block for ViewedBlock<'_, '_> {
    fn rows(&self) -> usize {
        self.records.rows
    }

    /// Nothing lists these flows.
    fn fields(&self) -> Vec<Field> {
        Vec::new()
    }

    fn candidates(&self) -> (RowSet, bool) {
        (RowSet::all(self.rows()), false)
    }

    fn bounds(&self, _: Field) -> Result<Bounds, Error> {
        Ok(Bounds::UNKNOWN)
    }

    fn read(
        &mut self,
        fields: &[Field],
        rows: Option<&[u32]>,
        out: &mut [Column],
    ) -> Result<(), Error> {
        for (&field, out) in fields.iter().zip(out) {
            let column = self.records.column(self.view.stored_field(field))?;
            match rows {
                Some(rows) => column.gather_into(rows, out),
                None => out.clone_from(column),
            }
        }
        Ok(())
    }
}
