//! The origin AS of each prefix, from a routing table in MRT format (RFC 6396).

use std::io::{BufRead, BufReader, Read};

use ahash::AHashMap;
use bgpkit_parser::BgpkitParser;
use bzip2::read::MultiBzDecoder;
use flate2::read::MultiGzDecoder;
use flow::Prefix;

use crate::BadFile;

/// Reads a table dump, which may be compressed with gzip or bzip2. Of a prefix's routes, the first
/// with a single origin counts. Default routes are left out, since they would claim every address.
pub fn read_routes(file: impl Read) -> Result<Vec<(Prefix, u32)>, BadFile> {
    let mut file = BufReader::new(file);
    let start = file.fill_buf().map_err(|cause| BadFile::new(None, cause))?;
    match start {
        [0x1f, 0x8b, ..] => origins(MultiGzDecoder::new(file)),
        [b'B', b'Z', b'h', ..] => origins(MultiBzDecoder::new(file)),
        _ => origins(file),
    }
}

fn origins(table: impl Read) -> Result<Vec<(Prefix, u32)>, BadFile> {
    let mut origins = AHashMap::new();
    for route in BgpkitParser::from_reader(BufReader::new(table)).into_fallible_route_iter() {
        let route = route.map_err(|fault| {
            BadFile::new(None, format!("not a whole routing table in MRT format: {}", fault.error))
        })?;
        let network = route.prefix.prefix;
        let prefix = Prefix::new(network.addr(), network.prefix_len());
        let origin = route.as_path.and_then(|path| path.get_origin_opt());
        if let Some((prefix, origin)) = prefix.filter(|prefix| prefix.bits() > 0).zip(origin) {
            origins.entry(prefix).or_insert(origin.to_u32());
        }
    }
    if origins.is_empty() {
        return Err(BadFile::new(None, "it has no routes with an origin AS"));
    }
    Ok(origins.into_iter().collect())
}
