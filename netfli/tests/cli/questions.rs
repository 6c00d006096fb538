//! The library, the command line and the API give the same answers, also on several archives.

use colstore::{Disk, Options, Writer};
use flow::synthetic::{Config, Traffic};
use flow::{Batch, Field, spell};
use query::{Grouping, JoinFile, Metric, Orientation, Question, Searcher, Window};
use test_support::{COUNTRIES, RandomQuestion, TAGS};

use super::serve::{Row, Served, csv_rows, rows};
use super::{Desk, FLOWS, sorted_lines};

const SOURCES: [&str; 8] = ["-r", "a", "-r", "b", "--tags", "tags.csv", "-G", "geoip"];

/// Two archives of synthetic traffic, and the files to join.
fn desk_and_flows() -> (Desk, Batch) {
    let desk = Desk::new();
    let mut flows = Batch::default();
    for (name, seed) in [("a", 1), ("b", 2)] {
        let options = Options::default().with_segment_rows(3000);
        let mut writer = Writer::open(Disk::create(desk.path(name)).unwrap(), options).unwrap();
        for batch in Traffic::new(Config { seed, flows: 8000, ..Config::default() }) {
            writer.append(&batch).unwrap();
            flows.append(&batch);
        }
        writer.finish().unwrap();
    }
    desk.write("tags.csv", TAGS);
    desk.write("geoip", COUNTRIES);
    (desk, flows)
}

fn searcher(desk: &Desk) -> Searcher {
    let files = [JoinFile::Tags(desk.path("tags.csv")), JoinFile::Geo(desk.path("geoip"))];
    let searcher = Searcher::open_all([desk.path("a"), desk.path("b")]).unwrap();
    searcher.with_joins(files.map(|file| file.open().unwrap()))
}

fn as_csv(table: &Batch, columns: &[Field]) -> String {
    let mut text = spell::csv_header(columns).into_bytes();
    spell::csv_rows(table, columns, &mut text);
    String::from_utf8(text).unwrap()
}

fn ask_library(searcher: &Searcher, asked: &RandomQuestion) -> Vec<Row> {
    let columns: Vec<Field> = asked.columns().iter().map(|name| name.parse().unwrap()).collect();
    let mut question = Question::default()
        .filter(asked.filter.parse().unwrap())
        .fields(columns.clone())
        .order_by(asked.order.parse().unwrap())
        .limit(asked.limit);
    question.range.from = asked.from;
    question.range.to = asked.to;
    if !asked.keys.is_empty() {
        question = question.group_by(asked.keys.join(",").parse().unwrap());
    }
    csv_rows(&as_csv(&searcher.answer(&question).unwrap().tables[0], &columns))
}

fn ask_command_line(desk: &Desk, asked: &RandomQuestion) -> Vec<Row> {
    let mut filter = asked.filter.clone();
    filter.extend(asked.from.map(|from| format!(" and start_ms >= {from}")));
    filter.extend(asked.to.map(|to| format!(" and start_ms < {to}")));
    let mut flags =
        format!("-O {} -n {} --fields {}", asked.order, asked.limit, asked.columns().join(","));
    if !asked.keys.is_empty() {
        flags += &format!(" -A {}", asked.keys.join(","));
    }
    let flags: Vec<&str> = flags.split(' ').collect();
    csv_rows(&desk.ok(&[&["query"], &SOURCES[..], &flags, &[&filter]].concat()))
}

/// The rows of the API's answer, after checking that its own command prints the same.
fn ask_api(served: &Served, asked: &RandomQuestion) -> Vec<Row> {
    let mut path = match asked.keys[..] {
        [] => format!("flows?fields={}", asked.columns().join(",")),
        _ => format!("top?by={}&with=packets,bytes", asked.keys.join(",")),
    };
    let filter = asked.filter.replace('<', "%3C").replace('>', "%3E").replace('=', "%3D");
    path += &format!("&order={}&n={}&filter={filter}&tz=Asia/Kathmandu", asked.order, asked.limit);
    path.extend(asked.from.map(|from| format!("&from={from}")));
    path.extend(asked.to.map(|to| format!("&to={to}")));

    let (answer, printed) = served.ask(&path);
    let table = if asked.keys.is_empty() { &answer } else { &answer["tables"][0] };
    let mut found = rows(&table["rows"]);
    assert_eq!(found, printed[0], "{}", answer["run"]["commands"]);
    // A group of the API also has the tags and the country of its address.
    let columns = asked.columns();
    found.iter_mut().for_each(|row| row.retain(|name, _| columns.contains(&name.as_str())));
    found
}

