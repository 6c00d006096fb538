//! Printing each kind of answer.

use std::fmt::Display;
use std::io::{self, Write};

use flow::{Batch, Field, spell};
use query::{Error, Filter, Grouping, MEASURES, Metric, Query, Ranking, Totals};

use super::{Form, Statistic};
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
}

impl Printer {
    fn write(&self, text: &[u8]) -> Result<(), Error> {
        if self.muted { Ok(()) } else { Ok(io::stdout().write_all(text)?) }
    }

    pub(super) fn line(&self, text: impl Display) -> Result<(), Error> {
        self.write(format!("{text}\n").as_bytes())
    }

    pub(super) fn totals(&self, query: Query<'_>) -> Result<(), Error> {
        let answer = query.aggregate(&["ident,proto".parse()?], &MEASURES)?;
        self.write(summary::by_protocol(&answer.tables[0], answer.totals).as_bytes())
    }

    /// The layout, if what it has around its rows is to be printed.
    fn framing(&self) -> Option<&Layout> {
        match &self.form {
            Form::Text(layout) if !self.style.quiet => Some(layout),
            _ => None,
        }
    }

    /// The fields that printing needs.
    fn fields(&self) -> Vec<Field> {
        match &self.form {
            Form::Csv(fields) => fields.clone(),
            Form::Text(layout) => layout.fields().chain(MEASURES).collect(),
        }
    }

    fn header(&self) -> Result<(), Error> {
        match &self.form {
            _ if self.style.quiet => Ok(()),
            Form::Csv(fields) => self.write(spell::csv_header(fields).as_bytes()),
            Form::Text(layout) => self.write(layout.header().as_bytes()),
        }
    }

    fn footer(&self) -> Result<(), Error> {
        self.framing().map_or(Ok(()), |layout| self.write(layout.footer().as_bytes()))
    }

    fn render(&self, batch: &Batch, before: u64, text: &mut Vec<u8>) {
        match &self.form {
            Form::Csv(fields) => spell::csv_rows(batch, fields, text),
            Form::Text(layout) => layout.rows(batch, before, &self.style, text),
        }
    }

    /// Prints rows that follow `before` others.
    fn rows(&self, rows: &Batch, before: u64) -> Result<(), Error> {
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

    fn table(&self, table: &Batch) -> Result<(), Error> {
        self.header()?;
        self.rows(table, 0)?;
        self.footer()
    }

    fn summary(&self, totals: Totals) -> Result<(), Error> {
        self.framing()
            .map_or(Ok(()), |layout| self.write(layout.summary(totals, &self.style).as_bytes()))
    }

    pub(super) fn list(&self, query: Query<'_>) -> Result<(), Error> {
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
        let (mut totals, mut printed) = (Totals::default(), 0);
        self.header()?;
        query.list(&self.fields(), render, |part| {
            totals.add(part.totals);
            for flows in part.waiting {
                self.rows(&flows, printed)?;
                printed += flows.rows() as u64;
            }
            self.write(&part.text)
        })?;
        self.footer()?;
        self.summary(totals)
    }

    pub(super) fn sorted(&self, query: Query<'_>, order: Metric, keep: usize) -> Result<(), Error> {
        let (flows, totals) = query.sorted(&self.fields(), order, keep)?;
        self.table(&flows)?;
        self.summary(totals)
    }

    pub(super) fn groups(&self, query: Query<'_>, ranking: Ranking) -> Result<(), Error> {
        let answer = query.top(&[ranking], &self.fields())?;
        self.table(&answer.tables[0])?;
        self.summary(answer.totals)
    }

    pub(super) fn statistics(
        &self,
        query: Query<'_>,
        statistics: &[Statistic],
        records: &Grouping,
        having: &Filter,
        keep: usize,
    ) -> Result<(), Error> {
        let tables =
            || statistics.iter().flat_map(|it| it.orders.iter().map(move |order| (it, *order)));
        let ranking = |(asked, (_, order)): (&Statistic, (_, Metric))| {
            let by = asked.grouping.as_ref().unwrap_or(records);
            Ranking::new(by.clone(), Some(order), keep).having(having.clone())
        };
        let shows_records = statistics.iter().any(|asked| asked.grouping.is_none());
        let fields = match self.form {
            Form::Text(_) if !shows_records => MEASURES.to_vec(),
            _ => self.fields(),
        };
        let answer = query.top(&tables().map(ranking).collect::<Vec<_>>(), &fields)?;

        for ((asked, (word, order)), top) in tables().zip(&answer.tables) {
            if self.framing().is_some_and(Layout::has_titles) {
                let title = asked.grouping.as_ref().map_or("flows", Grouping::title);
                let count = if keep == usize::MAX { String::new() } else { format!("{keep} ") };
                self.line(format_args!("Top {count}{title} ordered by {word}:"))?;
            }
            match (&asked.grouping, &self.form) {
                (Some(by), Form::Text(layout)) => {
                    let (word, totals) = (&asked.word, answer.totals);
                    let table = Table { groups: top, by, word, order, totals };
                    self.write(&layout.statistic(&table, &self.style))?;
                }
                _ => self.table(top)?,
            }
        }
        self.summary(answer.totals)
    }
}
