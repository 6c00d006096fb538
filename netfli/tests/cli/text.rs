//! Other programs' text, through the flags that say how it is read.

use std::fs::File;

use super::{Desk, sorted_lines};

const ZEEK: &str = "#fields\tts\tid.orig_h\tservice\tmissed_bytes\tconn_state\torig_ip_bytes\n\
    1711024205.25\t10.0.0.1\thttp\t0\tSF\t100\n\
    1711024206.25\t10.0.0.2\t-\t12\t\x1b[2J\t200\n\
    1711024207.25\t10.0.0.3\thttp\t1500\t=1+1\t400\n";

#[test]
fn extra_columns_can_be_filtered_grouped_and_printed() {
    let desk = Desk::new();
    desk.write("conn.log", ZEEK);
    let summary = desk.run(&["ingest", "-w", "archive", "conn.log"]).err;
    assert!(summary.ends_with("\nRead 1 file as Zeek text\n"), "{summary}");
    for (filter, count) in [
        ("x_service http", "2"),
        ("not x_service", "1"),
        ("x_conn_state in [SF S0]", "1"),
        ("x_missed_bytes > 9", "2"),
        ("x_missed_bytes <= 12.0", "2"),
        ("x_missed_bytes >= 1k", "1"),
        ("x_service > 0", "0"),
    ] {
        assert_eq!(desk.query(&format!("--count {filter}")).trim(), count, "{filter}");
    }
    assert_eq!(
        desk.query("-A x_service -O bytes -n 1 --fields x_service,bytes"),
        "x_service,bytes\nhttp,500\n"
    );
    let states = desk.query("--fields x_conn_state");
    assert_eq!(sorted_lines(&states), ["'=1+1", "SF", "\\u{1b}[2J", "x_conn_state"]);
    assert!(desk.query("-o ndjson src ip 10.0.0.1").contains(r#""x_service":"http""#));
    desk.fails(&["query", "-r", "archive", "service http"], 2, "x_service");
    desk.fails(&["query", "-r", "archive", "--fields", "conn_state"], 2, "x_conn_state");
    desk.fails(&["query", "-r", "archive", "x_servise http"], 2, "did you mean \"x_service\"");
}

#[test]
fn flags_settle_what_a_file_leaves_open() {
    let desk = Desk::new();
    desk.write("flows", b"03/04/2024 12:00;10.0.0.1;1.000;1,2 M;Zo\xeb\nnonsense\n");
    let flags = [
        "--header=Zeit,Quelle,packets,bytes,user_name",
        "--map=Zeit=start_ms,Quelle=src_ip",
        "--date-order=dmy",
        "--decimal=comma",
        "--rounded",
        "--skip-bad-rows",
        "--charset=windows-1251",
        "--file-tz=EST5",
    ];
    let query = ["query", "-r", "flows", "--fields", "start_ms,src_ip,packets,bytes,user_name"];
    let read = desk.run(&[&query[..], &flags].concat());
    assert!(read.out.ends_with("\n1712163600000,10.0.0.1,1000,1200000,Zoл\n"), "{}", read.err);
    assert!(read.err.contains("flows: bad rows skipped: 1; the first is line 2"), "{}", read.err);
    desk.fails(
        &["ingest", "-w", "archive", "flows", flags[0], flags[1]],
        1,
        "line 1: column 1 (Zeit)",
    );
    assert_eq!(desk.query("--count").trim(), "0");
    desk.fails(&["ingest", "-w", "archive", "flows", "--map", "a=srcip"], 2, "no field \"srcip\"");
}

#[test]
fn local_times_follow_the_zone_flag_but_silk_s_do_not() {
    let desk = Desk::new();
    desk.write("plain", "start,src\n2024-03-21 12:00,::1\n");
    desk.write("silk", "sIP|sTime|\n::2|2024/03/21T12:00:00|\n");
    desk.ok(&["ingest", "-w", "archive", "--tz", "EST5", "plain", "silk"]);
    let flows = desk.query("--fields src_ip,start_ms");
    assert_eq!(sorted_lines(&flows)[..2], ["::1,1711040400000", "::2,1711022400000"]);
}

#[test]
fn a_dash_is_standard_input() {
    let desk = Desk::new();
    desk.write("conn.log", ZEEK);
    for args in [&["ingest", "-w", "archive", "-"][..], &["query", "--count", "-r", "-"]] {
        let input = File::open(desk.path("conn.log")).unwrap();
        let output = desk.netfli(args).stdin(input).output().unwrap();
        assert!(
            output.stdout == b"3\n" || output.stderr.starts_with(b"Ingested 3 flows"),
            "{output:?}"
        );
    }
}
