//! Flows that are already decoded, such as those of a file.

use flow::{Batch, Bounds, Column, Field, RowSet};

use super::{Block, Source, Stripe};
use crate::{Error, Filter};

/// How many bytes of batches are read from the iterator before the threads start on them.
const WAVE_MEMORY: usize = 16 << 20;

/// The flows of an iterator of batches.
pub struct BatchSource<I> {
    batches: std::iter::Fuse<I>,
}

impl<I: Iterator<Item = Result<Batch, Error>>> BatchSource<I> {
    /// Reads `batches` lazily, so they need not fit in memory.
    pub fn new(batches: impl IntoIterator<IntoIter = I>) -> BatchSource<I> {
        BatchSource { batches: batches.into_iter().fuse() }
    }
}

impl<I: Iterator<Item = Result<Batch, Error>>> Source for BatchSource<I> {
    fn next_stripes(&mut self, _: &Filter) -> Result<Option<Vec<Box<dyn Stripe>>>, Error> {
        let mut stripes = Vec::<Box<dyn Stripe>>::new();
        let mut memory = 0;
        while memory < WAVE_MEMORY
            && let Some(batch) = self.batches.next().transpose()?
        {
            memory += batch.memory() + size_of::<Batch>();
            stripes.push(Box::new(batch));
        }
        Ok(Some(stripes).filter(|stripes| !stripes.is_empty()))
    }
}

impl Stripe for Batch {
    fn scan(
        &self,
        visit: &mut dyn FnMut(&mut dyn Block) -> Result<(), Error>,
    ) -> Result<(), Error> {
        visit(&mut BatchBlock(self))
    }
}

pub(crate) struct BatchBlock<'a>(pub(crate) &'a Batch);

impl Block for BatchBlock<'_> {
    fn rows(&self) -> usize {
        self.0.rows()
    }

    fn fields(&self) -> Vec<Field> {
        self.0.columns().map(|(field, _)| field).collect()
    }

    fn candidates(&self) -> (RowSet, bool) {
        (RowSet::all(self.rows()), false)
    }

    fn bounds(&self, field: Field) -> Result<Bounds, Error> {
        Ok(self.0.column(field).map_or(Bounds::ABSENT, |_| Bounds::UNKNOWN))
    }

    fn read(
        &mut self,
        fields: &[Field],
        rows: Option<&[u32]>,
        out: &mut [Column],
    ) -> Result<(), Error> {
        for (&field, out) in fields.iter().zip(out) {
            out.resize(0);
            match (self.0.column(field), rows) {
                (None, _) => out.resize(rows.map_or(self.0.rows(), <[u32]>::len)),
                (Some(column), None) => out.extend_from(column, 0..column.len()),
                (Some(column), Some(rows)) => column.gather_into(rows, out),
            }
        }
        Ok(())
    }
}
