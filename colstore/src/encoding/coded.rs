//! Exposing a lane to operators that work without decoding it. They see its values and their
//! [`Places`] (runs, a code per row, or a set of rows per value), but never its encoding.

use flow::Places;

use super::Encoding;
use super::lane::{EncodedLane, LaneCoder};
use super::transform::Transform;
use super::{bit_vector, dictionary, run_length};
use crate::error::{Fault, ensure};

/// The number of codes that fit in a byte.
const MAX_CODES: u64 = 256;

impl EncodedLane<'_> {
    /// Whether getting the lane's values and places is cheaper than decoding every row.
    pub(super) fn offers_places(&self) -> bool {
        match self.transform {
            Transform::Difference { .. } | Transform::SignedDifference { .. } => false,
            _ if self.encoding == Some(Encoding::RunLength) => true,
            Transform::None => self.shape.top < MAX_CODES,
            Transform::Dictionary { entries } => {
                self.shape.top < MAX_CODES && u64::from(entries) <= MAX_CODES
            }
        }
    }
}

impl LaneCoder {
    /// The values of a lane that [offers](Lane::offers_places) them, and their places.
    pub(super) fn places(&mut self, lane: &EncodedLane<'_>) -> Result<(Vec<u64>, Places), Fault> {
        let every_code = || (0..=lane.shape.top).collect();
        let (mut codes, places): (Vec<u64>, _) = match lane.encoding {
            None => (vec![0], Places::Runs(vec![lane.shape.rows as u32])),
            Some(Encoding::RunLength) => {
                let (codes, ends) = run_length::runs(lane.payload, lane.shape)?;
                (codes, Places::Runs(ends))
            }
            Some(Encoding::BitVector) => {
                (every_code(), Places::Sets(bit_vector::vectors(lane.payload, lane.shape)?))
            }
            Some(encoding) => {
                let bytes = self.packers.get(encoding).unpack_bytes(lane.payload, lane.shape)?;
                let top = bytes.iter().fold(0, |top, &code| code.max(top));
                ensure(u64::from(top) <= lane.shape.top, "a code is past its limit")?;
                if lane.sorted { sorted_runs(&bytes) } else { (every_code(), Places::Codes(bytes)) }
            }
        };
        match lane.transform {
            Transform::Dictionary { .. } => dictionary::look_up(&lane.entries, &mut codes)?,
            _ => lane.frame.restore(&mut codes),
        }
        Ok((codes, places))
    }
}

/// Turns sorted codes into runs. The end of each run is found by binary search.
fn sorted_runs(bytes: &[u8]) -> (Vec<u64>, Places) {
    let mut codes = Vec::new();
    let mut ends = Vec::new();
    let mut end = 0;
    while let Some((&code, rest)) = bytes[end..].split_first() {
        end += 1 + rest.partition_point(|&next| next == code);
        codes.push(code.into());
        ends.push(end as u32);
    }
    (codes, Places::Runs(ends))
}
