//! Small tables for people.

use std::io::{self, Write};

/// Writes rows with their cells aligned: the first `text_columns` to the left, the others to the right.
pub(crate) fn write(
    out: &mut dyn Write,
    rows: &[Vec<String>],
    text_columns: usize,
) -> io::Result<()> {
    let width = |column: usize| {
        rows.iter().filter_map(|row| Some(row.get(column)?.chars().count())).max().unwrap_or(0)
    };
    let widths: Vec<usize> = (0..rows.first().map_or(0, Vec::len)).map(width).collect();
    for row in rows {
        let cells = row.iter().zip(&widths).enumerate().map(|(column, (cell, width))| {
            let padding = " ".repeat(width - cell.chars().count());
            if column < text_columns { format!("{cell}{padding}") } else { padding + cell }
        });
        writeln!(out, "{}", Vec::from_iter(cells).join("  ").trim_end())?;
    }
    Ok(())
}
