//! Random questions, in the words of each way to ask them. They do not use the `query` crate, so
//! that a test can build each form independently of the others.

use flow::{Batch, Field, Value};
use rand::prelude::*;

/// A file for `--tags`, which the questions need.
pub const TAGS: &str = "net,site\n10.0.0.0/8,office\n10.1.0.0/22,lab\n::/0,six\n";

/// A file for `-G` in Tor's format, which the questions need. Its countries are made up.
pub const COUNTRIES: &str = "0,1073741823,NO\n2147483648,3221225471,CH\n";

/// The columns of a question about flows.
pub const LISTED: [&str; 7] =
    ["start_ms", "src_ip", "dst_port", "packets", "bytes", "flows", "dst_tag_site"];

/// The measures of a question about groups.
pub const SUMS: [&str; 3] = ["packets", "bytes", "flows"];

const KEYS: [&str; 8] =
    ["src_ip", "dst_ip", "dst_port", "proto", "in_if", "src_as", "src_tag_site", "dst_country"];

/// The first rows, in descending order, of the flows or groups that pass a filter.
#[derive(Debug)]
pub struct RandomQuestion {
    /// The filter in nfdump's language.
    pub filter: String,
    /// The same as an SQL predicate.
    pub predicate: String,
    /// The flows start at or after this time.
    pub from: Option<u64>,
    /// The flows start before this time.
    pub to: Option<u64>,
    /// The fields to group by. Without any, the question is about flows.
    pub keys: Vec<&'static str>,
    /// The order, as `-O` takes it.
    pub order: &'static str,
    /// The one of [`SUMS`] that the order goes by.
    pub order_column: &'static str,
    /// How many rows are wanted.
    pub limit: usize,
}

impl RandomQuestion {
    /// A question whose constants are taken from `flows`, so that some flows pass and some do not.
    pub fn new(seed: u64, flows: &Batch) -> RandomQuestion {
        let mut maker = PredicateMaker { dice: StdRng::seed_from_u64(seed), flows };
        let (filter, predicate) = maker.tree(2);
        let mut times = [maker.int(Field::START_MS), maker.int(Field::START_MS)];
        times.sort_unstable();

        let key_count = maker.dice.random_range(0..=2);
        let (order, order_column) =
            maker.pick(&[("ipkg", "packets"), ("ibyte", "bytes"), ("flows", "flows")]);
        let dice = &mut maker.dice;
        RandomQuestion {
            filter,
            predicate,
            from: dice.random_bool(0.3).then_some(times[0]),
            to: dice.random_bool(0.3).then_some(times[1] + 1),
            keys: KEYS.choose_multiple(dice, key_count).copied().collect(),
            order,
            order_column,
            limit: dice.random_range(1..40),
        }
    }

    /// The columns of the answer.
    pub fn columns(&self) -> Vec<&'static str> {
        if self.keys.is_empty() { LISTED.to_vec() } else { [&self.keys[..], &SUMS].concat() }
    }
}

struct PredicateMaker<'a> {
    dice: StdRng,
    flows: &'a Batch,
}

impl<'a> PredicateMaker<'a> {
    fn pick<T: Copy>(&mut self, among: &[T]) -> T {
        among[self.dice.random_range(0..among.len())]
    }

    fn value(&mut self, field: Field) -> Option<Value<'a>> {
        self.flows.get(field, self.dice.random_range(0..self.flows.rows()))
    }

    fn int(&mut self, field: Field) -> u64 {
        self.value(field).and_then(Value::as_int).unwrap_or(0)
    }

    /// A filter and the equal SQL predicate.
    fn tree(&mut self, depth: u32) -> (String, String) {
        if depth == 0 || self.dice.random_bool(0.3) {
            let (column, filter, sql) = self.comparison();
            // Unlike a filter's `not`, SQL's does not pass an absent value.
            return match self.dice.random_bool(0.3) {
                true => (format!("not {filter}"), format!("(not {sql} or {column} is null)")),
                false => (filter, sql),
            };
        }
        let connective = self.pick(&["and", "or", "or"]);
        let (left, left_sql) = self.tree(depth - 1);
        let (right, right_sql) = self.tree(depth - 1);
        (format!("({left} {connective} {right})"), format!("({left_sql} {connective} {right_sql})"))
    }

    /// A column, and a comparison on it in both languages.
    fn comparison(&mut self) -> (String, String, String) {
        match self.dice.random_range(0..5) {
            0 | 1 => {
                let field =
                    self.pick(&[Field::DST_PORT, Field::PROTO, Field::PACKETS, Field::BYTES]);
                let text = format!("{field} {} {}", self.pick(&["=", "<", ">="]), self.int(field));
                (field.to_string(), text.clone(), text)
            }
            2 => {
                let field = self.pick(&[Field::SRC_IP, Field::DST_IP]);
                let network = match self.value(field) {
                    Some(Value::Addr(address)) => format!("{address}/{}", self.pick(&[1, 8, 24])),
                    _ => "::/0".to_owned(),
                };
                let sql = format!("in_subnet({field}, '{network}')");
                (field.to_string(), format!("{field} {network}"), sql)
            }
            3 => {
                let end = self.pick(&["src", "dst"]);
                let site = self.pick(&["office", "lab", "six"]);
                let column = format!("{end}_tag_site");
                let sql = format!("{column} = '{site}'");
                (column, format!("{end} tag site {site}"), sql)
            }
            _ => {
                let end = self.pick(&["src", "dst"]);
                let country = self.pick(&["NO", "CH"]);
                let column = format!("{end}_country");
                let sql = format!("{column} = '{country}'");
                (column, format!("{end} geo {country}"), sql)
            }
        }
    }
}
