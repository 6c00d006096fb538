//! sFlow version 5. Each sample of a packet is a flow of that one packet.

use flow::{Field, Value};

use super::WireError;
use super::exporter::Exporter;
use super::header::{Bytes, Header};
use super::output::Output;
use super::packet::Link;
use super::ports::{self, COUNTER_SAMPLE, EXPANDED_COUNTER_SAMPLE, PortReading};
use super::records::int;
use super::sampled::Sampled;
use super::sequence::Advance;

const FLOW_SAMPLE: u32 = 1;
const EXPANDED_FLOW_SAMPLE: u32 = 3;

const RAW_HEADER: u32 = 1;
const ETHERNET: u32 = 2;
const IPV4: u32 = 3;
const IPV6: u32 = 4;
const SWITCH: u32 = 1001;
const ROUTER: u32 = 1002;
const GATEWAY: u32 = 1003;
const USER: u32 = 1004;
const MPLS: u32 = 1006;
const NAT: u32 = 1007;
const NAT_PORTS: u32 = 1020;

/// The formats of an interface: an index, or the reason why the packet was discarded.
const INDEX: u32 = 0;
const DISCARDED: u32 = 1;
/// The indexes that stand for the device itself, in compact and in expanded samples.
const INTERNAL: [u32; 2] = [0x3fff_ffff, u32::MAX];
/// `fwd_status` for "dropped, reason unknown".
const DROPPED: u8 = 128;

pub(super) fn decode(
    header: &Header,
    body: &[u8],
    exporter: &mut Exporter,
    out: &mut Output,
    readings: &mut Vec<PortReading>,
) -> Result<(), WireError> {
    exporter.follow(header, Advance::DATAGRAM);
    let (mut flows, mut body) = (Sampled::default(), Bytes::new(body, "a sample"));
    let mut outcome = Ok(());
    for _ in 0..header.count {
        let (format, sample) = match body.u32().and_then(|format| Ok((format, body.opaque()?))) {
            Ok(next) => next,
            Err(cut) => {
                outcome = outcome.and(Err(cut));
                break;
            }
        };
        if matches!(format, FLOW_SAMPLE | EXPANDED_FLOW_SAMPLE) {
            match read_sample(sample, format, exporter.forced_rate, &mut flows) {
                Ok(Sample::Packet { rate }) => {
                    flows.end_row();
                    exporter.stats.sampling = rate.or(exporter.stats.sampling);
                }
                Ok(Sample::Other) => flows.drop_open_row(),
                // The sample's own length leads on to the next one.
                Err(fault) => {
                    flows.drop_open_row();
                    outcome = outcome.and(Err(fault));
                }
            }
        } else if matches!(format, COUNTER_SAMPLE | EXPANDED_COUNTER_SAMPLE) {
            // No flow is lost with a counter sample, so a faulty one does not fail the datagram.
            let _ = ports::read_counters(header, format, sample, readings);
        }
    }
    let rows = flows.rows();
    if rows > 0 {
        flows.write(|_| true, out);
        // Agents send a sample within a second, and have no clock of their own.
        out.fill(Field::START_MS, header.received_ms, rows);
        out.fill(Field::END_MS, header.received_ms, rows);
        out.fill_exporter(header, rows);
        out.end_rows(header, rows);
        exporter.stats.flows += rows as u64;
    }
    outcome
}

/// What a flow sample is of.
enum Sample {
    Packet {
        rate: Option<u32>,
    },
    /// Such as a transaction of a web server.
    Other,
}

/// Fills the open row.
fn read_sample<'a>(
    sample: &'a [u8],
    format: u32,
    forced_rate: Option<u32>,
    flow: &mut Sampled<'a>,
) -> Result<Sample, WireError> {
    let (mut sample, is_expanded) = (Bytes::new(sample, "a sample"), format != FLOW_SAMPLE);
    // Its sequence number and source, then after the rate the pool and the drops.
    sample.take(if is_expanded { 12 } else { 8 })?;
    let rate = forced_rate.unwrap_or(sample.u32()?);
    sample.take(8)?;
    for field in [Field::IN_IF, Field::OUT_IF] {
        let first = sample.u32()?;
        let (format, value) =
            if is_expanded { (first, sample.u32()?) } else { (first >> 30, first & 0x3fff_ffff) };
        match format {
            INDEX if !INTERNAL.contains(&value) => flow.set_int(field, value),
            DISCARDED => flow.set_int(Field::FWD_STATUS, DROPPED),
            _ => {}
        }
    }
    let mut records = Vec::new();
    for _ in 0..sample.u32()? {
        records.push((sample.u32()?, sample.opaque()?));
    }
    // What is set last wins: the packet over its summaries, and the switch's view over both.
    records.reverse();
    records.sort_by_key(|&(format, _)| match format {
        IPV4 | IPV6 | MPLS => 0,
        ETHERNET => 1,
        RAW_HEADER => 2,
        _ => 3,
    });
    let mut length = None;
    for (format, record) in records {
        length = read_record(format, Bytes::new(record, "a flow record"), flow)?.or(length);
    }
    let Some(length) = length else { return Ok(Sample::Other) };
    flow.count(Some(length.into()), rate);
    let rate = (rate != 0).then_some(rate);
    rate.into_iter().for_each(|rate| flow.set_int(Field::SAMPLING, rate));
    Ok(Sample::Packet { rate })
}

