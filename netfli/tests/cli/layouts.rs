//! Every format and tag of nfdump 1.7.1, byte for byte, on flows that have something for each.

use super::nfcapd_file::{basics, file, flow, mixed, tagged, uniform};
use super::{Desk, installed};

const NOON: u64 = 1_709_294_400_000;

/// The values keep clear of the faults of nfdump that docs/nfdump.md lists.
fn flows() -> Vec<Vec<u8>> {
    let v4 = |host: u64| uniform(2, 4, &[0x0a01_0200 + host, 0xc000_0207]);
    let v6 = |kind, hosts: &[u64]| {
        let halves = hosts.iter().flat_map(|host| [0x2001_0db8_aaaa_bbbb, 0xcccc << 48 | host]);
        uniform(kind, 8, &halves.collect::<Vec<_>>())
    };
    let ports = |src_mask, dst_mask, reason| {
        let small = [src_mask, dst_mask, 1, 8, 1, reason, 0, 0].map(|it| (it, 1));
        mixed(4, &[&[(3, 4), (4, 4)], &small[..]].concat())
    };
    let routed = [
        basics(NOON, 6, 443, 2_500_000),
        v4(1),
        ports(24, 16, 2),
        uniform(5, 8, &[3, 7, 700]),
        uniform(6, 4, &[11, 12]),
        uniform(7, 4, &[64_500, 4_200_000_000]),
        uniform(8, 4, &[0x0a00_0001]),
        uniform(10, 4, &[0x0a00_0002]),
        uniform(12, 4, &[0x0a00_0003]),
        uniform(14, 4, &[100 << 4 | 2, 200 << 4 | 5, 0, 0, 0, 0, 0, 0, 0, 0]),
        uniform(15, 8, &[0x001b_210a_0b0c, 2, 3, 0xffff_ffff_ffff]),
        uniform(16, 4, &[5, 4_200_000_001]),
        uniform(17, 8, &[1500, 20, 3_000_000]),
        mixed(33, &[(171, 8), (205, 4), (0, 4)]),
        uniform(36, 4, &[8, 9]),
    ];
    let denied = [
        basics(NOON + 1000, 17, 53, 4000),
        v4(2),
        ports(8, 0, 5),
        mixed(19, &[(NOON + 1234, 8), (77, 4), (1001, 2), (3, 2)]),
        uniform(20, 4, &[0xc633_6401, 0xc633_6402]),
        uniform(22, 2, &[2100, 53]),
        uniform(23, 4, &[1, 2, 3, 10, 11, 12].map(|byte| byte << 24 | 7)),
        tagged(24, &[&b"ann"[..], &[0; 65]].concat()),
        uniform(26, 2, &[1024, 2047, 1, 1024]),
    ];
    let ping =
        [basics(NOON + 2000, 58, 0x8001, 640), v6(3, &[1, 2]), ports(64, 64, 0), v6(13, &[5])];
    let bare = [basics(NOON + 86_400_000, 200, 0, 7000), v4(1), ports(0, 0, 9)];
    vec![flow(2, 10, &routed), flow(1, 9, &denied), flow(4, 0x85, &ping), flow(0, 0, &bare)]
}

/// With the flows in a file and in an archive; `None` without the release that is compared.
fn desk(flows: &[Vec<u8>]) -> Option<Desk> {
    let desk = Desk::new();
    if !installed("nfdump") {
        return None;
    }
    let version = nfdump(&desk, &["-V"]);
    if !version.trim_end().ends_with("1.7.1") {
        test_support::lacks_peer(&format!("the layouts are 1.7.1's, not {}", version.trim_end()));
        return None;
    }
    desk.write("nfcapd.flows", file(flows));
    desk.ok(&["ingest", "-w", "archive", "--order", "arrival", "nfcapd.flows"]);
    Some(desk)
}

fn nfdump(desk: &Desk, args: &[&str]) -> String {
    String::from_utf8(desk.command("nfdump", args).output().unwrap().stdout).unwrap()
}

fn check(desk: &Desk, flags: &str) {
    let args: Vec<&str> = flags.split(' ').collect();
    let comparable = |text: String| -> String {
        let own = ["Time window", "Total flows", "Sys:", "  Elements", "  size", "  export sysid"];
        let lines = text.split_inclusive('\n');
        let shared = lines.filter(|line| !own.iter().any(|it| line.starts_with(it)));
        // nfdump says when it completes a NAT event; and without a database, no country is known.
        shared.collect::<String>().replace("insert EXvrf: 36\n", "").replace("(..)", "(  )")
    };
    let theirs = comparable(nfdump(desk, &[&["-r", "nfcapd.flows"], &args[..]].concat()));
    assert!(!theirs.is_empty(), "{flags}");
    for source in ["nfcapd.flows", "archive"] {
        let ours = comparable(desk.ok(&[&["query", "-r", source], &args[..]].concat()));
        let differing = ours.split('\n').zip(theirs.split('\n')).find(|(a, b)| a != b);
        assert_eq!((differing, ours.len()), (None, theirs.len()), "{source} {flags}");
    }
}

