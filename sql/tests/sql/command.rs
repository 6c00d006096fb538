//! The real binary, on local archives.

use std::fs;
use std::io::Read;
use std::time::{Duration, Instant};

use colstore::Options;
use flow::{BatchBuilder, Field, Value};
use rustix::process::{Pid, Signal};

use crate::desk::{self, BY_PORT, Desk, by_port, segment_files};

#[test]
fn several_archives_are_one_table() {
    let desk = Desk::new();
    let mut flows = desk.archive("a", 1, 9000);
    assert_eq!(desk.csv("a", BY_PORT), by_port(&flows));
    flows.append(&desk.archive("b", 2, 5000));
    assert_eq!(desk.prints(&["-r", "a", "-r", "b", "-o", "csv", BY_PORT]), by_port(&flows));
    desk.fails(&["-r", "a", "-r", "./a/", BY_PORT], &["named twice"]);
}

#[test]
fn text_stays_text_in_every_format() {
    let (desk, mut flows) = (Desk::new(), BatchBuilder::new());
    for (port, name) in [(22, Some("=1+1")), (443, Some("a,\"b\"\x1b[2J")), (8080, None)] {
        flows.set(Field::DST_PORT, Value::Int(port));
        name.into_iter()
            .for_each(|name| flows.set(Field::USER_NAME, Value::Bytes(name.as_bytes())));
        flows.end_row();
    }
    desk::write(&desk.path("a"), &flows.finish(), 1, Options::default());
    let statement = "select -dst_port as port, user_name from flows order by 1 desc";
    let print = |format| desk.prints(&["-r", "a", "-o", format, statement]);
    assert_eq!(
        print("table"),
        " port  user_name\n-----  --------------\n  -22  =1+1\n -443  a,\"b\"\\u{1b}[2J\n-8080\n(3 rows)\n"
    );
    assert_eq!(print("csv"), "port,user_name\n-22,'=1+1\n-443,\"a,\"\"b\"\"\\u{1b}[2J\"\n-8080,\n");
    let expected = serde_json::json!([
        {"port": -22, "user_name": "=1+1"},
        {"port": -443, "user_name": "a,\"b\"\x1b[2J"},
        {"port": -8080, "user_name": null},
    ]);
    assert_eq!(serde_json::from_str::<serde_json::Value>(&print("json")).unwrap(), expected);
    let lines =
        print("ndjson").lines().map(|it| it.parse::<serde_json::Value>().unwrap()).collect();
    assert_eq!(serde_json::Value::Array(lines), expected);
    let none =
        |format| desk.prints(&["-r", "a", "-o", format, "select tos from flows where proto = 1"]);
    assert_eq!([none("csv"), none("json")], ["tos\n", "[]\n"]);
}

#[test]
fn parquet_that_was_written_is_a_table_again() {
    let desk = Desk::new();
    let flows = desk.archive("a", 3, 5000);
    desk.prints(&["-r", "a", "-w", "all [1].parquet", "select * from flows"]);
    assert_eq!(
        desk.prints(&["--table", "flows=all [1].parquet", "-o", "csv", BY_PORT]),
        by_port(&flows)
    );
}

#[test]
fn csv_is_joined_however_it_was_saved() {
    let desk = Desk::new();
    let flows = desk.archive("a", 4, 5000);
    let sources = || (0..flows.rows()).map(|row| flows.get(Field::SRC_IP, row));
    let Some(Value::Addr(host)) =
        sources().flatten().find(|it| matches!(it, Value::Addr(ip) if ip.is_ipv6()))
    else {
        panic!()
    };
    let count = sources().filter(|&it| it == Some(Value::Addr(host))).count();
    let host = host.to_string().to_uppercase();
    let utf16 = |text: String| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>();
    for bytes in [
        format!("ip,site_name,cost,room\n{host},Zürich,1.5,007\n192.0.2.99,Oslo,2,12\n")
            .into_bytes(),
        format!("\u{feff}IP; Site Name;Cost;Room;\r\n\r\n{host} ;\"Zürich\";1,5;007;\r\n;;;;\r\n")
            .into_bytes(),
        format!("Our hosts\nas of,March\n\nroom,cost,ip,site name\n007,1.5,{host},Zürich\n")
            .into_bytes(),
        utf16(format!("\u{feff}ip\tsite_name\tcost\troom\r\n{host}\tZürich\t1.5\t007")),
        [format!("sep=|\nip|site_name|cost|room\n{host}|Z").as_bytes(), b"\xfcrich|1.5|007\n"]
            .concat(),
    ] {
        fs::write(desk.path("hosts.csv"), bytes).unwrap();
        let statement = "select site_name, room, sum(cost) / count(*) as cost, count(*) as n \
            from flows join hosts on src_ip = ip group by 1, 2";
        let answer =
            desk.prints(&["-r", "a", "--table", "hosts=hosts.csv", "-o", "csv", statement]);
        assert_eq!(answer, format!("site_name,room,cost,n\nZürich,007,1.5,{count}\n"));
    }
    for (text, cause) in [
        ("", "no header"),
        ("a,b\n1,2\n1,2,3\n", "line 3 has 3 cells"),
        ("a,b\n1,\"2\n3,4\n", "never closed"),
        ("a,A\n1,2\n", "two columns"),
        ("PAR1 and no more", "Parquet"),
    ] {
        fs::write(desk.path("bad.csv"), text).unwrap();
        desk.fails(&["--table", "t=bad.csv", "select * from t"], &["bad.csv", cause]);
    }
}

