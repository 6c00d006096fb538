//! Cut, damaged and foreign files give errors that say what is wrong and where.

use std::os::unix::fs::FileExt;
use std::path::Path;

use formats::Compression::{Lz4, Plain};
use formats::{Error, ReadOptions, Reader};

use super::read;
use super::records::Maker;
use super::writer::*;
use crate::common::Outcome;

/// A small file of each layout and compression, with three flows in two blocks.
fn files() -> Vec<Vec<u8>> {
    let (mut new, _) = Maker::new(1).flows_17(&[&[1, 2, 18], &[3, 28], &[2, 29]]);
    new.splice(0..0, [exporter(1), sampler(1, -1, 1, 9)]);
    let (mut old, _) = Maker::new(1).flows_16(10, &[&[4, 37], &[48], &[4, 37]]);
    old.insert(0, old_sampler(1, -1, 10));
    let olds = COMPRESSIONS[..4].iter().map(|&compression| file_16(compression, "a", &old, 4));
    olds.chain(COMPRESSIONS.map(|compression| file_17(compression, "a", &new, 4))).collect()
}

fn count(path: &Path) -> Result<usize, Error> {
    Reader::open(path)?.map(|batch| Ok(batch?.rows())).sum()
}

#[track_caller]
fn refused(bytes: &[u8], cause: &str) {
    let error = read(bytes).unwrap_err().to_string();
    assert!(error.contains(cause), "{error}");
}

fn changed(mut file: Vec<u8>, at: usize, bytes: &[u8]) -> Vec<u8> {
    file[at..at + bytes.len()].copy_from_slice(bytes);
    file
}

#[test]
fn a_file_cut_at_any_length_is_reported_as_cut_there() {
    for bytes in files() {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, &bytes).unwrap();
        for length in (1..bytes.len() as u64).rev() {
            file.as_file().set_len(length).unwrap();
            let error = count(file.path()).unwrap_err().to_string();
            assert!(
                error.contains("is cut") && error.contains(&format!("byte {length}")),
                "{error}"
            );
        }
    }
}

#[test]
fn no_flipped_bit_causes_a_panic_or_an_extra_flow() {
    // Inside a pool, the reader's small jobs run without waking another thread.
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    for bytes in files() {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, &bytes).unwrap();
        pool.install(|| {
            for (at, &byte) in (0..).zip(&bytes) {
                for bit in 0..8 {
                    file.as_file().write_all_at(&[byte ^ 1 << bit], at).unwrap();
                    match count(file.path()) {
                        Ok(flows) => assert!(flows <= 3, "bit {bit} of byte {at}"),
                        Err(error) => assert!(!error.to_string().contains(char::is_control)),
                    }
                }
                file.as_file().write_all_at(&[byte], at).unwrap();
            }
        });
    }
}

#[test]
fn layouts_that_are_not_known_are_named() {
    let (old, new) = (files().swap_remove(0), files().swap_remove(4));
    refused(&changed(new.clone(), 2, &[3]), "nfdump 1.8");
    refused(&changed(new.clone(), 2, &[9]), "unknown layout 9 at byte 2");
    refused(&changed(new.clone(), 16, &[5]), "unknown compression 5 at byte 16");
    refused(&changed(new.clone(), 17, &[1]), "encrypted");
    refused(&changed(new.clone(), 0, &[0xa5, 0x0c, 0, 2]), "big-endian");
    refused(&changed(new, 18, &[0; 22]), "still being written");
    refused(&changed(old, 276 + 8, &[1]), "nfdump 1.5");
}

#[test]
fn foreign_files_are_named() {
    refused(b"", "the file is empty");
    refused(b"PK\x03\x04", "a zip file or a workbook");
    refused(b"\xd4\xc3\xb2\xa1\x02\0", "the capture is cut or damaged");
    refused(b"\x7fELF\x02\x01", "the format is not known");
}

