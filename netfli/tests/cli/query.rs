use super::Desk;

#[test]
fn archives_and_files_give_the_same_csv() {
    let desk = Desk::with_flows();
    for (flags, expected) in [
        (
            "-A srcip4/23 -O bytes --fields src_ip,flows,bytes",
            "10.0.0.0,4,2504070 2001:db8:aaaa:bbbb::1,1,300",
        ),
        (
            "-A dst_port -O flows -n 2 --fields dst_port,packets,out_bytes,duration_ms",
            "443,2010,,180000 ,,,0",
        ),
        ("-s ip/flows -n 1 --fields src_ip,flows", "10.0.0.1,2"),
        ("-s srcip -O bytes -n 1 --fields src_ip", "10.0.1.2"),
        ("-a -O packets -n 1 --fields src_port,start_ms", "50002,1709294520000"),
        ("-O tstart --fields proto not port < 1024", "47"),
        ("-O tstart --fields dst_port ipv4 and not proto tcp", "53 \"\""),
        ("-O tstart --fields proto -t 2024/03/01.12:01-2024/03/01.12:03", "17 6"),
        ("-O tstart --fields proto -t 2024/03/01.13:04 --tz CET-1", "58 47"),
        ("-O tstart --fields proto -t +60", "6 17"),
        ("-O tstart --fields proto -t -60", "58 47"),
        ("--count -c 1 dst net 192.0.2.0/24", "1"),
        ("-n 1 --fields proto port 443", "6"),
    ] {
        for source in ["archive", "flows.csv"] {
            let args = [&["query", "-q", "-r", source][..], &flags.split(' ').collect::<Vec<_>>()]
                .concat();
            assert_eq!(
                desk.ok(&args).lines().collect::<Vec<_>>().join(" "),
                expected,
                "{source} {flags}"
            );
        }
    }
}

#[test]
fn wrong_usage_exits_2_and_says_what_to_change() {
    let desk = Desk::with_flows();
    for (flags, message) in [
        (
            "proto tcp and potr 80",
            "did you mean \"port\"?\n  proto tcp and potr 80\n                ^^^^\n",
        ),
        ("-A scrip", "did you mean \"srcip\"?"),
        ("-A srcip4/33", "not a masked address"),
        ("-A bytes", "cannot be a key"),
        ("-s srcip/bites", "did you mean \"bytes\"?"),
        ("--fields srcip", "did you mean \"src_ip\"?"),
        ("-A proto --fields src_ip", "a group has no src_ip"),
        ("-s ip -s port --fields flows", "one table"),
        ("-t yesterday", "not a time window"),
        ("--tz Mars/Olympus", "Mars/Olympus"),
    ] {
        let args =
            [&["query", "-r", "archive"][..], &flags.split(' ').collect::<Vec<_>>()].concat();
        assert_eq!(desk.fails(&args, 2, message).out, "");
    }
}

#[test]
fn a_filter_file_can_include_a_long_list() {
    let desk = Desk::with_flows();
    let others = (0..100_000u32)
        .map(|host| format!("{}\r\n", std::net::Ipv4Addr::from_bits(0x6400_0000 + host * 7)));
    desk.write(
        "list.txt",
        format!("\u{feff}# blocked\r\n{}192.0.2.7, 2001:db8::/64", others.collect::<String>()),
    );
    desk.write("filter.txt", "dst ip in [ @include list.txt ]");
    assert_eq!(desk.query("--count -f filter.txt"), "3\n");
    assert_eq!(desk.query("--count -f filter.txt proto gre"), "1\n");
    desk.fails(&["query", "-r", "archive", "-f", "gone.txt"], 1, "gone.txt: No such file");
}

#[test]
fn the_subscriber_behind_an_address_port_and_time_is_found() {
    let desk = Desk::new();
    let header = "start_ms,src_ip,src_port,nat_src_ip,port_block_start,port_block_end\n";
    desk.write("nat.csv", format!("{header}1000,10.0.0.1,1500,192.0.2.1,1024,2047\n1000,10.0.0.2,1500,192.0.2.1,2048,3071\n"));
    desk.ok(&["ingest", "-w", "archive", "nat.csv"]);
    let find = |filter: &str| desk.query(&format!("-q --fields src_ip {filter}"));
    assert_eq!(
        find(
            "src xip 192.0.2.1 and pblock start <= 2100 and pblock end >= 2100 and first seen < 1970/01/02"
        ),
        "10.0.0.2\n"
    );
    assert_eq!(find("src port in pblock"), "10.0.0.1\n");
}

#[test]
fn a_bad_file_among_those_queried_is_a_failure() {
    let desk = Desk::new();
    desk.write("in/good.csv", "proto\n6\n");
    desk.write("in/notes.txt", "nothing to see");
    assert_eq!(desk.fails(&["query", "-r", "in", "--count"], 1, "in/notes.txt").out, "");
}

#[test]
fn what_reads_twice_refuses_a_pipe() {
    let desk = Desk::new();
    desk.fails(&["query", "-r", "/dev/stdin", "-t", "-10"], 1, "cannot come from a pipe");
    desk.fails(&["trace", "-r", "/dev/stdin", "--from", "::1"], 1, "cannot come from a pipe");
}
