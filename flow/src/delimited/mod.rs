//! Delimited text as people and spreadsheets save it. Flows, tags and SQL's tables are all cut into
//! cells here, so that one habit of a spreadsheet is handled in one place.

mod cells;
mod charset;
mod sheet;

pub use cells::{BadRow, Cells, MAX_ROW, Stop, line_ends, split};
pub use charset::{decode, unmarked_utf16, utf8_or_windows_1252};
pub use sheet::{BadLine, Row, Sheet};

/// The signs that may stand between cells. Tabs come last because they also serve as padding.
pub const DELIMITERS: [u8; 4] = *b",;|\t";

/// The most lines above a header.
pub const MAX_TITLE: usize = 100;
