//! From a field's values to the cells of a histogram.

use flow::Field;
use serde::{Deserialize, Serialize};

const TIME_CELLS: u64 = 1024;

/// A logarithmic scale splits each doubling of the value into 2^`STEP_BITS` cells.
const STEP_BITS: u32 = 4;

/// Maps values to the cells of a histogram. Values before the first cell count in the first, and
/// values after the last cell count in the last.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct CellScale {
    kind: CellSpacing,
    /// There are 2^`cell_bits` cells.
    cell_bits: u8,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
enum CellSpacing {
    Linear { first: u64, width: u64 },
    Logarithmic,
}

impl CellScale {
    /// Chooses the scale for a field's `values`, which must not be empty.
    pub(super) fn of(field: Field, values: &mut [u64]) -> CellScale {
        match (field, field.kind().bits()) {
            (Field::START_MS, _) => {
                // A few flows from a wrong clock must not stretch the cells.
                let stray = values.len() / 500;
                let first = *values.select_nth_unstable(stray).1;
                let last = *values.select_nth_unstable(values.len() - 1 - stray).1;
                let width = (last - first) / TIME_CELLS + 1;
                CellScale {
                    kind: CellSpacing::Linear { first, width },
                    cell_bits: TIME_CELLS.ilog2() as u8,
                }
            }
            (_, Some(bits @ ..=16)) => CellScale {
                kind: CellSpacing::Linear { first: 0, width: 1 },
                cell_bits: bits as u8,
            },
            _ => {
                let widest = CellScale { kind: CellSpacing::Logarithmic, cell_bits: 10 };
                let last = widest.cell(values.iter().copied().max().unwrap_or(0));
                CellScale { cell_bits: (last + 1).next_power_of_two().ilog2() as u8, ..widest }
            }
        }
    }

    /// 65,536 cells of one width.
    pub(super) fn of_16_bits(first: u64, width: u64) -> CellScale {
        CellScale { kind: CellSpacing::Linear { first, width }, cell_bits: 16 }
    }

    pub(super) fn is_sound(self) -> bool {
        self.cell_bits <= 16 && !matches!(self.kind, CellSpacing::Linear { width: 0, .. })
    }

    pub(super) fn cells(self) -> usize {
        1 << self.cell_bits
    }

    /// Returns the value's cell (which may lie past the last one), the value's offset in that cell,
    /// and the cell's width. `None` if the value lies before the first cell.
    fn locate(self, value: u64) -> Option<(u64, u64, u64)> {
        Some(match self.kind {
            CellSpacing::Linear { first, width: 1 } => (value.checked_sub(first)?, 0, 1),
            CellSpacing::Linear { first, width } => {
                let offset = value.checked_sub(first)?;
                (offset / width, offset % width, width)
            }
            CellSpacing::Logarithmic => {
                let shift = (value | 1).ilog2().saturating_sub(STEP_BITS);
                let cell = u64::from(shift << STEP_BITS) + (value >> shift);
                (cell, value & ((1 << shift) - 1), 1 << shift)
            }
        })
    }

    pub(super) fn cell(self, value: u64) -> usize {
        self.locate(value).map_or(0, |(cell, ..)| cell.min(self.cells() as u64 - 1) as usize)
    }

    /// The position of a value on the scale, as a fractional number of cells.
    pub(super) fn position(self, value: u64) -> f64 {
        let exact = |(cell, into, width)| cell as f64 + into as f64 / width as f64;
        self.locate(value).map_or(0.0, exact).min(self.cells() as f64)
    }
}
