//! The subcommands, one in each file.

mod ablate;
mod age;
mod archive;
mod collect;
mod collect_sender;
mod collect_trial;
mod compare_bitmaps;
mod compare_bitmaps_work;
mod compare_lzo;
mod compare_lzo_queries;
mod ipzip;
mod operators;
mod peers;
mod profile;
mod profile_data;
mod profile_trial;
mod radixzip;
mod rates;
mod scale;
mod soak;
mod spill;
mod text;
mod watch;

use std::io::Write;

use anyhow::Result;

/// Measures netfli's parts on your own flows or on synthetic traffic.
#[derive(Debug, clap::Parser)]
pub(crate) enum Command {
    /// What an archive and its questions cost without each paper's technique
    Ablate(ablate::Args),
    /// Time and memory of a narrow query and of a commit, as an archive gathers segments
    Age(age::Args),
    /// Size and speed of whole archives, by order, encoding, index and tier
    Archive(archive::Args),
    /// The highest loopback rate of flows that netfli and nfcapd collect without loss
    Collect(collect::Args),
    /// COMPAX beside WAH, PLWAH and Roaring: size, building and operations
    CompareBitmaps(compare_bitmaps::Args),
    /// RasterZip beside LZO and other codecs: size, speed and queries for ports
    CompareLzo(compare_lzo::Args),
    /// Searches, top lists, a series, ingest and size beside nfdump, DuckDB and ClickHouse
    ComparePeers(peers::Args),
    /// The same questions in SQL, beside DataFusion on Parquet: time and bytes read
    CompareSql(peers::sql::Args),
    /// Packed captures beside gzip, zstd and xz: size, speed and memory
    Ipzip(ipzip::Args),
    /// Operators on compressed blocks, beside the same on blocks that are decoded first
    Operators(operators::Args),
    /// Rewrite RasterZip's model of full and partial decoding, and judge it on flows
    Profile(profile::Args),
    /// Size and speed of RadixZip beside bzip2, alone and with a predictor column
    Radixzip(radixzip::Args),
    /// Time of rates with and without summaries, and of a bill for 500 customers
    Rates(rates::Args),
    /// Ingest, memory and queries as an archive of synthetic traffic grows
    Scale(scale::Args),
    /// A collector beside queries, upkeep and kills: is every flow there, and is memory flat?
    Soak(soak::Args),
    /// Time and memory of queries on flows with spoofed sources, with and without a tight limit
    Spill(spill::Args),
    /// Speed and memory of ingesting CSV and JSON, beside the same flows as nfcapd files
    Text(text::Args),
    /// A collector with 50 rules: lost flows, and the time from a datagram to the webhook
    Watch(watch::Args),
}

impl Command {
    pub(crate) fn run(&self, out: &mut (impl Write + Send)) -> Result<()> {
        match self {
            Command::Ablate(args) => ablate::run(args, out),
            Command::Age(args) => age::run(args, out),
            Command::Archive(args) => archive::run(args, out),
            Command::Collect(args) => collect::run(args, out),
            Command::CompareBitmaps(args) => compare_bitmaps::run(args, out),
            Command::CompareLzo(args) => compare_lzo::run(args, out),
            Command::ComparePeers(args) => peers::run(args, out),
            Command::CompareSql(args) => peers::sql::run(args, out),
            Command::Ipzip(args) => ipzip::run(args, out),
            Command::Operators(args) => operators::run(args, out),
            Command::Profile(args) => profile::run(args, out),
            Command::Radixzip(args) => radixzip::run(args, out),
            Command::Scale(args) => scale::run(args, out),
            Command::Soak(args) => soak::run(args, out),
            Command::Rates(args) => rates::run(args, out),
            Command::Spill(args) => spill::run(args, out),
            Command::Text(args) => text::run(args, out),
            Command::Watch(args) => watch::run(args, out),
        }
    }
}
