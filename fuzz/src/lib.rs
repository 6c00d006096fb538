//! A fuzz target for each parser and decoder. `cargo xtask fuzz` runs them.

mod archives;
mod codecs;
mod datagrams;
mod files;
mod languages;

use flow::Batch;
use flow::synthetic::{Config, Shape, Traffic};

/// One way in for bytes that cannot be trusted.
pub struct Target {
    /// What it is called on the command line.
    pub name: &'static str,
    /// Reads an input, and panics on a fault of the reader. `None` if the input is refused.
    pub run: fn(&[u8]) -> Option<()>,
    /// Sound inputs to start from.
    pub seeds: fn() -> Vec<Vec<u8>>,
}

/// All of them.
pub const TARGETS: &[Target] = &[
    datagrams::DATAGRAMS,
    datagrams::TEMPLATES,
    files::NFCAPD,
    files::FLOW_TOOLS,
    files::TEXT,
    files::CAPTURES,
    languages::FILTERS,
    languages::TABLES,
    codecs::RASTERZIP,
    codecs::COMPAX,
    codecs::RADIXZIP,
    codecs::WAVELET,
    codecs::IPZIP,
    archives::SEGMENT,
    archives::MANIFEST,
    archives::PARTITION,
    archives::SUMMARY,
    archives::INPUTS,
    archives::UNLISTED,
    archives::EXPORTERS,
    archives::LOG,
];

fn traffic(flows: u64) -> Batch {
    let mut all = Batch::default();
    let config = Config { shape: Shape::Backbone, flows, ..Config::default() };
    Traffic::new(config).for_each(|flows| all.append(&flows));
    all
}

/// Holds a batch to its rules, and spells every value.
fn inspect(flows: &Batch) {
    let fields: Vec<_> = flows.columns().map(|(field, _)| field).collect();
    assert!(flows.columns().all(|(_, column)| column.len() == flows.rows()));
    let ends = [0, flows.rows().saturating_sub(1) as u32];
    flow::spell::csv_rows(&flows.gather(&ends[..flows.rows().min(2)]), &fields, &mut Vec::new());
}

/// Several parts as one input, each after its length.
fn joined(parts: &[impl AsRef<[u8]>]) -> Vec<u8> {
    let framed = |part: &[u8]| [&(part.len() as u16).to_be_bytes(), part].concat();
    parts.iter().flat_map(|part| framed(part.as_ref())).collect()
}

/// The next of the parts of [`joined`].
fn next_part<'a>(input: &mut &'a [u8]) -> Option<&'a [u8]> {
    let (len, rest) = input.split_first_chunk()?;
    let part;
    (part, *input) = rest.split_at(rest.len().min(u16::from_be_bytes(*len).into()));
    Some(part)
}

fn words(words: &[u32]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_be_bytes()).collect()
}

#[cfg(test)]
mod tests {
    /// A seed that was refused would leave the fuzzer at the front door.
    #[test]
    fn every_seed_is_read_to_its_end() {
        let mut refused = Vec::new();
        for target in super::TARGETS {
            let seeds = (target.seeds)();
            assert!(!seeds.is_empty());
            for (number, seed) in seeds.iter().enumerate() {
                if (target.run)(seed).is_none() {
                    refused.push((target.name, number));
                }
            }
        }
        assert_eq!(refused, []);
    }
}
