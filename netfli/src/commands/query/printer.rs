//! Printing each kind of answer.

use std::fmt::Display;
use std::io::{self, Write};

use flow::{Batch, spell};
use query::{Answer, Batches, Grouping, Question, Searcher, StreamedAnswer, Totals};

use super::{ClosingLines, Form, Statistic};
use crate::print::{Layout, Style, Table, summary};

/// A large table is printed this many rows at a time, so that its text is never held whole.
const PRINT_ROWS: usize = 4 << 10;

/// What a thread has made of some flows of a listing.
#[derive(Default)]
struct Part {
    text: Vec<u8>,
    /// Flows whose text has to wait until it is known how many come before them.
    waiting: Vec<Batch>,
    totals: Totals,
}

pub(super) struct Printer {
    pub(super) form: Form,
    pub(super) style: Style,
    /// Whether the text is dropped, since only the work of making it is of interest.
    pub(super) muted: bool,
    pub(super) closing: Option<ClosingLines>,
}

impl Printer {
    fn write(&self, text: &[u8]) -> io::Result<()> {
        if self.muted { Ok(()) } else { io::stdout().write_all(text) }
    }

    pub(super) fn line(&self, text: impl Display) -> io::Result<()> {
        self.write(format!("{text}\n").as_bytes())
    }

    pub(super) fn totals(&self, answer: &Answer) -> io::Result<()> {
        self.write(summary::by_protocol(&answer.tables[0], answer.totals).as_bytes())
    }

    /// The layout, if what it has around its rows is to be printed.
    fn framing(&self) -> Option<&Layout> {
        match &self.form {
            Form::Text(layout) if !self.style.quiet => Some(layout),
            _ => None,
        }
    }

    fn header(&self) -> io::Result<()> {
        match &self.form {
            _ if self.style.quiet => Ok(()),
            Form::Csv(fields) => self.write(spell::csv_header(fields).as_bytes()),
            Form::Text(layout) => self.write(layout.header().as_bytes()),
        }
    }

    fn footer(&self) -> io::Result<()> {
        self.framing().map_or(Ok(()), |layout| self.write(layout.footer().as_bytes()))
    }

    fn render(&self, batch: &Batch, before: u64, text: &mut Vec<u8>) {
        match &self.form {
            Form::Csv(fields) => spell::csv_rows(batch, fields, text),
            Form::Text(layout) => layout.rows(batch, before, &self.style, text),
        }
    }

    /// Prints rows that follow `before` others.
    fn rows(&self, rows: &Batch, before: u64) -> io::Result<()> {
        let mut text = Vec::new();
        for first in (0..rows.rows()).step_by(PRINT_ROWS) {
            let mut part = Batch::default();
            part.extend_from(rows, first..rows.rows().min(first + PRINT_ROWS));
            text.clear();
            self.render(&part, before + first as u64, &mut text);
            self.write(&text)?;
        }
        Ok(())
    }

    fn table(&self, table: Batches) -> anyhow::Result<()> {
        self.header()?;
        let mut printed = 0;
        for rows in table {
            let rows = rows?;
            self.rows(&rows, printed)?;
            printed += rows.rows() as u64;
        }
        Ok(self.footer()?)
    }

    fn summary(&self, totals: Totals) -> io::Result<()> {
        let Some(layout) = self.framing() else { return Ok(()) };
        self.write(layout.summary(totals, &self.style).as_bytes())?;
        let closing = self.closing.as_ref().filter(|_| layout.has_titles());
        closing.map_or(Ok(()), |closing| self.write(closing.text(totals).as_bytes()))
    }

    pub(super) fn list(&self, searcher: &Searcher, question: &Question) -> anyhow::Result<()> {
        let counts_rows = matches!(&self.form, Form::Text(layout) if layout.counts_rows());
        let render = |batch: &Batch, part: &mut Part| {
            if counts_rows {
                let mut flows = batch.clone();
                flows.drop_unused_columns();
                part.waiting.push(flows);
            } else {
                self.render(batch, 0, &mut part.text);
            }
            if self.framing().is_some() {
                part.totals.add_batch(batch);
            }
        };
        let mut totals = Totals::default();
        let mut printed = 0;
        self.header()?;
        searcher.list(question, render, |part| {
            totals.add(part.totals);
            for flows in part.waiting {
                self.rows(&flows, printed)?;
                printed += flows.rows() as u64;
            }
            Ok(self.write(&part.text)?)
        })?;
        self.footer()?;
        Ok(self.summary(totals)?)
    }

    /// Prints an answer that has one table.
    pub(super) fn answer(&self, answer: StreamedAnswer) -> anyhow::Result<()> {
        answer.tables.into_iter().try_for_each(|table| self.table(table))?;
        Ok(self.summary(answer.totals)?)
    }

    pub(super) fn statistics(
        &self,
        answer: StreamedAnswer,
        statistics: &[Statistic],
        limit: Option<usize>,
    ) -> anyhow::Result<()> {
        let totals = answer.totals;
        let tables = statistics
            .iter()
            .flat_map(|asked| asked.orders.iter().map(move |&order| (asked, order)));
        for ((asked, (word, order)), top) in tables.zip(answer.tables) {
            if self.framing().is_some_and(Layout::has_titles) {
                let title = asked.grouping.as_ref().map_or("flows", Grouping::title);
                let count = limit.map_or_else(String::new, |limit| format!("{limit} "));
                self.line(format_args!("Top {count}{title} ordered by {word}:"))?;
            }
            let (Some(by), Form::Text(layout)) = (&asked.grouping, &self.form) else {
                self.table(top)?;
                continue;
            };
            let mut batches = top.enumerate().peekable();
            while let Some((number, groups)) = batches.next() {
                let table = Table {
                    groups: &groups?,
                    is_first: number == 0,
                    is_last: batches.peek().is_none(),
                    by,
                    word: &asked.word,
                    order,
                    totals,
                };
                self.write(&layout.statistic(&table, &self.style))?;
            }
        }
        Ok(self.summary(totals)?)
    }
}
