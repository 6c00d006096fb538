//! Decoding blocks, with buffers that are reused from one read to the next.

use std::collections::BTreeMap;
use std::sync::Arc;

use flow::{Bounds, Coded, Column, Field, Kind, Places};

use super::window::Windows;
use super::{BLOCK_ROWS, Segment};
use crate::Error;
use crate::encoding::{Basis, BlockCoder, EncodedBlock, PredictorOrder, Rows};
use crate::error::{Fault, ensure};
use crate::wire::Extent;

/// The limit on a chain of columns that each need the next to be decoded. No valid segment reaches
/// it.
const MAX_DEPTH: usize = 16;

/// Decodes blocks, for one thread. It reuses its buffers, so keep it for many reads, of any
/// segments.
#[derive(Default)]
pub struct Cursor {
    coder: BlockCoder,
    windows: Windows,
    cache: ColdBlockCache,
}

/// The decoded columns of the last cold block. A cold block is decoded whole, and its columns are
/// needed repeatedly: by the filter, by the output, and as predictors.
#[derive(Default)]
struct ColdBlockCache {
    block: Option<(Extent, usize)>,
    columns: BTreeMap<Field, Arc<Column>>,
    /// For each predictor, the permutation that it passes on, and the inverse permutation.
    passed: BTreeMap<Field, Arc<(PredictorOrder, Vec<u32>)>>,
}

/// The rows that a call reads, and the columns that it has decoded so far.
#[derive(Clone, Copy)]
struct ReadRequest<'a> {
    segment: &'a Segment,
    block: usize,
    rows: Rows<'a>,
    done: (&'a [Field], &'a [Column]),
    depth: usize,
}

impl ReadRequest<'_> {
    fn decoded(&self, field: Field) -> Option<&Column> {
        Some(&self.done.1[self.done.0.iter().position(|&done| done == field)?])
    }

    fn deeper(self) -> Result<Self, Fault> {
        ensure(self.depth < MAX_DEPTH, "columns depend on each other")?;
        Ok(ReadRequest { depth: self.depth + 1, ..self })
    }

    fn all_rows(self) -> Self {
        ReadRequest { rows: None, done: (&[], &[]), ..self }
    }
}

impl Segment {
    /// Whether the field's blocks are cold, and so are decoded whole into the [`ColdBlockCache`].
    fn is_kept_whole(&self, field: Field) -> bool {
        self.rows_per_block > BLOCK_ROWS || self.predictor(field).is_some()
    }
}

impl Cursor {
    /// Decodes one block of each of `fields` into the column at the same index in `out`.
    /// With `rows`, which must ascend and lie within the block, only those rows are decoded.
    ///
    /// `end_ms` is stored relative to `start_ms`, so it is fastest to list it after `start_ms` in
    /// the same call.
    pub fn read(
        &mut self,
        segment: &Segment,
        block: usize,
        fields: &[Field],
        rows: Option<&[u32]>,
        out: &mut [Column],
    ) -> Result<(), Error> {
        if self.cache.block != Some((segment.footer, block)) {
            self.cache = ColdBlockCache {
                block: Some((segment.footer, block)),
                ..ColdBlockCache::default()
            };
        }
        for (at, &field) in fields.iter().enumerate() {
            let (done, rest) = out.split_at_mut(at);
            let request =
                ReadRequest { segment, block, rows, done: (&fields[..at], done), depth: 0 };
            self.decode(request, field, &mut rest[0]).map_err(|fault| fault.at(&segment.path))?;
        }
        Ok(())
    }

    /// A block as its values and their [`Places`], for operators that work without decoding it.
    /// `None` if the block has absent values, IPv6 addresses or strings, or if its encoding makes
    /// this no cheaper than decoding.
    pub fn coded(
        &mut self,
        segment: &Segment,
        block: usize,
        field: Field,
    ) -> Result<Option<Coded>, Error> {
        let entry = segment.block(block, field).map_err(|fault| fault.at(&segment.path))?;
        let Bounds { absent: false, narrow: Some((least, _)), wide: None } = entry.bounds else {
            return Ok(None);
        };
        let rows = segment.block_rows(block);
        let found = match field.kind() {
            Kind::Text | Kind::Opaque => None,
            _ if entry.extent.len == 0 => Some((vec![least], Places::Runs(vec![rows as u32]))),
            _ if segment.is_kept_whole(field) => None,
            _ => (self.windows.fetch(segment, field, entry.extent))
                .and_then(|bytes| self.coder.places(bytes, rows))
                .map_err(|fault| fault.within(format_args!("block {block} of {field}")))
                .map_err(|fault| fault.at(&segment.path))?,
        };
        let typed =
            |(values, places)| Coded { values: Column::narrow(field.kind(), values), places };
        Ok(found.map(typed))
    }

