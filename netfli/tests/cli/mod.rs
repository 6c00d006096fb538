//! The real binary, as users run it.

mod analysis;
mod captures;
mod demo;
mod erasure;
mod export;
mod front_ends;
mod frozen;
mod growing;
mod ingest;
mod layouts;
mod logins;
mod manual;
mod nat;
mod network;
mod nfcapd_file;
mod nfdump;
mod output;
mod paths;
mod pcap;
mod query;
mod questions;
mod recovery;
mod serve;
mod snmp;
mod text;
mod trace;
mod upkeep;
mod words;

use test_support::installed;

use crate::desk::{Desk, sorted_lines};

const FLOWS: &str = "\
start_ms,end_ms,src_ip,dst_ip,src_port,dst_port,proto,packets,bytes,user_name
1709294400000,1709294401500,10.0.0.1,192.0.2.7,50000,443,6,10,4000,ann
1709294460000,1709294460000,10.0.0.1,192.0.2.8,50001,53,17,1,70,
1709294520000,1709294580000,10.0.1.2,192.0.2.7,50002,443,6,2000,2500000,\"=1+1,\"\"x\"\"\"
1709294640000,1709294641000,2001:db8:aaaa:bbbb::1,2001:db8::2,0,32768,58,3,300,
1709294700000,1709294699000,10.0.1.2,198.51.100.1,,,47,,,
";

impl Desk {
    /// With `flows.csv`, and the same in `archive`.
    fn with_flows() -> Desk {
        let desk = Desk::new();
        desk.write("flows.csv", FLOWS);
        desk.ok(&["ingest", "-w", "archive", "flows.csv"]);
        desk
    }
}
