//! Flow records, with the values that a reader should find in them.
//!
//! Extensions are written as members in sequence, `name:type`, like the C structs that define
//! them. The reader works from offsets, so neither repeats the other's mistakes.

use std::net::{Ipv4Addr, Ipv6Addr};

use flow::{Kind, Value};

use super::Flow;
use super::writer::{ints, map, tagged};

const LATENCY: &str = "client_latency_us:8 server_latency_us:8 app_latency_us:8";
const ACLS: &str = "in_acl:4 in_ace:4 in_ext_ace:4 out_acl:4 out_ace:4 out_ext_ace:4";
const PORT_BLOCK: &str = "port_block_start:2 port_block_end:2 port_block_step:2 port_block_size:2";

fn members_17(id: u16) -> &'static str {
    match id {
        1 => {
            "start_ms:time end_ms:time received_ms:time packets:8 bytes:8 src_port:2 dst_port:2 \
             proto:tcp tcp_flags:1 fwd_status:1 tos:1"
        }
        2 => "src_ip:v4 dst_ip:v4",
        3 => "src_ip:v6 dst_ip:v6",
        4 => {
            "in_if:4 out_if:4 src_mask:1 dst_mask:1 direction:1 dst_tos:1 biflow_direction:1 \
             end_reason:1 out_tcp_flags:1 _:1"
        }
        5 => "flows:8 out_packets:8 out_bytes:8",
        6 => "src_vlan:2 _:2 dst_vlan:2 _:2",
        7 => "src_as:4 dst_as:4",
        8 => "bgp_next_hop:v4",
        9 => "bgp_next_hop:v6",
        10 => "next_hop:v4",
        11 => "next_hop:v6",
        12 => "exporter:v4",
        13 => "exporter:v6",
        14 => "_:mpls",
        15 => "src_mac:mac out_dst_mac:mac dst_mac:mac out_src_mac:mac",
        16 => "next_as:4 prev_as:4",
        17 => LATENCY,
        18 => "sampler_id:8 _:8",
        19 => "event_ms:time conn_id:4 fw_ext_event:2 fw_event:1 _:1",
        20 => "nat_src_ip:v4 nat_dst_ip:v4",
        21 => "nat_src_ip:v6 nat_dst_ip:v6",
        22 => "nat_src_port:2 nat_dst_port:2",
        23 => "in_acl:net in_ace:net in_ext_ace:net out_acl:net out_ace:net out_ext_ace:net",
        24 => "user_name:text _:56",
        25 => "event_ms:time nat_pool:4 nat_event:1 _:3",
        26 => PORT_BLOCK,
        27 => "app_id:bytes",
        28 => "label:text",
        29 => "payload:bytes",
        30 => "out_payload:bytes",
        31 => "tunnel_src_ip:v4 tunnel_dst_ip:v4 tunnel_proto:1 _:3",
        32 => "tunnel_src_ip:v6 tunnel_dst_ip:v6 tunnel_proto:1 _:7",
        33 => "observation_point:8 observation_domain:4 _:4",
        34 => "frame_size:2 frame_type:2",
        35 => "frame:bytes",
        36 => "out_vrf:4 in_vrf:4",
        37 => {
            "pf_action:1 pf_reason:1 pf_direction:1 pf_rewritten:1 pf_rule:4 pf_subrule:4 pf_uid:4 \
             pf_pid:4 pf_interface:text"
        }
        38 => {
            "dot1q_vlan:2 customer_vlan:2 out_dot1q_vlan:2 out_customer_vlan:2 in_physical_if:4 \
             out_physical_if:4 segment_id:8 ether_type:2 ip_version:1 _:5"
        }
        39 => "flow_id:8",
        40 => "nat_in_service:2 nat_out_service:2",
        41 => "nat_subscriber:text",
        42 => "ttl:1 fragment_flags:1 min_ttl:1 max_ttl:1",
        _ => panic!("no extension {id}"),
    }
}

