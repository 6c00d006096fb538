//! Splitting a block of a column into lanes: which rows have a value, and the values of those rows.

use flow::{Addrs, Bounds, Column, Data, Field, Places, RowSet};
use multiversion::multiversion;

use super::choose::hot_nanos_per_byte;
use super::frame::Frame;
use super::lane::{LaneCoder, parse_head};
use super::transform::steps;
use super::{Policy, Rows, strings};
use crate::error::{Fault, ensure};

/// Added to differences, so that small negative and small positive ones are close as unsigned
/// numbers.
const BIAS: u64 = 1 << 63;

const PLAIN: u8 = 0;
const RELATIVE: u8 = 1;

/// A block to decode: its bytes, its number of rows, and its bounds from the column's directory.
#[derive(Clone, Copy)]
pub(crate) struct EncodedBlock<'a> {
    pub(crate) bytes: &'a [u8],
    pub(crate) rows: usize,
    pub(crate) bounds: Bounds,
}

impl EncodedBlock<'_> {
    /// Whether the values are differences from their [`Basis`](super::Basis), so that
    /// [`BlockCoder::add_basis`] must follow [`BlockCoder::decode`].
    pub(crate) fn is_relative(&self) -> bool {
        self.bytes.first() == Some(&RELATIVE)
    }
}

#[derive(Default)]
pub(crate) struct BlockCoder {
    lanes: LaneCoder,
    values: Vec<u64>,
    differences: Vec<u64>,
}

impl BlockCoder {
    pub(crate) fn new(policy: Policy, field: Field) -> BlockCoder {
        let mut coder = BlockCoder::default();
        coder.lanes.chooser.hot_nanos_per_byte = hot_nanos_per_byte(field);
        coder.lanes.policy = policy;
        coder
    }

    pub(crate) fn avoiding(mut self, encoding: Option<super::Encoding>) -> BlockCoder {
        self.lanes.chooser.avoided = encoding;
        self
    }

    /// Bit `n` is set if encoding number `n` has been used.
    pub(crate) fn used(&self) -> u32 {
        self.lanes.used
    }

    /// Appends a block to `out`. `bounds` must be the tightest. Appends nothing if they alone
    /// determine every value.
    pub(crate) fn encode(
        &mut self,
        column: &Column,
        bounds: Bounds,
        basis: Option<&[u64]>,
        out: &mut Vec<u8>,
    ) {
        let one_value = bounds.narrow.is_some_and(|(min, max)| min == max)
            && !(bounds.absent || bounds.wide.is_some() || matches!(column.data, Data::Blobs(_)));
        if one_value || bounds.has_no_value() {
            return;
        }
        let start = out.len();
        let rows = column.len();
        out.push(PLAIN);
        if bounds.absent {
            self.encode_set(&column.absent, rows, out);
        }
        match &column.data {
            Data::Ints(ints) => {
                let values = without(ints, &column.absent, &mut self.values);
                let mut best = (Frame::within(values, bounds.narrow.unwrap_or_default()), values);
                if let Some(basis) = basis {
                    subtract_basis(ints, basis, &mut self.differences);
                    remove_rows(&mut self.differences, &column.absent);
                    let frame = Frame::of(&self.differences);
                    let runs = |values| steps(values, 0).runs;
                    if frame.top < best.0.top || runs(&self.differences) * 2 < runs(values) {
                        out[start] = RELATIVE;
                        best = (frame, &self.differences[..]);
                    }
                }
                self.lanes.encode_in(best.0, best.1, out);
            }
            Data::Addrs(addrs) => self.encode_addrs(addrs, &column.absent, bounds, out),
            Data::Blobs(blobs) => strings::encode(&mut self.lanes, blobs, out),
        }
    }

    fn encode_set(&mut self, set: &RowSet, rows: usize, out: &mut Vec<u8>) {
        self.values.clear();
        self.values.extend(set.words().iter().flat_map(|word| word.to_le_bytes()).map(u64::from));
        self.values.resize(rows.div_ceil(8), 0);
        self.lanes.encode(&self.values, out);
    }

