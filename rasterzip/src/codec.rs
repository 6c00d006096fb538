//! The public entry points: check the arguments, then transpose and code on the chosen back end.

use crate::arrays::scratch;
use crate::backend::{Engine, dispatch};
use crate::decode::{Everything, decode};
use crate::encode::Encoder;
use crate::format::{MAX_EXPANSION, TOO_SHORT};
use crate::kernels::{Kernels, SLACK, WORD};
use crate::runs::Runs;
use crate::selection::{Cursor, survey};
use crate::{Backend, Cell, Error, Model, transpose};

/// The dimensions of a block. The block does not record them: the caller does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Shape {
    /// How many values there are.
    pub rows: usize,
    /// Bytes per value.
    pub width: usize,
}

/// How to decode selected rows. All strategies give the same values.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Strategy {
    /// Expand every sub-block.
    Full,
    /// Expand only the sub-blocks that hold a byte of a selected row, and stop after the last.
    /// Damage beyond that point goes unseen.
    Partial,
    /// Let the [`Model`] choose.
    #[default]
    Adaptive,
}

/// Encodes and decodes blocks.
///
/// A codec is cheap to make. It keeps its buffers, so it allocates only when it meets a block
/// larger than any before; use one per thread.
///
/// Encoders append to `out`. Decoders replace the contents of `out`, and leave it empty on an error.
#[derive(Debug, Default)]
pub struct Codec {
    engine: Engine,
    model: Model,
    planes: Vec<u8>,
    encoder: Encoder,
}

impl Codec {
    /// A codec with the default [`Backend`] and the built-in [`Model`].
    pub fn new() -> Self {
        Self::default()
    }

    /// A codec that runs on `backend`.
    ///
    /// # Errors
    /// If this CPU cannot run it.
    pub fn with_backend(backend: Backend) -> Result<Self, Error> {
        let engine = Engine::new(backend).ok_or(Error::Unsupported(backend))?;
        Ok(Self { engine, ..Self::default() })
    }

    /// This codec, with `model` behind [`Strategy::Adaptive`].
    #[must_use]
    pub fn with_model(self, model: Model) -> Self {
        Self { model, ..self }
    }

    /// The back end that this codec runs on.
    pub fn backend(&self) -> Backend {
        self.engine.backend()
    }

    /// Encodes values of `width` bytes each, laid one after another.
    ///
    /// # Errors
    /// If `width` is 0 or does not divide the length of `values`.
    pub fn encode(&mut self, values: &[u8], width: usize, out: &mut Vec<u8>) -> Result<(), Error> {
        let planes = split_bytes(self.engine, values, width, &mut self.planes)?;
        let encoder = &mut self.encoder;
        dispatch!(self.engine, |kernels| out.extend(encoder.encode(kernels, planes, values.len())));
        Ok(())
    }

    /// Exactly how many bytes [`encode`](Self::encode) would append, for less work.
    ///
    /// # Errors
    /// If `width` is 0 or does not divide the length of `values`.
    pub fn encoded_len(&mut self, values: &[u8], width: usize) -> Result<usize, Error> {
        let planes = split_bytes(self.engine, values, width, &mut self.planes)?;
        let encoder = &mut self.encoder;
        Ok(dispatch!(self.engine, |kernels| encoder.measure(kernels, planes, values.len())))
    }

    /// Decodes a whole block.
    ///
    /// # Errors
    /// If the width is 0, or `block` is not a block of this shape.
    pub fn decode(&mut self, block: &[u8], shape: Shape, out: &mut Vec<u8>) -> Result<(), Error> {
        out.clear();
        check_width(shape.width, usize::MAX)?;
        let engine = self.engine;
        let planes = self.expand(block, shape, None)?;
        dispatch!(engine, |kernels| transpose::join_bytes(kernels, planes, shape, out));
        Ok(())
    }

    /// Decodes the values at `rows`, counted from 0.
    ///
    /// # Errors
    /// As [`decode`](Self::decode), and if `rows` is not strictly ascending or not within `shape`.
    pub fn decode_rows(
        &mut self,
        block: &[u8],
        shape: Shape,
        rows: &[u32],
        strategy: Strategy,
        out: &mut Vec<u8>,
    ) -> Result<(), Error> {
        out.clear();
        check_width(shape.width, usize::MAX)?;
        let only = self.plan(block, shape, rows, strategy)?;
        let planes = self.expand(block, shape, only)?;
        transpose::pick_bytes(planes, shape, rows, out);
        Ok(())
    }

    /// Encodes the low `width` bytes of each value; any higher bytes are ignored.
    ///
    /// The block is the one that [`encode`](Self::encode) makes of those bytes in big-endian order.
    ///
    /// # Errors
    /// If `width` is not from 1 to 8.
    pub fn encode_u64(
        &mut self,
        values: &[u64],
        width: usize,
        out: &mut Vec<u8>,
    ) -> Result<(), Error> {
        let planes = split_u64(self.engine, values, width, &mut self.planes)?;
        let (encoder, len) = (&mut self.encoder, values.len() * width);
        dispatch!(self.engine, |kernels| out.extend(encoder.encode(kernels, planes, len)));
        Ok(())
    }