#[test]
fn named_formats_are_those_of_nfdump() {
    let Some(desk) = desk(&flows()) else { return };
    for name in "line long extended biline bilong gline glong nsel nel raw csv json".split(' ') {
        for flags in ["", "6", " -6", " -N", " -q"] {
            check(&desk, &format!("-o {name}{flags}"));
        }
    }
    for flags in ["-o null", "-o LONG6", "-o csv proto 99", "-o raw proto 99"] {
        check(&desk, flags);
    }
}

#[test]
fn tags_are_those_of_nfdump() {
    let Some(desk) = desk(&flows()) else { return };
    let tags = "ts tfs te tr tsr ter trr td tds pr sa da sp dp sap dap gsa gda gsap gdap sn dn it ic \
        flg tos stos dtos pkt ipkt opkt byt ibyt obyt pps bps bpp fl in out nh nhb ra sas das nas pas \
        smk dmk dir fwd bfd end svln dvln ismc idmc osmc odmc mpls mpls1 mpls2 mpls9 eng nfv lbl cnt \
        odid opid vrf ivrf evrf cl sl al nbid nbnam inam onam nfc tevt msec evt nevt xevt sgt iacl \
        eacl uname xsa xda xsp xdp xsap xdap nsa nda nsp ndp nsap ndap pbstart pbend pbstep pbsize \
        n long sa_%da";
    for tags in tags.split(' ').collect::<Vec<_>>().chunks(6) {
        check(&desk, &format!("-o fmt:%{}|", tags.join("|%")));
        check(&desk, &format!("-N -6 -o fmt:%{}|", tags.join("|%")));
    }
}

#[test]
fn statistics_and_groups_are_those_of_nfdump() {
    let Some(desk) = desk(&flows()) else { return };
    for flags in [
        "-s srcip/bytes -s dstport:p/ibyte -s srcip/obyte -s proto/flows -n 1 -o csv",
        "-s srcip/bytes -q -o csv",
        "-s srcip/flows/bytes -n 1 -o raw",
        "-s srcip/bytes -s dstport/bytes -o line6",
        "-s srcip:p/bytes -N -6",
        "-s proto/bytes -N -o csv",
        "-A srcip -O bytes -o biline ipv4",
    ] {
        check(&desk, flags);
    }
}

#[test]
fn two_way_groups_are_those_of_nfdump() {
    let ports = [22, 1023, 1024, 8080, 32_767, 32_768, 49_151, 49_152, 60_000];
    let pairs = ports.into_iter().flat_map(|src| ports.map(|dst| (src, dst)));
    let mut flows = Vec::new();
    for ((src, dst), host) in pairs.zip(1..) {
        let one = |start: u64, ends: [u64; 2], [src, dst]: [u64; 2], protocol| {
            let times =
                [(start, 8), (start + 50, 8), (start + 99, 8), (host, 8), (start % 9000, 8)];
            let rest = [(src, 2), (dst, 2), (protocol, 1), (0x12, 1), (0, 2)];
            flow(0, 9, &[mixed(1, &[&times[..], &rest].concat()), uniform(2, 4, &ends)])
        };
        let (start, protocol) = (NOON + 100 * host, [6, 17, 6, 132][host as usize % 4]);
        flows.push(one(start, [host, 999], [src, dst], protocol));
        flows.extend((host % 3 > 0).then(|| one(start + 7, [999, host], [dst, src], protocol)));
    }
    let Some(desk) = desk(&flows) else { return };
    for flags in ["-b -O tstart", "-B -O tstart", "-B -O tstart -o bilong"] {
        check(&desk, flags);
    }
}

#[test]
fn events_have_the_names_of_nfdump() {
    let event =
        |extension| flow(1, 9, &[basics(NOON, 6, 443, 4000), uniform(2, 4, &[1, 2]), extension]);
    let firewall = (0..7).map(|kind| mixed(19, &[(NOON, 8), (1, 4), (1000 + kind, 2), (kind, 2)]));
    // nfdump 1.7.1 has no short names for the events 3 to 18.
    let nat = [0, 1, 2, 19]
        .into_iter()
        .map(|kind| mixed(25, &[(NOON, 8), (8, 4), (9, 4), (0, 4), (kind, 4)]));
    let Some(desk) = desk(&firewall.chain(nat).map(event).collect::<Vec<_>>()) else { return };
    check(&desk, "-o nsel");
    check(&desk, "-o nel");
    let named = |text: String| -> Vec<String> {
        let has_name = |line: &&str| ["event\" :", "event  "].iter().any(|it| line.contains(it));
        text.lines()
            .filter(has_name)
            .filter(|it| !it.contains("t_event\" : \"2"))
            .map(Into::into)
            .collect()
    };
    for format in ["raw", "json"] {
        let theirs = named(nfdump(&desk, &["-r", "nfcapd.flows", "-o", format]));
        assert_eq!(
            (named(desk.query(&format!("-o {format}"))), 11),
            (theirs.clone(), theirs.len())
        );
    }
}