    fn encode_addrs(&mut self, addrs: &Addrs, absent: &RowSet, bounds: Bounds, out: &mut Vec<u8>) {
        let mut not_v4 = absent.clone();
        if bounds.wide.is_some() {
            self.encode_set(&addrs.v6, addrs.low.len(), out);
            for half in [&addrs.high, &addrs.low] {
                self.values.clear();
                self.values.extend(addrs.v6.iter().map(|row| half[row]));
                self.lanes.encode(&self.values, out);
            }
            not_v4.unite(&addrs.v6);
        }
        let values = without(&addrs.low, &not_v4, &mut self.values);
        self.lanes.encode_in(Frame::within(values, bounds.narrow.unwrap_or_default()), values, out);
    }

    /// Replaces the contents of `out` with `rows` of a block.
    pub(crate) fn decode(
        &mut self,
        block: EncodedBlock<'_>,
        rows: Rows<'_>,
        out: &mut Column,
    ) -> Result<(), Fault> {
        let wanted = rows.map_or(block.rows, <[u32]>::len);
        out.absent.clear();
        if let Data::Addrs(addrs) = &mut out.data {
            addrs.v6.clear();
            addrs.high.clear();
        }
        let Some((&form, mut bytes)) = block.bytes.split_first() else {
            return fill(block.bounds, wanted, out);
        };
        if form > RELATIVE {
            return Err(Fault::Newer(format!("block form {form}")));
        }
        let bytes = &mut bytes;
        let absent = self.decode_set_if(block.bounds.absent, bytes, block.rows)?;
        let gather = |set: &RowSet| rows.map_or_else(|| set.clone(), |rows| set.gather(rows));
        out.absent = gather(&absent);
        match &mut out.data {
            Data::Ints(ints) => self.decode_sparse(bytes, block.rows, &absent, rows, ints)?,
            Data::Addrs(addrs) => {
                let v6 = self.decode_set_if(block.bounds.wide.is_some(), bytes, block.rows)?;
                let mut low = Vec::new();
                if block.bounds.wide.is_some() {
                    let mut not_v6 = RowSet::all(block.rows);
                    not_v6.subtract(&v6);
                    self.decode_sparse(bytes, block.rows, &not_v6, rows, &mut addrs.high)?;
                    self.decode_sparse(bytes, block.rows, &not_v6, rows, &mut low)?;
                    addrs.v6 = gather(&v6);
                }
                let mut not_v4 = absent;
                not_v4.unite(&v6);
                self.decode_sparse(bytes, block.rows, &not_v4, rows, &mut addrs.low)?;
                addrs.low.iter_mut().zip(low).for_each(|(slot, v6)| *slot |= v6);
            }
            Data::Blobs(blobs) => {
                *blobs = strings::decode(&mut self.lanes, bytes, block.rows, rows)?
            }
        }
        ensure(bytes.is_empty(), "bytes follow the end of a block")
    }

    /// The block's values and their [`Places`], without decoding each row. The block must consist
    /// of a single lane. `None` if it is relative, or the lane does not offer places.
    pub(crate) fn places(
        &mut self,
        block: &[u8],
        rows: usize,
    ) -> Result<Option<(Vec<u64>, Places)>, Fault> {
        let Some((&PLAIN, mut bytes)) = block.split_first() else { return Ok(None) };
        let mut lane = parse_head(&mut bytes, rows)?;
        if !lane.offers_places() {
            return Ok(None);
        }
        self.lanes.read_entries(&mut lane, &mut bytes)?;
        ensure(bytes.is_empty(), "bytes follow the end of a block")?;
        self.lanes.places(&lane).map(Some)
    }

    /// Adds the predicted values to a column that was decoded from a relative block.
    pub(crate) fn add_basis(column: &mut Column, basis: &[u64]) {
        let absent = std::mem::take(&mut column.absent);
        let ints = column.ints_mut();
        ints.iter_mut()
            .zip(basis)
            .for_each(|(int, basis)| *int = (*int ^ BIAS).wrapping_add(*basis));
        absent.iter().for_each(|row| ints[row] = 0);
        column.absent = absent;
    }

    fn decode_set_if(
        &mut self,
        there: bool,
        bytes: &mut &[u8],
        rows: usize,
    ) -> Result<RowSet, Fault> {
        if !there {
            return Ok(RowSet::default());
        }
        self.lanes.decode(bytes, rows.div_ceil(8), None, &mut self.values)?;
        let word = |bytes: &[u64]| bytes.iter().rfold(0, |word, &byte| word << 8 | byte as usize);
        let mut set = RowSet::from_words(self.values.chunks(8).map(word).collect());
        set.truncate(rows);
        Ok(set)
    }