    /// Exactly how many bytes [`encode_u64`](Self::encode_u64) would append, for less work.
    ///
    /// # Errors
    /// If `width` is not from 1 to 8.
    pub fn encoded_len_u64(&mut self, values: &[u64], width: usize) -> Result<usize, Error> {
        let planes = split_u64(self.engine, values, width, &mut self.planes)?;
        let (encoder, len) = (&mut self.encoder, values.len() * width);
        Ok(dispatch!(self.engine, |kernels| encoder.measure(kernels, planes, len)))
    }

    /// Decodes a whole block to integers.
    ///
    /// # Errors
    /// If the width is not from 1 to 8, or `block` is not a block of this shape.
    pub fn decode_u64(
        &mut self,
        block: &[u8],
        shape: Shape,
        out: &mut Vec<u64>,
    ) -> Result<(), Error> {
        out.clear();
        check_width(shape.width, size_of::<u64>())?;
        let engine = self.engine;
        let planes = self.expand(block, shape, None)?;
        dispatch!(engine, |kernels| transpose::join_u64(kernels, planes, shape, out));
        Ok(())
    }

    /// Decodes the values at `rows`, counted from 0, to integers.
    ///
    /// # Errors
    /// As [`decode_u64`](Self::decode_u64), and if `rows` is not strictly ascending or not within
    /// `shape`.
    pub fn decode_rows_u64(
        &mut self,
        block: &[u8],
        shape: Shape,
        rows: &[u32],
        strategy: Strategy,
        out: &mut Vec<u64>,
    ) -> Result<(), Error> {
        out.clear();
        check_width(shape.width, size_of::<u64>())?;
        let (engine, only) = (self.engine, self.plan(block, shape, rows, strategy)?);
        let planes = self.expand(block, shape, only)?;
        dispatch!(engine, |kernels| transpose::pick_u64(kernels, planes, shape, rows, out));
        Ok(())
    }

    /// Checks `rows`, and hands them back if decoding is to be partial.
    fn plan<'a>(
        &self,
        block: &[u8],
        shape: Shape,
        rows: &'a [u32],
        strategy: Strategy,
    ) -> Result<Option<&'a [u32]>, Error> {
        let groups = dispatch!(self.engine, |kernels| survey(rows, shape))?;
        let strategy = match strategy {
            Strategy::Adaptive => self.model.choose(Cell::of_groups(block.len(), shape, groups)),
            forced => forced,
        };
        Ok((strategy == Strategy::Partial).then_some(rows))
    }

    /// Decodes to byte planes: all rows, or at least those in `only`.
    fn expand(&mut self, block: &[u8], shape: Shape, only: Option<&[u32]>) -> Result<&[u8], Error> {
        // The shape may be as corrupt as the block, so it must not size a buffer unchecked.
        let most = block.len().saturating_mul(MAX_EXPANSION).min(isize::MAX as usize / 2);
        let len = shape.rows.checked_mul(shape.width).filter(|&len| len <= most);
        let len = len.ok_or(TOO_SHORT)?;
        let planes = aligned(&mut self.planes, len + SLACK);
        match only {
            None => {
                dispatch!(self.engine, |kernels| decode(kernels, block, len, Everything, planes))?;
            }
            Some(rows) => dispatch!(self.engine, |kernels| {
                decode(kernels, block, len, Cursor::new(rows, shape), planes)
            })?,
        }
        Ok(planes)
    }
}

fn check_width(width: usize, most: usize) -> Result<(), Error> {
    if (1..=most).contains(&width) { Ok(()) } else { Err(Error::Width(width)) }
}

/// The byte planes of `values`, padded for the encoder.
fn split_bytes<'a>(
    engine: Engine,
    values: &[u8],
    width: usize,
    buffer: &'a mut Vec<u8>,
) -> Result<&'a [u8], Error> {
    check_width(width, usize::MAX)?;
    let len = values.len();
    if !len.is_multiple_of(width) {
        return Err(Error::PartialValue { len, width });
    }
    let planes = aligned(buffer, len + Runs::PADDING);
    dispatch!(engine, |kernels| transpose::split_bytes(values, width, planes));
    Ok(planes)
}

/// The same for integers.
fn split_u64<'a>(
    engine: Engine,
    values: &[u64],
    width: usize,
    buffer: &'a mut Vec<u8>,
) -> Result<&'a [u8], Error> {
    check_width(width, size_of::<u64>())?;
    let planes = aligned(buffer, values.len() * width + Runs::PADDING);
    dispatch!(engine, |kernels| transpose::split_u64(kernels, values, width, planes));
    Ok(planes)
}

/// `len` bytes of scratch that start on a cache line.
fn aligned(buffer: &mut Vec<u8>, len: usize) -> &mut [u8] {
    let bytes = scratch(buffer, len + WORD);
    let skip = bytes.as_ptr().addr().wrapping_neg() % WORD;
    &mut bytes[skip..skip + len]
}
