//! Bit-vector encoding: each code from 1 up has a bitmap of the rows that hold it. The rows in no
//! bitmap have code 0.

use flow::RowSet;

use super::{Estimate, LaneCodes, Packer, Shape, bitmap_to_set, planes};
use crate::error::{Fault, ensure};
use crate::word::{Word, with_words};

pub(super) struct BitVector;

/// With more codes than this the vectors would be larger than plain 64-bit values.
pub(super) const MAX_CODES: usize = 64;

/// The set of rows for each code, indexed by the code.
pub(super) fn vectors(bytes: &[u8], shape: Shape) -> Result<Vec<RowSet>, Fault> {
    let len = shape.rows.div_ceil(8).max(1);
    let whole = shape.top < MAX_CODES as u64 && bytes.len() == len * shape.top as usize;
    ensure(whole, "wrong number of vectors")?;
    let mut vectors = vec![RowSet::all(shape.rows)];
    for vector in bytes.chunks(len) {
        let mut rows = bitmap_to_set(vector, shape.rows);
        rows.intersect(&vectors[0]);
        vectors[0].subtract(&rows);
        vectors.push(rows);
    }
    Ok(vectors)
}

impl Packer for BitVector {
    fn takes(&self, shape: Shape) -> bool {
        shape.top < MAX_CODES as u64
    }

    fn estimate(&mut self, LaneCodes { shape, .. }: LaneCodes<'_>) -> Option<Estimate> {
        let codes = self.takes(shape).then_some(shape.top as usize)?;
        Some(Estimate {
            bytes: codes * shape.rows.div_ceil(8),
            nanos: shape.rows * (2 + codes) / 8,
        })
    }

    fn pack(&mut self, LaneCodes { values, shape, .. }: LaneCodes<'_>, out: &mut Vec<u8>) {
        for code in 1..=shape.top {
            with_words!(values, values => {
                planes::append_bitmap(values, Word::truncated(code), Word::truncated(code), out)
            });
        }
    }

    fn unpack(&mut self, bytes: &[u8], shape: Shape, out: &mut Vec<u64>) -> Result<(), Fault> {
        out.clear();
        out.resize(shape.rows, 0);
        for (code, rows) in (0..).zip(vectors(bytes, shape)?).skip(1) {
            rows.iter().for_each(|row| out[row] = code);
        }
        Ok(())
    }
}
