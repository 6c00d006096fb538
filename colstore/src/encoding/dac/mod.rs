//! Directly addressable codes, after "DACs: Bringing direct access to variable-length codes".
//!
//! The first level holds the lowest bits of every code, and marks the codes that have more. Each
//! further level holds the next bits of the marked codes. Counters and the gaps between times are
//! mostly small and sometimes huge, so this is nearly as compact for them as an entropy coder. It
//! decodes several times as fast, and can decode single rows.

mod bits;
mod plan;

use std::ops::Range;

use flow::RowSet;

use self::plan::LevelPlan;
use super::{Estimate, LaneCodes, Packer, Shape, bitmap_to_set, keep_rows, planes};
use crate::error::{Fault, ensure};
use crate::word::{Word, Words, with_words};

/// The upper bits of a level's head say which codes go on in the next level.
const NONE_MARKED: u8 = 0;
const ALL_MARKED: u8 = 1;
const BITMAP: u8 = 2;
/// A bitmap without its zero bytes, after a bitmap of the bytes that are there.
const SPARSE_BITMAP: u8 = 3;
const WIDTH_BITS: u32 = 5;

/// Rows are decoded one by one if there are at least this many in the lane for each.
const ROWS_PER_PICK: usize = 24;

#[derive(Default)]
pub(super) struct Dac {
    /// The codes of the current level, and of the one above.
    levels: [Vec<u64>; 2],
}

struct Level<'a> {
    len: usize,
    width: usize,
    packed: &'a [u8],
    /// The codes that go on in the next level.
    marked: RowSet,
}

impl Packer for Dac {
    fn estimate(&mut self, codes: LaneCodes<'_>) -> Option<Estimate> {
        Some(LevelPlan::of(codes).estimate)
    }

    fn pack(&mut self, codes: LaneCodes<'_>, out: &mut Vec<u8>) {
        let [current, next] = &mut self.levels;
        let mut shift = 0;
        for (number, width) in LevelPlan::of(codes).widths.into_iter().enumerate() {
            let values = if number == 0 { codes.values } else { Words::U64(current) };
            let level = shift..shift + width;
            with_words!(values, values => pack_level(values, level, codes.shape, next, out));
            if next.is_empty() {
                return;
            }
            shift += width;
            std::mem::swap(current, next);
        }
    }

    fn unpack(&mut self, bytes: &[u8], shape: Shape, out: &mut Vec<u64>) -> Result<(), Fault> {
        self.unpack_levels(&parse(bytes, shape.rows)?, out);
        Ok(())
    }

    fn unpack_rows(
        &mut self,
        bytes: &[u8],
        shape: Shape,
        rows: &[u32],
        out: &mut Vec<u64>,
    ) -> Result<(), Fault> {
        let levels = parse(bytes, shape.rows)?;
        if rows.len() * ROWS_PER_PICK <= shape.rows {
            *out = pick(&levels, rows);
        } else {
            self.unpack_levels(&levels, out);
            keep_rows(out, rows);
        }
        Ok(())
    }
}

