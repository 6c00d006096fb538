//! Run-length encoding: each run of equal codes is stored as its code and its last row, both of
//! fixed width.

use flow::Places;

use super::{Estimate, LaneCodes, Packer, Shape, little_endian};
use crate::error::{Fault, ensure};
use crate::word::{Word, with_words};

pub(super) struct RunLength;

fn row_width(shape: Shape) -> usize {
    Shape { top: shape.rows.saturating_sub(1) as u64, ..shape }.width()
}

/// The codes and the ends of a lane's runs, which are checked to cover its rows.
pub(super) fn runs(bytes: &[u8], shape: Shape) -> Result<(Vec<u64>, Vec<u32>), Fault> {
    let width = shape.width();
    let step = shape.width() + row_width(shape);
    ensure(bytes.len().is_multiple_of(step), "half a run")?;
    let number = |at: usize, len: usize| match bytes[at..].first_chunk() {
        Some(word) => u64::from_le_bytes(*word) & u64::MAX >> (64 - 8 * len),
        None => little_endian(&bytes[at..at + len]),
    };
    let runs = || (0..bytes.len() / step).map(|run| run * step);
    let ends: Vec<u32> = runs().map(|at| number(at + width, step - width) as u32 + 1).collect();
    let whole = ends.last() == Some(&(shape.rows as u32)) && ends.is_sorted_by(|a, b| a < b);
    ensure(whole, "the runs do not cover the rows")?;
    Ok((runs().map(|at| number(at, width)).collect(), ends))
}

fn pack<W: Word>(values: &[W], shape: Shape, out: &mut Vec<u8>) {
    let mut end = 0;
    while let Some(&code) = values.get(end) {
        // Long runs are skipped a vector at a time.
        let is_in_run = |chunk: &&[W; 32]| chunk.iter().fold(true, |all, &own| all & (own == code));
        end += 32 * values[end..].as_chunks().0.iter().take_while(is_in_run).count();
        end += values[end..].iter().take_while(|&&own| own == code).count();
        out.extend_from_slice(&code.into().to_le_bytes()[..shape.width()]);
        out.extend_from_slice(&(end - 1).to_le_bytes()[..row_width(shape)]);
    }
}

impl Packer for RunLength {
    fn estimate(&mut self, LaneCodes { shape, runs, .. }: LaneCodes<'_>) -> Option<Estimate> {
        Some(Estimate {
            bytes: runs * (shape.width() + row_width(shape)),
            nanos: shape.rows / 10 + runs * 8,
        })
    }

    fn pack(&mut self, LaneCodes { values, shape, .. }: LaneCodes<'_>, out: &mut Vec<u8>) {
        with_words!(values, values => pack(values, shape, out));
    }

    fn unpack(&mut self, bytes: &[u8], shape: Shape, out: &mut Vec<u64>) -> Result<(), Fault> {
        out.resize(shape.rows, 0);
        let (codes, ends) = runs(bytes, shape)?;
        Places::runs(&ends).zip(codes).for_each(|(rows, code)| out[rows].fill(code));
        Ok(())
    }

    fn unpack_rows(
        &mut self,
        bytes: &[u8],
        shape: Shape,
        mut rows: &[u32],
        out: &mut Vec<u64>,
    ) -> Result<(), Fault> {
        out.clear();
        let (codes, ends) = runs(bytes, shape)?;
        for (code, end) in codes.into_iter().zip(ends) {
            let inside = rows.iter().take_while(|&&row| row < end).count();
            out.resize(out.len() + inside, code);
            rows = &rows[inside..];
        }
        Ok(())
    }
}
