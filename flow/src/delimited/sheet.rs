//! A whole text whose columns are not known beforehand, row by row.

use super::{BadRow, Cells, DELIMITERS, MAX_TITLE, line_ends, split};

/// The rows of a text that have any content. The delimiter is the one that Excel's `sep=` line names,
/// or else the one that cuts most of the first rows alike.
///
/// ```
/// let sheet = flow::delimited::Sheet::new("Our hosts\n\nip;owner\n10.0.0.1;Ann, Bob\n", &[]);
/// let rows: Vec<_> = sheet.without_title().map(|row| row.unwrap().cells).collect();
/// assert_eq!(rows, [["ip", "owner"], ["10.0.0.1", "Ann, Bob"]]);
/// ```
#[derive(Clone, Debug)]
pub struct Sheet<'a> {
    rest: &'a str,
    lines: u64,
    delimiter: u8,
    comment_signs: &'a [char],
}

/// One row of a [`Sheet`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Row<'a> {
    /// The line on which it starts, counted from 1.
    pub line: u64,
    /// Its cells, up to the last that is not empty.
    pub cells: Cells<'a>,
    /// The number of its cells, with the empty ones at its end.
    pub width: usize,
    /// Whether an empty row comes just before it.
    follows_gap: bool,
}

/// A row that cannot be cut into cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("line {line}: {cause}")]
pub struct BadLine {
    /// The line on which it starts.
    pub line: u64,
    /// What is wrong with it.
    pub cause: BadRow,
}

impl<'a> Sheet<'a> {
    /// Lines that start with one of `comment_signs` are passed over.
    pub fn new(text: &'a str, comment_signs: &'a [char]) -> Sheet<'a> {
        let rest = text.trim_end_matches('\u{1a}');
        let sheet = Sheet { rest, lines: 0, delimiter: DELIMITERS[0], comment_signs };
        if let [b's', b'e', b'p', b'=', delimiter @ ..0x80, b'\r' | b'\n', ..] = *rest.as_bytes() {
            return Sheet { rest: &rest[5..], delimiter, ..sheet };
        }
        let candidates = DELIMITERS.map(|delimiter| Sheet { delimiter, ..sheet.clone() });
        let regularity = |candidate: &Sheet<'_>| {
            let widths = candidate.sample().map(|row| row.width).filter(|&width| width > 1);
            let (width, rows) = most_frequent(widths);
            (rows, width)
        };
        // Of equals, the last wins.
        candidates.into_iter().rev().max_by_key(regularity).unwrap_or(sheet)
    }

    /// The sign between its cells.
    pub fn delimiter(&self) -> u8 {
        self.delimiter
    }

    /// Passes over the rows above the header. They are narrower than the table, and either have a
    /// single cell or are set off from it by an empty row.
    pub fn without_title(self) -> Sheet<'a> {
        let rows: Vec<Row<'_>> = self.sample().collect();
        let widths = rows.iter().map(|row| row.cells.len()).filter(|&width| width > 1);
        let (usual_width, _) = most_frequent(widths);
        let narrow = rows.iter().take_while(|row| row.cells.len() < usual_width).count();
        let set_off = rows.iter().take(narrow + 1).rposition(|row| row.follows_gap).unwrap_or(0);
        let single = rows[set_off..narrow].iter().take_while(|row| row.cells.len() == 1).count();
        let mut table = self.clone();
        table.by_ref().take(set_off + single).for_each(drop);
        table
    }

    fn sample(&self) -> impl Iterator<Item = Row<'a>> + use<'a> {
        self.clone().map_while(Result::ok).take(2 * MAX_TITLE)
    }

    fn skip_line(&mut self) {
        let end = self.rest.find(['\n', '\r']).unwrap_or(self.rest.len());
        let ending = if self.rest[end..].starts_with("\r\n") { 2 } else { 1 };
        let (line, rest) = self.rest.split_at((end + ending).min(self.rest.len()));
        self.lines += line_ends(line);
        self.rest = rest;
    }
}

/// The number that occurs most often, or the greatest of such, and how often it does.
fn most_frequent(numbers: impl Iterator<Item = usize>) -> (usize, usize) {
    let mut numbers: Vec<usize> = numbers.collect();
    numbers.sort_unstable();
    let runs = numbers.chunk_by(|a, b| a == b).map(|run| (run[0], run.len()));
    runs.max_by_key(|&(_, count)| count).unwrap_or_default()
}

/// Nothing follows an error.
impl<'a> Iterator for Sheet<'a> {
    type Item = Result<Row<'a>, BadLine>;

    fn next(&mut self) -> Option<Self::Item> {
        let mut follows_gap = false;
        while !self.rest.is_empty() {
            let line = self.lines + 1;
            let text = self.rest.trim_start_matches(' ');
            // A row may start with an empty cell, but a comment has a space after its semicolon.
            let is_empty_cell =
                self.delimiter == b';' && text.starts_with(';') && !text.starts_with("; ");
            if text.starts_with(self.comment_signs) && !is_empty_cell {
                self.skip_line();
                continue;
            }
            let mut cells = Cells::new();
            let end = match split(self.rest, true, self.delimiter, &mut cells) {
                Ok(end) => end?,
                Err(cause) => {
                    self.rest = "";
                    return Some(Err(BadLine { line, cause }));
                }
            };
            self.rest = &self.rest[end.bytes..];
            self.lines += end.lines;
            let width = cells.len();
            while cells.pop_if(|cell| cell.trim().is_empty()).is_some() {}
            if !cells.is_empty() {
                return Some(Ok(Row { line, cells, width, follows_gap }));
            }
            follows_gap = true;
        }
        None
    }
}