    /// Decodes a lane that leaves out the rows of `gaps`; those come back as 0.
    fn decode_sparse(
        &mut self,
        bytes: &mut &[u8],
        count: usize,
        gaps: &RowSet,
        rows: Rows<'_>,
        out: &mut Vec<u64>,
    ) -> Result<(), Fault> {
        if gaps.is_empty() {
            return self.lanes.decode(bytes, count, rows, out);
        }
        let mut stored = RowSet::all(count);
        stored.subtract(gaps);
        let places = rows.map(|rows| stored.ranks(rows));
        self.lanes.decode(bytes, stored.len(), places.as_deref(), &mut self.values)?;
        out.clear();
        out.resize(rows.map_or(count, <[u32]>::len), 0);
        let filled = rows.map(|rows| stored.gather(rows)).unwrap_or(stored);
        filled.iter().zip(&self.values).for_each(|(row, &value)| out[row] = value);
        Ok(())
    }
}

#[multiversion(targets("x86_64+avx512f+avx512vl", "x86_64+avx2"))]
fn subtract_basis(ints: &[u64], basis: &[u64], differences: &mut Vec<u64>) {
    differences.resize(ints.len(), 0);
    for (difference, (int, basis)) in differences.iter_mut().zip(ints.iter().zip(basis)) {
        *difference = int.wrapping_sub(*basis) ^ BIAS;
    }
}

/// Decodes a block that has no bytes.
fn fill(bounds: Bounds, rows: usize, out: &mut Column) -> Result<(), Fault> {
    out.resize(0);
    match (bounds.narrow, &mut out.data) {
        (None, _) => out.resize(rows),
        (Some((value, _)), Data::Ints(low) | Data::Addrs(Addrs { low, .. })) => {
            low.resize(rows, value)
        }
        (Some(_), Data::Blobs(_)) => return Err(Fault::damaged("a block of strings has no bytes")),
    }
    Ok(())
}

fn without<'a>(values: &'a [u64], gaps: &RowSet, scratch: &'a mut Vec<u64>) -> &'a [u64] {
    if gaps.is_empty() {
        return values;
    }
    scratch.clear();
    scratch.extend_from_slice(values);
    remove_rows(scratch, gaps);
    scratch
}

fn remove_rows(values: &mut Vec<u64>, gaps: &RowSet) {
    if !gaps.is_empty() {
        let mut rows = 0..;
        values.retain(|_| rows.next().is_some_and(|row| !gaps.contains(row)));
    }
}

#[cfg(test)]
mod tests {
    use flow::synthetic::awkward;

    use super::*;
    use crate::Encoding;

    /// In a file, a checksum catches such damage first, but the decoders must not rely on that.
    #[test]
    fn no_cut_or_flipped_bit_makes_a_decoder_panic() {
        let forced = Encoding::ALL.iter().map(|&encoding| Policy::Forced(encoding));
        for (seed, policy) in (0..).zip(forced.chain([Policy::Hot, Policy::Cold])) {
            for (field, column) in awkward(seed, 70).columns() {
                let mut coder = BlockCoder::new(policy, field);
                let bounds = Bounds::of(column);
                let mut whole = Vec::new();
                coder.encode(column, bounds, None, &mut whole);
                let mut out = Column::new(field.kind());
                let mut decode = |bytes: &[u8]| {
                    if let Ok(Some((values, places))) = coder.places(bytes, 70) {
                        let mut rows = Column::from(Vec::new());
                        flow::Coded { values: values.into(), places }.decode_into(&mut rows);
                        assert_eq!(rows.len(), 70);
                    }
                    [None, Some(&[0, 33, 69][..])].map(|rows| {
                        let decoded =
                            coder.decode(EncodedBlock { bytes, rows: 70, bounds }, rows, &mut out);
                        assert!(decoded.is_err() || out.len() == rows.map_or(70, <[u32]>::len));
                        decoded.is_ok()
                    })
                };
                assert_eq!(decode(&whole), [true; 2]);
                for at in 1..whole.len() {
                    assert_eq!(decode(&whole[..at]), [false; 2], "{policy:?}: {field} cut at {at}");
                    let mut flipped = whole.clone();
                    flipped[at] ^= 1 << (at % 8);
                    decode(&flipped);
                }
            }
        }
    }
}
