//! Listing flows in the order of the source.

use flow::{Batch, Column, Field};

use crate::operator::{Operator, Selected};
use crate::{Error, Query};

/// Reads the selected rows of a block as a batch.
pub(crate) struct Fetcher {
    fields: Vec<Field>,
    adds_extras: bool,
}

impl Fetcher {
    pub(crate) fn new(fields: &[Field]) -> Fetcher {
        // Sorting puts each field after the one that it is stored relative to.
        let mut fields = fields.to_vec();
        fields.sort_unstable();
        fields.dedup();
        Fetcher { fields, adds_extras: false }
    }

    /// A fetcher for a query's output. It adds the extra columns if the query asks for them.
    pub(crate) fn of_output(fields: &[Field], query: &Query<'_>) -> Fetcher {
        Fetcher { adds_extras: query.adds_extras, ..Fetcher::new(fields) }
    }

    pub(crate) fn fetch(&self, rows: &mut Selected<'_>) -> Result<Batch, Error> {
        let mut columns: Vec<_> =
            self.fields.iter().map(|field| Column::new(field.kind())).collect();
        rows.read(&self.fields, &mut columns)?;
        let mut batch = Batch::with_rows(rows.len());
        self.fields.iter().zip(columns).for_each(|(&field, column)| batch.insert(field, column));
        if self.adds_extras {
            for field in rows.fields().into_iter().filter(|field| field.is_extra()) {
                batch.insert(field, rows.stored(field)?);
            }
        }
        Ok(batch)
    }
}

/// Reads every field that the selected rows have a value for. `flows` is read as stored, without
/// its default of 1.
fn fetch_whole(rows: &mut Selected<'_>) -> Result<Batch, Error> {
    let mut batch = Fetcher::new(&rows.fields()).fetch(rows)?;
    if batch.column(Field::FLOWS).is_some() {
        batch.insert(Field::FLOWS, rows.stored(Field::FLOWS)?);
    }
    batch.drop_unused_columns();
    Ok(batch)
}

struct Lister<'a, Output, Render> {
    /// `None` to list all fields of each flow.
    fetcher: Option<&'a Fetcher>,
    render: &'a Render,
    output: Output,
}

impl<Output: Default + Send, Render: Fn(&Batch, &mut Output) + Sync> Operator
    for Lister<'_, Output, Render>
{
    type Output = Output;

    fn take(&mut self, rows: &mut Selected<'_>) -> Result<(), Error> {
        let batch = match self.fetcher {
            Some(fetcher) => fetcher.fetch(rows)?,
            None => fetch_whole(rows)?,
        };
        (self.render)(&batch, &mut self.output);
        Ok(())
    }

    fn output(&mut self) -> Output {
        std::mem::take(&mut self.output)
    }
}

impl Query<'_> {
    /// Streams `fields` of the flows. `render` runs on all cores and appends each batch to an
    /// output, such as text. `emit` receives the outputs in the order of the source. An error from
    /// `emit` ends the listing.
    pub fn list<Output: Default + Send>(
        self,
        fields: &[Field],
        render: impl Fn(&Batch, &mut Output) + Sync,
        emit: impl FnMut(Output) -> Result<(), Error> + Send,
    ) -> Result<(), Error> {
        self.list_fields(Some(fields), render, emit)
    }

    /// Makes [`Query::list`] and [`Query::sorted`] add every extra column that the flows have.
    pub fn with_extras(mut self) -> Self {
        self.adds_extras = true;
        self
    }

    /// [`Query::list`] with all fields that the source and the joins give, so batches may differ in
    /// their columns. Nothing is derived: there is no `duration_ms`, and `flows` may be absent.
    pub fn list_whole<Output: Default + Send>(
        self,
        render: impl Fn(&Batch, &mut Output) + Sync,
        emit: impl FnMut(Output) -> Result<(), Error> + Send,
    ) -> Result<(), Error> {
        self.list_fields(None, render, emit)
    }

    /// Lists `fields`, or all fields if there is no list.
    pub(crate) fn list_fields<Output: Default + Send>(
        self,
        fields: Option<&[Field]>,
        render: impl Fn(&Batch, &mut Output) + Sync,
        emit: impl FnMut(Output) -> Result<(), Error> + Send,
    ) -> Result<(), Error> {
        let fetcher = fields.map(|fields| Fetcher::of_output(fields, &self));
        let fetcher = fetcher.as_ref();
        let new = || Lister { fetcher, render: &render, output: Output::default() };
        self.run(new, emit).map(drop)
    }
}