impl Dac {
    /// Decodes from the top level down, since each level completes the marked codes of the one below.
    fn unpack_levels(&mut self, levels: &[Level<'_>], out: &mut Vec<u64>) {
        let [current, upper] = &mut self.levels;
        for (number, level) in levels.iter().enumerate().rev() {
            let values = if number == 0 { &mut *out } else { &mut *current };
            if values.len() < level.len || number == 0 {
                values.resize(level.len, 0);
            }
            let values = &mut values[..level.len];
            bits::unpack(level.packed, level.width, values);
            let factor = 1 << level.width;
            for (&row, high) in level.marked.to_vec().iter().zip(&*upper) {
                values[row as usize] |= high.wrapping_mul(factor);
            }
            std::mem::swap(current, upper);
        }
    }
}

/// The codes of some rows. A marked code's row in the next level is its rank among the marked.
fn pick(levels: &[Level<'_>], rows: &[u32]) -> Vec<u64> {
    let Some((level, upper_levels)) = levels.split_first().filter(|_| !rows.is_empty()) else {
        return Vec::new();
    };
    let mut upper = pick(upper_levels, &level.marked.ranks(rows)).into_iter();
    let code = |&row: &u32| {
        let high = if level.marked.contains(row as usize) { upper.next() } else { None };
        bits::get(level.packed, level.width, level.len, row as usize)
            | high.unwrap_or(0) << level.width
    };
    rows.iter().map(code).collect()
}

/// Appends a level with some bits of `values`. Replaces the contents of `longer` with the values
/// that have further bits.
fn pack_level<W: Word>(
    values: &[W],
    level: Range<usize>,
    shape: Shape,
    longer: &mut Vec<u64>,
    out: &mut Vec<u8>,
) {
    let head = out.len();
    out.push(level.len() as u8);
    bits::pack(values, level.start, level.len(), out);
    longer.clear();
    if level.end < shape.bits() {
        let mut bitmap = Vec::with_capacity(values.len().div_ceil(8));
        let least = W::truncated(1 << level.end);
        planes::append_bitmap(values, least, W::truncated(u64::MAX), &mut bitmap);
        let rows = bitmap_to_set(&bitmap, values.len()).to_vec();
        longer.extend(rows.iter().map(|&row| values[row as usize].into()));
        out[head] |= write_marks(bitmap, rows.len(), values.len(), out) << WIDTH_BITS;
    }
}

/// Appends a bitmap that marks `count` of `len` codes in its shortest form, and returns that form.
fn write_marks(mut bitmap: Vec<u8>, count: usize, len: usize, out: &mut Vec<u8>) -> u8 {
    if count == 0 || count == len {
        return if count == 0 { NONE_MARKED } else { ALL_MARKED };
    }
    let used = bitmap.iter().filter(|&&byte| byte != 0).count();
    // The sparse form is slower to read, so it has to save an eighth.
    if used + bitmap.len().div_ceil(8) >= bitmap.len() - bitmap.len() / 8 {
        out.extend(bitmap);
        return BITMAP;
    }
    let used_bits =
        |bytes: &[u8]| bytes.iter().rfold(0, |bits, &byte| bits << 1 | u8::from(byte != 0));
    out.extend(bitmap.chunks(8).map(used_bits));
    let mut kept = 0;
    for at in 0..bitmap.len() {
        bitmap[kept] = bitmap[at];
        kept += usize::from(bitmap[at] != 0);
    }
    out.extend_from_slice(&bitmap[..used]);
    SPARSE_BITMAP
}

fn parse(mut bytes: &[u8], mut len: usize) -> Result<Vec<Level<'_>>, Fault> {
    let mut levels = Vec::new();
    let mut all_bits = 0;
    loop {
        let head = take(&mut bytes, 1)?[0];
        let width = usize::from(head) % (1 << WIDTH_BITS);
        all_bits += width;
        let is_sound =
            width <= bits::MAX_WIDTH && all_bits <= 64 && (width > 0 || levels.is_empty());
        ensure(is_sound, "a level has an impossible width")?;
        let packed = take(&mut bytes, bits::packed_len(len, width))?;
        let marked = match head >> WIDTH_BITS {
            NONE_MARKED => RowSet::default(),
            ALL_MARKED => RowSet::all(len),
            BITMAP => bitmap_to_set(take(&mut bytes, len.div_ceil(8))?, len),
            SPARSE_BITMAP => {
                let used =
                    bitmap_to_set(take(&mut bytes, len.div_ceil(64))?, len.div_ceil(8)).to_vec();
                let mut bitmap = vec![0; len.div_ceil(8)];
                for (&at, &byte) in used.iter().zip(take(&mut bytes, used.len())?) {
                    bitmap[at as usize] = byte;
                }
                bitmap_to_set(&bitmap, len)
            }
            _ => return Err(Fault::damaged("a level has an unknown form")),
        };
        let next_len = marked.len();
        levels.push(Level { len, width, packed, marked });
        if next_len == 0 {
            return ensure(bytes.is_empty(), "bytes follow the last level").map(|()| levels);
        }
        len = next_len;
    }
}

fn take<'a>(bytes: &mut &'a [u8], len: usize) -> Result<&'a [u8], Fault> {
    bytes.split_off(..len).ok_or_else(|| Fault::damaged("a level ends early"))
}
