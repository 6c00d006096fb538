//! Where results go, so that one which breaks off never looks whole.

use std::fs::{OpenOptions, Permissions};
use std::io::{self, IsTerminal, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::ValueEnum;
use futures::TryStreamExt;
use netfli_sql::datafusion::dataframe::DataFrame;
use netfli_sql::datafusion::logical_expr::LogicalPlan;
use tempfile::NamedTempFile;

use crate::print::{self, Format};

/// A result of up to so many bytes is printed whole or not at all.
const HELD_BYTES: usize = 1 << 20;

/// Ends a longer one that broke off. The open quotation mark fails a strict reader of CSV.
const BROKEN_OFF: &[u8] = b"\n\"incomplete: the statement failed\n";

#[derive(clap::Args)]
#[group(id = "output")]
pub(crate) struct Args {
    /// The format of results [default: by the ending of -w, or else table]
    #[arg(short = 'o', value_name = "FORMAT", ignore_case = true)]
    format: Option<Format>,

    /// Write to this file, which is replaced only if all goes well
    #[arg(short = 'w', value_name = "FILE")]
    write: Option<PathBuf>,
}

impl Args {
    pub(crate) fn is_file(&self) -> bool {
        self.write.is_some()
    }

    pub(crate) fn printer(&self) -> Result<Printer> {
        let path = self.write.as_deref().filter(|&path| path != "-");
        let by_ending = || Format::from_str(path?.extension()?.to_str()?, true).ok();
        let format = self.format.or_else(by_ending).unwrap_or(Format::Table);
        let is_terminal = path.is_none() && io::stdout().is_terminal();
        ensure!(
            format != Format::Parquet || !is_terminal,
            "Parquet is not for a terminal; add -w FILE"
        );
        let sink = match path {
            Some(path) => Sink::at(path).with_context(|| path.display().to_string())?,
            None => Sink::Stream(Box::new(io::stdout())),
        };
        let name = path.map_or("standard output".into(), |path| path.display().to_string());
        Ok(Printer { format, sink, name, results: 0, is_midway: false })
    }
}

enum Sink {
    Stream(Box<dyn Write>),
    /// The file, and the path that it takes when it is whole.
    File(NamedTempFile, PathBuf),
}

impl Sink {
    fn at(path: &Path) -> io::Result<Sink> {
        let known = path.metadata().ok();
        if known.as_ref().is_some_and(|it| !it.is_file()) {
            return Ok(Sink::Stream(Box::new(OpenOptions::new().write(true).open(path)?)));
        }
        let path = path.canonicalize().or_else(|_| std::path::absolute(path))?;
        let mode = known.map_or(Permissions::from_mode(0o666), |it| it.permissions());
        let file =
            tempfile::Builder::new().permissions(mode).tempfile_in(path.parent().unwrap_or(&path));
        // Its message would name the temporary file.
        Ok(Sink::File(file.map_err(|error| io::Error::from(error.kind()))?, path))
    }

    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        match self {
            Sink::Stream(stream) => stream.write_all(bytes).and_then(|()| stream.flush()),
            Sink::File(file, _) => file.as_file_mut().write_all(bytes),
        }
    }
}

/// Prints the results of one script.
pub(crate) struct Printer {
    format: Format,
    sink: Sink,
    name: String,
    results: usize,
    /// Whether a part of a result is out.
    is_midway: bool,
}

impl Printer {
    pub(crate) async fn print(&mut self, result: DataFrame) -> Result<()> {
        let is_plan =
            matches!(result.logical_plan(), LogicalPlan::Explain(_) | LogicalPlan::Analyze(_));
        let mut batches = result.execute_stream().await?;
        // Such as `SET` and `CREATE VIEW`.
        if batches.schema().fields().is_empty() {
            while batches.try_next().await?.is_some() {}
            return Ok(());
        }
        self.results += 1;
        ensure!(
            self.results == 1 || self.format != Format::Parquet,
            "Parquet holds only one result"
        );
        let (mut writer, mut bytes) =
            (print::writer(self.format, batches.schema(), is_plan)?, Vec::new());
        while let Some(batch) = batches.try_next().await? {
            writer.add(&batch, &mut bytes)?;
            if bytes.len() > HELD_BYTES {
                self.is_midway = true;
                self.sink.write(&std::mem::take(&mut bytes)).with_context(|| self.name.clone())?;
            }
        }
        writer.end(&mut bytes)?;
        self.is_midway = false;
        self.sink.write(&bytes).with_context(|| self.name.clone())
    }

    pub(crate) fn break_off(&mut self) {
        if self.is_midway {
            // What went wrong is about to be told, and it may be this very sink.
            let _ = self.sink.write(BROKEN_OFF);
        }
    }

    pub(crate) fn finish(self) -> Result<()> {
        let Sink::File(file, path) = self.sink else { return Ok(()) };
        file.as_file()
            .sync_all()
            .and_then(|()| Ok(file.persist(path).map(drop)?))
            .context(self.name)
    }
}
