//! The traffic logs of firewalls.

use flow::Field as F;

use super::super::dialect::Quirk::*;
use super::super::dialect::Role::*;
use super::super::dialect::{ANY, Dialect};
use super::super::parts::Part::*;
use crate::text::value::Unit::*;

#[rustfmt::skip]
pub(super) const FORTIGATE: Dialect = Dialect {
    producer: Some("FortiGate"),
    marks: &["logid type", "sentbyte rcvdbyte"],
    names: &[
        // A session is logged when it ends. Before FortiOS 5.6 there is only the local time.
        ("eventtime", Is(F::END_MS)), ("time", Else(F::END_MS)), ("duration", In(F::DURATION_MS, Seconds)),
        ("sentpkt", Is(F::PACKETS)), ("sentbyte", Is(F::BYTES)),
        ("rcvdpkt", Is(F::OUT_PACKETS)), ("rcvdbyte", Is(F::OUT_BYTES)),
        ("transip", Is(F::NAT_SRC_IP)), ("transport", Is(F::NAT_SRC_PORT)),
        ("tranip", Is(F::NAT_DST_IP)), ("tranport", Is(F::NAT_DST_PORT)),
        ("srcintf", Is(F::IN_IF_NAME)), ("dstintf", Is(F::OUT_IF_NAME)),
        ("devname", Is(F::IDENT)), ("sessionid", Is(F::CONN_ID)),
        ("app", Is(F::APP_NAME)), ("user", Is(F::USER_NAME)),
        ("srccountry dstcountry direction timestamp", Keep),
    ],
    // The start of a session, and its running totals. The record of its end has all of that again.
    no_flows: &[("logid", &["0000000015", "0000000020", "15", "20"])],
    only: &[("type", &["traffic"])],
    ..ANY
};

#[rustfmt::skip]
pub(super) const PALO_ALTO: Dialect = Dialect {
    producer: Some("Palo Alto"),
    marks: &["Receive_Time Threat/Content_Type", "Receive_Time Elapsed_Time_(sec)"],
    names: &[
        ("Receive_Time", Is(F::RECEIVED_MS)),
        ("Elapsed_Time_(sec) Elapsed_Time", In(F::DURATION_MS, Seconds)),
        ("Packets", Gives(AllPackets)), ("Bytes", Gives(AllBytes)),
        ("Inbound_Interface", Is(F::IN_IF_NAME)), ("Outbound_Interface", Is(F::OUT_IF_NAME)),
        ("Application", Is(F::APP_NAME)), ("Source_User", Is(F::USER_NAME)),
        ("Session_ID", Is(F::CONN_ID)), ("Device_Name", Is(F::IDENT)),
        ("Flags Direction", Keep),
        ("FUTURE_USE", Drop),
    ],
    // The record of a session's end has the counters of its start again.
    no_flows: &[("Threat/Content_Type", &["start"])],
    only: &[("Type", &["TRAFFIC"])],
    ..ANY
};

pub(super) const PALO_ALTO_SYSLOG: Dialect =
    Dialect { marks: &["FUTURE_USE Threat/Content_Type"], quirks: &[MoreCells], ..PALO_ALTO };

/// The header of a record that PAN-OS has sent to syslog: the columns that every version since 6.1
/// starts a traffic log with. Syslog's own header is part of the first.
pub(super) fn palo_alto_header(line: &str) -> Option<&'static str> {
    const HEADER: &str = "FUTURE_USE,Receive Time,Serial,Type,Threat/Content Type,FUTURE_USE,\
        Generate Time,Source address,Destination address,NAT Source IP,NAT Destination IP,Rule,\
        Source User,Destination User,Application,Virtual System,Source Zone,Destination Zone,\
        Inbound Interface,Outbound Interface,Log Action,FUTURE_USE,Session ID,Repeat Count,\
        Source Port,Destination Port,NAT Source Port,NAT Destination Port,Flags,IP Protocol,Action,\
        Bytes,Bytes Sent,Bytes Received,Packets,Start Time,Elapsed Time,Category,FUTURE_USE,\
        Sequence Number,Action Flags,Source Country,Destination Country,FUTURE_USE,Packets Sent,\
        Packets Received,Session End Reason";
    const LOGS: &str = "TRAFFIC THREAT SYSTEM CONFIG HIPMATCH HIP-MATCH USERID GLOBALPROTECT \
        DECRYPTION AUTHENTICATION CORRELATION IPTAG";
    let cells: Vec<&str> = line.splitn(8, ',').collect();
    let is_time = |cell: &str| cell.starts_with("20") && cell.contains(':');
    let is_record = cells.len() == 8
        && is_time(cells[1])
        && LOGS.split(' ').any(|log| log == cells[3])
        && is_time(cells[6]);
    is_record.then_some(HEADER)
}
