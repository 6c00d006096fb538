//! Buckets, distinct counts, joins, limits and the planner's flags.

use std::time::{SystemTime, UNIX_EPOCH};

use super::{Desk, sorted_lines};

fn query<'a>(rest: &[&'a str]) -> Vec<&'a str> {
    [&["query", "-r", "archive"], rest].concat()
}

#[test]
fn buckets_follow_the_zone_and_show_in_every_format() {
    let desk = Desk::with_flows();
    let buckets = |zone| desk.query(&format!("--every 1d --tz {zone} -q --fields bucket_ms,flows"));
    assert_eq!(buckets("UTC"), "1709251200000,5\n");
    assert_eq!(buckets("Asia/Kolkata"), "1709231400000,5\n");
    for (format, shown) in [
        ("-q", "2024-03-01 12:04:00.000 "),
        ("-q -a", "2024-03-01 12:04:00.000 2024-03-01 12:04:00.000"),
        ("-o csv", ",2024-03-01 12:04:00,1\n"),
        ("-o ndjson", r#""bucket_ms":1709294640000,"distinct":1}"#),
        ("-s srcip -o csv", ",2024-03-01 12:04:00,1\n"),
        ("-s srcip -o json", r#""bucket_ms" : 1709294640000, "distinct" : 1}"#),
        ("-o csv:%bucket,%distinct", "bucket,distinct\n2024-03-01 12:04:00.000,1\n"),
    ] {
        let printed = desk.query(&format!("--every 4m --distinct dst_ip {format} ipv6"));
        assert!(printed.contains(shown), "{format}: {printed}");
    }
}

#[test]
fn a_filter_on_groups_sees_their_sums_and_distinct_counts() {
    let desk = Desk::with_flows();
    let passing = |filter| {
        desk.ok(&query(&[
            "-A",
            "srcip",
            "--distinct",
            "dstport",
            "-q",
            "--fields",
            "src_ip",
            "-P",
            filter,
        ]))
    };
    assert_eq!(passing("distinct > 1"), "10.0.0.1\n");
    assert_eq!(passing("flows 2 and bytes > 1M"), "10.0.1.2\n");
    assert_eq!(desk.ok(&query(&["--count", "-P", "port 443"])), "2\n");
    assert_eq!(passing("net 10.0.1.0/24"), "10.0.1.2\n");
    desk.fails(&query(&["-A", "srcip", "-A", "dstip"]), 2, "-A is given twice");
    desk.fails(&query(&["-A", "srcip", "-P", "proto tcp"]), 2, "-P: a group has no proto");
    desk.fails(&query(&["-a", "-P", "flws > 1"]), 2, "did you mean");
    desk.fails(&query(&["-a", "-O", "distinct"]), 2, "needs --distinct");
    desk.fails(&query(&["--every", "5x"]), 2, "a length of time");
}

#[test]
fn since_counts_from_now_and_a_window_from_the_last_flow() {
    let desk = Desk::with_flows();
    assert_eq!(desk.query("--count -t -2m"), "2\n");
    assert_eq!(desk.query("--count --since 2h"), "0\n");
    let now = SystemTime::now().duration_since(UNIX_EPOCH).unwrap().as_millis();
    desk.write("new.csv", format!("start_ms\n{}\n{}\n", now - 3_600_000, now - 3 * 3_600_000));
    assert_eq!(desk.ok(&["query", "-r", "new.csv", "--count", "--since", "2h"]), "1\n");
}

#[test]
fn joined_values_are_fields_and_stay_text() {
    let desk = Desk::with_flows();
    desk.write("sites.csv", "net,site\n10.0.0.0/8,=office\n10.0.1.0/24,lab\x1b[2J\n");
    desk.write("block-list.txt", "192.0.2.7\n");
    desk.write("geoip", "3221225984,3221226239,CH\n");
    let sites = desk.query("--tags sites.csv -A src_tag_site -q --fields src_tag_site,flows");
    assert_eq!(sorted_lines(&sites), ["'=office,2", ",1", "lab\\u{1b}[2J,2"]);
    assert_eq!(desk.query("--tags block-list.txt --count tag block_list"), "2\n");
    assert!(desk.query("--tags block-list.txt -o raw port 50000").contains("dst_tag_block_list"));
    assert_eq!(desk.query("-G geoip -G none -s geo -n 1 -q --fields src_country,flows"), ",7\n");
    assert_eq!(desk.query("-G geoip -A dstip -q --fields dst_country,flows port 443"), "CH,2\n");
    assert!(desk.query("-G geoip -s record port 53").contains("192.0.2.8(CH):53"));
    assert!(desk.query("-G geoip dst geo ch and proto udp").contains("192.0.2.8(CH):53"));
    let traced =
        ["trace", "-r", "archive", "--from", "10.0.0.1", "-o", "csv", "--tags", "block-list.txt"];
    assert!(
        desk.ok(&[&traced[..], &["not dst tag block_list"]].concat())
            .ends_with("\n192.0.2.8,10.0.0.1,1,1709294460000\n")
    );

    desk.write("joined.csv", desk.query("-G geoip --fields dst_ip,dst_country"));
    desk.ok(&["ingest", "-w", "kept", "joined.csv"]);
    assert_eq!(desk.ok(&["query", "-r", "kept", "--count", "dst geo CH"]), "3\n");
}

#[test]
fn a_join_that_is_missing_or_bad_is_an_error() {
    let desk = Desk::with_flows();
    desk.write("sites.csv", "net,site\n10.0.0.0/8,a\n10.0.0.0/33,b\n");
    desk.write("lab.txt", "10.0.0.0/8");
    desk.fails(&query(&["geo CH"]), 2, "src_country needs a -G file");
    desk.fails(&query(&["-A", "dst_tag_site"]), 2, "dst_tag_site needs --tags");
    desk.fails(
        &query(&["--tags", "lab.txt", "-o", "fmt:%src_tag_lap"]),
        2,
        r#"mean "src_tag_lab"?"#,
    );
    desk.fails(&query(&["--tags", "sites.csv"]), 1, "--tags sites.csv: line 3: ");
    desk.fails(&query(&["-G", "sites.csv"]), 1, "-G sites.csv: line 1: ");
    desk.fails(&query(&["-G", "nowhere"]), 1, "-G nowhere: No such file");
}

#[test]
fn an_answer_past_the_memory_limit_goes_through_a_temporary_file() {
    let desk = Desk::new();
    desk.ok(&["demo", "-w", "archive", "--flows", "30000"]);
    for flags in
        ["-a", "-B -o json", "-O bytes -o csv", "-s srcport -n 0", "-s dstip --distinct src_port"]
    {
        assert!(desk.query(&format!("{flags} --memory 100K")) == desk.query(flags), "{flags}");

        let args =
            query(&[&flags.split(' ').collect::<Vec<_>>()[..], &["--memory", "100K"]].concat());
        let output = desk.netfli(&args).env("TMPDIR", "nowhere").output().unwrap();
        let error = String::from_utf8(output.stderr).unwrap();
        assert_eq!((output.status.code(), output.stdout.len()), (Some(1), 0), "{flags}: {error}");
        assert!(error.contains("nowhere: cannot use a temporary file") && error.contains("TMPDIR"));
    }
}

#[test]
fn the_default_memory_limit_follows_that_of_the_address_space() {
    let desk = Desk::new();
    desk.ok(&["demo", "-w", "archive", "--flows", "300000"]);
    let spills = |limit: &str| {
        let script = format!(r#"ulimit -v {limit}; exec "$0" query -r archive -O bytes --explain"#);
        let mut command = desk.command("sh", &["-c", &script, env!("CARGO_BIN_EXE_netfli")]);
        let output = command.env("RAYON_NUM_THREADS", "2").output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap().contains("Spilled: ")
    };
    assert!(spills("600000") && !spills("unlimited"));
}

#[test]
fn explain_takes_the_place_of_the_answer_and_estimate_needs_an_archive() {
    let desk = Desk::with_flows();
    let explained = desk.query("--explain port 443");
    assert!(explained.starts_with("Plan for 1 of 1 segments") && explained.contains(" 2 actual\n"));
    assert!(desk.query("--explain -c 1").contains(" 1 actual, at the limit\n"));
    assert!(!explained.contains("192.0.2.7"));
    assert!(desk.ok(&["query", "-r", "flows.csv", "--explain"]).ends_with("Rows: 5 actual\n"));
    assert_eq!(desk.query("--estimate"), "about 5 (estimate)\n");
    assert_eq!(desk.query("--estimate ip 10.0.0.1"), "about 0 to 5 (estimate)\n");
    desk.fails(&["query", "-r", "flows.csv", "--estimate"], 2, "needs an archive");
}

#[test]
fn an_archive_whose_log_of_ranges_cannot_be_written_answers_all_the_same() {
    // Permissions do not stop root, but a folder in the place of a file stops anyone.
    for name in ["archive/asked", "archive/asked.lock"] {
        let desk = Desk::with_flows();
        std::fs::create_dir(desk.path(name)).unwrap();
        let outcome = desk.run(&query(&["--count", "port 443"]));
        assert_eq!((outcome.code, &*outcome.out, &*outcome.err), (Some(0), "2\n", ""));
        desk.ok(&["compact", "-w", "archive"]);
    }
}
