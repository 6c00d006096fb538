//! What `-o` names: one of nfdump's formats, with what comes before and after its rows.

use flow::{Batch, Field};
use query::{BadWord, Grouping, Totals};

use super::cell::Escape;
use super::record::Rows;
use super::statistic::Table;
use super::template::Template;
use super::{Style, csv, json, line, pipe, raw, summary};

pub(crate) struct Layout {
    dialect: Dialect,
    header: String,
    template: Template,
}

/// Formats of one dialect have the same statistics, and the same ending.
#[derive(Clone, Copy, PartialEq)]
enum Dialect {
    Text,
    FixedCsv,
    Csv,
    Json,
    Ndjson,
    Pipe,
}

impl Layout {
    /// The layout that `option` names. A `6` after the name widens the style.
    pub(crate) fn parse(
        option: &str,
        rows: Rows<'_>,
        style: &mut Style,
    ) -> Result<Layout, BadWord> {
        let lower = option.to_ascii_lowercase();
        let after = |prefix: &str| lower.starts_with(prefix).then(|| &option[prefix.len()..]);
        let tags = after("fmt:").or(option.starts_with('%').then_some(option));
        let (dialect, (header, template)) = match (tags, after("csv:")) {
            (Some(""), _) | (_, Some("")) => {
                return Err(BadWord::new(format!("{option} needs tags, such as {option}%sa,%byt")));
            }
            (Some(tags), _) => (Dialect::Text, line::parse(tags, style.wide)?),
            (_, Some(list)) => {
                style.wide = true;
                (Dialect::Csv, csv::parse(list)?)
            }
            (None, None) => {
                style.wide |= lower.ends_with('6');
                named(lower.strip_suffix('6').unwrap_or(&lower), rows, style.wide)?
            }
        };
        Ok(Layout { dialect, header, template })
    }

    /// What `-A` prints without `-o`.
    pub(crate) fn of_groups(by: &Grouping, style: &Style) -> Result<Layout, BadWord> {
        let (header, template) = line::parse(&line::of_groups(by), style.wide)?;
        Ok(Layout { dialect: Dialect::Text, header, template })
    }

    /// The fields that the rows show.
    pub(crate) fn fields(&self) -> impl Iterator<Item = Field> {
        self.template.fields()
    }

    /// Whether it also shows whatever extra columns the flows have.
    pub(crate) fn has_extras(&self) -> bool {
        self.template.has_extras()
    }

    /// Whether the text of a row depends on how many came before it.
    pub(crate) fn counts_rows(&self) -> bool {
        self.template.counts_rows()
    }

    /// Whether each statistic comes under a line that says what it is.
    pub(crate) fn has_titles(&self) -> bool {
        self.dialect == Dialect::Text
    }

    pub(crate) fn header(&self) -> &str {
        &self.header
    }

    /// Writes the rows of a batch that follows `before` others.
    pub(crate) fn rows(&self, batch: &Batch, before: u64, style: &Style, out: &mut Vec<u8>) {
        self.template.rows(batch, before, style, out);
    }

    /// What closes a table that has a header.
    pub(crate) fn footer(&self) -> &str {
        if self.dialect == Dialect::Json { "]\n" } else { "" }
    }

    pub(crate) fn statistic(&self, table: &Table<'_>, style: &Style) -> Vec<u8> {
        match self.dialect {
            Dialect::Text => table.text(style),
            Dialect::FixedCsv | Dialect::Csv => table.csv(style),
            Dialect::Json | Dialect::Ndjson => table.json(style),
            Dialect::Pipe => table.pipe(style),
        }
    }

    /// The lines after all tables.
    pub(crate) fn summary(&self, totals: Totals, style: &Style) -> String {
        match self.dialect {
            Dialect::Text => summary::text(totals, style),
            Dialect::FixedCsv => summary::csv(totals),
            Dialect::Csv | Dialect::Json | Dialect::Ndjson | Dialect::Pipe => String::new(),
        }
    }
}

fn named(name: &str, rows: Rows<'_>, wide: bool) -> Result<(Dialect, (String, Template)), BadWord> {
    let refused = |instead| Err(BadWord::new(format!("{name} is not supported; use {instead}")));
    Ok(match name {
        "raw" => (Dialect::Text, (String::new(), raw::template(rows))),
        "null" => (Dialect::Text, (String::new(), Template::new(Escape::Terminal))),
        "csv" => (Dialect::FixedCsv, csv::fixed(rows)),
        "json" => (Dialect::Json, ("[\n".to_owned(), json::elements(rows))),
        "ndjson" => (Dialect::Ndjson, (String::new(), json::lines(rows))),
        "pipe" => (Dialect::Pipe, (String::new(), pipe::flows())),
        "csv-fast" => return refused("csv:TAGS or --fields"),
        "json-log" => return refused("ndjson"),
        _ => match line::NAMED.iter().find(|(known, _)| *known == name) {
            Some((_, tags)) => (Dialect::Text, line::parse(&line::framed(tags, rows), wide)?),
            None => {
                let others = ["raw", "null", "csv", "json", "ndjson", "pipe"];
                let known = [&line::NAMED.map(|(name, _)| name)[..], &others].concat();
                let what = format!("one of {}, fmt:TAGS and csv:TAGS", known.join(", "));
                return Err(BadWord::unknown(name, &what, known));
            }
        },
    })
}
