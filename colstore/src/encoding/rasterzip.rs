//! The adapter to the `rasterzip` crate.

use rasterzip::{Codec, Strategy};

use super::{Estimate, LaneCodes, Packer, Shape, planes};
use crate::error::Fault;
use crate::word::{Words, with_words};

#[derive(Default)]
pub(super) struct RasterZip {
    codec: Codec,
    planes: Vec<u8>,
}

fn matrix(shape: Shape) -> rasterzip::Shape {
    rasterzip::Shape { rows: shape.rows, width: shape.width() }
}

/// The byte planes of the codes, highest first. RasterZip encodes planes as one sequence, so these
/// give the same block, as values of one byte, as the codes do.
fn to_planes<'a>(codes: LaneCodes<'a>, buffer: &'a mut Vec<u8>) -> &'a [u8] {
    if let Words::U8(bytes) = codes.values {
        return bytes;
    }
    buffer.resize(codes.shape.rows * codes.shape.width(), 0);
    for (byte, plane) in buffer.rchunks_mut(codes.shape.rows).enumerate() {
        with_words!(codes.values, values => planes::split(values, byte, plane));
    }
    buffer
}

impl Packer for RasterZip {
    fn estimate(&mut self, codes: LaneCodes<'_>) -> Option<Estimate> {
        let bytes = self.codec.encoded_len(to_planes(codes, &mut self.planes), 1).ok()?;
        // Sub-blocks without long runs are just copied, so bytes that hardly shrink decode quickly.
        let raw_bytes = codes.shape.rows * codes.shape.width();
        let expanded_bytes = bytes.min(raw_bytes.saturating_sub(bytes / 2));
        Some(Estimate { bytes, nanos: (codes.shape.rows + expanded_bytes * 2) / 8 })
    }

    fn pack(&mut self, codes: LaneCodes<'_>, out: &mut Vec<u8>) {
        self.codec.encode(to_planes(codes, &mut self.planes), 1, out).expect("1 is a valid width");
    }

    fn unpack(&mut self, bytes: &[u8], shape: Shape, out: &mut Vec<u64>) -> Result<(), Fault> {
        self.codec.decode_u64(bytes, matrix(shape), out).map_err(Fault::damaged)
    }

    fn unpack_bytes(&mut self, bytes: &[u8], shape: Shape) -> Result<Vec<u8>, Fault> {
        let mut codes = Vec::new();
        self.codec.decode(bytes, matrix(shape), &mut codes).map_err(Fault::damaged)?;
        Ok(codes)
    }

    fn unpack_rows(
        &mut self,
        bytes: &[u8],
        shape: Shape,
        rows: &[u32],
        out: &mut Vec<u64>,
    ) -> Result<(), Fault> {
        self.codec
            .decode_rows_u64(bytes, matrix(shape), rows, Strategy::Adaptive, out)
            .map_err(Fault::damaged)
    }
}