#[test]
fn times_are_read_and_shown_in_the_zone() {
    let (mut desk, mut flows) = (Desk::new(), BatchBuilder::new());
    flows.set(Field::START_MS, Value::Int(1_736_899_200_000));
    flows.end_row();
    desk::write(&desk.path("a"), &flows.finish(), 1, Options::default());
    let statement = "select start_time from flows where start_time = '2025-01-15 09:00:00'";
    let expected = "start_time\n2025-01-15T09:00:00+09:00\n";
    assert_eq!(desk.csv("a", statement), "start_time\n");
    assert_eq!(desk.prints(&["-r", "a", "--tz", "asia/tokyo", "-o", "csv", statement]), expected);
    desk.environment = vec![("TZ", "JST-9".into())];
    assert_eq!(desk.csv("a", statement), expected);
}

#[test]
fn a_script_runs_up_to_its_first_error() {
    let desk = Desk::new();
    desk.archive("a", 5, 1000);
    let script = "create view v as select ';' as s from flows; -- a;\nselect count(s) as n from v;\nselect x; select 2";
    let output = desk.run_on(&["-r", "a", "-o", "csv"], script);
    assert_eq!((output.status.code(), &output.stdout[..]), (Some(1), &b"n\n1000\n"[..]));
}

#[test]
fn mistakes_are_named() {
    let desk = Desk::new();
    desk.archive("a", 6, 1000);
    for (statement, cause) in [
        ("selec 1", "found: selec"),
        ("select dst_prot from flows", "dst_prot"),
        ("select 1 from flows where src_ip = '10.0.0.0/8'", "use in_subnet"),
        ("select 1 from flows where in_subnet(src_ip, '10.0.0.0/33')", "\"10.0.0.0/33\""),
        ("select subnet(src_ip, 129) from flows", "129 is not a length"),
        ("select has_flags(tcp_flags, 'SQ') from flows", "\"SQ\""),
        ("explain select 1 from flows where start_time > 'noon'", "'noon'"),
        ("delete from flows", "not supported"),
        (&format!("select {}1{}", "(".repeat(5000), ")".repeat(5000)), "nested too deep"),
    ] {
        desk.fails(&["-r", "a", statement], &[cause]);
    }
    desk.fails(&["-r", "nowhere", "select 1"], &["nowhere: No such file"]);
    desk.fails(&["-r", ".", "select 1"], &["not an archive"]);
    desk.fails(&["-r", "gs://a/b", "select 1"], &["gs://a/b: not a URL such as"]);
    assert_eq!(desk.run_on(&["select 1"], "").status.code(), Some(2));
}

#[test]
fn a_missing_or_damaged_segment_gives_no_result() {
    let desk = Desk::new();
    desk.archive("a", 7, 8000);
    let file = &segment_files(&desk.path("a"))[2];
    let (name, bytes) = (file.file_name().unwrap().to_str().unwrap(), fs::read(file).unwrap());
    fs::write(desk.path("kept.csv"), "kept").unwrap();
    let all_fail = |cause| {
        desk.fails(&["-r", "a", "-o", "csv", BY_PORT], &[name, cause]);
        desk.fails(&["-r", "a", "-w", "kept.csv", "select * from flows"], &[name, cause]);
        assert_eq!(fs::read_to_string(desk.path("kept.csv")).unwrap(), "kept");
    };
    let mut flipped = bytes.clone();
    flipped[100..bytes.len() * 3 / 4].iter_mut().for_each(|byte| *byte ^= 1);
    fs::write(file, flipped).unwrap();
    all_fail("damaged");
    fs::write(file, &bytes[..bytes.len() / 2]).unwrap();
    all_fail("damaged");
    fs::remove_file(file).unwrap();
    all_fail("No such file");
}

#[test]
fn a_long_result_that_breaks_off_says_so_and_a_closed_pipe_is_no_error() {
    let desk = Desk::new();
    desk.archive("a", 8, 40_000);
    let failing = "select repeat('x', 100) as x, 1 / (30000 - value) as y from range(40000)";
    let output = desk.run_on(&["-r", "a", "--partitions", "1", "-o", "csv", failing], "");
    assert_eq!(output.status.code(), Some(1));
    assert!(output.stdout.ends_with(b"\n\"incomplete: the statement failed\n"));

    let mut child = desk.command(&["-r", "a", "-o", "csv", "select * from flows"]).spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 100]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), &output.stderr[..]), (Some(0), &b""[..]));
}

#[test]
fn a_column_of_csv_is_of_numbers_only_where_that_is_beyond_doubt() {
    let desk = Desk::new();
    let answer = |text: &str, statement: &str| {
        fs::write(desk.path("t.csv"), text).unwrap();
        desk.prints(&["--table", "t=t.csv", "-o", "csv", statement])
    };
    let text = "n;country;doubt\n2;NA;1.300\n#N/A;NO;2,5\n";
    assert_eq!(
        answer(text, "select n + 1 as n, country, doubt from t"),
        "n,country,doubt\n3,NA,1.300\n,NO,\"2,5\"\n"
    );
    assert_eq!(answer("n,ip\n", "select n + 1 as n from t where ip = '::1'"), "n\n");
}

#[test]
fn ctrl_c_ends_even_a_statement_that_never_waits() {
    let desk = Desk::new();
    desk.archive("a", 9, 100_000);
    let script = "select 1; select count(*) from flows a, flows b, flows c where a.bytes + b.bytes + c.bytes = 7";
    let mut child = desk.command(&["-r", "a", script]).spawn().unwrap();
    child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    std::thread::sleep(Duration::from_secs(1));
    rustix::process::kill_process(Pid::from_child(&child), Signal::INT).unwrap();
    let began = Instant::now();
    while child.try_wait().unwrap().is_none() && began.elapsed() < desk::PATIENCE {
        std::thread::sleep(Duration::from_millis(20));
    }
    child.kill().unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(130));
}
