//! The files and archives that the gate's cases read. Making them is not counted.

use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::Result;
use bench_harness::{Dataset, Run, write_nfcapd, write_spoofed_nfcapd};
use flow::Field;
use flow::synthetic::{Config, Shape};
use formats::wire::Encoder;
use ipzip::synthetic::{Mix, Traffic, write_pcap};

/// Enough for several blocks, and for the choice of order to be made on a sample.
const INGESTED_FLOWS: u64 = 100_000;
/// Enough that starting the process is a small part of a query.
const QUERIED_FLOWS: u64 = 500_000;
const COLD_FLOWS: u64 = 20_000;
const CAPTURE_BYTES: u64 = 4_000_000;
const SNAP_LEN: u32 = 96;
const PROBED_ADDRESSES: usize = 200;

/// For each shape, makes the folder of files `SHAPE`, the archive `SHAPE.archive`, and a small one,
/// `SHAPE.small`. Also makes `backbone.ipfix`, `.csv`, `.ndjson`, `.exact` and `.cold`,
/// `spoofed.archive`, the filter `addresses`, and `office.pcap` and `.ipz`.
pub(super) fn prepare(folder: &Path, netfli: &Path) -> Result<()> {
    let run = |args: &[&str]| Run::of(Command::new(netfli).args(args).current_dir(folder));
    for (name, shape) in [("enterprise", Shape::Enterprise), ("backbone", Shape::Backbone)] {
        let config = |flows| Config { shape, flows, ..Config::default() };
        write_nfcapd(config(INGESTED_FLOWS), &folder.join(name), |_| ())?;
        for (kind, flows) in [("archive", QUERIED_FLOWS), ("small", COLD_FLOWS)] {
            let files = format!("{name}.{flows}");
            write_nfcapd(config(flows), &folder.join(&files), |_| ())?;
            run(&["ingest", "-w", &format!("{name}.{kind}"), &files])?;
        }
    }
    let spoofed = Config { flows: QUERIED_FLOWS, ..Config::default() };
    write_spoofed_nfcapd(spoofed, &folder.join("spoofed"))?;
    run(&["ingest", "-w", "spoofed.archive", "spoofed"])?;
    run(&["ingest", "-w", "backbone.exact", "--index", "exact", "backbone"])?;
    run(&["ingest", "-w", "backbone.cold", "backbone"])?;
    run(&["compact", "-w", "backbone.cold", "--cold"])?;
    for form in ["csv", "ndjson"] {
        let text = run(&["query", "-r", "backbone.small", "-o", form])?.text;
        fs::write(folder.join(format!("backbone.{form}")), text)?;
    }

    let config = Config { shape: Shape::Backbone, flows: INGESTED_FLOWS, ..Config::default() };
    let (flows, mut ipfix) = (Dataset::synthetic(config).flows, Vec::new());
    let export_secs = ((config.start_ms + config.span_ms) / 1000) as u32;
    Encoder::new().encode(&flows, export_secs, |datagram, _| ipfix.extend_from_slice(datagram));
    fs::write(folder.join("backbone.ipfix"), ipfix)?;

    let mut capture = Vec::new();
    write_pcap(Traffic::new(Mix::Office, 0), SNAP_LEN, CAPTURE_BYTES, &mut capture)?;
    fs::write(folder.join("office.pcap"), capture)?;
    run(&["pcap", "pack", "office.pcap", "-w", "office.ipz"])?;

    // Hosts of another day: the index has to be searched for each, and rules out most blocks.
    let others = Dataset::synthetic(Config { seed: 1, flows: COLD_FLOWS, ..config }).flows;
    let addresses: Vec<_> = (0..PROBED_ADDRESSES)
        .filter_map(|row| others.get(Field::SRC_IP, row))
        .map(|address| address.display(Field::SRC_IP.kind()).to_string())
        .collect();
    Ok(fs::write(folder.join("addresses"), format!("ip in [{}]", addresses.join(" ")))?)
}
