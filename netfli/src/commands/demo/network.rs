//! The demo's synthetic network: two routers with their providers, customers, and a NAT.

use std::fmt::Write;
use std::net::{IpAddr, Ipv4Addr};
use std::path::{Path, PathBuf};

use anyhow::Context;
use flow::synthetic::Config;
use flow::{Batch, BatchBuilder, Column, Field, Value};

/// The network file in the archive's folder.
pub(super) const FILE: &str = "network.toml";

/// Each router's address, name, site and provider.
const ROUTERS: [(Ipv4Addr, &str, &str, &str); 2] = [
    (Ipv4Addr::new(198, 18, 0, 1), "edge1", "North", "Transit A"),
    (Ipv4Addr::new(198, 18, 0, 2), "edge2", "South", "Transit B"),
];

/// The generator's interfaces: the uplink, the servers, and then one for each subnet of workstations.
pub(super) const UPLINK: u64 = 1;
const SERVERS: u64 = 2;
const SUBNETS: u64 = 11;

/// Each customer has every third subnet.
const CUSTOMERS: [&str; 3] = ["acme", "birch", "cobalt"];

pub(super) const PUBLIC_ADDRESS: Ipv4Addr = Ipv4Addr::new(203, 0, 113, 7);
const FIRST_PORT: u64 = 40_000;
const BLOCK_PORTS: u64 = 512;
const BLOCKS: u64 = 4;
const HOURS: u64 = 24;
const HOUR_MS: u64 = 3_600_000;

/// An allocation and a release for each block in each hour.
pub(super) const NAT_RECORDS: u64 = 2 * BLOCKS * HOURS;

/// Only once the archive is there, since one is made in an empty folder alone.
pub(super) fn save(folder: &Path) -> anyhow::Result<PathBuf> {
    let path = folder.join(FILE);
    std::fs::write(&path, file()?).with_context(|| path.display().to_string())?;
    Ok(path)
}

pub(super) fn file() -> Result<String, std::fmt::Error> {
    let mut text = String::from("# A synthetic network, made up for netfli's demo.\n");
    writeln!(text, "inside = [\"10.0.0.0/8\", \"2001:db8::/32\"]")?;
    for (address, name, site, provider) in ROUTERS {
        writeln!(
            text,
            "\n[[router]]\naddress = \"{address}\"\nname = \"{name}\"\nsite = \"{site}\""
        )?;
        for index in UPLINK..=SERVERS + SUBNETS {
            writeln!(text, "\n[[router.interface]]\nindex = {index}\nname = \"ge-0/0/{index}\"")?;
            match index {
                UPLINK => writeln!(
                    text,
                    "speed = \"100M\"\nboundary = \"external\"\nprovider = \"{provider}\""
                ),
                _ => writeln!(text, "speed = \"1G\"\nboundary = \"internal\""),
            }?;
        }
    }
    for (place, name) in CUSTOMERS.into_iter().enumerate() {
        let subnets = (place as u64..SUBNETS).step_by(CUSTOMERS.len());
        let networks = subnets.flat_map(|subnet| {
            [format!("10.1.{subnet}.0/24"), format!("2001:db8:1:{subnet:x}::/64")]
        });
        writeln!(
            text,
            "\n[[customer]]\nname = \"{name}\"\nnetworks = {:?}",
            Vec::from_iter(networks)
        )?;
    }
    Ok(text)
}

/// Moves the flows of every third outside AS to the second router.
pub(super) fn route(flows: &mut Batch) {
    let int = |field, row| flows.get(field, row).and_then(Value::as_int);
    let router = |row| {
        let ends = [(Field::IN_IF, Field::SRC_AS), (Field::OUT_IF, Field::DST_AS)];
        let outside = ends.into_iter().find(|&(interface, _)| int(interface, row) == Some(UPLINK));
        let number = outside.and_then(|(_, number)| int(number, row));
        u64::from(ROUTERS[usize::from(number.is_some_and(|number| number % 3 == 1))].0.to_bits())
    };
    let exporters = (0..flows.rows()).map(router).collect();
    flows.insert(Field::EXPORTER, Column::narrow(Field::EXPORTER.kind(), exporters));
}

/// Blocks of ports that pass from one guest to the next every hour, and are free for ten minutes between.
pub(super) fn nat_records(day: &Config) -> Batch {
    const BLOCK_ALLOCATED: u64 = 16;
    const BLOCK_RELEASED: u64 = 17;
    let mut records = BatchBuilder::new();
    for holding in 0..BLOCKS * HOURS {
        let from_ms = day.start_ms + holding / BLOCKS * HOUR_MS + HOUR_MS / 12;
        let first_port = FIRST_PORT + holding % BLOCKS * BLOCK_PORTS;
        for (event, time_ms) in
            [(BLOCK_ALLOCATED, from_ms), (BLOCK_RELEASED, from_ms + HOUR_MS * 5 / 6)]
        {
            for (field, address) in [
                (Field::EXPORTER, ROUTERS[0].0),
                (Field::SRC_IP, Ipv4Addr::new(10, 2, 0, 10 + holding as u8)),
                (Field::NAT_SRC_IP, PUBLIC_ADDRESS),
            ] {
                records.set(field, Value::Addr(IpAddr::V4(address)));
            }
            for (field, int) in [
                (Field::START_MS, time_ms),
                (Field::END_MS, time_ms),
                (Field::NAT_EVENT, event),
                (Field::PORT_BLOCK_START, first_port),
                (Field::PORT_BLOCK_END, first_port + BLOCK_PORTS - 1),
            ] {
                records.set(field, Value::Int(int));
            }
            records.end_row();
        }
    }
    records.finish()
}
