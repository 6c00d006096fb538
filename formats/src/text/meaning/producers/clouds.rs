//! The flow logs of cloud providers.

use std::borrow::Cow;

use flow::Field as F;

use super::super::dialect::Quirk::*;
use super::super::dialect::Role::*;
use super::super::dialect::{ANY, Dialect};
use super::sensors::SURICATA_ONE_WAY;

#[rustfmt::skip]
pub(super) const AWS: Dialect = Dialect {
    producer: Some("AWS VPC"),
    marks: &["log-status", "pkt-srcaddr", "srcaddr interface-id", "srcaddr account-id", "srcaddr vpc-id"],
    names: &[("srcaddr pkt-srcaddr", Is(F::SRC_IP)), ("dstaddr pkt-dstaddr", Is(F::DST_IP))],
    nulls: &["-"],
    no_flows: &[("log-status", &["NODATA", "SKIPDATA"])],
    is_utc: true,
    ..ANY
};

/// The header of a record in AWS's default format. CloudWatch has none, and its exports put a time in
/// front.
pub(super) fn aws_header(line: &str) -> Option<&'static str> {
    const WITH_TIME: &str = "received version account-id interface-id srcaddr dstaddr srcport \
        dstport protocol packets bytes start end action log-status";
    let cells: Vec<&str> = line.split_ascii_whitespace().take(16).collect();
    let (_, without_time) = WITH_TIME.split_once(' ')?;
    match cells[..] {
        ["2", _, interface, ..] if cells.len() == 14 && interface.starts_with("eni-") => {
            Some(without_time)
        }
        [_, "2", _, interface, ..] if cells.len() == 15 && interface.starts_with("eni-") => {
            Some(WITH_TIME)
        }
        _ => None,
    }
}

/// Suricata's events, each within a record that names the firewall.
#[rustfmt::skip]
pub(super) const AWS_FIREWALL: Dialect = Dialect {
    producer: Some("AWS Network Firewall"),
    marks: &["firewall_name event.*"],
    names: &[
        ("firewall_name", Is(F::IDENT)), ("tcp.tcp_flags", Hex(F::TCP_FLAGS)),
        // This has the key of `event.timestamp` too, and both are the time of the event.
        ("event_timestamp", Keep),
    ],
    prefixes: &["event."],
    only: &[("event.event_type", &["netflow"])],
    is_utc: true,
    quirks: &[MixedRecords],
    ..SURICATA_ONE_WAY
};

/// The names are those of [`tuple_names`].
#[rustfmt::skip]
pub(super) const AZURE: Dialect = Dialect {
    producer: Some("Azure"),
    marks: &["tuple_time"],
    names: &[("tuple_time", Is(F::END_MS))],
    protocols: &[("T", 6), ("U", 17)],
    quirks: &[OneTime],
    ..ANY
};

/// Names for the cells of one of Azure's flow tuples. The logs of network security groups have a letter
/// for the protocol, and in version 1 no counters. Those of virtual networks have a number.
pub(in crate::text) fn tuple_names(cells: &[Cow<'_, str>]) -> Option<&'static str> {
    let has_number = cells.get(5)?.starts_with(|c: char| c.is_ascii_digit());
    let names = if has_number {
        "tuple_time src_ip dst_ip src_port dst_port proto direction state encryption packets bytes \
         out_packets out_bytes"
    } else {
        "tuple_time src_ip dst_ip src_port dst_port proto direction decision state packets bytes \
         out_packets out_bytes"
    };
    matches!(cells.len(), 8 | 13).then_some(names)
}

#[rustfmt::skip]
pub(super) const GCP: Dialect = Dialect {
    producer: Some("GCP VPC"),
    marks: &["jsonPayload.*", "insertId logName", "connection.src_ip reporter"],
    names: &[
        ("connection.src_ip", Is(F::SRC_IP)), ("connection.dest_ip", Is(F::DST_IP)),
        ("connection.src_port", Is(F::SRC_PORT)), ("connection.dest_port", Is(F::DST_PORT)),
        ("connection.protocol", Is(F::PROTO)),
        ("src_location.asn", Is(F::SRC_AS)), ("dest_location.asn", Is(F::DST_AS)),
        ("receiveTimestamp timestamp", Is(F::RECEIVED_MS)),
    ],
    prefixes: &["jsonPayload."],
    is_utc: true,
    quirks: &[MixedRecords, DatedByReceipt],
    ..ANY
};
