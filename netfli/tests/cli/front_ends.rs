//! The command lines that NfSen and nfsen-ng give to nfdump.

use super::Desk;

/// Flows whose destination port is the minute after noon in which they were received, or else ended.
const SOURCES: &str = "\
start_ms,end_ms,received_ms,src_ip,dst_port,bytes,ident
1709294000000,1709294390000,1709294400000,10.0.0.1,0,100,east
1709294000000,1709294690000,1709294700000,10.0.0.2,5,2000,east
1709294000000,1709294760000,,10.0.0.3,6,30000,west
1709294000000,1709294990000,1709295000000,10.0.0.4,10,400000,north
";

fn desk() -> Desk {
    let desk = Desk::new();
    desk.write("flows.csv", SOURCES);
    desk.ok_line("ingest -w live flows.csv");
    desk
}

#[test]
fn file_names_stand_for_their_times_in_an_archive() {
    let desk = desk();
    desk.ok_line("export -r live -w east ident east");
    desk.ok_line("export -r live -w west ident west");
    let first = "2024/03/01/nfcapd.202403011200";
    for (flags, ports) in [
        (format!("-M live/east:west:north -r {first}"), "0"),
        (format!("-M live/east:west -R {first}:2024/03/01/nfcapd.202403011210"), "0 5 6"),
        (format!("-M ./east:west -R {first}:2024/03/01/nfcapd.202403011205"), "0 5 6"),
        ("-M live -R nfcapd.202403011205".into(), "5 6 10"),
        ("-r live/nfcapd.202403011205".into(), "5 6"),
        ("-r live/nfcapd.202403011205 --file-interval 1m".into(), "5"),
        ("-r live/nfcapd.202403011305 --tz Europe/Zurich".into(), "5 6"),
    ] {
        let printed = desk.ok_line(&format!("nfdump {flags} -q -O dst_port:asc -o fmt:%dp"));
        assert_eq!(printed.split_whitespace().collect::<Vec<_>>().join(" "), ports, "{flags}");
    }
    desk.fails(
        &["nfdump", "-R", "live/nfcapd.202403011205:nfcapd.202403011200"],
        2,
        "sorts before",
    );
}

#[test]
fn under_the_name_nfdump_it_prints_the_closing_lines() {
    let desk = desk();
    std::os::unix::fs::symlink(env!("CARGO_BIN_EXE_netfli"), desk.path("nfdump")).unwrap();
    let run =
        |args: &[&str]| desk.command(desk.path("nfdump").to_str().unwrap(), args).output().unwrap();
    assert!(run(&["-V"]).stdout.starts_with(b"nfdump: Version: 1.7.1 (netfli "));
    for source in ["live", "flows.csv"] {
        let output =
            run(&["-r", source, "-T", "-n10", "-s", "srcip/bytes", "-L", "+2K", "port > 0"]);
        let text = String::from_utf8(output.stdout).unwrap();
        let lines: Vec<&str> = text.lines().collect();
        assert_eq!(lines[0], "Byte limit: > 2000 bytes");
        assert_eq!(text.matches("\u{1}         10.0.0.").count(), 2, "{text}");
        let [.., processed, times] = lines[..] else { panic!("{text}") };
        assert!(
            processed.starts_with("Total flows processed: 4, passed: 3, Blocks skipped: 0"),
            "{text}"
        );
        assert!(times.starts_with("Sys: ") && times.contains(" flows/second: "), "{text}");
    }
    assert_eq!(run(&["-Z", "port 53"]).status.code(), Some(0));
    assert_eq!(run(&["-Z", "port of call"]).status.code(), Some(254));
    assert!(
        run(&["-r", "live", "-I", "-o", "csv"])
            .stdout
            .starts_with(b"Ident: east,north,west\nFlows: 4")
    );
}

#[test]
fn flows_are_written_as_an_nfcapd_file() {
    let desk = desk();
    for _ in 0..2 {
        desk.ok_line("nfdump -r live -z -w picked bytes > 1k");
    }
    assert_eq!(desk.ok_line("query -r picked --count"), "3\n");
    desk.fails(&["nfdump", "-r", "live", "-a", "-w", "merged"], 2, "cannot be used with -a");
}

#[test]
fn flow_capture_s_open_file_is_passed_over() {
    let desk = Desk::new();
    desk.write("spool/ft-v05.2024-03-01.120000+0000", SOURCES);
    desk.write("spool/tmp-v05.2024-03-01.121500+0000", [0xcf, 0x10]);
    assert_eq!(desk.ok_line("query -r spool --count"), "4\n");
}
