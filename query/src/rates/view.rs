//! Seeing records as their replies, or with their ends swapped.

use flow::{Bounds, Column, Field, RowSet};

use crate::source::Block;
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
pub(super) fn has_reply() -> Filter {
    let counters = [Field::OUT_BYTES, Field::OUT_PACKETS].into_iter();
    Filter::any(counters.map(|counter| Filter::between(counter, 1..=u64::MAX)))
}

/// Records whose stored columns are each fetched once, for all views.
pub(super) struct Records<'a> {
    rows: usize,
    fetch: &'a mut dyn FnMut(Field) -> Result<Column, Error>,
    columns: Vec<(Field, Column)>,
}

impl<'a> Records<'a> {
    pub(super) fn new(
        rows: usize,
        fetch: &'a mut dyn FnMut(Field) -> Result<Column, Error>,
    ) -> Records<'a> {
        Records { rows, fetch, columns: Vec::new() }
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
pub(super) struct ViewedBlock<'a, 'r> {
    pub(super) records: &'a mut Records<'r>,
    pub(super) view: View,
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
