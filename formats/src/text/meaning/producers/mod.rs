//! What each producer of flows as text calls things, and what is peculiar to it.

mod clouds;
mod collectors;
mod datasets;
mod firewalls;
mod pipelines;
mod sensors;

pub(in crate::text) use self::clouds::tuple_names;
pub(in crate::text) use self::sensors::is_other_event;
use super::dialect::Dialect;
use crate::text::value::Words;

/// The first whose marks a header has is taken.
pub(super) const DIALECTS: &[Dialect] = &[
    sensors::ZEEK,
    sensors::SURICATA,
    sensors::SURICATA_ONE_WAY,
    clouds::AWS_FIREWALL,
    clouds::AZURE,
    clouds::GCP,
    pipelines::FILEBEAT,
    pipelines::LOGSTASH,
    pipelines::TELEGRAF_V5,
    pipelines::TELEGRAF_SFLOW,
    pipelines::TELEGRAF,
    firewalls::FORTIGATE,
    firewalls::PALO_ALTO_SYSLOG,
    firewalls::PALO_ALTO,
    datasets::CICFLOWMETER,
    datasets::CIDDS,
    datasets::UNSW_NB15,
    collectors::IPFIXCOL2,
    collectors::FLOW_TOOLS,
    collectors::GOFLOW2,
    collectors::PMACCT,
    collectors::NFDUMP,
    sensors::ARGUS,
    collectors::SILK,
    clouds::AWS,
];

/// nfdump and pmacct mean protocol 4 by this name.
const IANA_IPIP: Words = &[("ipip", 94)];

/// The header of a first line that is a record of a producer who writes none.
pub(in crate::text) fn implied_header(line: &str) -> Option<&'static str> {
    let headers = [clouds::aws_header, firewalls::palo_alto_header, datasets::unsw_header];
    headers.into_iter().find_map(|header| header(line))
}
