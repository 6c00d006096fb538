//! Files of both layouts, from records.

use std::io::Read;

use formats::Compression::{self, *};

pub(crate) const COMPRESSIONS: [Compression; 5] = [Plain, Lzo, Bzip2, Lz4, Zstd];

/// Little-endian numbers, each with its width.
pub(crate) fn ints(values: &[(u64, usize)]) -> Vec<u8> {
    values.iter().flat_map(|&(int, width)| int.to_le_bytes().into_iter().take(width)).collect()
}

/// A record or an extension: its type, its whole length, its body.
pub(crate) fn tagged(kind: u16, body: &[u8]) -> Vec<u8> {
    [&ints(&[(kind.into(), 2), (body.len() as u64 + 4, 2)]), body].concat()
}

pub(crate) fn compress(compression: Compression, bytes: &[u8]) -> Vec<u8> {
    match compression {
        Plain => bytes.to_vec(),
        Lzo => lzokay::compress::compress(bytes).unwrap(),
        Lz4 => lz4_flex::block::compress(bytes),
        Zstd => zstd::bulk::compress(bytes, 1).unwrap(),
        Bzip2 => {
            let mut packed = Vec::new();
            let mut encoder = bzip2::read::BzEncoder::new(bytes, bzip2::Compression::fast());
            encoder.read_to_end(&mut packed).unwrap();
            packed
        }
        _ => panic!("no test writes {compression}"),
    }
}

fn block(kind: u64, compression: Compression, records: &[Vec<u8>]) -> Vec<u8> {
    let packed = compress(compression, &records.concat());
    let header = ints(&[(records.len() as u64, 4), (packed.len() as u64, 4), (kind, 2), (0, 2)]);
    [header, packed].concat()
}

/// Layout 1, with `per_block` records in each block.
pub(crate) fn file_16(
    compression: Compression,
    ident: &str,
    records: &[Vec<u8>],
    per_block: usize,
) -> Vec<u8> {
    let flags = match compression {
        Plain => 0,
        Lzo => 1,
        Bzip2 => 8,
        Lz4 => 16,
        _ => panic!("nfdump 1.6 has no {compression}"),
    };
    let blocks = records.chunks(per_block);
    let mut file = ints(&[(0xa50c, 2), (1, 2), (flags, 4), (blocks.len() as u64, 4)]);
    file.extend(ident.bytes());
    file.resize(276, 0);
    file.extend(blocks.flat_map(|records| block(2, compression, records)));
    file
}

/// Layout 2, with `per_block` records in each block.
pub(crate) fn file_17(
    compression: Compression,
    ident: &str,
    records: &[Vec<u8>],
    per_block: usize,
) -> Vec<u8> {
    let code = COMPRESSIONS.iter().position(|&known| known == compression).unwrap() as u64;
    let blocks: Vec<_> = records.chunks(per_block).map(|run| block(3, compression, run)).collect();
    let appendix_at = 40 + blocks.iter().map(Vec::len).sum::<usize>() as u64;
    let header = [
        ints(&[(0xa50c, 2), (2, 2), (0x0107_0100, 4), (1_700_000_000, 8), (code, 1), (0, 1)]),
        ints(&[(1, 2), (1, 4), (appendix_at, 8), (0, 4), (blocks.len() as u64, 4)]),
    ];
    let appendix = [tagged(0x8001, format!("{ident}\0").as_bytes()), tagged(0x8002, &[0; 144])];
    [header.concat(), blocks.concat(), block(3, compression, &appendix)].concat()
}

pub(crate) fn map(id: u16, extensions: &[u16], size: usize) -> Vec<u8> {
    let mut body = ints(&[(id.into(), 2), (size as u64, 2)]);
    body.extend(extensions.iter().flat_map(|id| id.to_le_bytes()));
    body.resize((body.len() + 2).next_multiple_of(4), 0);
    tagged(2, &body)
}

pub(crate) fn exporter(number: u64) -> Vec<u8> {
    tagged(7, &ints(&[(9, 4), (0, 8), (0xc000_0201, 8), (2, 2), (number, 2), (0, 4)]))
}

pub(crate) fn old_sampler(exporter: u64, id: i64, rate: u64) -> Vec<u8> {
    tagged(9, &ints(&[(id as u64, 4), (rate, 4), (0, 2), (exporter, 2)]))
}

pub(crate) fn sampler(exporter: u64, id: i64, taken: u64, skipped: u64) -> Vec<u8> {
    tagged(15, &ints(&[(exporter, 2), (0, 2), (id as u64, 8), (taken, 4), (skipped, 4)]))
}
