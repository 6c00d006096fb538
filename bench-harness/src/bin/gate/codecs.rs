//! The codecs alone, on the papers' attributes of synthetic flows.

use std::hint::black_box;

use anyhow::Result;
use bench_harness::{Attributes, Dataset, Order};
use flow::synthetic::Config;
use rasterzip::{Shape, Strategy};

const FLOWS: u64 = 16_384;
const BLOCK_ROWS: usize = 4096;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(super) enum Work {
    RasterzipEncode,
    RasterzipDecode,
    RasterzipDecodeRows,
    RadixzipEncode,
    RadixzipDecode,
}

/// Values, and their width in bytes.
type Block = (Vec<u64>, usize);

impl Work {
    /// Whether the size is a figure of this work; decoding would only repeat it.
    pub(super) fn encodes(self) -> bool {
        matches!(self, Work::RasterzipEncode | Work::RadixzipEncode)
    }

    /// Prepares, and then works `passes` times. Returns the encoded size.
    pub(super) fn run(self, passes: u32) -> Result<usize> {
        let (mut raster, mut radix) = (rasterzip::Codec::new(), radixzip::Codec::new());
        let (blocks, mut encoded) = (blocks()?, Vec::new());
        let is_radix = matches!(self, Work::RadixzipEncode | Work::RadixzipDecode);
        for (values, width) in &blocks {
            let mut bytes = Vec::new();
            match is_radix {
                true => radix.encode_u64(values, *width, None, &mut bytes)?,
                false => raster.encode_u64(values, *width, &mut bytes)?,
            }
            encoded.push(bytes);
        }

        let (mut bytes, mut ints, few) = (Vec::new(), Vec::new(), [7, 300, 301, 1500]);
        for ((values, width), block) in (0..passes).flat_map(|_| blocks.iter().zip(&encoded)) {
            let (rows, width) = (values.len(), *width);
            let (shape, few) =
                (Shape { rows, width }, &few[..few.partition_point(|&it| it < rows as u32)]);
            bytes.clear();
            match self {
                Work::RasterzipEncode => raster.encode_u64(values, width, &mut bytes)?,
                Work::RasterzipDecode => raster.decode_u64(block, shape, &mut ints)?,
                Work::RasterzipDecodeRows => {
                    raster.decode_rows_u64(block, shape, few, Strategy::Partial, &mut ints)?;
                }
                Work::RadixzipEncode => radix.encode_u64(values, width, None, &mut bytes)?,
                Work::RadixzipDecode => radix.decode_u64(block, rows, width, None, &mut ints)?,
            }
            black_box((&bytes, &ints));
        }
        Ok(encoded.iter().map(Vec::len).sum())
    }
}

fn blocks() -> Result<Vec<Block>> {
    let flows = Dataset::synthetic(Config { flows: FLOWS, ..Config::default() }).flows;
    let flows = Attributes::of(&flows)?;
    let order = Order::Service.rows(&flows);
    let blocks = order.chunks(BLOCK_ROWS).flat_map(|rows| {
        flows.iter().map(|it| (rows.iter().map(|&row| it.values[row as usize]).collect(), it.width))
    });
    Ok(blocks.collect())
}
