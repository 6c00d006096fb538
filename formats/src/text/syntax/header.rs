//! Finding the header, and with it the delimiter.

use std::net::IpAddr;

use flow::delimited::{self, Cells, split};

use super::{Chunk, Stop};
use crate::text::meaning::{Layout, implied_header};
use crate::text::problem::{Excerpt, Fault};
use crate::text::{MAX_COLUMNS, MAX_ROW, MAX_TITLE, Problem, TextOptions};

/// Spaces come last because they also serve as padding.
fn delimiters() -> impl Iterator<Item = u8> {
    delimited::DELIMITERS.into_iter().chain([b' '])
}

pub(super) struct Header {
    pub(super) delimiter: u8,
    pub(super) layout: Layout,
}

fn cells_of(line: &str, delimiter: u8) -> Cells<'_> {
    let mut cells = Cells::new();
    if split(line, true, delimiter, &mut cells).is_err() {
        cells.clear();
    }
    while cells.pop_if(|cell| cell.is_empty()).is_some() {}
    cells
}

fn is_value(cell: &str) -> bool {
    let is_figure = |byte: u8| byte.is_ascii_digit() || b".,:/-+ TZ".contains(&byte);
    cell.starts_with(|c: char| c.is_ascii_digit()) && cell.bytes().all(is_figure)
        || cell.parse::<IpAddr>().is_ok()
}

impl Header {
    /// The header that a line is, with the delimiter that gives the most known names.
    pub(super) fn of(line: &str, options: &TextOptions) -> Result<Option<Header>, Fault> {
        let mut best: Option<Header> = None;
        let has_signs = line.contains([',', ';', '|', '\t']);
        for delimiter in delimiters().filter(|&it| it != b' ' || !has_signs) {
            let cells = cells_of(line, delimiter);
            let names: Vec<&str> = cells.iter().map(|cell| cell.trim()).collect();
            let is_marked = names.first().is_some_and(|it| it.eq_ignore_ascii_case("#fields"));
            let names = &names[usize::from(is_marked)..];
            if names.iter().any(|name| is_value(name)) {
                continue;
            } else if names.len() > MAX_COLUMNS {
                return Err(Fault::ManyColumns);
            }
            let layout = Layout::new(names, options);
            // Prose has words such as "source" and "time" too.
            let may_be_prose = delimiter == b' ' || line.starts_with('#') && !is_marked;
            let needed = if may_be_prose { names.len().div_ceil(2) } else { 0 };
            let is_enough = layout.known() >= needed.max(2).min(names.len().max(1));
            if (is_enough || layout.is_vouched_for())
                && best.as_ref().is_none_or(|best| layout.known() > best.layout.known())
            {
                best = Some(Header { delimiter, layout });
            }
        }
        Ok(best)
    }

    /// Whether a line has the looks of a row under this header.
    fn fits(&self, line: &str) -> bool {
        let cells = cells_of(line, self.delimiter);
        let names = self.layout.names().len();
        let may_be_title = self.delimiter == b' ' || names == 1;
        let is_as_long = !may_be_title || cells.len() == names;
        !line.starts_with('#') && cells.iter().any(|cell| is_value(cell)) && is_as_long
    }
}

/// The first header of a text, and the end of what is above its rows.
pub(super) fn find(first: &Chunk, options: &TextOptions) -> Result<(Header, Stop), Problem> {
    let at_top = |fault| Problem { line: 1, fault };
    let mut lines = lines(&first.text).filter(|(line, _)| !line.trim().is_empty()).peekable();
    let Some(&(top, top_end)) = lines.peek() else { return Err(at_top(Fault::Blank)) };
    if top.len() > MAX_ROW || !first.is_last && top_end.bytes == first.text.len() {
        return Err(at_top(Fault::LongRow));
    }
    if let Some(names) = options.header.as_deref().or_else(|| implied_header(top)) {
        let mut header = Header::of(names, options).map_err(at_top)?;
        // The rows need not have the delimiter that their names were typed with.
        if let Some(Header { delimiter, layout }) = &mut header {
            let distance = |&it: &u8| cells_of(top, it).len().abs_diff(layout.names().len());
            if !layout.takes_more_cells() {
                *delimiter = delimiters().min_by_key(distance).unwrap_or(*delimiter);
            }
            layout.check().map_err(at_top)?;
        }
        return Ok((header.ok_or(at_top(Fault::BadHeader))?, Stop::default()));
    }
    let mut best: Option<(Header, Stop)> = None;
    for (line, end) in lines.take(MAX_TITLE + 1) {
        if best.as_ref().is_some_and(|(header, _)| header.fits(line)) || has_a_flow(line) {
            break;
        }
        let header =
            Header::of(line, options).map_err(|fault| Problem { line: end.lines, fault })?;
        // A title may have the looks of a header too, but not a producer's marks.
        let needed = best.as_ref().map_or(0, |(best, _)| best.layout.known().min(2));
        best = header.filter(|it| it.layout.known() >= needed).map(|it| (it, end)).or(best);
        if best.as_ref().is_some_and(|(header, _)| header.layout.producer().is_some()) {
            break;
        }
    }
    let missing = || Problem { line: top_end.lines, fault: Fault::NoHeader(Excerpt::of(top)) };
    let (header, end) = best.ok_or_else(missing)?;
    header.layout.check().map_err(|fault| Problem { line: end.lines, fault })?;
    Ok((header, end))
}

/// Whether a line has two addresses, and so must not be taken for part of a title.
fn has_a_flow(line: &str) -> bool {
    let words = line.split(|c: char| !c.is_ascii_hexdigit() && c != '.' && c != ':');
    !line.starts_with('#') && words.filter(|word| word.parse::<IpAddr>().is_ok()).count() > 1
}

/// Each line, and where it ends.
pub(super) fn lines(text: &str) -> impl Iterator<Item = (&str, Stop)> {
    let mut end = Stop::default();
    std::iter::from_fn(move || {
        let rest = Some(&text[end.bytes..]).filter(|rest| !rest.is_empty())?;
        let (line, after) = rest.split_at(rest.find(['\n', '\r']).unwrap_or(rest.len()));
        end.bytes += line.len() + if after.starts_with("\r\n") { 2 } else { after.len().min(1) };
        end.lines += 1;
        Some((line, end))
    })
}