/// Returns the length of the packet, if the record tells it.
fn read_record<'a>(
    format: u32,
    mut record: Bytes<'a>,
    flow: &mut Sampled<'a>,
) -> Result<Option<u32>, WireError> {
    let record = &mut record;
    match format {
        RAW_HEADER => {
            let (protocol, length, _stripped) = (record.u32()?, record.u32()?, record.u32()?);
            let bytes = record.opaque()?;
            let link = match protocol {
                1 => Link::Ethernet,
                11 | 12 => Link::Ip,
                13 => Link::MPLS,
                15 => Link::Wireless,
                _ => return Ok(Some(length)),
            };
            flow.read_packet(link, bytes);
            return Ok(Some(length));
        }
        ETHERNET => {
            let length = record.u32()?;
            flow.set_int(Field::SRC_MAC, int(&record.take(8)?[..6]));
            flow.set_int(Field::DST_MAC, int(&record.take(8)?[..6]));
            numbers(record, &[Field::ETHER_TYPE], flow)?;
            return Ok(Some(length));
        }
        IPV4 | IPV6 => {
            let length = record.u32()?;
            numbers(record, &[Field::PROTO], flow)?;
            for field in [Field::SRC_IP, Field::DST_IP] {
                let address = match format {
                    IPV4 => record.array::<4>()?.into(),
                    _ => record.array::<16>()?.into(),
                };
                flow.set(field, Value::Addr(address));
            }
            let rest = [Field::SRC_PORT, Field::DST_PORT, Field::TCP_FLAGS, Field::TOS];
            numbers(record, &rest, flow)?;
            return Ok(Some(length));
        }
        SWITCH => {
            for field in [Field::SRC_VLAN, Field::DST_VLAN] {
                numbers(record, &[field], flow)?;
                let _priority = record.u32()?;
            }
        }
        ROUTER => {
            address(record, Field::NEXT_HOP, flow)?;
            numbers(record, &[Field::SRC_MASK, Field::DST_MASK], flow)?;
        }
        GATEWAY => read_gateway(record, flow)?,
        USER => {
            let (_charset, name) = (record.u32()?, record.opaque()?);
            if !name.is_empty() {
                flow.set(Field::USER_NAME, Value::Bytes(name));
            }
        }
        MPLS => {
            let (_next_hop, labels) = (record.address()?, record.u32()? as usize);
            flow.read_mpls(record.take(labels.saturating_mul(4))?);
        }
        NAT => {
            address(record, Field::NAT_SRC_IP, flow)?;
            address(record, Field::NAT_DST_IP, flow)?;
        }
        NAT_PORTS => numbers(record, &[Field::NAT_SRC_PORT, Field::NAT_DST_PORT], flow)?,
        _ => {}
    }
    Ok(None)
}

fn read_gateway(record: &mut Bytes<'_>, flow: &mut Sampled<'_>) -> Result<(), WireError> {
    address(record, Field::BGP_NEXT_HOP, flow)?;
    let _own_as = record.u32()?;
    numbers(record, &[Field::SRC_AS, Field::PREV_AS], flow)?;
    let mut ends = None;
    for _ in 0..record.u32()? {
        let (_set_or_sequence, hops) = (record.u32()?, record.u32()?);
        for _ in 0..hops {
            let hop = record.u32()?;
            ends.get_or_insert((hop, hop)).1 = hop;
        }
    }
    if let Some((first, last)) = ends {
        flow.set_int(Field::NEXT_AS, first);
        flow.set_int(Field::DST_AS, last);
    }
    Ok(())
}

/// Reads one word per field. A value too large for its field is how agents say "unknown".
fn numbers(
    record: &mut Bytes<'_>,
    fields: &[Field],
    flow: &mut Sampled<'_>,
) -> Result<(), WireError> {
    for &field in fields {
        let value = u64::from(record.u32()?);
        if field.kind().bits().is_some_and(|bits| value.unbounded_shr(bits) == 0) {
            flow.set_int(field, value);
        }
    }
    Ok(())
}

fn address(record: &mut Bytes<'_>, field: Field, flow: &mut Sampled<'_>) -> Result<(), WireError> {
    record.address()?.into_iter().for_each(|address| flow.set(field, Value::Addr(address)));
    Ok(())
}
