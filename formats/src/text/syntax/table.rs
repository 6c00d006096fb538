//! Delimited rows under headers.

use std::net::IpAddr;
use std::sync::Arc;

use flow::delimited::{Cells, split};

use super::header::Header;
use super::{Chunk, Stop, is_remark};
use crate::text::Problem;
use crate::text::meaning::{Flows, Layout};
use crate::text::problem::Fault;

#[derive(Clone)]
pub(in crate::text) struct Table {
    header: Arc<Header>,
    /// Whether the next row has the figures of nfdump's summary.
    in_summary: bool,
}

impl PartialEq for Table {
    fn eq(&self, other: &Table) -> bool {
        Arc::ptr_eq(&self.header, &other.header) && self.in_summary == other.in_summary
    }
}

/// What a line is that is no flow.
enum Other {
    Comment,
    SummaryHeader,
    Header(Arc<Header>),
}

impl Table {
    pub(super) fn under(header: Header) -> Table {
        Table { header: Arc::new(header), in_summary: false }
    }

    pub(super) fn read(&mut self, chunk: &Chunk, flows: &mut Flows<'_>) -> Result<Stop, Problem> {
        let (mut done, mut cells) = (Stop::default(), Cells::new());
        let mut slots = flows.prepare(&self.header.layout);
        flows.delimited_by(self.header.delimiter);
        while done.bytes < chunk.text.len() && !flows.is_full() {
            let (rest, line) = (&chunk.text[done.bytes..], done.lines + 1);
            let problem = |fault| Problem { line, fault };
            let row = split(rest, chunk.is_last, self.header.delimiter, &mut cells);
            let Some(row) = row.map_err(|cause| problem(cause.into()))? else { break };
            done = Stop { bytes: done.bytes + row.bytes, lines: done.lines + row.lines };
            if cells.iter().all(|cell| cell.is_empty()) {
                continue;
            }
            let is_summary = std::mem::take(&mut self.in_summary);
            if is_summary && cells.iter().all(|it| it.trim().parse::<IpAddr>().is_err()) {
                continue;
            }
            let layout = &self.header.layout;
            let Err(fault) = check(&cells, layout).and_then(|()| flows.add(layout, &slots, &cells))
            else {
                continue;
            };
            // Rows are many, so other lines are looked for only among those that fail.
            match other(rest[..row.bytes].trim_end(), &cells, flows) {
                Some(Other::Comment) => {}
                Some(Other::SummaryHeader) => self.in_summary = true,
                Some(Other::Header(header)) if header.is_like(&self.header) => {}
                Some(Other::Header(header)) => {
                    header.layout.check().map_err(problem)?;
                    slots = flows.prepare(&header.layout);
                    flows.delimited_by(header.delimiter);
                    self.header = header;
                }
                None => flows.refuse(problem(fault))?,
            }
        }
        Ok(done)
    }
}

impl Header {
    fn is_like(&self, other: &Header) -> bool {
        self.delimiter == other.delimiter && self.layout.names() == other.layout.names()
    }
}

fn check(cells: &Cells<'_>, layout: &Layout) -> Result<(), Fault> {
    let expected = layout.names().len();
    let may_follow = |cell: &str| cell.is_empty() || layout.takes_more_cells();
    if !cells.get(expected..).is_some_and(|more| more.iter().all(|cell| may_follow(cell))) {
        // Records of other kinds have other lengths.
        layout.check_kind(cells)?;
        return Err(Fault::CellCount { found: cells.len(), expected });
    }
    let is_total = cells[0].eq_ignore_ascii_case("total");
    if is_total && cells[..expected].contains(&"".into()) { Err(Fault::Totals) } else { Ok(()) }
}

fn other(line: &str, cells: &Cells<'_>, flows: &Flows<'_>) -> Option<Other> {
    let line = line.trim_start_matches('\u{feff}');
    let first = &*cells[0];
    let is_alone = cells[1..].iter().all(|cell| cell.is_empty());
    // A spreadsheet may have moved the columns, or added one.
    let has = |words: &[&str]| cells.iter().any(|it| words.contains(&&*it.to_ascii_lowercase()));
    let lacks_values = || cells.iter().filter(|cell| !cell.is_empty()).count() <= 2;
    if has(&["summary"]) && lacks_values() || is_remark(first) {
        return Some(Other::Comment);
    } else if has(&["avg_bps", "avg_pps", "avg_bpp"]) {
        return Some(Other::SummaryHeader);
    } else if let Ok(Some(header)) = Header::of(line, flows.options()) {
        return Some(Other::Header(Arc::new(header)));
    }
    // `#N/A` and `####` are a spreadsheet's, and stand for a value.
    let comment = first.strip_prefix('#')?;
    let is_error = comment.starts_with(['#', 'N', 'V', 'R', 'D']) && !is_alone;
    (!is_error && !comment.starts_with(|c: char| c.is_ascii_digit())).then_some(Other::Comment)
}
