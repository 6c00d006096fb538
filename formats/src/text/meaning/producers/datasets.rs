//! Public data sets for research, and the programs that made them.

use std::net::IpAddr;

use flow::Field as F;

use super::super::dialect::Quirk::*;
use super::super::dialect::Role::*;
use super::super::dialect::{ANY, Dialect, Ports};
use super::sensors::ARGUS;
use crate::text::value::Unit::*;

/// Its versions have three sets of names.
#[rustfmt::skip]
pub(super) const CICFLOWMETER: Dialect = Dialect {
    producer: Some("CICFlowMeter"),
    marks: &["Flow_Duration Total_Fwd_Packets", "Flow_Duration Tot_Fwd_Pkts", "Flow_Duration Total_Fwd_Packet"],
    names: &[
        ("Flow_Duration", In(F::DURATION_MS, Micros)),
        ("Total_Fwd_Packets Tot_Fwd_Pkts Total_Fwd_Packet", Is(F::PACKETS)),
        ("Total_Backward_Packets Tot_Bwd_Pkts Total_Bwd_packets", Is(F::OUT_PACKETS)),
        ("Total_Length_of_Fwd_Packets TotLen_Fwd_Pkts Total_Length_of_Fwd_Packet", Is(F::BYTES)),
        ("Total_Length_of_Bwd_Packets TotLen_Bwd_Pkts Total_Length_of_Bwd_Packet", Is(F::OUT_BYTES)),
        ("Flow_ID", Keep),
    ],
    quirks: &[DayFirst],
    ..ANY
};

/// nfdump's default columns, with labels. Outside hosts have names such as `10004_35`.
pub(super) const CIDDS: Dialect = Dialect {
    producer: Some("CIDDS"),
    marks: &["Date_first_seen Dst_Pt attackType", "Date_first_seen Dst_Pt class"],
    names: &[("Duration", In(F::DURATION_MS, Seconds))],
    ports: Ports::Dotted,
    quirks: &[NamedHosts, RoundedCounters],
    ..ANY
};

/// Argus's records under other names.
pub(super) const UNSW_NB15: Dialect = Dialect {
    producer: Some("UNSW-NB15"),
    marks: &["dsport sbytes"],
    names: &[("dur", In(F::DURATION_MS, Seconds)), ("sttl", Is(F::TTL))],
    nulls: &["unas", "any", "-"],
    ..ARGUS
};

/// The header of a record in the data set's four large files, which have none.
pub(super) fn unsw_header(line: &str) -> Option<&'static str> {
    const HEADER: &str = "srcip,sport,dstip,dsport,proto,state,dur,sbytes,dbytes,sttl,dttl,sloss,\
        dloss,service,Sload,Dload,Spkts,Dpkts,swin,dwin,stcpb,dtcpb,smeansz,dmeansz,trans_depth,\
        res_bdy_len,Sjit,Djit,Stime,Ltime,Sintpkt,Dintpkt,tcprtt,synack,ackdat,is_sm_ips_ports,\
        ct_state_ttl,ct_flw_http_mthd,is_ftp_login,ct_ftp_cmd,ct_srv_src,ct_srv_dst,ct_dst_ltm,\
        ct_src_ltm,ct_src_dport_ltm,ct_dst_sport_ltm,ct_dst_src_ltm,attack_cat,Label";
    let cells: Vec<&str> = line.split(',').take(50).collect();
    let is_record = cells.len() == 49
        && [cells[0], cells[2]].iter().all(|cell| cell.parse::<IpAddr>().is_ok())
        && cells[5].starts_with(|c: char| c.is_ascii_alphabetic());
    is_record.then_some(HEADER)
}
