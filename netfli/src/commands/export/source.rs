//! The flows of an export: their columns, and their way to a writer.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::sync_channel;
use std::thread;

use anyhow::{Context, ensure};
use colstore::{Disk, Options, Order};
use flow::{Batch, Field, Kind, Value};
use formats::write::Schema;
use indicatif::{ProgressBar, ProgressStyle};
use query::{Question, Searcher};
use tempfile::TempDir;

use crate::print::units::plural;
use crate::process::stop_flag;

/// Writers are slower than decoding, so more threads would only hold more flows in memory.
const READING_THREADS: usize = 2;
/// Blocks are joined up to this many rows, so that a narrow filter does not give tiny batches.
const BATCH_ROWS: usize = 16_384;

/// The columns where there is no flow to take them from.
#[rustfmt::skip]
const USUAL_FIELDS: [Field; 9] = [
    Field::START_MS, Field::END_MS, Field::SRC_IP, Field::DST_IP, Field::SRC_PORT, Field::DST_PORT,
    Field::PROTO, Field::PACKETS, Field::BYTES,
];

pub(super) struct Source {
    searcher: Searcher,
    question: Question,
    interrupted: Option<Arc<AtomicBool>>,
    /// Where the flows lie, if they were copied from files.
    copy: Option<TempDir>,
}

impl Source {
    pub(super) fn new(searcher: Searcher, question: Question) -> Source {
        Source { searcher, question, interrupted: None, copy: None }
    }

    /// From now on there is something to clean up, so a first signal makes the reading fail, and
    /// only a second ends the process.
    pub(super) fn catch_signals(&mut self) -> anyhow::Result<()> {
        if self.interrupted.is_none() {
            self.interrupted = Some(stop_flag()?);
        }
        Ok(())
    }

    fn ensure_wanted(&self) -> anyhow::Result<()> {
        let interrupted = self.interrupted.as_ref().is_some_and(|it| it.load(Ordering::Relaxed));
        ensure!(!interrupted, "the export was interrupted");
        Ok(())
    }

    /// The columns, for a format that has no types.
    pub(super) fn schema(&mut self) -> anyhow::Result<Schema> {
        match &self.question.fields {
            Some(fields) => Ok(Schema::new(fields.iter().copied())),
            None => self.stored(),
        }
    }

    /// The columns, with types that hold all their values.
    pub(super) fn typed_schema(&mut self) -> anyhow::Result<Schema> {
        let mut schema = self.stored()?;
        // No bounds tell whether text is UTF-8.
        let texts = schema.fields().iter().copied().filter(|field| field.kind() == Kind::Text);
        let texts: Vec<Field> = texts.collect();
        if !texts.is_empty() {
            self.read(&self.question.clone().fields(texts), "checked", |flows| {
                schema.admit_all(flows);
                Ok(())
            })?;
        }
        Ok(schema)
    }

    /// What the segments say of their columns.
    fn stored(&mut self) -> anyhow::Result<Schema> {
        if self.searcher.archives()?.is_empty() {
            self.copy_to_archive()?;
        }
        let mut greatest: BTreeMap<Field, u64> =
            self.searcher.joined_fields().map(|field| (field, 0)).collect();
        for archive in self.searcher.archives()? {
            for segments in archive.segment_lists() {
                for info in segments?.iter() {
                    let segment = archive.open_segment(info)?;
                    for field in segment.fields() {
                        let own = segment.bounds(field).narrow.map_or(0, |(_, greatest)| greatest);
                        let known = greatest.entry(field).or_default();
                        *known = own.max(*known);
                    }
                }
            }
        }
        let mut schema = match &self.question.fields {
            Some(asked) => Schema::new(asked.iter().copied()),
            None if greatest.is_empty() => Schema::new(USUAL_FIELDS),
            None => Schema::new(greatest.keys().copied()),
        };
        let ints = greatest.into_iter().filter(|(field, _)| field.kind().bits().is_some());
        ints.for_each(|(field, greatest)| schema.admit(field, Value::Int(greatest)));
        Ok(schema)
    }

    /// Files tell their columns only by being read to the end, which a pipe can be only once.
    fn copy_to_archive(&mut self) -> anyhow::Result<()> {
        self.catch_signals()?;
        let folder = tempfile::Builder::new().prefix("netfli-export-").tempdir();
        let folder = folder.context("no room for a temporary copy of the flows")?;
        let options = Options::default().with_order(Order::Arrival);
        let mut writer = colstore::Writer::open(Disk::open(folder.path()), options)?;
        let mut copied = self.question.clone();
        if let Some(fields) = &mut copied.fields
            && fields.contains(&Field::DURATION_MS)
        {
            fields.extend([Field::START_MS, Field::END_MS]);
        }
        self.read(&copied, "read", |flows| Ok(writer.append(flows)?))?;
        writer.finish()?;

        // The copy lacks a column in which no selected flow has a value.
        self.searcher = Searcher::open(folder.path())?.allowing_missing_fields();
        self.question.filters.clear();
        self.question.range = Default::default();
        self.copy = Some(folder);
        Ok(())
    }

    /// Gives `write` all flows, and returns their number.
    pub(super) fn for_each(
        &self,
        write: impl FnMut(&Batch) -> anyhow::Result<()>,
    ) -> anyhow::Result<u64> {
        self.read(&self.question, "written", write)
    }

    /// The query runs on a pool of its own: its threads wait for `take`, which may itself need the
    /// common pool.
    fn read(
        &self,
        question: &Question,
        verb: &str,
        mut take: impl FnMut(&Batch) -> anyhow::Result<()>,
    ) -> anyhow::Result<u64> {
        let threads = rayon::current_num_threads().min(READING_THREADS);
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build()?;
        let bar = self.bar()?;
        let (sender, stripes) = sync_channel(0);
        let list = move || {
            self.searcher.list(question, gather, |stripe: Vec<Batch>| Ok(sender.send(stripe)?))
        };
        thread::scope(|scope| {
            let reader = scope.spawn(|| pool.install(list));
            for stripe in stripes {
                self.ensure_wanted()?;
                for flows in stripe {
                    take(&flows)?;
                    bar.inc(flows.rows() as u64);
                }
                bar.set_message(format!("{} {verb}", plural(bar.position(), "flow")));
            }
            let listed = reader.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
            // The same signal may have ended the program that feeds a pipe.
            self.ensure_wanted()?;
            listed?;
            Ok(bar.position())
        })
    }

    /// It is drawn only on a terminal, and only for that are the flows counted first.
    fn bar(&self) -> anyhow::Result<ProgressBar> {
        let bar = ProgressBar::no_length();
        let template = if bar.is_hidden() || self.searcher.archives()?.is_empty() {
            "{spinner} {msg}"
        } else {
            bar.set_length(self.searcher.count(&self.question)?);
            "{wide_bar} {percent:>3}%  {msg}  {eta} left"
        };
        Ok(bar.with_style(ProgressStyle::with_template(template)?))
    }
}

fn gather(flows: &Batch, stripe: &mut Vec<Batch>) {
    match stripe.last_mut() {
        Some(last) if last.rows() + flows.rows() <= BATCH_ROWS => last.append(flows),
        _ => stripe.push(flows.clone()),
    }
}
