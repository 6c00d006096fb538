use std::fs;

use colstore::{Archive, Disk, Error, Indexing, Options, Writer};
use flow::synthetic::awkward;

use super::{archived, file_names, read_all, verify};

#[test]
fn every_cut_and_every_flipped_byte_is_found_and_never_read_as_data() {
    for index in [Indexing::Coarse, Indexing::Exact] {
        let folder = archived(&[awkward(3, 12)], Options::default().with_index(index));
        let right = read_all(folder.path()).unwrap();
        for path in file_names(folder.path()).into_iter().map(|name| folder.path().join(name)) {
            let whole = fs::read(&path).unwrap();
            for at in 0..whole.len() {
                let mut flipped = whole.clone();
                flipped[at] ^= 1 << (at % 8);
                for damaged in [&flipped[..], &whole[..at]] {
                    fs::write(&path, damaged).unwrap();
                    let error = verify(folder.path()).unwrap_err();
                    assert!(
                        matches!(&error, Error::Damaged { path: named, .. } if *named == path),
                        "{error}"
                    );
                    assert!(read_all(folder.path()).ok().is_none_or(|read| read == right));
                }
            }
            fs::write(&path, whole).unwrap();
        }
    }
}

#[test]
fn a_missing_or_exchanged_segment_is_named() {
    let folder = archived(&[awkward(1, 200)], Options::default().with_segment_rows(100));
    let archive = Archive::open(Disk::open(folder.path())).unwrap();
    let [first, second] = [0, 1].map(|at| folder.path().join(archive.segments()[at].name()));
    fs::rename(&second, &first).unwrap();
    let open = |at: usize| archive.open_segment(&archive.segments()[at]).err();
    assert!(matches!(open(0), Some(Error::Damaged { path, .. }) if path == first));
    assert!(matches!(open(1), Some(Error::Io { path, .. }) if path == second));
}

#[test]
fn a_newer_format_is_refused_as_newer() {
    let folder = archived(&[], Options::default());
    let path = folder.path().join("manifest");
    let mut bytes = fs::read(&path).unwrap();
    bytes.truncate(bytes.len() - 4);
    bytes[8] += 1;
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    fs::write(&path, bytes).unwrap();
    assert!(matches!(verify(folder.path()), Err(Error::Newer { .. })));
}

#[test]
fn a_writer_leaves_segments_alone_whose_manifest_is_lost_or_damaged() {
    let folder = archived(&[awkward(1, 100)], Options::default());
    let open = || Writer::open(Disk::open(folder.path()), Options::default()).err();
    fs::write(folder.path().join("manifest"), "").unwrap();
    assert!(matches!(open(), Some(Error::Damaged { .. })));
    fs::remove_file(folder.path().join("manifest")).unwrap();
    assert!(matches!(open(), Some(Error::NotEmpty { .. })));
    assert!(file_names(folder.path()).iter().any(|name| name.ends_with(".segment")));
}
