//! One row, cut into cells.
//!
//! The `csv` crate copies every row, and knows neither padding before a quote nor runs of spaces
//! as one delimiter.

use std::borrow::Cow;

/// The most bytes in a row.
pub const MAX_ROW: usize = 1 << 20;

/// The cells of a row, without their quotes and their padding.
pub type Cells<'a> = Vec<Cow<'a, str>>;

/// How far a text has been read.
#[derive(Clone, Copy, Debug, Default)]
pub struct Stop {
    /// The bytes up to there.
    pub bytes: usize,
    /// The lines up to there.
    pub lines: u64,
}

/// Why a row has no end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum BadRow {
    /// It has more than [`MAX_ROW`] bytes.
    #[error("the row is longer than the limit of 1 MiB")]
    TooLong,
    /// The text ends within quotes.
    #[error("a quote is never closed")]
    OpenQuote,
}

/// Fills `cells` from the row that starts `text`, and says where it ends: nowhere, if that may be
/// in more text that follows. A line ends with LF, CRLF or CR.
pub fn split<'a>(
    text: &'a str,
    is_last: bool,
    delimiter: u8,
    cells: &mut Cells<'a>,
) -> Result<Option<Stop>, BadRow> {
    cells.clear();
    let bytes = text.as_bytes();
    let (end, lines) = match memchr::memchr3(b'\n', b'\r', b'"', bytes) {
        Some(at) if bytes[at] == b'"' => match quoted(text, delimiter, cells) {
            Some(end) => (end, line_ends(&text[..end])),
            None if !is_last => return Ok(None),
            None if text.len() > MAX_ROW => return Err(BadRow::TooLong),
            None => return Err(BadRow::OpenQuote),
        },
        end => {
            let end = end.unwrap_or(bytes.len());
            plain(&text[..end], delimiter, cells);
            (end, 0)
        }
    };
    let ending = match bytes[end..] {
        _ if end > MAX_ROW => return Err(BadRow::TooLong),
        [] | [b'\r'] if !is_last => return Ok(None),
        [] => 0,
        [b'\r', b'\n', ..] => 2,
        _ => 1,
    };
    Ok(Some(Stop { bytes: end + ending, lines: lines + 1 }))
}

/// The number of lines that end in a text.
pub fn line_ends(text: &str) -> u64 {
    let bytes = text.as_bytes();
    let ends = |&at: &usize| bytes[at] == b'\n' || bytes.get(at + 1) != Some(&b'\n');
    memchr::memchr2_iter(b'\n', b'\r', bytes).filter(ends).count() as u64
}

/// A byte-order mark within a text is what `cat` leaves.
fn unmarked(line: &str) -> &str {
    line.strip_prefix('\u{feff}').unwrap_or(line)
}

fn plain<'a>(line: &'a str, delimiter: u8, cells: &mut Cells<'a>) {
    let line = unmarked(line);
    if delimiter == b' ' {
        return cells.extend(line.split_ascii_whitespace().map(Cow::Borrowed));
    }
    // Cells are short, so one mask per eight bytes beats a search per cell.
    const ONES: u64 = u64::from_le_bytes([1; 8]);
    let mut start = 0;
    let mut cut = |end: usize| {
        cells.push(Cow::Borrowed(line[start..end].trim_ascii()));
        start = end + 1;
    };
    let (words, tail) = line.as_bytes().as_chunks::<8>();
    for (at, &word) in words.iter().enumerate() {
        let differences = u64::from_le_bytes(word) ^ (ONES * u64::from(delimiter));
        let low = ONES * 0x7f;
        let mut found = !(((differences & low) + low) | differences | low);
        while found != 0 {
            cut(8 * at + found.trailing_zeros() as usize / 8);
            found &= found - 1;
        }
    }
    let ends = (8 * words.len()..).zip(tail).filter(|&(_, &byte)| byte == delimiter);
    ends.for_each(|(end, _)| cut(end));
    cut(line.len());
}

/// Reads a row that has a quote, up to its line end; or fails within quotes. A quote counts only
/// at the start of a cell.
fn quoted<'a>(text: &'a str, delimiter: u8, cells: &mut Cells<'a>) -> Option<usize> {
    let is_padding = |c: char| c == ' ' || c == '\t' && delimiter != b'\t';
    let cell_end = |rest: &str| {
        let end = rest.bytes().position(|it| it == delimiter || it == b'\n' || it == b'\r');
        end.unwrap_or(rest.len())
    };
    let mut rest = unmarked(text);
    loop {
        rest = rest.trim_start_matches(is_padding);
        let mut cell = Cow::Borrowed("");
        if let Some(inner) = rest.strip_prefix('"') {
            let mut close = memchr::memchr(b'"', inner.as_bytes())?;
            let first = close;
            while inner[close..].starts_with("\"\"") {
                close += 2 + memchr::memchr(b'"', &inner.as_bytes()[close + 2..])?;
            }
            let within = &inner[..close];
            cell = if close == first { within.into() } else { within.replace("\"\"", "\"").into() };
            rest = &inner[close + 1..];
        }
        let bare;
        (bare, rest) = rest.split_at(cell_end(rest));
        cell += bare.trim_ascii_end();
        cells.push(cell);
        match rest.strip_prefix(char::from(delimiter)) {
            Some(next) => rest = next,
            None => return Some(text.len() - rest.len()),
        }
    }
}