#[test]
fn damaged_blocks_are_reported_with_their_offset() {
    let file = files().swap_remove(4);
    refused(&changed(file.clone(), 40, &[0xff; 4]), "byte 40 is damaged: it holds 4 records but");
    refused(&changed(file.clone(), 44, &[0xff; 4]), "claims 4294967295 bytes");
    refused(&changed(file.clone(), 48, &[9]), "unknown type 9");
    refused(&changed(file.clone(), 54, &[0, 0]), "byte 0 of its contents has an impossible length");
    refused(&changed(file, 36, &[3]), "2 blocks end at byte");
}

#[test]
fn a_block_that_unpacks_to_more_than_the_limit_is_refused() {
    let records = vec![tagged(8, &[0; 60_000]); 90];
    for &compression in &COMPRESSIONS[1..] {
        refused(&file_17(compression, "a", &records, 90), "data of at most 5 MiB");
    }
}

#[test]
fn damaged_records_are_refused_rather_than_guessed_at() {
    let flow = |extension| Maker::new(1).record_17(&[extension]);
    let old_flow = Maker::new(1).record_16(10, 0, 7, &[]);
    let samplers = (0..=65_536).map(|id| sampler(1, id, 1, 1)).collect();
    for (records, cause) in [
        (vec![flow(tagged(99, &[]))], "unknown extension 99"),
        (vec![flow(tagged(1, &[0; 40]))], "extension 1 that is too short"),
        (vec![flow(vec![2, 0, 99, 0])], "not filled exactly"),
        (vec![tagged(11, &[0; 4])], "too short"),
        (vec![old_flow.clone()], "map 7, which has not been defined"),
        (vec![map(7, &[5], 8), old_flow.clone()], "too short"),
        (vec![map(7, &[30], 0), old_flow], "unknown extension 30"),
        (vec![map(7, &[4; 65], 0)], "limit of 64 extensions"),
        (samplers, "limit of 65536 samplers"),
    ] {
        refused(&file_17(Plain, "a", &records, usize::MAX), cause);
    }
}

#[test]
fn flows_before_the_damage_come_first_and_nothing_follows_it() {
    let (mut records, _) = Maker::new(1).flows_17(&[&[1u16, 2][..]; 30]);
    records[21] = tagged(11, &[]);
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, file_17(Lz4, "a", &records, 1)).unwrap();
    let outcomes: Vec<_> = Reader::open(file.path()).unwrap().map(|batch| batch.is_ok()).collect();
    assert_eq!(outcomes, [&[true; 21][..], &[false]].concat());
}

#[test]
fn a_newline_after_the_last_block_is_passed_over_with_a_warning() {
    for file in files() {
        let outcome = Outcome::read(&[&file[..], b"\n"].concat(), &ReadOptions::default()).unwrap();
        assert_eq!(outcome.show("proto").len(), 3);
        // Nothing reads what follows the appendix of a 1.7 file.
        if file[2] == 1 {
            assert_eq!(outcome.warnings, ["bytes passed over after the last block: 1"]);
        }
    }
}

#[test]
fn the_sound_blocks_of_a_cut_or_damaged_file_can_be_salvaged() {
    let (flows, _) = Maker::new(1).flows_17(&[&[1, 2][..]; 3]);
    let whole = file_17(Plain, "a", &flows, 1);
    let block = 12 + flows[0].len();
    let cut = whole[..40 + 2 * block + 20].to_vec();
    // The size of the second block's record.
    let damaged = changed(whole, 40 + block + 14, &[0xff; 2]);
    let mut options = ReadOptions::default();
    options.salvage = true;
    for (file, warning) in [(cut, "salvaged 2 flows"), (damaged, "left out: 1")] {
        assert!(read(&file).is_err());
        let outcome = Outcome::read(&file, &options).unwrap();
        assert_eq!(outcome.show("proto").len(), 2);
        assert!(outcome.warnings.concat().contains(warning), "{:?}", outcome.warnings);
    }
    assert!(Outcome::read(&file_17(Plain, "a", &flows, 1)[..50], &options).is_err());
}
