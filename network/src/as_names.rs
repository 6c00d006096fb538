//! The names of AS numbers, from a table in text.

use flow::delimited::{self, Sheet};

use crate::BadFile;

/// Headings of the column with the names, best first. Without one, it follows the numbers.
const NAME_HEADINGS: [&str; 5] = ["name", "as_name", "description", "organization", "org"];

/// Reads CSV whose first column has AS numbers, with or without `AS` before them. A header is optional.
pub fn read_as_names(file: &[u8]) -> Result<Vec<(u32, String)>, BadFile> {
    let text = delimited::decode(file);
    let mut column = 1;
    let mut names = Vec::new();
    for (place, row) in Sheet::new(&text, &['#']).without_title().enumerate() {
        let row = row.map_err(|fault| BadFile::new(Some(fault.line), fault.cause))?;
        let cell = |at: usize| row.cells.get(at).map_or("", |cell| cell.trim());
        let headed = |heading: &&str| {
            (1..row.cells.len()).find(|&at| cell(at).eq_ignore_ascii_case(heading))
        };
        match cell(0).to_ascii_uppercase().trim_start_matches("AS").parse() {
            Ok(_) if cell(column).is_empty() => {}
            Ok(number) => names.push((number, cell(column).to_owned())),
            Err(_) if place == 0 => column = NAME_HEADINGS.iter().find_map(headed).unwrap_or(1),
            Err(_) => return Err(BadFile::new(Some(row.line), "its first cell is no AS number")),
        }
    }
    if names.is_empty() {
        return Err(BadFile::new(None, "it has no row with an AS number and a name"));
    }
    Ok(names)
}
