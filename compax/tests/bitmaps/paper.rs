//! The worked examples of "Real-time creation of bitmap indexes on streaming network data".

#![expect(clippy::unusual_byte_groupings, reason = "digits are grouped by the words' fields")]

use compax::Codebook::{Compax, Compax2};
use compax::{Bitmap, BitmapBuilder, Codebook, IndexBuilder};

const ONES: u32 = 0x7fff_ffff;

/// The words for a bitmap given as verbatim 31-bit chunks.
fn words(codebook: Codebook, chunks: &[u32]) -> Vec<u32> {
    let universe = chunks.len() as u32 * 31;
    let mut builder = BitmapBuilder::new(codebook);
    for position in (0..universe).filter(|p| chunks[*p as usize / 31] >> (p % 31) & 1 == 1) {
        builder.push(position).unwrap();
    }
    builder.finish(universe).unwrap().words().to_vec()
}

#[test]
fn a_literal_is_its_chunk_behind_a_one() {
    let chunk = 0b0011100_11000010_00110000_00000000;
    assert_eq!(words(Compax, &[chunk]), [0b1_0011100_11000010_00110000_00000000]);
}

#[test]
fn a_zero_fill_counts_chunks_and_grows_by_look_back() {
    assert_eq!(words(Compax, &[0, 0, 0, 1])[0], 0b000_00000_00000000_00000000_00000011);
    assert_eq!(words(Compax, &[0, 0, 0, 0, 1])[0], 0b000_00000_00000000_00000000_00000100);
}

#[test]
fn only_compax2_has_a_one_fill() {
    assert_eq!(words(Compax2, &[ONES; 3]), [0b011_00000_00000000_00000000_00000011]);
    assert_eq!(words(Compax, &[ONES; 3]), [u32::MAX; 3]);
}

/// Figure 5: dirty bytes at places 3 and 1, the second with bit 9 set, around three empty chunks.
#[test]
fn three_wah_words_become_one_lfl() {
    let chunks = [0x2a << 24, 0, 0, 0, 1 << 9];
    assert_eq!(words(Compax, &chunks), [0b001_11_01_0_00101010_00000011_00000010]);
}

#[test]
fn an_lfl_around_ones_has_the_papers_header() {
    let chunks = [1 << 8, ONES, ONES, ONES, 1 << 16];
    assert_eq!(words(Compax2, &chunks), [0b001_01101_00000001_00000011_00000001]);
}

#[test]
fn an_flf_names_both_fills_and_the_dirty_byte() {
    let chunks = [ONES, 5, ONES, ONES, ONES];
    assert_eq!(words(Compax2, &chunks), [0b010_11000_00000001_00000101_00000011]);
    let chunks = [0, 0, 5 << 16, ONES];
    assert_eq!(words(Compax2, &chunks), [0b010_0_1_10_0_00000010_00000101_00000001]);
}

#[test]
fn packing_needs_one_dirty_byte_and_a_fill_below_256_chunks() {
    let around = |gap, last| words(Compax, &[vec![1], vec![0; gap], vec![last]].concat()).len();
    assert_eq!([around(255, 1), around(256, 1), around(255, 0x101)], [1, 3, 3]);
}

#[test]
fn a_trailing_zero_fill_never_adds_a_word() {
    assert_eq!(words(Compax, &[0; 300]), []);
    assert_eq!(words(Compax, &[1, 0, 0]).len(), 1);
    assert_eq!(words(Compax, &[0, 1, 0]).len(), 1);
}

/// Figure 4.
#[test]
fn rows_holding_five_or_seven_are_an_or_of_two_bitmaps() {
    let mut builder = IndexBuilder::new(Compax);
    for (row, value) in (0..).zip([1, 7, 0, 2, 6, 3, 6, 0, 5]) {
        builder.insert(value, row).unwrap();
    }
    let index = std::collections::BTreeMap::<u64, Bitmap>::from_iter(builder.finish(9).unwrap());
    assert!(index[&5].or(&index[&7]).iter().eq([1, 8]));
}
