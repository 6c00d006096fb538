//! Agreement with the crate `netflow_parser`, which reads the same messages its own way.

use netflow_parser::NetflowParser;

use super::fields::v5_record;
use super::*;

#[test]
fn addresses_ports_and_protocols_are_those_of_netflow_parser() {
    let v4: Vec<Vec<Item>> = (0..20).map(router_flow).collect();
    let v4: Vec<&[Item]> = v4.iter().map(Vec::as_slice).collect();
    let v6 = |name: &[u8]| {
        let ends = [ip(27, "2001:db8::1"), ip(28, "2001:db8::2"), int(7, 2, 1), int(11, 2, 2)];
        [&[variable(82, name), int(4, 1, 17)], &ends[..]].concat()
    };
    for message in [
        HEAD.v5(0, &[v5_record()]),
        Head { count: 21, ..HEAD }.v9(&[template(0, 256, v4[0]), data(256, &v4)]),
        ipfix(&v4),
        ipfix(&[&v6(b"a"), &v6(&[b'x'; 300])]),
    ] {
        let (theirs, error) =
            NetflowParser::default().parse_bytes_as_netflow_common_flowsets(&message);
        assert!(error.is_none() && !theirs.is_empty(), "{error:?}");
        let theirs = theirs.iter().map(|flow| {
            let (src, dst) = (flow.src_addr.unwrap(), flow.dst_addr.unwrap());
            let (src_port, dst_port) = (flow.src_port.unwrap(), flow.dst_port.unwrap());
            format!("{src} {dst} {src_port} {dst_port} {}", flow.protocol_number.unwrap())
        });
        let ours = flows(&message, "src_ip dst_ip src_port dst_port proto");
        assert_eq!(ours, theirs.collect::<Vec<_>>());
    }
}
