//! Bytes to named cells: delimited rows under a header, JSON objects, lines of `name=value`, or the
//! tuples within Azure's JSON.

mod chunks;
mod header;
mod json;
mod pairs;
mod records;
mod table;
mod tuples;

pub(super) use flow::delimited::Stop;

pub(super) use self::chunks::{Chunk, Chunks};
use self::json::Json;
use self::pairs::Pairs;
use self::table::Table;
use self::tuples::Tuples;
use super::meaning::Flows;
use super::{Problem, TextOptions};
use crate::Format;

/// A syntax, and where the text stands in it.
#[derive(Clone, PartialEq)]
pub(super) enum Syntax {
    Table(Table),
    Json(Json),
    Pairs(Pairs),
    Tuples(Tuples),
}

impl Syntax {
    /// The syntax of the text that starts with `first`, and the end of what is above its rows.
    pub(super) fn of(first: &Chunk, options: &TextOptions) -> Result<(Syntax, Stop), Problem> {
        if json::is_json(&first.text) {
            let syntax =
                Tuples::of(&first.text).map_or(Syntax::Json(Json::default()), Syntax::Tuples);
            return Ok((syntax, Stop::default()));
        }
        if let Some(pairs) = Pairs::of(&first.text).filter(|_| options.header.is_none()) {
            return Ok((Syntax::Pairs(pairs), Stop::default()));
        }
        let (header, title) = header::find(first, options)?;
        Ok((Syntax::Table(Table::under(header)), title))
    }

    /// Adds the whole rows of a chunk, for as long as `flows` has room.
    pub(super) fn read(&mut self, chunk: &Chunk, flows: &mut Flows<'_>) -> Result<Stop, Problem> {
        match self {
            Syntax::Table(table) => table.read(chunk, flows),
            Syntax::Json(json) => json.read(chunk, flows),
            Syntax::Pairs(pairs) => pairs.read(chunk, flows),
            Syntax::Tuples(tuples) => tuples.read(chunk, flows),
        }
    }

    pub(super) fn format(&self, producer: Option<&'static str>) -> Format {
        match self {
            Syntax::Table(_) | Syntax::Pairs(_) => Format::Table(producer),
            Syntax::Json(_) | Syntax::Tuples(_) => Format::Json(producer),
        }
    }
}

/// Whether a line is one of those that nfdump and pmacct print around their flows, or the fence of
/// a text that was copied from a page.
fn is_remark(line: &str) -> bool {
    const STARTS: [&str; 11] = [
        "No matching flows",
        "No matched flows",
        "Summary: ",
        "Time window: ",
        "Total flows processed",
        "Total records processed",
        "Sys: ",
        "--START (",
        "--END (",
        "```",
        "\u{1a}",
    ];
    STARTS.iter().any(|start| line.starts_with(start))
}