#[test]
fn the_library_the_command_line_and_the_api_give_the_same_answers() {
    const QUESTIONS: u64 = 80;
    let (desk, flows) = desk_and_flows();
    let searcher = searcher(&desk);
    let served = Served::start(desk, &[&["serve", "--http", "127.0.0.1:0"], &SOURCES[..]].concat());

    let mut answered = 0;
    for seed in 0..QUESTIONS {
        let asked = RandomQuestion::new(seed, &flows);
        let expected = ask_library(&searcher, &asked);
        assert_eq!(ask_command_line(&served.desk, &asked), expected, "{asked:?}");
        assert_eq!(ask_api(&served, &asked), expected, "{asked:?}");
        answered += u64::from(!expected.is_empty());
    }
    assert!(answered > QUESTIONS * 2 / 3, "only {answered} answers have rows");

    let contents: serde_json::Value = serde_json::from_str(&served.body("archive")).unwrap();
    assert_eq!(contents["run"]["flows"], flows.rows());
    assert_eq!(contents["archives"][1]["path"], "b");
}

#[test]
fn the_arguments_of_any_question_print_its_answer() {
    let (desk, _) = desk_and_flows();
    let searcher = searcher(&desk);
    let zone = query::parse_zone("Europe/Berlin").unwrap();
    let hour = std::time::Duration::from_secs(3600);
    let by = |keys: &str| keys.parse::<Grouping>().unwrap();
    let statistic = |word| Grouping::of_statistic(word).unwrap();
    let all = Question::default;
    let (first, _) = searcher.range_of(Field::START_MS).unwrap().unwrap();
    let mut earliest = all().fields([Field::SRC_IP]).having("proto udp".parse().unwrap());
    earliest.first = Some(9);

    for question in [
        earliest,
        all().fields([Field::BYTES]).within(Window::Last(600_000)).order_by(Metric::End),
        all().group_by(by("srcip4/16,srcip6/32,dstnet")).within(Window::First(5_400_500)),
        all().group_by(by("dstip").per_protocol()).having("flows > 20".parse().unwrap()),
        all().group_by(Grouping::default().every(hour, zone.clone())),
        all().group_by(by("proto").every(2 * hour, zone.clone())).order_by(Metric::Flows).limit(1),
        all()
            .rank(statistic("port").per_protocol(), Metric::Flows)
            .rank(by("srcip").counting(["dst_ip".parse().unwrap()]), Metric::Distinct)
            .within(Window::Between(first + 3_600_001, Some(first + 20_000_000))),
        all()
            .group_by(Grouping::by_two_way_connection(Orientation::Guessed))
            .filter("port 22 or port 53 # remote".parse().unwrap())
            .filter("ipv4".parse().unwrap())
            .limit(30),
    ] {
        let tables = searcher.answer(&question).unwrap().tables;
        let commands = question.arguments(&zone).unwrap();
        assert_eq!(commands.len(), tables.len());
        for (arguments, table) in commands.iter().zip(&tables) {
            let arguments: Vec<&str> = arguments.iter().map(String::as_str).collect();
            let printed = desk.ok(&[&["query"], &SOURCES[..], &arguments].concat());
            let header = printed.lines().next().unwrap().split(',');
            let columns: Vec<Field> = header.map(|name| name.parse().unwrap()).collect();
            assert!(!table.is_empty() && printed == as_csv(table, &columns), "{arguments:?}");
        }
    }
}

#[test]
fn a_repeated_flag_reads_every_path_once() {
    let desk = Desk::with_flows();
    let header = FLOWS.lines().next().unwrap();
    let later = "1709294800000,1709294800000,192.0.2.7,203.0.113.5,50003,22,6,1,60,";
    desk.write("more/later.csv", format!("{header}\n{later}\n"));
    desk.ok(&["ingest", "-w", "second", "more"]);

    for (flags, count) in [
        ("-r archive -r second", 6),
        ("-r second -r archive -r ./second/", 6),
        ("-r flows.csv -r more", 6),
        ("-r more -r more/later.csv", 1),
        ("-M ./more:more -R .", 1),
        ("-R archive -R second", 6),
        ("-M archive -M second -R .", 6),
    ] {
        let args: Vec<&str> = ["query", "--count"].into_iter().chain(flags.split(' ')).collect();
        assert_eq!(desk.ok(&args), format!("{count}\n"), "{flags}");
    }
    desk.fails(&["query", "-r", "archive", "-r", "flows.csv"], 2, "either archives or files");
    desk.fails(&["query", "-r", "archive", "-r", "nothing"], 2, "nothing");

    let both = ["-r", "archive", "-r", "second"];
    let export = ["export", "-w", "-", "--format", "csv", "--fields", "dst_port", "proto tcp"];
    let exported = desk.ok(&[&export[..], &both].concat());
    assert_eq!(sorted_lines(&exported), ["22", "443", "443", "dst_port"]);
    let traced = desk.ok(&[&["trace", "--from", "10.0.0.1", "-o", "csv"], &both[..]].concat());
    assert!(traced.contains("203.0.113.5,192.0.2.7,2,"), "{traced}");
}
