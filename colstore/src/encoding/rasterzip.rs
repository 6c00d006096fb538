//! The adapter to the `rasterzip` crate.

use rasterzip::{Codec, Strategy};

use super::{Estimate, LaneCodes, Packer, Shape};
use crate::error::Fault;

#[derive(Default)]
pub(super) struct RasterZip(Codec);

fn matrix(shape: Shape) -> rasterzip::Shape {
    rasterzip::Shape { rows: shape.rows, width: shape.width() }
}

impl Packer for RasterZip {
    fn estimate(&mut self, codes: LaneCodes<'_>) -> Option<Estimate> {
        let bytes = self.0.encoded_len_u64(codes.values, codes.shape.width()).ok()?;
        // Sub-blocks without long runs are just copied, so bytes that hardly shrink decode quickly.
        let raw_bytes = codes.shape.rows * codes.shape.width();
        let expanded_bytes = bytes.min(raw_bytes.saturating_sub(bytes / 2));
        Some(Estimate { bytes, nanos: (codes.shape.rows + expanded_bytes * 2) / 8 })
    }

    fn pack(&mut self, codes: LaneCodes<'_>, out: &mut Vec<u8>) {
        self.0
            .encode_u64(codes.values, codes.shape.width(), out)
            .expect("codes are 1 to 8 bytes wide");
    }

    fn unpack(&mut self, bytes: &[u8], shape: Shape, out: &mut Vec<u64>) -> Result<(), Fault> {
        self.0.decode_u64(bytes, matrix(shape), out).map_err(Fault::damaged)
    }

    fn unpack_bytes(&mut self, bytes: &[u8], shape: Shape) -> Result<Vec<u8>, Fault> {
        let mut codes = Vec::new();
        self.0.decode(bytes, matrix(shape), &mut codes).map_err(Fault::damaged)?;
        Ok(codes)
    }

    fn unpack_rows(
        &mut self,
        bytes: &[u8],
        shape: Shape,
        rows: &[u32],
        out: &mut Vec<u64>,
    ) -> Result<(), Fault> {
        self.0
            .decode_rows_u64(bytes, matrix(shape), rows, Strategy::Adaptive, out)
            .map_err(Fault::damaged)
    }
}
