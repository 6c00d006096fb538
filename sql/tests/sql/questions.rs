//! SQL and the library give the same answers to random questions, with tags and countries.

use std::collections::HashSet;
use std::fs;

use colstore::Options;
use flow::{Batch, Field};
use netfli_sql::datafusion::arrow::util::display::array_value_to_string;
use netfli_sql::datafusion::prelude::SessionContext;
use netfli_sql::{Flows, Joins};
use query::{JoinFile, Question, Searcher};
use test_support::{COUNTRIES, RandomQuestion, SUMS, TAGS};

use crate::desk::{self, Desk};

type Rows = Vec<Vec<String>>;

/// Every row of the answer, without the limit.
fn ask_library(searcher: &Searcher, asked: &RandomQuestion) -> Rows {
    let columns: Vec<Field> = asked.columns().iter().map(|name| name.parse().unwrap()).collect();
    let mut question = Question::default()
        .filter(asked.filter.parse().unwrap())
        .fields(columns.clone())
        .order_by(asked.order.parse().unwrap());
    question.range.from = asked.from;
    question.range.to = asked.to;
    if !asked.keys.is_empty() {
        question = question.group_by(asked.keys.join(",").parse().unwrap());
    }
    let table = searcher.answer(&question).unwrap().tables.remove(0);
    let cell = |row, field: Field| {
        table
            .get(field, row)
            .map_or_else(String::new, |value| value.display(field.kind()).to_string())
    };
    (0..table.rows()).map(|row| columns.iter().map(|&field| cell(row, field)).collect()).collect()
}

fn statement(asked: &RandomQuestion) -> String {
    let mut conditions = vec![asked.predicate.clone()];
    conditions.extend(asked.from.map(|from| format!("start_ms >= {from}")));
    conditions.extend(asked.to.map(|to| format!("start_ms < {to}")));
    let keys = asked.keys.join(", ");
    let sums = SUMS.map(|sum| format!("sum({sum})")).join(", ");
    let (columns, grouping) = match keys.is_empty() {
        true => (asked.columns().join(", "), String::new()),
        false => (format!("{keys}, {sums}"), format!("group by {keys}")),
    };
    format!(
        "select {columns} from flows where {} {grouping} order by {} desc nulls last limit {}",
        conditions.join(" and "),
        order_position(asked) + 1,
        asked.limit
    )
}

fn order_position(asked: &RandomQuestion) -> usize {
    asked.columns().iter().position(|&column| column == asked.order_column).unwrap()
}

async fn ask_sql(context: &SessionContext, statement: &str) -> Rows {
    let batches = context.sql(statement).await.expect(statement).collect().await.expect(statement);
    let mut rows = Rows::new();
    for batch in batches {
        for row in 0..batch.num_rows() {
            let cells = batch.columns().iter().map(|array| array_value_to_string(array, row));
            rows.push(cells.collect::<Result<_, _>>().unwrap());
        }
    }
    rows
}

#[tokio::test(flavor = "multi_thread")]
async fn sql_and_the_library_give_the_same_answers() {
    const QUESTIONS: u64 = 80;
    let desk = Desk::new();
    let mut flows = Batch::default();
    for (name, seed) in [("a", 1), ("b", 2)] {
        let traffic = desk::traffic(seed, 3000);
        desk::write(&desk.path(name), &traffic, 2, Options::default());
        flows.append(&traffic);
    }
    fs::write(desk.path("tags.csv"), TAGS).unwrap();
    fs::write(desk.path("geoip"), COUNTRIES).unwrap();
    let files = [JoinFile::Tags(desk.path("tags.csv")), JoinFile::Geo(desk.path("geoip"))];
    let archives = [desk.path("a"), desk.path("b")];

    let tables = files.iter().map(|file| file.open().unwrap());
    let searcher = Searcher::open_all(&archives).unwrap().with_joins(tables);
    let context = SessionContext::new();
    let table = Flows::open(&archives).unwrap().with_joins(&Joins::open(files).unwrap());
    table.unwrap().register(&context).unwrap();

    let mut answered = 0;
    for seed in 0..QUESTIONS {
        let asked = RandomQuestion::new(seed, &flows);
        let all = ask_library(&searcher, &asked);
        let statement = statement(&asked);
        let found = ask_sql(&context, &statement).await;

        // SQL may break ties in another way, so rows are looked up in the whole answer.
        let sums = |rows: &[Vec<String>]| -> Vec<String> {
            rows.iter().take(asked.limit).map(|row| row[order_position(&asked)].clone()).collect()
        };
        assert_eq!(sums(&found), sums(&all), "{statement}");
        let all: HashSet<_> = all.iter().collect();
        assert_eq!(found.iter().find(|row| !all.contains(row)), None, "{statement}");
        answered += u64::from(!found.is_empty());
    }
    assert!(answered > QUESTIONS * 2 / 3, "only {answered} answers have rows");
}

#[test]
fn the_program_joins_tags_countries_and_a_network() {
    let desk = Desk::new();
    let flows = desk.archive("a", 1, 2000);
    fs::write(desk.path("inside.txt"), "10.0.0.0/8\n").unwrap();
    fs::write(desk.path("geoip"), COUNTRIES).unwrap();
    let is_inside = |row: &usize| {
        let source = flows.get(Field::SRC_IP, *row).unwrap();
        source.display(flow::Kind::Address).to_string().starts_with("10.")
    };
    let inside = (0..flows.rows()).filter(is_inside).count();

    let statement = "select src_country, count(*) as n from flows \
        where src_tag_inside is not null group by 1";
    let args = ["-r", "a", "--tags", "inside.txt", "-G", "geoip", "-o", "csv", statement];
    assert_eq!(desk.prints(&args), format!("src_country,n\nNO,{inside}\n"));
    fs::write(desk.path("network.toml"), "[[customer]]\nname = 'acme'\nnetworks = ['10.0.0.0/8']")
        .unwrap();
    let billed = "select src_customer, count(*) as n from flows where way in ('outbound', 'internal') group by 1";
    let args = ["-r", "a", "--network", "network.toml", "-o", "csv", billed];
    assert_eq!(desk.prints(&args), format!("src_customer,n\nacme,{inside}\n"));
    desk.fails(&["-r", "a", statement], &["src_tag_inside"]);
    desk.fails(&["-r", "a", "--tags", "nothing", statement], &["--tags nothing"]);
    desk.fails(&["-r", "a", "-G", "inside.txt", statement], &["-G inside.txt"]);
}
