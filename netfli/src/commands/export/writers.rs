//! A writer for each format. Text is that of the printers, and an archive that of the store.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::time::{SystemTime, UNIX_EPOCH};

use colstore::{Disk, Options};
use flow::{Batch, Field, spell};
use formats::write::{self, Losses, Schema, Writer};
use rayon::prelude::*;

use super::format::Format;
use super::output::Output;
use crate::print::fields;

/// The rows that one thread prints at a time.
const PRINT_ROWS: usize = 1024;

pub(super) fn open(
    format: Format,
    output: &Output,
    schema: &Schema,
) -> anyhow::Result<Box<dyn Writer>> {
    let now = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_secs();
    let file = || output.create_file().map(BufWriter::new);
    Ok(match format {
        #[cfg(feature = "arrow")]
        Format::Parquet => write::parquet(file()?, schema)?,
        #[cfg(feature = "arrow")]
        Format::Arrow => write::arrow(file()?, schema)?,
        #[cfg(not(feature = "arrow"))]
        Format::Parquet | Format::Arrow => unreachable!("Format::choose refuses them"),
        Format::Ipfix => write::ipfix(file()?, now as u32),
        Format::Nfcapd => write::nfcapd(file()?, now)?,
        Format::Ndjson => Box::new(Text { out: file()?, print: fields::objects }),
        Format::Csv => {
            let (mut out, columns) = (file()?, schema.fields().to_vec());
            out.write_all(spell::csv_header(&columns).as_bytes())?;
            let print =
                move |flows: &Batch, text: &mut Vec<u8>| spell::csv_rows(flows, &columns, text);
            Box::new(Text { out, print })
        }
        Format::Archive => {
            let writer = colstore::Writer::open(Disk::create(output.draft())?, Options::default())?;
            Box::new(Segments { writer, losses: Losses::default() })
        }
    })
}

struct Text<Print> {
    out: BufWriter<File>,
    print: Print,
}

impl<Print: Fn(&Batch, &mut Vec<u8>) + Sync> Writer for Text<Print> {
    fn write(&mut self, flows: &Batch) -> io::Result<()> {
        let print = |first: usize| {
            let (mut part, mut text) = (Batch::default(), Vec::new());
            part.extend_from(flows, first..flows.rows().min(first + PRINT_ROWS));
            (self.print)(&part, &mut text);
            text
        };
        let texts: Vec<_> =
            (0..flows.rows()).into_par_iter().step_by(PRINT_ROWS).map(print).collect();
        texts.iter().try_for_each(|text| self.out.write_all(text))
    }

    fn finish(mut self: Box<Self>) -> io::Result<Losses> {
        self.out.flush().map(|()| Losses::default())
    }
}

struct Segments {
    writer: colstore::Writer,
    losses: Losses,
}

impl Writer for Segments {
    fn write(&mut self, flows: &Batch) -> io::Result<()> {
        // An archive has a duration only as an end less a start.
        let lacks = |field| flows.column(field).is_none();
        if let Some(durations) = flows.column(Field::DURATION_MS)
            && (lacks(Field::START_MS) || lacks(Field::END_MS))
        {
            self.losses.add(Field::DURATION_MS, (flows.rows() - durations.absent.len()) as u64);
        }
        self.writer.append(flows).map_err(io::Error::other)
    }

    fn finish(self: Box<Self>) -> io::Result<Losses> {
        self.writer.finish().map_err(io::Error::other)?;
        Ok(self.losses)
    }
}
