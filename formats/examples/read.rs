//! Reads a file or folder: `read PATH` counts and times its flows, and `read PATH FIELD...` prints
//! those fields as CSV. Without arguments it reads a small built-in CSV file.

use std::error::Error;
use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::time::Instant;

use flow::Field;

const SAMPLE: &str = "\
src_ip,dst_ip,dst_port,bytes
192.0.2.1,198.51.100.7,443,1500
192.0.2.2,198.51.100.7,22,320
2001:db8::1,2001:db8::53,53,76
";

fn main() -> Result<(), Box<dyn Error>> {
    let mut args = std::env::args().skip(1);
    let Some(path) = args.next() else {
        let folder = tempfile::tempdir()?;
        std::fs::write(folder.path().join("sample.csv"), SAMPLE)?;
        return read(folder.path(), &[Field::SRC_IP, Field::DST_PORT, Field::BYTES]);
    };
    let fields: Vec<Field> = args.map(|name| name.parse()).collect::<Result<_, _>>()?;
    read(Path::new(&path), &fields)
}

fn read(path: &Path, fields: &[Field]) -> Result<(), Box<dyn Error>> {
    let mut out = BufWriter::new(io::stdout().lock());
    if !fields.is_empty() {
        write_line(&mut out, fields.iter().map(Field::to_string).collect())?;
    }

    let began = Instant::now();
    let mut flows = 0;
    for file in formats::files(path) {
        for batch in formats::Reader::open(&file?)? {
            let batch = batch?;
            flows += batch.rows();
            if fields.is_empty() {
                continue;
            }
            for row in 0..batch.rows() {
                let cell = |&field: &Field| {
                    let value = batch.get(field, row);
                    value.map_or(String::new(), |value| value.display(field.kind()).to_string())
                };
                write_line(&mut out, fields.iter().map(cell).collect())?;
            }
        }
    }
    out.flush()?;
    eprintln!("{flows} flows in {:.3} s", began.elapsed().as_secs_f64());
    Ok(())
}

/// Writes one line of CSV. A lone empty cell is quoted too, or it would read as a blank line.
fn write_line(out: &mut impl Write, mut cells: Vec<String>) -> io::Result<()> {
    let is_lone = cells.len() == 1;
    for cell in &mut cells {
        if cell.contains([',', '"', '\r', '\n']) || (is_lone && cell.is_empty()) {
            *cell = format!("\"{}\"", cell.replace('"', "\"\""));
        }
    }
    writeln!(out, "{}", cells.join(","))
}
