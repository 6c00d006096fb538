//! Files that are compressed as a whole.

use std::io::Write;

use formats::{Error, Reader};

type Compress = fn(&[u8]) -> Vec<u8>;

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    gzip.write_all(bytes).unwrap();
    gzip.finish().unwrap()
}

fn bzip2(bytes: &[u8]) -> Vec<u8> {
    let mut bzip2 = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    bzip2.write_all(bytes).unwrap();
    bzip2.finish().unwrap()
}

const ALL: [(&str, Compress); 4] = [
    ("gzip", gzip),
    ("bzip2", bzip2),
    ("zstd", |bytes| zstd::encode_all(bytes, 1).unwrap()),
    ("xz", |bytes| liblzma::encode_all(bytes, 1).unwrap()),
];

fn flows(bytes: &[u8]) -> Result<usize, Error> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    let mut reader = Reader::open(file.path())?;
    let flows = reader.by_ref().map(|batch| Ok(batch?.rows())).sum::<Result<_, _>>()?;
    assert_eq!(reader.bytes_read(), bytes.len() as u64);
    Ok(flows)
}

#[test]
fn every_stream_of_a_compressed_file_is_read() {
    for (name, compress) in ALL {
        let joined = [compress(b"tos,ttl\n1,2\n"), compress(b"3,4\n5,6\n")].concat();
        assert_eq!((flows(&joined).unwrap(), flows(&gzip(&joined)).unwrap()), (3, 3), "{name}");
    }
}

#[test]
fn a_cut_file_is_never_taken_for_a_whole_one() {
    for (name, compress) in ALL {
        let whole = compress(b"tos,ttl\n1,2\n3,4\n5,6\n7,8\n");
        for length in 6..whole.len() {
            let error = flows(&whole[..length]).unwrap_err().to_string();
            assert!(error.contains(&format!("the {name} data")), "{length}: {error}");
        }
    }
}

#[test]
fn layers_of_compression_have_a_limit() {
    let thrice = gzip(&gzip(&gzip(b"tos\n1\n")));
    assert_eq!(flows(&thrice).unwrap(), 1);
    assert!(flows(&gzip(&thrice)).unwrap_err().to_string().contains("more than 3 times"));
}
