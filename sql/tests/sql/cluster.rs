//! A real scheduler and two executors, as processes on loopback.

use std::fs;
use std::io::{BufRead, BufReader};
use std::process::Child;
use std::sync::mpsc;
use std::thread;

use colstore::{Disk, Effort, Options};

use crate::desk::{BY_PORT, Desk, PATIENCE, by_port, segment_files};
use crate::s3::S3;

const URL: &str = "s3://flows/a";

/// It has no filter, so only executors read segments.
const TOTAL: &str = "select count(bytes) as n, sum(bytes) as bytes from flows";

struct Process(Child);

impl Process {
    /// Once it has printed a line that starts with `ready`; and the rest of that line.
    fn start(desk: &Desk, args: &[&str], ready: &'static str) -> (Process, String) {
        let (mut process, (sender, said)) =
            (Process(desk.command(args).spawn().unwrap()), mpsc::channel());
        let lines = BufReader::new(process.0.stderr.take().unwrap()).lines();
        thread::spawn(move || {
            for line in lines.map_while(Result::ok) {
                eprintln!("{line}");
                line.strip_prefix(ready).map(|rest| sender.send(rest.to_owned()));
            }
        });
        (process, said.recv_timeout(PATIENCE).unwrap())
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

struct Cluster {
    url: String,
    executors: Vec<Process>,
    _scheduler: Process,
}

impl Cluster {
    /// Each executor works on one partition at a time.
    fn start(desk: &Desk, patience: &str) -> Cluster {
        let (_scheduler, url) = Process::start(
            desk,
            &["scheduler", "-p", "0", "--patience", patience],
            "scheduling at ",
        );
        assert!(url.starts_with("http://127.0.0.1:"));
        let args = ["executor", "--scheduler", &url, "-p", "0", "--task-port", "0", "--cores", "1"];
        let executors =
            [(); 2].map(|()| Process::start(desk, &args, "executing at 127.0.0.1:").0).into();
        Cluster { url, executors, _scheduler }
    }
}

fn args<'a>(cluster: &'a str, archive: &'a str, statement: &'a str) -> [&'a str; 9] {
    ["--cluster", cluster, "--partitions", "4", "-r", archive, "-o", "csv", statement]
}

#[test]
fn a_cluster_gives_the_local_answers_from_folders_and_from_a_bucket() {
    let mut desk = Desk::new();
    let _s3 = S3::start(&mut desk);
    let flows = desk.archive("a", 1, 20_000);
    desk.prints(&["sync", "a", URL]);
    fs::write(desk.path("nets.csv"), "net,name\n10.0.0.0/8,inside\n::/0,six\n").unwrap();
    fs::write(desk.path("geoip"), test_support::COUNTRIES).unwrap();
    let cluster = Cluster::start(&desk, "60s");
    for archive in ["a", URL] {
        assert_eq!(desk.prints(&args(&cluster.url, archive, BY_PORT)), by_port(&flows));
    }
    for statement in [
        TOTAL,
        "select count(*) from flows",
        "select count(*) from flows where dst_port = 53",
        "select count(*) from flows where start_ms < 5",
        "select src_ip, dst_ip, sum(bytes), count(*) from flows group by 1, 2 order by 3 desc, 1, 2 limit 9",
        "select dst_ip, count(*), min(start_time) from flows where proto = 17 group by 1 order by 1",
        "select count(*) from (select bytes from flows where proto = 17 limit 11)",
        "select * from flows where has_flags(tcp_flags, 'R') order by start_ms, src_ip, dst_ip, src_port, dst_port limit 9",
        "select subnet(dst_ip, 16, 32), count(distinct src_ip) from flows group by 1 order by 2 desc, 1 limit 9",
        "select date_trunc('hour', start_time), proto_name(proto), sum(bytes) from flows group by 1, 2 order by 1, 2",
        "select count(*) from flows a join flows b on a.src_ip = b.dst_ip and a.src_port = b.dst_port",
        "select count(*) from flows where dst_ip in (select src_ip from flows where dst_port = 445)",
        "select name, count(*) from flows join nets on in_subnet(src_ip, net) group by 1 order by 1",
        "select src_tag_name, count(*) from flows where dst_country = 'NO' group by 1 order by 1",
        "select sum(bytes) from (select bytes from flows where proto = 6 union all select bytes from flows)",
    ] {
        let common = [
            "--table",
            "nets=nets.csv",
            "--tags",
            "nets.csv",
            "-G",
            "geoip",
            "--tz",
            "Asia/Kolkata",
        ];
        let local = desk.prints(&[&common[..], &["-r", "a", "-o", "csv", statement]].concat());
        assert!(local.lines().count() > 1, "{statement}");
        assert_eq!(
            desk.prints(&[&common[..], &args(&cluster.url, URL, statement)].concat()),
            local,
            "{statement}"
        );
    }
    let plan = desk.prints(&args(
        &cluster.url,
        "a",
        "explain select bytes from flows where dst_port = 53",
    ));
    assert!(plan.contains("filter=dst_port = 53"), "{plan}");

    let file = &segment_files(&desk.path("a"))[0];
    fs::remove_file(file).unwrap();
    desk.fails(&args(&cluster.url, "a", TOTAL), &[file.to_str().unwrap()]);
    let url = cluster.url.clone();
    drop(cluster);
    desk.fails(&args(&url, URL, TOTAL), &[&url, "cannot be reached"]);
}

#[test]
fn a_statement_outlives_a_change_of_the_archive_and_one_executor_but_not_both() {
    let mut desk = Desk::new();
    let s3 = S3::start(&mut desk);
    desk.archive("a", 2, 8000);
    desk.prints(&["sync", "a", URL]);
    let (expected, mut cluster) = (desk.csv("a", TOTAL), Cluster::start(&desk, "10s"));
    let query = args(&cluster.url, URL, TOTAL);

    s3.state().holds = true;
    let output = thread::scope(|scope| {
        let client = scope.spawn(|| desk.run_on(&query, ""));
        // So each executor is in the middle of a task.
        s3.wait_until_held(2);
        cluster.executors.pop();
        desk.archive("a", 3, 1000);
        colstore::compact(&Disk::open(desk.path("a")), Options::default(), Effort::Full).unwrap();
        desk.prints(&["sync", "a", URL]);
        s3.state().holds = false;
        client.join().unwrap()
    });
    assert_eq!(
        String::from_utf8(output.stdout).unwrap(),
        expected,
        "{:?}",
        String::from_utf8(output.stderr)
    );
    assert_eq!(desk.prints(&query), desk.csv("a", TOTAL));

    *s3.state() = crate::s3::State { holds: true, ..Default::default() };
    thread::scope(|scope| {
        scope.spawn(|| desk.fails(&query, &["executor"]));
        s3.wait_until_held(1);
        cluster.executors.clear();
    });
    desk.fails(&query, &["has no executor"]);
}
