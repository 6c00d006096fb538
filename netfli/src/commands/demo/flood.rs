//! The demo's synthetic reflection flood, and the rules that find it.

use std::net::{IpAddr, Ipv4Addr};
use std::ops::Range;
use std::path::{Path, PathBuf};

use anyhow::Context;
use flow::synthetic::Config;
use flow::{Batch, BatchBuilder, Field, Value, proto};
use query::Searcher;
use watch::{AlertStore, Rules, TrialOptions};

pub(super) const VICTIM: Ipv4Addr = Ipv4Addr::new(10, 1, 2, 103);

/// The interface towards the victim, and its AS.
const VICTIM_INTERFACE: u64 = 5;
const VICTIM_AS: u64 = 64_512;

const MINUTE_MS: u64 = 60_000;
const FIRST_MINUTE: u64 = 16 * 60 + 20;
const MINUTES: u64 = 12;
const REFLECTORS: u64 = 100;

/// Each reflector has a flow in each minute.
pub(super) const RECORDS: u64 = MINUTES * REFLECTORS;

const RULES: &str = r#"# Rules for netfli's demo. They notify no one.

[[rule]]
name = "flood"
by = ["dst_ip"]
every = "1m"
distinct = ["src_ip"]
filter = "proto udp and dst net 10.1.0.0/16"
when = "bps > 20M and distinct > 20"

[[rule]]
name = "scan"
filter = "flags S and not flags A"
by = ["src_ip"]
every = "5m"
distinct = ["dst_ip", "dst_port"]
when = "distinct > 100"
"#;

pub(super) fn time_ms(day: &Config) -> Range<u64> {
    let start_ms = day.start_ms + FIRST_MINUTE * MINUTE_MS;
    start_ms..start_ms + MINUTES * MINUTE_MS
}

/// Answers of NTP servers, and from the third minute on of DNS servers too. The reflectors have
/// arbitrary addresses, which say nothing about their real owners.
pub(super) fn records(day: &Config) -> Batch {
    let mut records = BatchBuilder::new();
    for record in 0..RECORDS {
        let minute = record / REFLECTORS;
        let reflector = record % REFLECTORS;
        let scatter = |number: u64| (number + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 40;
        let is_dns = minute >= 2 && reflector.is_multiple_of(3);
        let (port, size) = if is_dns { (53, 1180 + scatter(reflector) % 290) } else { (123, 468) };
        let packets = 3000 + scatter(record) % 6000;
        let source = Ipv4Addr::from_bits(((11 + reflector) << 24 | scatter(reflector)) as u32);
        records.set(Field::SRC_IP, Value::Addr(IpAddr::V4(source)));
        records.set(Field::DST_IP, Value::Addr(IpAddr::V4(VICTIM)));
        let start_ms = time_ms(day).start + minute * MINUTE_MS;
        for (field, int) in [
            (Field::START_MS, start_ms),
            (Field::END_MS, start_ms + MINUTE_MS),
            (Field::PROTO, proto::UDP.into()),
            (Field::SRC_PORT, port),
            (Field::DST_PORT, 1024 + scatter(record + RECORDS) % 60_000),
            (Field::PACKETS, packets),
            (Field::BYTES, packets * size),
            (Field::SRC_AS, 64_497 + reflector % 14),
            (Field::DST_AS, VICTIM_AS),
            (Field::IN_IF, super::network::UPLINK),
            (Field::OUT_IF, VICTIM_INTERFACE),
        ] {
            records.set(field, Value::Int(int));
        }
        records.end_row();
    }
    records.finish()
}

/// Writes the rule file into the archive's folder, and returns its path.
pub(super) fn save_rules(folder: &Path) -> anyhow::Result<PathBuf> {
    let path = folder.join("rules.toml");
    std::fs::write(&path, RULES).with_context(|| path.display().to_string())?;
    Ok(path)
}

/// Keeps the alerts that the rules would have raised, as if a watcher had been running.
pub(super) fn save_alerts(folder: &Path, day: &Config) -> anyhow::Result<()> {
    let mut options = TrialOptions::default();
    options.signatures = 3;
    let time = day.start_ms..day.start_ms + day.span_ms;
    let alerts =
        watch::try_rules(&Searcher::open(folder)?, &RULES.parse::<Rules>()?, time, &options)?;
    Ok(AlertStore::of_archive(folder).import(alerts, watch::now_ms())?)
}
