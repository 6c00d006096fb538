//! The interface between a scan and the operators that consume its rows.

use flow::{Bounds, Coded, Column, Field};

use crate::Error;
use crate::filter::Selector;
use crate::source::{Block, DerivedBlock, Summary, is_sparse};

/// The rows of one block that passed the filter.
pub(crate) struct Selected<'a> {
    block: DerivedBlock<'a>,
    /// `None` if every row of the block is selected.
    rows: Option<Vec<u32>>,
    /// It has the columns that the filter decoded, which need not be decoded again.
    selector: &'a Selector,
}

impl<'a> Selected<'a> {
    pub(crate) fn new(
        block: DerivedBlock<'a>,
        rows: Option<Vec<u32>>,
        selector: &'a Selector,
    ) -> Selected<'a> {
        Selected { block, rows, selector }
    }

    pub(crate) fn len(&self) -> usize {
        self.rows.as_ref().map_or(self.block.rows(), Vec::len)
    }

    pub(crate) fn is_whole(&self) -> bool {
        self.rows.is_none()
    }

    /// Narrows the selection. `places` are ascending indexes into the selected rows.
    pub(crate) fn only(&mut self, mut places: Vec<u32>) -> Selected<'_> {
        if let Some(rows) = &self.rows {
            places.iter_mut().for_each(|place| *place = rows[*place as usize]);
        }
        let rows = (places.len() < self.block.rows()).then_some(places);
        Selected {
            block: DerivedBlock { stored: self.block.stored, joins: self.block.joins },
            rows,
            selector: self.selector,
        }
    }

    pub(crate) fn bounds(&self, field: Field) -> Result<Bounds, Error> {
        self.block.bounds(field)
    }

    pub(crate) fn summary(&self, field: Field) -> Result<Option<Summary>, Error> {
        if self.is_whole() { self.block.summary(field) } else { Ok(None) }
    }

    pub(crate) fn coded(&mut self, field: Field) -> Result<Option<Coded>, Error> {
        match &self.rows {
            _ if self.selector.decoded(field).is_some() => Ok(None),
            None => self.block.coded(field),
            Some(rows) if is_sparse(rows.len(), self.block.rows()) => Ok(None),
            Some(rows) => Ok(self.block.coded(field)?.map(|coded| coded.gather(rows))),
        }
    }

    pub(crate) fn fields(&self) -> Vec<Field> {
        self.block.fields()
    }

    /// Reads a field as the source stores it, without derived or joined values.
    pub(crate) fn stored(&mut self, field: Field) -> Result<Column, Error> {
        let mut column = Column::new(field.kind());
        self.block.stored.read(
            &[field],
            self.rows.as_deref(),
            std::slice::from_mut(&mut column),
        )?;
        Ok(column)
    }

    pub(crate) fn read(&mut self, fields: &[Field], out: &mut [Column]) -> Result<(), Error> {
        if let ([field], [out], Some(rows)) = (fields, &mut *out, &self.rows)
            && let Some(whole) = self.selector.decoded(*field)
        {
            whole.gather_into(rows, out);
            return Ok(());
        }
        self.block.read(fields, self.rows.as_deref(), out)
    }
}

/// Consumes selected rows, for example to list or aggregate them. Each thread has its own operator.
pub(crate) trait Operator: Send {
    /// What a stripe yields, if results are streamed.
    type Output: Send;

    /// Whether the operator reads the rows. If not, the scan only counts them and never calls
    /// `take`.
    const READS_ROWS: bool = true;

    fn take(&mut self, rows: &mut Selected<'_>) -> Result<(), Error>;

    /// Called at the end of each stripe.
    fn output(&mut self) -> Self::Output;
}
