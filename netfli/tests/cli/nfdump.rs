//! The real nfcapd collects synthetic flows over loopback; nfdump and netfli must then print the
//! same for its files.

use std::net::{IpAddr, UdpSocket};
use std::process::Stdio;
use std::thread::sleep;
use std::time::Duration;

use flow::synthetic::{Config, Traffic};
use flow::{Batch, Field, Value};

use super::{Desk, installed, sorted_lines};

/// NetFlow v5 datagrams of the IPv4 flows, from a router that started at `boot_ms`.
fn v5_datagrams(flows: &Batch, boot_ms: u64) -> Vec<Vec<u8>> {
    const UPTIME_MS: u32 = 86_400_000;
    let record = |row: usize| {
        let mut bytes = Vec::new();
        #[rustfmt::skip]
        let layout = [
            (Field::SRC_IP, 4), (Field::DST_IP, 4), (Field::NEXT_HOP, 4), (Field::IN_IF, 2),
            (Field::OUT_IF, 2), (Field::PACKETS, 4), (Field::BYTES, 4), (Field::START_MS, 4),
            (Field::END_MS, 4), (Field::SRC_PORT, 2), (Field::DST_PORT, 2), (Field::TCP_FLAGS, 2),
            (Field::PROTO, 1), (Field::TOS, 1), (Field::SRC_AS, 2), (Field::DST_AS, 2),
            (Field::SRC_MASK, 1), (Field::DST_MASK, 1),
        ];
        for (field, width) in layout {
            let int = match flows.get(field, row) {
                Some(Value::Addr(IpAddr::V4(v4))) => v4.to_bits().into(),
                Some(Value::Addr(_)) => return None,
                Some(Value::Int(ms)) if field.kind() == flow::Kind::Time => ms - boot_ms,
                value => value.and_then(Value::as_int).unwrap_or(0),
            };
            bytes.extend(&int.to_be_bytes()[8 - width..]);
        }
        Some([bytes, vec![0; 2]].concat())
    };
    let records: Vec<Vec<u8>> = (0..flows.rows()).filter_map(record).collect();
    let datagram = |(index, records): (usize, &[Vec<u8>])| {
        let now = (boot_ms / 1000) as u32 + UPTIME_MS / 1000;
        let header = [5 << 16 | records.len() as u32, UPTIME_MS, now, 0, index as u32 * 30, 0];
        [header.map(u32::to_be_bytes).concat(), records.concat()].concat()
    };
    records.chunks(30).enumerate().map(datagram).collect()
}

fn collect_with_nfcapd(desk: &Desk, datagrams: &[Vec<u8>]) {
    std::fs::create_dir(desk.path("nfcapd")).unwrap();
    let address = UdpSocket::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    let port = address.port().to_string();
    let mut command =
        desk.command("nfcapd", &["-w", "nfcapd", "-b", "127.0.0.1", "-p", &port, "-y"]);
    let mut nfcapd = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    // It opens its first file once it is listening.
    for _ in 0..500 {
        if std::fs::read_dir(desk.path("nfcapd"))
            .unwrap()
            .flatten()
            .any(|it| it.file_name() != ".nfstat")
        {
            break;
        }
        sleep(Duration::from_millis(20));
    }
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    for datagram in datagrams {
        socket.send_to(datagram, address).unwrap();
        sleep(Duration::from_millis(2));
    }
    sleep(Duration::from_millis(200));
    desk.command("kill", &[&nfcapd.id().to_string()]).status().unwrap();
    nfcapd.wait().unwrap();
}

/// nfdump works rates out in floating point, and so may show one less than the exact figure.
fn agree(ours: &str, theirs: &str) -> bool {
    let one_less =
        |a: &str, b: &str| a.parse::<u64>().is_ok_and(|a| a > 0 && b.parse() == Ok(a - 1));
    let cells = ours.split(' ').zip(theirs.split(' '));
    let off: Vec<_> = cells.filter(|(a, b)| a != b).collect();
    ours == theirs || ours.len() == theirs.len() && matches!(off[..], [(a, b)] if one_less(a, b))
}

