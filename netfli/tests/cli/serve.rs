//! The API beside the commands that it says are equal.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader};
use std::process::{Child, Stdio};

use serde_json::Value;

use super::Desk;
use crate::desk::http;

pub(super) struct Served {
    pub(super) desk: Desk,
    child: Child,
    pub(super) address: String,
}

/// A line of CSV or a row of JSON, without its absent values.
pub(super) type Row = BTreeMap<String, String>;

impl Served {
    fn demo() -> Served {
        let words =
            ["demo", "--serve", "-w", "my flows", "--flows", "60000", "--http", "127.0.0.1:0"];
        Served::start(Desk::new(), &words)
    }

    pub(super) fn start(desk: Desk, words: &[&str]) -> Served {
        let mut command = desk.netfli(words);
        let mut child = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
        let line = BufReader::new(child.stderr.take().unwrap()).lines().next().unwrap().unwrap();
        let address = line.split('/').nth(2).expect(&line).to_owned();
        Served { desk, child, address }
    }

    pub(super) fn body(&self, path: &str) -> String {
        let response = http(&self.address, &format!("GET /api/{}", path.replace(' ', "+")));
        assert!(response.starts_with("HTTP/1.1 200"), "{path}: {response}");
        response.split_once("\r\n\r\n").unwrap().1.to_owned()
    }

    /// An answer, and the rows that each of its commands prints in a shell.
    pub(super) fn ask(&self, path: &str) -> (Value, Vec<Vec<Row>>) {
        let answer: Value = serde_json::from_str(&self.body(path)).unwrap();
        let run = |command: &Value| {
            let script = format!("netfli() {{ \"$0\" \"$@\"; }}; {}", command.as_str().unwrap());
            let mut shell = self.desk.command("sh", &["-c", &script, env!("CARGO_BIN_EXE_netfli")]);
            let output = shell.env("TZ", "Pacific/Fiji").output().unwrap();
            assert!(output.status.success(), "{command}: {output:?}");
            csv_rows(&String::from_utf8(output.stdout).unwrap())
        };
        let printed: Vec<_> = list(&answer["run"]["commands"]).iter().map(run).collect();
        assert!(!printed.is_empty(), "{path}");
        (answer, printed)
    }
}

pub(super) fn csv_rows(text: &str) -> Vec<Row> {
    let mut lines = text.lines().map(|line| line.split(',').map(str::to_owned));
    let names = lines.next().unwrap();
    let row = |cells| names.clone().zip(cells).filter(|(_, cell): &(_, String)| !cell.is_empty());
    lines.map(|cells| row(cells).collect()).collect()
}

