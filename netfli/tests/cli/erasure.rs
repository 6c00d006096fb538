//! `erase` and `anonymise`.

use std::fs::{self, File};

use super::{Desk, installed, sorted_lines};
use crate::desk::{DAY_MS, now_ms};

const KEY: &str = "a key of thirty-two characters !";

fn is_on_disk(desk: &Desk, bytes: &[u8]) -> bool {
    let has = |path| fs::read(path).unwrap().windows(bytes.len()).any(|window| window == bytes);
    desk.files("archive", "").into_iter().any(has)
}

#[test]
fn erase_shows_the_count_and_asks_first() {
    let desk = Desk::with_flows();
    desk.fails(&["erase", "-w", "archive", "--yes"], 2, "give the filter");
    desk.fails(&["erase", "-w", "archive", "--yes", "src tag site lab"], 2, "--tags");
    let said = desk.fails(&["erase", "-w", "archive", "ip 10.0.0.1"], 1, "nothing was erased").err;
    assert!(said.starts_with("The filter matches 2 of 5 flows\n"), "{said}");
    for (answer, left) in [("n\n", "5\n"), ("y\n", "3\n")] {
        desk.write("answer", answer);
        let mut erase = desk.netfli(&["erase", "-w", "archive", "ip 10.0.0.1"]);
        erase.stdin(File::open(desk.path("answer")).unwrap()).output().unwrap();
        assert_eq!(desk.query("--count"), left);
    }
}

#[test]
fn erased_flows_leave_no_trace_and_do_not_return_even_after_a_repair() {
    let desk = Desk::with_flows();
    // The least and the greatest address are stored as bounds, in LEB128.
    let trace = [0x81, 0x80, 0x80, 0x50];
    assert!(is_on_disk(&desk, &trace));
    for (filter, left) in [("ip 10.0.0.1", "3\n"), ("duration > 30000", "2\n"), ("any", "0\n")] {
        desk.ok(&["erase", "-w", "archive", "--yes", filter]);
        assert!(!is_on_disk(&desk, &trace));
        for path in desk
            .files("archive", "")
            .iter()
            .filter(|path| path.extension() != Some("segment".as_ref()))
        {
            fs::remove_file(path).unwrap();
        }
        desk.ok_line("repair -w archive");
        desk.ok_line("ingest -w archive flows.csv");
        assert_eq!(desk.query("--count"), left);
        desk.ok_line("verify -r archive");
    }
}

#[test]
fn erase_takes_a_window_and_tags_and_leaves_the_other_flows_as_they_were() {
    let desk = Desk::new();
    desk.ok_line("demo -w archive --flows 20000");
    desk.write("tags.csv", "net,site\n10.1.0.0/16,lab\n");
    let doomed = "src tag site lab and start_ms >= 2025-01-15T12:00:00";
    let expected = desk.ok(&[
        "query",
        "-r",
        "archive",
        "--tags",
        "tags.csv",
        "--fields",
        "start_ms,src_ip,dst_port,bytes,flows",
        &format!("not ({doomed})"),
    ]);
    let said =
        desk.ok_line("erase -w archive --yes --tags tags.csv -t 2025/01/15.12 src tag site lab");
    assert!(said.starts_with("Erased ") && said != "Erased 0 flows\n");
    let left = desk.query("--fields start_ms,src_ip,dst_port,bytes,flows");
    assert!(sorted_lines(&left) == sorted_lines(&expected));
}

#[test]
fn anonymise_maps_every_address_of_old_flows_once_and_removes_what_identifies() {
    let desk = Desk::new();
    let addresses: Vec<String> = flow::Field::named()
        .filter(|field| field.kind() == flow::Kind::Address)
        .map(|field| field.to_string())
        .collect();
    let row = |days: u64| {
        format!(
            "{},{days},{},02:00:00:00:00:01,ann,note\n",
            now_ms() - days * DAY_MS,
            vec!["128.11.68.132"; addresses.len()].join(",")
        )
    };
    let fields = format!("bytes,{},src_mac,user_name", addresses.join(","));
    desk.write("flows.csv", format!("end_ms,{fields},comment\n{}{}{}", row(1), row(40), row(10)));
    desk.ok_line("ingest -w archive flows.csv");
    // The key and the first address of the sample that comes with Crypto-PAn.
    desk.write("key", "0x1522178d33a4cf80130a5b1649907d10d8988f837979652762574c2d2a842202\n");
    let anonymise = |age: &str| {
        desk.ok_line(&format!("anonymise -w archive --older-than {age} --key-file key"))
    };
    assert_eq!(
        [anonymise("30d"), anonymise("30d")],
        ["Anonymised 1 flow\n", "Anonymised 0 flows\n"]
    );
    desk.ok_line("compact -w archive --cold");
    assert_eq!(anonymise("5d"), "Anonymised 1 flow\n");
    desk.ok_line("ingest -w archive flows.csv");
    let all = |address: &str| vec![address; addresses.len()].join(",");
    let mapped = all("135.242.180.132");
    let expected = format!(
        "40,{mapped},,,\n10,{mapped},,,\n1,{},02:00:00:00:00:01,ann,note\n",
        all("128.11.68.132")
    );
    assert_eq!(desk.query(&format!("-q -O bytes --fields {fields},x_comment")), expected);

    desk.write("key", "short");
    desk.fails(
        &["anonymise", "-w", "archive", "--older-than", "1d", "--key-file", "key"],
        2,
        "key: expected a key",
    );
}

#[test]
fn anonymise_gives_the_same_addresses_as_nfanon() {
    if !installed("nfanon") {
        return;
    }
    let desk = Desk::new();
    desk.ok_line("demo -w archive --flows 10000");
    desk.ok_line("export -r archive --format nfcapd -w plain");
    let nfanon =
        desk.command("nfanon", &["-K", KEY, "-r", "plain", "-w", "anonymous"]).output().unwrap();
    assert!(nfanon.status.success(), "{nfanon:?}");
    desk.write("key", KEY);
    desk.ok_line("anonymise -w archive --older-than 1d --key-file key");
    // nfanon 1.7.1 overwrites an IPv6 destination with the source, mapped twice.
    for (family, fields) in
        [("ipv4", "src_ip,dst_ip,next_hop,exporter"), ("ipv6", "src_ip,next_hop")]
    {
        let [ours, theirs] = ["archive", "anonymous"].map(|source| {
            desk.ok_line(&format!(
                "query -r {source} --fields start_ms,bytes,{fields} {family} and bytes > 0"
            ))
        });
        assert!(
            ours.lines().count() > 10 && sorted_lines(&ours) == sorted_lines(&theirs),
            "{family}"
        );
    }
}
