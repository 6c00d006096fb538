//! The scan and the worm. Their sizes are capped, so their flows are planned ahead.

use std::collections::HashSet;
use std::net::IpAddr;
use std::ops::Range;

use super::Config;
use super::dice::Dice;
use super::network::{Host, WORKSTATIONS};
use super::record::{ACK, FIN, PSH, RST, Record, SYN};
use crate::proto::TCP;

/// No service has this port, and it lies below all ephemeral and peer ports.
const WORM_PORT: u16 = 5554;
const SCANNED_PORTS: [u16; 16] =
    [21, 22, 23, 25, 80, 110, 135, 139, 443, 445, 1433, 3306, 3389, 5432, 5900, 8080];
/// As shares of the span.
const SCAN_START: f64 = 0.13;
const SCAN_LENGTH: f64 = 0.01;
/// Each incident has one probe for this many flows. A probe makes at most two flows.
const FLOWS_PER_PROBE: u64 = 100;
const MOST_WORM_PROBES: u64 = 1000;
const MOST_SCAN_PROBES: u64 = WORKSTATIONS as u64 * SCANNED_PORTS.len() as u64;

/// What is hidden in the traffic. Both incidents shrink with it: 10,000 flows hold 100 probes of
/// each, and fewer than 100 flows hold none.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Incidents {
    /// Sends a SYN to the well-known ports of one host after another, and nothing else.
    pub scanner: IpAddr,
    /// The time that the scan takes.
    pub scan_ms: Range<u64>,
    /// The host at which the worm starts.
    pub worm_origin: IpAddr,
    /// The TCP port on which the worm spreads. No other traffic uses it.
    pub worm_port: u16,
    /// Every host that the worm reaches, without its origin, in order of time.
    pub infections: Vec<Infection>,
}

/// The earliest flow to a host's worm port from a host that was reached by the time it started.
/// No two flows to that port start at the same time. Only some of the hosts pass the worm on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Infection {
    /// The flow's destination.
    pub host: IpAddr,
    /// The flow's source.
    pub parent: IpAddr,
    /// The flow's start.
    pub start_ms: u64,
}

/// The incidents, and their flows by end time.
pub(super) fn plan(config: &Config, dice: &mut Dice) -> (Incidents, Vec<Record>) {
    let mut records = Vec::new();
    scan(config, dice, &mut records);
    let origin = any_workstation(dice);
    let infections = worm(config, origin, dice, &mut records);
    records.sort_by_key(|record| record.end_ms);
    let incidents = Incidents {
        scanner: Host::SCANNER.addr.into(),
        scan_ms: time_at(config, SCAN_START)..time_at(config, SCAN_START + SCAN_LENGTH),
        worm_origin: origin.addr.into(),
        worm_port: WORM_PORT,
        infections,
    };
    (incidents, records)
}

fn any_workstation(dice: &mut Dice) -> Host {
    Host::workstation(dice.within(0..WORKSTATIONS), false)
}

/// The time at which a share of the span has passed.
fn time_at(config: &Config, share: f64) -> u64 {
    config.start_ms + ((config.last_ms() - config.start_ms) as f64 * share) as u64
}

fn syn(src: Host, src_port: u16, dst: Host, dst_port: u16, at_ms: u64) -> Record {
    Record {
        start_ms: at_ms,
        end_ms: at_ms,
        src,
        dst,
        src_port,
        dst_port,
        proto: TCP,
        tcp_flags: SYN,
        tos: 0,
        packets: 1,
        bytes: 44,
    }
}

fn refusal(probe: &Record) -> Record {
    Record { tcp_flags: RST | ACK, bytes: 40, ..probe.mirrored() }
}

fn scan(config: &Config, dice: &mut Dice, out: &mut Vec<Record>) {
    let probes = (config.flows / FLOWS_PER_PROBE).min(MOST_SCAN_PROBES);
    let src_port = dice.within(40_000..60_000) as u16;
    let targets = (0..WORKSTATIONS).flat_map(|host| SCANNED_PORTS.map(|port| (host, port)));
    for (index, (host, port)) in (0..probes).zip(targets) {
        let at_ms = time_at(config, SCAN_START + SCAN_LENGTH * index as f64 / probes as f64);
        let probe = syn(Host::SCANNER, src_port, Host::workstation(host, false), port, at_ms);
        out.push(probe);
        if dice.percent(20) {
            out.push(refusal(&probe));
        }
    }
}

fn worm(config: &Config, origin: Host, dice: &mut Dice, out: &mut Vec<Record>) -> Vec<Infection> {
    let probes = (config.flows / FLOWS_PER_PROBE).min(MOST_WORM_PROBES);
    let mut infections = Vec::new();
    let mut reached = HashSet::from([origin.addr]);
    let mut spreaders = vec![origin];
    let mut earliest_ms = config.start_ms;
    for index in 0..probes {
        // The root makes the probes come ever faster.
        let share = 0.58 + 0.08 * (index as f64 / probes as f64).sqrt();
        let start_ms = time_at(config, share).max(earliest_ms);
        if start_ms >= config.last_ms() {
            break;
        }
        earliest_ms = start_ms + 1;

        // A fresh victim is the most eager, which makes for many generations.
        let newest = spreaders.len() as u32 - 1;
        let spreader = if dice.percent(25) { newest } else { dice.within(0..newest + 1) };
        let (src, dst) = (spreaders[spreader as usize], any_workstation(dice));
        if src.addr == dst.addr {
            continue;
        }
        let mut probe = syn(src, 49_152 + index as u16, dst, WORM_PORT, start_ms);
        let is_new = reached.insert(dst.addr);
        let reply = if is_new && infections.len() % 4 == 0 {
            spreaders.push(dst);
            let end_ms = start_ms.saturating_add(dice.within(200..900).into());
            let (end_ms, tcp_flags) = (end_ms.min(config.last_ms()), SYN | ACK | PSH | FIN);
            probe = Record { end_ms, tcp_flags, packets: 16, bytes: 16_520, ..probe };
            Record { packets: 9, bytes: 412, ..probe.mirrored() }
        } else {
            refusal(&probe)
        };
        out.extend([probe, reply]);
        if is_new {
            infections.push(Infection { host: dst.addr.into(), parent: src.addr.into(), start_ms });
        }
    }
    infections
}
