//! The adapter to the `pco` crate, which is hard to beat on times and counters.

use pco::ChunkConfig;
use pco::standalone::{simple_compress, simple_decompress_into};

use super::{Estimate, LaneCodes, Packer, Shape};
use crate::error::{Fault, ensure};

pub(super) struct Pco;

/// An estimate packs this many of the codes.
const SAMPLE_ROWS: usize = 4096;

fn compress(values: &[u64]) -> Vec<u8> {
    simple_compress(values, &ChunkConfig::default())
        .expect("the default settings take any integers")
}

impl Packer for Pco {
    fn estimate(&mut self, LaneCodes { values, .. }: LaneCodes<'_>) -> Option<Estimate> {
        let values = values.widened();
        let sample = values.chunks(SAMPLE_ROWS).nth(values.len() / SAMPLE_ROWS / 2)?;
        Some(Estimate {
            bytes: compress(sample).len() * values.len() / sample.len(),
            nanos: 3 * values.len(),
        })
    }

    fn pack(&mut self, codes: LaneCodes<'_>, out: &mut Vec<u8>) {
        out.extend(compress(&codes.values.widened()));
    }

    fn unpack(&mut self, bytes: &[u8], shape: Shape, out: &mut Vec<u64>) -> Result<(), Fault> {
        out.resize(shape.rows, 0);
        let progress = simple_decompress_into(bytes, out).map_err(Fault::damaged)?;
        ensure(progress.finished && progress.n_processed == shape.rows, "wrong number of values")
    }
}