fn members_16(id: u16) -> &'static str {
    match id {
        4 => "in_if:2 out_if:2",
        5 => "in_if:4 out_if:4",
        6 => "src_as:2 dst_as:2",
        7 => members_17(7),
        8 => "dst_tos:1 direction:1 src_mask:1 dst_mask:1",
        9 | 10 => members_17(id + 1),
        11 | 12 => members_17(id - 3),
        13 => "src_vlan:2 dst_vlan:2",
        14 => "out_packets:4",
        15 => "out_packets:8",
        16 => "out_bytes:4",
        17 => "out_bytes:8",
        18 => "flows:4",
        19 => "flows:8",
        20 => "src_mac:mac out_dst_mac:mac",
        21 => "dst_mac:mac out_src_mac:mac",
        22 => "_:mpls",
        23 | 24 => members_17(id - 11),
        25 => "_:2 engine_type:1 engine_id:1",
        26 => members_17(16),
        27 => "received_ms:time",
        37 => "event_ms:time conn_id:4 _:2 fw_event:1 _:1 fw_ext_event:2 security_group:2",
        38 => members_17(22),
        39 | 40 => members_17(id - 19),
        41 => ACLS,
        42 => "user_name:text _:12",
        43 => "user_name:text _:60",
        45 => LATENCY,
        46 => "nat_event:1 _:3 out_vrf:4 in_vrf:4",
        48 => PORT_BLOCK,
        _ => panic!("no extension {id}"),
    }
}

/// Between them, every extension of a layout; within one, no field twice.
pub(crate) const SHAPES_17: [&[u16]; 4] = [
    &[1, 2, 4, 5, 6, 7, 8, 10, 12, 14, 15, 16, 17, 19, 20, 22, 23, 24, 33],
    &[3, 1, 9, 11, 13, 21, 26, 36],
    &[1, 2],
    &[1, 2, 18, 25, 27, 28, 29, 30, 31, 34, 35, 37, 38, 39, 40, 41, 42],
];
pub(crate) const SHAPES_16: [&[u16]; 4] = [
    &[4, 6, 8, 9, 11, 13, 14, 16, 18, 20, 21, 22, 23, 25, 26, 27, 45],
    &[5, 7, 10, 12, 15, 17, 19, 24, 38, 39, 41, 42, 46, 48],
    &[],
    &[37, 40, 43],
];

/// Makes up values, none of them zero, and remembers them.
pub(crate) struct Maker {
    state: u64,
    flow: Flow,
}

impl Maker {
    pub(crate) fn new(seed: u64) -> Maker {
        Maker { state: seed, flow: Flow::new() }
    }

    fn int(&mut self, width: usize) -> u64 {
        self.state = self.state.wrapping_mul(0x5851_f42d_4c95_7f2d).wrapping_add(1);
        // The top bit of a wide counter stays clear, because nfdump prints some as signed.
        (self.state >> (64 - 8 * width).max(1)).max(1)
    }

    fn time(&mut self) -> u64 {
        1_700_000_000_000 + self.int(4)
    }

    fn note(&mut self, name: impl ToString, value: impl ToString) {
        self.flow.insert(name.to_string(), value.to_string());
    }

    fn mpls(&mut self) -> Vec<u8> {
        let depth = self.int(1) % 11;
        let entries = (1..=10).map(|position| {
            if position > depth {
                return (0, 4);
            }
            let (label, exp) = (self.int(3) >> 4 | 16, self.int(1) % 8);
            self.note(format!("mpls_label{position}"), label);
            self.note(format!("mpls_exp{position}"), exp);
            self.note("mpls_bottom", depth);
            (label << 4 | exp << 1 | u64::from(position == depth), 4)
        });
        ints(&entries.collect::<Vec<_>>())
    }

    fn member(&mut self, name: &str, form: &str) -> Vec<u8> {
        let number = |int: u64, width| (ints(&[(int, width)]), int.to_string());
        let (bytes, shown) = match form {
            "mpls" => return self.mpls(),
            _ if name == "_" => return vec![0; form.parse().unwrap()],
            "tcp" => number(6, 1),
            "net" => {
                let int = self.int(4) as u32;
                (int.to_be_bytes().to_vec(), int.to_string())
            }
            "time" => number(self.time(), 8),
            "mac" => {
                let mac = self.int(6);
                (ints(&[(mac, 8)]), Value::Int(mac).display(Kind::Mac).to_string())
            }
            "v4" => {
                let bits = self.int(4);
                (ints(&[(bits, 4)]), Ipv4Addr::from_bits(bits as u32).to_string())
            }
            "v6" => {
                let (high, low) = (self.int(8), self.int(8));
                let addr = Ipv6Addr::from_bits(u128::from(high) << 64 | u128::from(low));
                (ints(&[(high, 8), (low, 8)]), addr.to_string())
            }
            "text" => {
                let text = format!("name{}", self.int(2));
                (format!("{text:\0<12}").into_bytes(), text)
            }
            "bytes" => {
                let bytes: Vec<_> =
                    (0..self.int(1) % 4 * 4 + 4).map(|_| self.int(1) as u8).collect();
                let shown = Value::Bytes(&bytes).display(Kind::Opaque).to_string();
                (bytes, shown)
            }
            width => {
                let width = width.parse().unwrap();
                number(self.int(width), width)
            }
        };
        self.note(name, shown);
        bytes
    }