impl Drop for Served {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

fn list(value: &Value) -> &[Value] {
    value.as_array().unwrap()
}

fn ints(value: &Value) -> Vec<u64> {
    list(value).iter().map(|it| it.as_u64().unwrap()).collect()
}

pub(super) fn rows(value: &Value) -> Vec<Row> {
    let text = |it: &Value| it.as_str().map_or_else(|| it.to_string(), str::to_owned);
    let row = |row: &Value| {
        row.as_object().unwrap().iter().map(|(name, it)| (name.clone(), text(it))).collect()
    };
    list(value).iter().map(row).collect()
}

/// Adds the printed `sum` of each row to the line that `place` gives it, in its bucket.
fn grid(
    answer: &Value,
    printed: &[Row],
    sum: &str,
    lines: usize,
    place: impl Fn(&Row) -> Option<usize>,
) -> Vec<Vec<u64>> {
    let edges = ints(&answer["edges"]);
    let mut grid = vec![vec![0; edges.len() - 1]; lines];
    for (row, line) in printed.iter().filter_map(|row| Some((row, place(row)?))) {
        let bucket = edges.binary_search(&row["bucket_ms"].parse().unwrap()).unwrap();
        grid[line][bucket] += row.get(sum).map_or(0, |sum| sum.parse::<u64>().unwrap());
    }
    grid
}

#[test]
fn the_numbers_of_the_api_are_those_of_its_commands() {
    let served = Served::demo();
    for scope in [
        "tz=UTC",
        "filter=proto tcp or proto udp %23 a comment&filter=not geo US&tz=Asia/Kathmandu&from=1736910000500&to=1736970000000",
    ] {
        let ask = |question: &str| {
            let (answer, printed) = served.ask(&format!("{question}&{scope}"));
            assert!(printed.iter().all(|rows| !rows.is_empty()), "{question}");
            (answer, printed)
        };
        let (top, printed) =
            ask("top?by=ip&by=srcip4/24,dst_port&by=geo&order=packets&with=end_ms&n=7");
        for (table, printed) in list(&top["tables"]).iter().zip(printed) {
            assert_eq!(rows(&table["rows"]), printed);
        }

        let (flows, printed) = ask("flows?order=dst_ip:desc&offset=30&n=20");
        assert_eq!(rows(&flows["rows"]), printed[0][30..]);
        let csv =
            served.body(&format!("flows.csv?order=dst_ip:desc&offset=49&n=1&fields=bytes&{scope}"));
        assert_eq!(csv, format!("bytes\n{}\n", printed[0][49]["bytes"]));

        let (spread, printed) = ask("trace?origin=10.1.0.10&depth=2&backward=true&n=10000");
        assert_eq!(rows(&spread["hosts"]), printed[0]);

        for (key, sum) in [("proto", "bytes"), ("dst_ip", "packets"), ("src_country", "flows")] {
            let (series, printed) = ask(&format!("series?by={key}&sum={sum}&n=2&buckets=20"));
            let groups = rows(&series["groups"]);
            let place =
                |row: &Row| groups.iter().position(|it| it.get(key) == row.get(key)).or(Some(2));
            let found: Vec<_> =
                list(&series["sums"]).iter().chain([&series["rest"]]).map(ints).collect();
            assert_eq!(found, grid(&series, &printed[0], sum, 3, place), "{key}");
            assert_eq!(series["run"]["flows"], top["run"]["flows"]);
        }

        let port = |row: &Row| {
            row.get("dst_port")?
                .parse::<usize>()
                .ok()?
                .checked_sub(20)
                .filter(|&it| it <= 500)
                .map(|it| it / 8)
        };
        let v4 =
            |row: &Row| Some(row["src_ip"].parse::<std::net::Ipv4Addr>().ok()?.octets()[2].into());
        let v6 =
            |row: &Row| Some(row["src_ip"].parse::<std::net::Ipv6Addr>().ok()?.octets()[7].into());
        for (axis, place) in [
            ("low=20&high=520&bands=100", &port as &dyn Fn(&Row) -> Option<usize>),
            ("field=src_ip&byte=3", &v4),
            ("field=src_ip&byte=8&ipv6=true", &v6),
        ] {
            let (raster, printed) = ask(&format!("raster?{axis}&buckets=30"));
            let found: Vec<_> = list(&raster["flows"]).iter().map(ints).collect();
            assert_eq!(found, grid(&raster, &printed[0], "flows", found.len(), place), "{axis}");
            assert!(found.iter().flatten().sum::<u64>() > 100, "{axis}");
        }
    }
}

#[test]
fn the_usual_mistakes_in_starting_a_server_are_named() {
    let served = Served::demo();
    served.desk.write("token", "short\n");
    for (flags, code, message) in [
        (["--http", &*served.address], 1, "Address already in use"),
        (["--http", "0.0.0.0:0"], 2, "--token-file"),
        (["--token-file", "token"], 2, "--token-file token: a token is 16"),
        (["--token-file", "nothing"], 1, "--token-file nothing"),
        (["-G", "token"], 1, "-G token"),
    ] {
        served.desk.fails(&[&["serve", "-r", "my flows"][..], &flags].concat(), code, message);
    }
    served.desk.fails(&["serve", "-r", "nothing"], 1, "nothing");
    for other in [".", "token"] {
        served.desk.fails(&["serve", "-r", other], 1, "`netfli ingest` makes one");
    }
    served.desk.fails(&["query", "-r", "my flows", "-s", "ip", "-O", "tos:asc"], 2, "not groups");
}
