//! `netfli pcap`, on synthetic captures.

use std::fs;
use std::io::Write;
use std::process::{Child, Stdio};
use std::time::Duration;

use ipzip::synthetic::{Mix, Traffic, write_pcap};
use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;

use super::Desk;

const PACKETS: usize = 30_000;

/// Those of three blocks' packets that pass `keep`.
fn capture(keep: impl Fn(u64, &[u8]) -> bool) -> Vec<u8> {
    let (packets, mut out) = (Traffic::new(Mix::Office, 0).take(PACKETS), Vec::new());
    write_pcap(packets.filter(|(time, frame)| keep(*time, frame)), 68, u64::MAX, &mut out).unwrap();
    out
}

fn words(line: &str) -> Vec<&str> {
    ["pcap"].into_iter().chain(line.split(' ')).collect()
}

impl Desk {
    /// With `in.pcap`, and the same in `in.ipz`.
    fn with_capture() -> Desk {
        let desk = Desk::new();
        desk.write("in.pcap", capture(|_, _| true));
        desk.pcap("pack in.pcap -w in.ipz --block-size 1 --level 3");
        desk
    }

    fn pcap(&self, line: &str) -> String {
        self.ok(&words(line))
    }

    fn bytes(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    /// A packer that has been sent `in.pcap`, and whose input is still open.
    fn live_packer(&self, flags: &str) -> Child {
        let line = format!("pack - -w live.ipz --level 3 {flags}");
        let mut packer = self.netfli(&words(&line));
        let mut child = packer.stdin(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        child.stdin.as_mut().unwrap().write_all(&self.bytes("in.pcap")).unwrap();
        child
    }
}

#[test]
fn a_capture_comes_back_through_files_and_through_pipes() {
    let desk = Desk::with_capture();
    desk.pcap("unpack in.ipz -w back.pcap");
    assert!(desk.bytes("back.pcap") == desk.bytes("in.pcap"));
    let script = "cat in.pcap | $0 pcap pack - -w - --level 3 | $0 pcap unpack - -w -";
    let output =
        desk.command("sh", &["-c", script, env!("CARGO_BIN_EXE_netfli")]).output().unwrap();
    assert!(output.status.success() && output.stdout == desk.bytes("in.pcap"));
}

#[test]
fn a_packed_capture_gives_the_flows_of_the_capture() {
    let desk = Desk::with_capture();
    let listing = |source: &str| {
        let listing = desk.ok(&["query", "-r", source, "-o", "csv", "-q"]);
        let mut lines: Vec<_> = listing.lines().map(str::to_owned).collect();
        lines.sort();
        lines
    };
    let expected = listing("in.pcap");
    assert!(expected.len() > 100);
    assert_eq!(listing("in.ipz"), expected);
    desk.ok(&["ingest", "-w", "archive", "in.ipz"]);
    assert_eq!(listing("archive"), expected);

    let mut packed = desk.bytes("in.ipz");
    packed[5000] ^= 1;
    desk.write("bad.ipz", packed);
    desk.fails(&["ingest", "-w", "archive", "bad.ipz"], 1, "bad.ipz: the IPzip data cannot");
    assert_eq!(listing("archive"), expected);
}

#[test]
fn info_counts_what_the_files_have() {
    let desk = Desk::with_capture();
    let report: Value = desk.pcap("info in.ipz --json").parse().unwrap();
    assert_eq!(report["capture_bytes"], desk.bytes("in.pcap").len());
    assert_eq!(report["packed_bytes"], desk.bytes("in.ipz").len());
    assert_eq!(report["packets"], PACKETS);
    let text = desk.pcap("info in.ipz --blocks");
    assert!(
        text.contains("Span     2024-03-01 12:00:00 - ") && text.contains("Blocks   3"),
        "{text}"
    );
    assert_eq!(text.lines().skip_while(|line| !line.contains(" Block ")).count(), 4);
}

#[test]
fn no_file_is_overwritten_without_force_nor_for_an_input_that_is_refused() {
    let desk = Desk::with_capture();
    desk.write("notes.txt", "no packets");
    desk.fails(&words("pack in.pcap -w notes.txt"), 1, "notes.txt exists; give --force");
    desk.fails(&words("unpack in.ipz -w notes.txt"), 1, "notes.txt exists; give --force");
    desk.fails(&words("pack in.pcap -w ./in.pcap --force"), 1, "is the input");
    desk.fails(&words("pack notes.txt -w in.ipz --force"), 1, "notes.txt: not a pcap or pcapng");
    desk.fails(&words("unpack in.pcap -w new"), 1, "in.pcap: not a packed capture");
    assert!(desk.bytes("notes.txt") == b"no packets" && !desk.path("new").exists());
    desk.pcap("unpack in.ipz -w notes.txt --force");
    assert!(desk.bytes("notes.txt") == desk.bytes("in.pcap"));
}

#[test]
fn a_saved_plan_packs_as_the_learnt_one_did() {
    let desk = Desk::with_capture();
    desk.pcap("pack in.pcap -w first.ipz --level 1 --method columns --save-plan plan");
    desk.pcap("pack in.pcap -w second.ipz --level 1 --plan plan");
    assert!(desk.bytes("first.ipz") == desk.bytes("second.ipz"));
    desk.fails(&words("pack in.pcap -w new --plan plan --method flows"), 2, "another --method");
    desk.fails(&words("pack in.pcap -w new --plan in.pcap"), 1, "in.pcap: not a usable plan");
}

#[test]
fn a_host_and_a_window_extract_their_packets() {
    let desk = Desk::with_capture();
    desk.pcap("unpack in.ipz -w part --host 10.0.0.1 -t 2024/03/01.12:00:02-2024/03/01.12:00:05");
    let expected = capture(|micros, frame| {
        let has_host = frame[12] == 8 && frame[26..34].chunks(4).any(|it| it == [10, 0, 0, 1]);
        has_host && (2000..=5000).contains(&(micros / 1000 % 60_000))
    });
    assert!(expected.len() > 1000 && desk.bytes("part") == expected);

    desk.pcap("unpack in.ipz -w tail -t -1s");
    let (last, _) = Traffic::new(Mix::Office, 0).nth(PACKETS - 1).unwrap();
    assert!(desk.bytes("tail") == capture(|micros, _| micros >= last - 1_000_000));
    desk.fails(&words("unpack - -w new -t -1s"), 2, "needs a file");
}

#[test]
fn damage_is_reported_with_its_block_and_salvage_writes_the_others() {
    let desk = Desk::with_capture();
    let report: Value = desk.pcap("info in.ipz --json").parse().unwrap();
    let of = |block: usize, key: &str| report["blocks"][block][key].as_u64().unwrap() as usize;
    let (mut packed, whole) = (desk.bytes("in.ipz"), desk.bytes("in.pcap"));
    packed[of(0, "packed_bytes") + 5000] ^= 1;
    desk.write("bad.ipz", packed);
    for line in ["info bad.ipz", "unpack bad.ipz -w start", "unpack bad.ipz -w rest --salvage"] {
        desk.fails(&words(line), 1, "bad.ipz: block 1, at byte");
    }
    let (start, end) =
        (&whole[..of(0, "capture_bytes")], &whole[whole.len() - of(2, "capture_bytes")..]);
    assert!(desk.bytes("start") == start && desk.bytes("rest") == [start, end].concat());
}

#[test]
fn a_killed_packer_leaves_what_it_has_flushed() {
    let desk = Desk::with_capture();
    let mut packer = desk.live_packer("--flush 50ms");
    let flushed = (0..1200).any(|_| {
        std::thread::sleep(Duration::from_millis(50));
        desk.run(&words("info live.ipz")).out.contains("Packets  30,000")
    });
    packer.kill().unwrap();
    assert!(!packer.wait().unwrap().success() && flushed);
    desk.fails(&words("unpack live.ipz -w back"), 1, "unfinished");
    assert!(desk.bytes("back") == desk.bytes("in.pcap"));
}

#[test]
fn an_interrupt_of_the_whole_pipeline_finishes_the_file() {
    let desk = Desk::with_capture();
    let mut packer = desk.live_packer("--flush 1h");
    kill_process(Pid::from_child(&packer), Signal::INT).unwrap();
    assert!(packer.wait().unwrap().success());
    desk.pcap("unpack live.ipz -w back");
    assert!(desk.bytes("back") == desk.bytes("in.pcap"));
}
