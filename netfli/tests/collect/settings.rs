//! Flags and the TOML file.

use std::net::TcpListener;

use super::messages::v5;
use crate::desk::Desk;

const LOOPBACK: [&str; 5] = ["collect", "-b", "127.0.0.1", "-p", "0"];

fn fails(desk: &Desk, flags: &str, code: i32, message: &str) {
    desk.fails(
        &[&LOOPBACK[..], &flags.split_whitespace().collect::<Vec<_>>()].concat(),
        code,
        message,
    );
}

#[test]
fn a_file_says_what_flags_say_and_flags_override_it() {
    let desk = Desk::new();
    let file = "archive = 'archive'\nbind = ['127.0.0.1']\nport = [0]\ntcp = 'off'\n\
                sampling = ['127.0.0.0/8=10']";
    desk.write("collect.toml", file);
    for (flags, port) in [("", 1), ("--sampling 127.0.0.1=20", 2)] {
        let collector = desk.start(&format!("--config collect.toml -b 127.0.0.1 {flags}"), 1);
        collector.router().send(&v5(0, 64, &[port]));
        assert!(!collector.stop().contains("tcp"));
    }
    assert_eq!(desk.rows("dst_port,raw_bytes,bytes"), ["1,100,1000", "2,100,2000"]);
}

#[test]
fn the_packaged_file_and_the_manual_have_every_flag_and_the_file_is_valid() {
    let desk = Desk::new();
    let packaged = include_str!("../../../packaging/collect.toml");
    let manual = concat!(
        include_str!("../../../docs/collecting.md"),
        include_str!("../../../docs/explorer.md")
    );
    let help = desk.ok(&["collect", "-h"]);
    let flags = help.split_whitespace().filter_map(|word| word.strip_prefix("--"));
    let everything = packaged.replace("\n#", "\n").replace("\n ", "\n# ");
    for flag in flags.filter(|flag| !["config", "help"].contains(flag)) {
        assert!(everything.contains(&format!("\n{flag} = ")), "{flag} is not in the file");
        assert!(manual.contains(&format!("`--{flag}`")), "{flag} is not in the manual");
    }
    desk.write("token", "0123456789abcdef");
    desk.write("anonymise.key", "k".repeat(32));
    desk.write("network.toml", "");
    desk.write("users.toml", "");
    if !desk.certify("cert.pem", "key.pem") {
        return;
    }
    desk.write("sites.csv", "10.0.0.0/8\n");
    ["geoip", "geoip6"].iter().for_each(|name| desk.write(name, "0,1,CH\n"));
    let folders = ["/etc/netfli/", "/usr/share/tor/", "/var/lib/netfli/flows/", "/var/lib/netfli/"];
    let local = folders.iter().fold(everything, |text, folder| text.replace(folder, ""));
    for file in [packaged, &local] {
        desk.write("collect.toml", file);
        assert!(desk.collect("--config collect.toml").stop().contains("stopped"));
    }
}

#[test]
fn a_fault_in_the_file_is_pointed_at() {
    let desk = Desk::new();
    for (line, message) in [
        ("kep = '90d'", "unknown field `kep`"),
        ("keep = '6m'", "such as 90d"),
        ("allow = ['10.0.0.0/33']", "such as 192.0.2.0/24"),
        ("allow = []", "fill the list or leave it out"),
        ("port = [70000]", "70000"),
        ("keep 90d", "line 2"),
    ] {
        desk.write("bad.toml", format!("archive = 'archive'\n{line}"));
        fails(&desk, "--config bad.toml", 2, message);
    }
    fails(&desk, "--config nowhere.toml", 1, "nowhere.toml");
    assert!(!desk.path("archive").exists());
}

#[test]
fn wrong_usage_exits_2_and_a_failure_1() {
    let desk = Desk::new();
    fails(&desk, "", 2, "-w ARCHIVE");
    fails(&desk, "-w archive --sampling 10.0.0.1=0", 2, "a rate above 0");
    fails(&desk, "-w archive --max-size 500", 2, "such as 500G");

    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let flags = format!("-w archive --http {}", taken.local_addr().unwrap());
    fails(&desk, &flags, 1, "cannot serve HTTP on 127.0.0.1:");
    desk.write("home/letter", "");
    fails(&desk, "-w home", 1, "not an archive");
}
