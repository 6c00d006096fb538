//! The adapter to the `radixzip` crate.

use flow::{Column, Data};
use radixzip::{Codec, Permutation};

use super::{Estimate, LaneCodes, Packer, Shape};
use crate::error::Fault;

#[derive(Default)]
pub(super) struct RadixZip(Codec);

impl Packer for RadixZip {
    fn estimate(&mut self, codes: LaneCodes<'_>) -> Option<Estimate> {
        let bytes = self.0.estimate_u64(&codes.values.widened(), codes.shape.width(), None);
        Some(Estimate { bytes, nanos: 8 * codes.shape.width() * codes.shape.rows })
    }

    fn pack(&mut self, codes: LaneCodes<'_>, out: &mut Vec<u8>) {
        self.0
            .encode_u64(&codes.values.widened(), codes.shape.width(), None, out)
            .expect("codes are 1 to 8 bytes wide");
    }

    fn unpack(&mut self, bytes: &[u8], shape: Shape, out: &mut Vec<u64>) -> Result<(), Fault> {
        self.0.decode_u64(bytes, shape.rows, shape.width(), None, out).map_err(Fault::damaged)
    }
}

/// The permutation that a predictor column passes on: the block's rows, sorted by the predictor's
/// values. Storing the predicted column in this order brings its equal values together, whichever
/// encoding then packs it.
pub(crate) struct PredictorOrder(Permutation);

impl PredictorOrder {
    /// Sorts the rows by `predictor`. Ties keep the order `earlier`, which comes from the
    /// predictor's own predictor, or else the order of the rows.
    pub(crate) fn by(predictor: &Column, earlier: Option<&PredictorOrder>) -> PredictorOrder {
        let made: Vec<u64>;
        let keys = match &predictor.data {
            Data::Ints(ints) => ints,
            Data::Addrs(addrs) if addrs.v6.is_empty() => &addrs.low,
            Data::Addrs(addrs) => {
                let key =
                    |row| if addrs.v6.contains(row) { addrs.high[row] } else { addrs.low[row] };
                made = (0..predictor.len()).map(key).collect();
                &made
            }
            Data::Blobs(blobs) => {
                made = (0..blobs.len()).map(|row| crc32fast::hash(blobs.get(row)).into()).collect();
                &made
            }
        };
        PredictorOrder(match earlier {
            Some(earlier) => earlier.0.sorted_by_u64(keys),
            None => Permutation::identity(keys.len()).sorted_by_u64(keys),
        })
    }

    /// For each stored position, the row that is stored there.
    pub(crate) fn rows(&self) -> &[u32] {
        self.0.as_slice()
    }

    /// For each row, the position at which it is stored. This is the inverse of [`Self::rows`].
    pub(crate) fn places(&self) -> Vec<u32> {
        let mut places = vec![0; self.rows().len()];
        self.rows().iter().zip(0..).for_each(|(&row, place)| places[row as usize] = place);
        places
    }
}