    fn decode(
        &mut self,
        request: ReadRequest<'_>,
        field: Field,
        out: &mut Column,
    ) -> Result<(), Fault> {
        let ReadRequest { segment, block, .. } = request;
        if !segment.is_kept_whole(field) || segment.block(block, field)?.extent.len == 0 {
            return self.decode_stored(request, field, out);
        }
        let whole = self.keep(request, field)?;
        match request.rows {
            Some(rows) => whole.gather_into(rows, out),
            None => {
                out.resize(0);
                out.extend_from(&whole, 0..whole.len());
            }
        }
        Ok(())
    }

    /// All rows of a column's block, decoded once and then cached.
    fn keep(&mut self, request: ReadRequest<'_>, field: Field) -> Result<Arc<Column>, Fault> {
        if !self.cache.columns.contains_key(&field) {
            let mut whole = Column::new(field.kind());
            self.decode_stored(request.all_rows(), field, &mut whole)?;
            self.cache.columns.insert(field, Arc::new(whole));
        }
        Ok(Arc::clone(&self.cache.columns[&field]))
    }

    /// The permutation that a predictor passes on, and its inverse. Both are cached.
    fn passed(
        &mut self,
        request: ReadRequest<'_>,
        predictor: Field,
    ) -> Result<Arc<(PredictorOrder, Vec<u32>)>, Fault> {
        if !self.cache.passed.contains_key(&predictor) {
            let request = request.deeper()?;
            let earlier = request
                .segment
                .predictor(predictor)
                .map(|earlier| self.passed(request, earlier))
                .transpose()?;
            let earlier_order = earlier.as_deref().map(|(order, _)| order);
            let passed = PredictorOrder::by(&*self.keep(request, predictor)?, earlier_order);
            let places = passed.places();
            self.cache.passed.insert(predictor, Arc::new((passed, places)));
        }
        Ok(Arc::clone(&self.cache.passed[&predictor]))
    }

    /// Decodes a column's stored bytes, undoes its predictor's permutation, and adds its basis
    /// back.
    fn decode_stored(
        &mut self,
        request: ReadRequest<'_>,
        field: Field,
        out: &mut Column,
    ) -> Result<(), Fault> {
        let ReadRequest { segment, block, rows, .. } = request;
        let entry = segment.block(block, field)?;
        let mut decode = || {
            let bytes = self.windows.fetch(segment, field, entry.extent)?;
            let stored =
                EncodedBlock { bytes, rows: segment.block_rows(block), bounds: entry.bounds };
            self.coder.decode(stored, rows, out)?;
            let basis = || Basis::of(field).ok_or_else(|| Fault::damaged("it has no basis"));
            stored.is_relative().then(basis).transpose()
        };
        let basis = decode()
            .map_err(|fault: Fault| fault.within(format_args!("block {block} of {field}")))?;
        if let Some(predictor) = segment.predictor(field).filter(|_| entry.extent.len > 0) {
            let permuted = std::mem::replace(out, Column::new(field.kind()));
            permuted.gather_into(&self.passed(request, predictor)?.1, out);
        }
        match basis {
            None => {}
            Some(Basis::Same(from)) if let Some(from) = request.decoded(from) => {
                BlockCoder::add_basis(out, from.ints())
            }
            Some(basis) => BlockCoder::add_basis(out, &self.predict(request.deeper()?, basis)?),
        }
        Ok(())
    }

    fn predict(&mut self, request: ReadRequest<'_>, basis: Basis) -> Result<Vec<u64>, Fault> {
        let of_neighbours = matches!(basis, Basis::Previous(_));
        let predicted = basis.predict(|field| {
            let mut column = Column::new(field.kind());
            self.decode(
                if of_neighbours { request.all_rows() } else { request },
                field,
                &mut column,
            )?;
            Ok::<_, Fault>(std::mem::take(column.ints_mut()))
        })?;
        Ok(match request.rows.filter(|_| of_neighbours) {
            Some(rows) => rows.iter().map(|&row| predicted[row as usize]).collect(),
            None => predicted,
        })
    }
}
