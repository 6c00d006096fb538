//! `-R` and `-M`.

use super::nfcapd_file::{basics, file, flow, uniform};
use super::{Desk, installed};

/// Two sources with three days each. A file's one flow has its number for a port: 121 is in the
/// first source, on the second day, in the first hour.
fn desk() -> Desk {
    let desk = Desk::new();
    for (source, hundreds) in [("a", 100), ("b", 200)] {
        for (day, hour) in [(1, 1), (1, 2), (1, 3), (2, 1), (3, 1), (3, 2)] {
            let port = hundreds + day * 10 + hour;
            let only = flow(0, 9, &[basics(1000 * port, 6, port, 40), uniform(2, 4, &[1, 2])]);
            desk.write(&format!("live/{source}/{day}/nfcapd.{day}{hour}"), file(&[only]));
        }
        desk.write(&format!("live/{source}/3/nfcapd.current.77"), "unfinished");
        desk.write(&format!("live/{source}/.nfstat"), "first=0");
    }
    desk
}

fn ports(desk: &Desk, program: &[&str], flags: &str) -> String {
    let flags: Vec<&str> = flags.split(' ').chain(["-q", "-o", "fmt:%dp"]).collect();
    let output = desk.command(program[0], &[&program[1..], &flags].concat()).output().unwrap();
    assert!(output.status.success(), "{flags:?}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap().split_whitespace().collect::<Vec<_>>().join(" ")
}

const NETFLI: &[&str] = &[env!("CARGO_BIN_EXE_netfli"), "query"];

#[test]
fn ranges_and_folders_choose_the_files_that_nfdump_reads() {
    let (desk, compare) = (desk(), installed("nfdump"));
    for (flags, expected) in [
        ("-R live/a", "111 112 113 121 131 132"),
        ("-R live/a/1/nfcapd.12", "112 113"),
        ("-R live/a/1/nfcapd.11:nfcapd.12", "111 112"),
        ("-R live/a/1/nfcapd.11:nfcapd.125", "111 112"),
        ("-M live/a:b -r 2/nfcapd.21", "121 221"),
        ("-M live/a:b -R 1/nfcapd.12:1/nfcapd.13", "112 113 212 213"),
        ("-M live/b:a -R 2/nfcapd.21", "221 231 232 121 131 132"),
        ("-M live/a -R 1/nfcapd.13:3/nfcapd.31", "113 121 131"),
        ("-M live/a:b -R .", "111 112 113 121 131 132 211 212 213 221 231 232"),
    ] {
        assert_eq!(ports(&desk, NETFLI, flags), expected, "{flags}");
        if compare {
            let sorted = |ports: &str| super::sorted_lines(&ports.replace(' ', "\n")).join(" ");
            assert_eq!(sorted(&ports(&desk, &["nfdump"], flags)), sorted(expected), "{flags}");
        }
    }
}

#[test]
fn a_range_crosses_folders_and_a_name_may_have_a_colon() {
    let desk = desk();
    let range = "-R ./live/a/1/nfcapd.13:3/nfcapd.31";
    assert_eq!(ports(&desk, NETFLI, range), "113 121 131");
    assert_eq!(ports(&desk, NETFLI, "-M live/a:b -R ./3/nfcapd.32"), "132 232");
    desk.write("times/12:00.csv", "dst_port\n1200\n");
    desk.write("times/11:00.csv", "dst_port\n1100\n");
    assert_eq!(ports(&desk, NETFLI, "-R times/12:00.csv"), "1200");
}

#[test]
fn a_source_without_the_file_is_passed_over_aloud() {
    let desk = desk();
    std::fs::remove_file(desk.path("live/a/2/nfcapd.21")).unwrap();
    let args = ["query", "-M", "live/a:b", "-r", "2/nfcapd.21", "--count"];
    assert_eq!(desk.fails(&args, 0, "live/a/2/nfcapd.21: passed over").out, "1\n");
}

#[test]
fn several_archives_are_read_as_one() {
    let desk = desk();
    desk.ok(&["ingest", "-w", "kept/a", "live/a/1"]);
    desk.ok(&["ingest", "-w", "kept/b", "live/b/3"]);
    assert_eq!(ports(&desk, NETFLI, "-M kept/a:b -R . -O tstart"), "111 112 113 231 232");
    assert_eq!(ports(&desk, NETFLI, "-M kept/a:b -R . -t -2"), "232");
    assert_eq!(ports(&desk, NETFLI, "-R kept/b -O tstart"), "231 232");
    desk.fails(&["query", "-R", "kept/a/nfcapd.11:nfcapd.12"], 2, "choose a time with -t");
    desk.fails(&["query", "-M", "kept/a:../live/b", "-R", "."], 2, "either archives or files");
}

#[test]
fn paths_that_choose_nothing_are_errors() {
    let desk = desk();
    for (flags, code, message) in [
        ("proto tcp", 2, "with -r PATH"),
        ("-r live -R live", 2, "cannot be used with"),
        ("-M live/a:b", 2, "-M needs -r or -R"),
        ("-M live/a:b -r /nfcapd.11", 2, "a path inside its folders"),
        ("-R live/a/1/nfcapd.12:nfcapd.11", 2, "sorts before the first"),
        ("-R live/a/1/nfcapd.12:", 2, "expected DIR/FIRST:LAST"),
        ("-R live/a/1/nfcapd.12:/nfcapd.13", 2, "expected DIR/FIRST:LAST"),
        ("-R nfcapd.12:1/2/nfcapd.13", 2, "expected DIR/FIRST:LAST"),
        ("-R live/a/1/nfcapd.10", 1, "nfcapd.10: No such file"),
        ("-M live/a:c -R .", 1, "live/c: No such file"),
        ("-M live/a:b -r nfcapd.99", 1, "no folder of -M has nfcapd.99"),
        ("-M live/a:b -R 4/nfcapd.41:4/nfcapd.42", 1, "no folder of -M has"),
    ] {
        let args: Vec<&str> = ["query"].into_iter().chain(flags.split(' ')).collect();
        assert_eq!(desk.fails(&args, code, message).out, "");
    }
}