#[test]
fn netfli_prints_what_nfdump_prints() {
    if !installed("nfcapd") || !installed("nfdump") {
        return;
    }
    let (desk, config) = (Desk::new(), Config { flows: 6000, ..Config::default() });
    let mut flows = Batch::default();
    Traffic::new(config).for_each(|batch| flows.append(&batch));
    collect_with_nfcapd(&desk, &v5_datagrams(&flows, config.start_ms));
    desk.ok(&["ingest", "-w", "archive", "nfcapd"]);

    // Later releases of nfdump moved a few spaces, so against those only the cells are compared.
    let nfdump = |args: &[&str]| {
        String::from_utf8(desk.command("nfdump", args).output().unwrap().stdout).unwrap()
    };
    let to_the_space = nfdump(&["-V"]).trim_end().ends_with("1.7.1");
    let comparable = |text: String| {
        let shared = |line: &&str| {
            !["Time window", "Total flows", "Sys:", "Sequence failures"]
                .iter()
                .any(|it| line.starts_with(it))
        };
        let cells = |line: &str| line.split_whitespace().collect::<Vec<_>>().join(" ");
        let lines = text.lines().filter(shared);
        lines
            .map(|line| if to_the_space { line.to_owned() } else { cells(line) } + "\n")
            .collect::<String>()
    };
    for (flags, filter) in [
        ("-o line", "any"),
        ("-o line -N -6", "proto icmp or dst port < 1024 and not net 10.1.0.0/16"),
        ("-o line -t 2025/01/15.09:00:00-2025/01/15.10:30:00", "bytes > 1k"),
        ("-I", "any"),
        ("-o long", "proto tcp or proto icmp"),
        ("-o extended", "duration 0"),
        (
            "-o fmt:%te|%tsr|%sa,%da,%sp,%dp,%it,%ic,%nh,%ra,%sas,%das,%in,%out,%smk,%dmk,%ipkt,%obyt,%long",
            "any",
        ),
        ("-o line -O bytes -n 5", "any"),
        // In groups, nfdump 1.7.1 shows every ICMP type as 0.
        ("-o line -a", "packets >= 10 and not proto icmp"),
        ("-A proto,dstport", "not proto icmp"),
        (
            "-A proto",
            "flags S and not flags AFRPU or icmp-type 8 or not (flags R or flags SF or port 443)",
        ),
        (
            "-A proto",
            "port in [22, 53 123] and (duration > 20 or bpp < 100 or pps > 1k) or flags = 0x1b",
        ),
        (
            "-A proto",
            "ip in [10.1.0.0/23 203.0.113.66] and (in if 1 or out if 2 or src mask 24) or bps > 10M",
        ),
        ("-A srcip4/16,dstas,inif,next,tos,dstmask", "any"),
        ("-A srcip,dstip -s record/bytes -n 7", "any"),
        ("-s dstip/bytes -s port:p/bytes/packets -s as/bytes -s proto/bps -n 3", "any"),
    ] {
        let args: Vec<&str> = flags.split(' ').chain([filter]).collect();
        let theirs = comparable(nfdump(&[&["-R", "nfcapd"], &args[..]].concat()));
        let ours = comparable(desk.ok(&[&["query", "-r", "archive"], &args[..]].concat()));
        assert!(theirs.lines().count() > 3, "{flags}: {theirs}");
        let differing =
            sorted_lines(&ours).into_iter().zip(sorted_lines(&theirs)).find(|(a, b)| !agree(a, b));
        assert_eq!((differing, ours.len()), (None, theirs.len()), "{flags}");
    }
    for flags in [
        "-T -o long -c 30",
        "-T -n 5 -s ip/bytes -s dstport/bytes",
        "-qT -Asrcip4/24,dstip -s record/bytes -n 50",
        "-s srcip/bytes -n 9 -L 10K -l -900",
        "-o pipe -c 30",
        "-o pipe -s srcip/bytes -s dstport:p/bytes -n 3",
    ] {
        let args: Vec<&str> =
            ["-R", "nfcapd"].into_iter().chain(flags.split(' ')).chain(["proto tcp"]).collect();
        let theirs = comparable(nfdump(&args)).replace('|', " ");
        let ours = comparable(desk.ok(&[&["nfdump"], &args[..]].concat())).replace('|', " ");
        assert!(theirs.lines().count() > 3, "{flags}: {theirs}");
        let differing =
            sorted_lines(&ours).into_iter().zip(sorted_lines(&theirs)).find(|(a, b)| !agree(a, b));
        assert_eq!((differing, ours.len()), (None, theirs.len()), "{flags}");
    }
}