    pub(crate) fn members(&mut self, members: &str) -> Vec<u8> {
        let members = members.split_whitespace().map(|member| member.split_once(':').unwrap());
        members.flat_map(|(name, form)| self.member(name, form)).collect()
    }

    /// The values made since the last record.
    pub(crate) fn take(&mut self) -> Flow {
        std::mem::take(&mut self.flow)
    }

    pub(crate) fn extension_17(&mut self, id: u16) -> Vec<u8> {
        tagged(id, &self.members(members_17(id)))
    }

    /// A record of exporter 1 around finished extensions.
    pub(crate) fn record_17(&mut self, extensions: &[Vec<u8>]) -> Vec<u8> {
        let count = ints(&[(extensions.len() as u64, 2)]);
        let engine = self.members("engine_type:1 engine_id:1");
        self.note("export_version", 9);
        tagged(11, &[count, engine, vec![1, 0, 0, 9], extensions.concat()].concat())
    }

    /// A record of exporter 1, of type 10 or the older type 1.
    pub(crate) fn record_16(&mut self, kind: u16, flags: u8, map: u16, ids: &[u16]) -> Vec<u8> {
        let (start, end) = (self.time(), self.time());
        self.note("start_ms", start);
        self.note("end_ms", end);
        if flags >> 6 != 0 {
            self.note("record_flags", flags >> 6);
        }
        let mut body = vec![flags, u8::from(kind == 1)];
        body.extend(ints(&[(map.into(), 2), (start % 1000, 2), (end % 1000, 2)]));
        body.extend(ints(&[(start / 1000, 4), (end / 1000, 4)]));
        body.extend(self.members("fwd_status:1 tcp_flags:1 proto:tcp tos:1 src_port:2 dst_port:2"));
        if kind == 10 {
            body.extend([1, 0]);
            body.extend(self.members("biflow_direction:1 end_reason:1"));
        }
        body.extend(self.members(members_17(2 + u16::from(flags & 1))));
        body.extend(self.members(if flags & 2 == 0 { "packets:4" } else { "packets:8" }));
        body.extend(self.members(if flags & 4 == 0 { "bytes:4" } else { "bytes:8" }));
        body.extend(ids.iter().flat_map(|&id| self.members(members_16(id))));
        tagged(kind, &body)
    }

    /// One flow for each of `shapes`.
    pub(crate) fn flows_17(&mut self, shapes: &[&[u16]]) -> (Vec<Vec<u8>>, Vec<Flow>) {
        let flow = |ids: &&[u16]| {
            let extensions: Vec<_> = ids.iter().map(|&id| self.extension_17(id)).collect();
            (self.record_17(&extensions), self.take())
        };
        shapes.iter().map(flow).unzip()
    }

    /// One flow for each of `shapes`. Two map ids take turns, each defined anew when needed.
    pub(crate) fn flows_16(&mut self, kind: u16, shapes: &[&[u16]]) -> (Vec<Vec<u8>>, Vec<Flow>) {
        let (mut records, mut flows, mut maps) = (Vec::new(), Vec::new(), [None; 2]);
        for (number, &ids) in shapes.iter().enumerate() {
            let id = number % 2;
            if maps[id].replace(ids) != Some(ids) {
                let size = |&id: &u16| Maker::new(0).members(members_16(id)).len();
                records.push(map(id as u16, ids, ids.iter().map(size).sum()));
            }
            let flags = self.int(1) as u8 & 0x87;
            records.push(self.record_16(kind, flags, id as u16, ids));
            flows.push(self.take());
        }
        (records, flows)
    }
}
