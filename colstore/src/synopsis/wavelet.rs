//! The adapter to the `wavelet` crate: a histogram as its peaks, and a synopsis of the rest.
//!
//! A lone peak, such as port 443, would need a coefficient on each level of the wavelet transform.
//! Stored separately, it takes a few bytes and is exact.

use std::ops::RangeInclusive;

use serde::{Deserialize, Deserializer, Serialize};
use wavelet::{DEFAULT_BACKGROUND, Synopsis};

use super::scale::CellScale;
use crate::error::{Fault, ensure};

/// A cell is a peak if it has more than this many times the flows of the average cell.
const PEAK: f64 = 4.0;

/// The most bytes that one peak takes.
const PEAK_BYTES: usize = 7;
/// The most bytes that a histogram takes apart from its peaks and its wavelet synopsis.
const HEAD_BYTES: usize = 24;

/// Without a workload, the histogram is merged into at most this many cells before the transform.
const PLAIN_CELLS: usize = 1024;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct StoredHistogram {
    scale: CellScale,
    /// Cells, ascending, with their counts.
    peaks: Vec<(u16, u32)>,
    /// The wavelet synopsis of the histogram without its peaks.
    #[serde(deserialize_with = "read_bytes")]
    rest: Vec<u8>,
}

/// Reads a list of bytes at once. By default serde would visit each byte.
fn read_bytes<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<u8>, D::Error> {
    <&[u8]>::deserialize(deserializer).map(<[u8]>::to_vec)
}

impl StoredHistogram {
    /// Compresses a histogram into at most `bytes` bytes. `None` if that is too few to be useful.
    /// If ranges of cells were `asked` for, it minimises the error on those.
    pub(super) fn build(
        scale: CellScale,
        mut cells: Vec<f64>,
        bytes: usize,
        asked: &[RangeInclusive<usize>],
    ) -> Option<StoredHistogram> {
        let bytes = bytes.checked_sub(HEAD_BYTES)?;
        let least = PEAK * cells.iter().sum::<f64>() / cells.len() as f64;
        let mut peaks: Vec<usize> = (0..cells.len()).filter(|&cell| cells[cell] > least).collect();
        peaks.sort_by(|&a, &b| cells[b].total_cmp(&cells[a]));
        peaks.truncate(bytes / 2 / PEAK_BYTES);
        peaks.sort_unstable();
        let take = |cell: usize| (cell as u16, std::mem::take(&mut cells[cell]).round() as u32);
        let peaks: Vec<_> = peaks.into_iter().map(take).collect();

        if asked.is_empty() {
            let merged = cells.chunks(cells.len().div_ceil(PLAIN_CELLS));
            cells = merged.map(|cells| cells.iter().sum()).collect();
        }
        let room = bytes - peaks.len() * PEAK_BYTES;
        let budget =
            Synopsis::coefficients_within(cells.len(), room).ok().filter(|&count| count > 1)?;
        let rest = match asked {
            [] => Synopsis::plain(&cells, budget.min(cells.len())),
            _ => Synopsis::tuned(&cells, budget.min(cells.len()), asked, DEFAULT_BACKGROUND),
        };
        Some(StoredHistogram { scale, peaks, rest: rest.ok()?.to_bytes() })
    }

    pub(super) fn open(self) -> Result<Histogram, Fault> {
        let rest = Synopsis::from_bytes(&self.rest).map_err(Fault::damaged)?;
        let sound = self.scale.is_sound() && rest.cells() <= self.scale.cells();
        ensure(sound, "a synopsis does not fit its scale")?;
        Ok(Histogram { scale: self.scale, peaks: self.peaks, rest })
    }
}

pub(super) struct Histogram {
    scale: CellScale,
    peaks: Vec<(u16, u32)>,
    rest: Synopsis,
}

impl Histogram {
    /// About how many flows have a value from `first` to `last`. It may come out below 0.
    pub(super) fn between(&self, first: u64, last: u64) -> f64 {
        let [from, to] = [first, last.saturating_add(1)].map(|value| self.scale.position(value));
        let skipped = self.peaks.partition_point(|&(cell, _)| f64::from(cell) + 1.0 <= from);
        let touched = self.peaks[skipped..].iter().take_while(|&&(cell, _)| f64::from(cell) < to);
        let covered = |&(cell, count): &(u16, u32)| {
            f64::from(count) * (to.min(f64::from(cell) + 1.0) - from.max(cell.into()))
        };
        touched.map(covered).sum::<f64>() + self.rest_below(to) - self.rest_below(from)
    }

    fn rest_below(&self, position: f64) -> f64 {
        let position = position * self.rest.cells() as f64 / self.scale.cells() as f64;
        let cell = position as usize;
        let whole = cell.checked_sub(1).map_or(0.0, |last| self.rest.range_sum(0..=last));
        whole + position.fract() * self.rest.point(cell)
    }
}
