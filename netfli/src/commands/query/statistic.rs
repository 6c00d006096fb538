//! One `-s` flag.

use std::str::FromStr;

use query::{BadWord, Grouping, Metric};

#[derive(Clone)]
pub(super) struct Statistic {
    /// What is counted, such as `srcip`.
    pub(super) word: String,
    /// `None` for `record`, which groups as `-A` says, or else by connection.
    pub(super) grouping: Option<Grouping>,
    /// Each gives a table; they come in nfdump's order, however they were written.
    pub(super) orders: Vec<(&'static str, Metric)>,
}

impl Statistic {
    /// The same, in `order` if the flag named none.
    pub(super) fn or_ordered_by(mut self, order: Metric) -> Statistic {
        if self.orders.is_empty() {
            self.orders.extend(Metric::all().filter(|&(_, known)| known == order));
        }
        self
    }
}

impl FromStr for Statistic {
    type Err = BadWord;

    fn from_str(text: &str) -> Result<Statistic, BadWord> {
        let lower = text.to_ascii_lowercase();
        let mut parts = lower.split('/').peekable();
        let mut subject = parts.next().unwrap_or_default().to_owned();
        // The length of a mask, as in `srcip4/24/bytes`.
        subject.extend(
            parts
                .next_if(|it| it.starts_with(|c: char| c.is_ascii_digit()))
                .map(|it| format!("/{it}")),
        );

        let asked: Vec<Metric> = parts.map(str::parse).collect::<Result<_, _>>()?;
        if asked.iter().any(|order| matches!(order, Metric::Field(..))) {
            return Err(BadWord::new("FIELD:asc and FIELD:desc sort flows, not groups"));
        }
        let grouping = match (subject.as_str(), subject.strip_suffix(":p")) {
            ("record", _) | (_, Some("record")) => None,
            (_, Some(word)) => Some(Grouping::of_statistic(word)?.per_protocol()),
            (word, None) => Some(Grouping::of_statistic(word)?),
        };
        Ok(Statistic {
            word: subject.split([':', '/']).next().unwrap_or_default().trim().to_owned(),
            grouping,
            orders: Metric::all().filter(|(_, it)| asked.contains(it)).collect(),
        })
    }
}
