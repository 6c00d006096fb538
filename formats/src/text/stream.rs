//! A text, read in chunks on all cores.
//!
//! Every chunk is first read on the guess that it starts at a row and that the chunks before it
//! change nothing. Where a quoted line break or another header proves that wrong, it is read again.

use std::collections::VecDeque;

use flow::Batch;
use rayon::prelude::*;

use super::meaning::{Flows, Sample};
use super::notes::Notes;
use super::problem::Fault;
use super::syntax::{Chunk, Chunks, Stop, Syntax};
use super::value::Habits;
use super::{LastLine, MAX_COLUMNS, MAX_ROW, Problem, TextOptions};
use crate::Format;
use crate::decoder::Decoder;
use crate::error::Cause;
use crate::input::Input;

const MAX_CHUNKS_AT_ONCE: usize = 8;

pub(crate) struct Text {
    chunks: Chunks,
    ahead: VecDeque<(Chunk, Option<Reading>)>,
    state: State,
    /// The lines that are done.
    lines: u64,
    notes: Notes,
    options: TextOptions,
    format: Format,
}

/// All that a chunk's meaning takes from the text before it.
#[derive(Clone, PartialEq)]
struct State {
    syntax: Syntax,
    habits: Habits,
}

/// What came of a chunk, with lines counted from its start.
struct Reading {
    from: State,
    to: State,
    sample: Sample,
    stop: Result<Stop, Problem>,
}

impl Reading {
    fn of(chunk: &Chunk, from: &State, options: &TextOptions) -> Reading {
        let read = |habits, skips| {
            let (mut flows, mut syntax) = (Flows::new(options, habits, skips), from.syntax.clone());
            let stop = syntax.read(chunk, &mut flows);
            (flows.finish(), (syntax, stop))
        };
        let (sample, (syntax, stop)) = Sample::settled(from.habits, options.skip_bad_rows, read);
        Reading { from: from.clone(), to: State { syntax, habits: sample.habits }, sample, stop }
    }
}

impl Text {
    /// With `salvages`, bad rows are skipped, and the lines before a read error are handed out.
    pub(crate) fn open(input: Input, options: &TextOptions, salvages: bool) -> Result<Text, Cause> {
        let skip_bad_rows = options.skip_bad_rows || salvages;
        let options = &TextOptions { skip_bad_rows, ..options.clone() };
        let mut chunks = Chunks::new(input, options, salvages);
        let mut first = chunks.next()?;
        let (syntax, title) = Syntax::of(&first, options)?;
        first.text.drain(..title.bytes);
        let state = State { syntax, habits: Habits::given(options) };
        let reading = Reading::of(&first, &state, options);
        Ok(Text {
            format: state.syntax.format(reading.sample.producer),
            chunks,
            ahead: [(first, Some(reading))].into(),
            state,
            lines: title.lines,
            notes: Notes::default(),
            options: options.clone(),
        })
    }

    fn next_chunk(&mut self) -> Result<Option<(Chunk, Option<Reading>)>, Cause> {
        if self.ahead.is_empty() {
            let mut chunks = Vec::new();
            let wanted = (2 * rayon::current_num_threads()).min(MAX_CHUNKS_AT_ONCE);
            while chunks.len() < wanted && !self.chunks.is_over() {
                chunks.push(self.chunks.next()?);
            }
            let (state, options) = (&self.state, &self.options);
            self.ahead.par_extend(chunks.into_par_iter().map(|chunk| {
                let reading = Reading::of(&chunk, state, options);
                (chunk, Some(reading))
            }));
        }
        Ok(self.ahead.pop_front())
    }

    fn problem(&self, fault: Fault) -> Cause {
        Problem { line: self.lines + 1, fault }.into()
    }

    /// Puts back what is left of a chunk: rows that a full batch had no room for, or the start of
    /// a row that ends in the next chunk.
    fn put_back(&mut self, mut rest: Chunk, is_cut: bool) -> Result<(), Cause> {
        if is_cut && rest.text.len() > MAX_ROW {
            return Err(self.problem(Fault::LongRow));
        }
        if is_cut {
            let next = self.ahead.pop_front().map_or_else(|| self.chunks.next(), |it| Ok(it.0))?;
            rest = Chunk { text: rest.text + &next.text, is_last: next.is_last };
        }
        self.ahead.push_front((rest, None));
        Ok(())
    }
}

impl Decoder for Text {
    fn format(&self) -> Format {
        self.format
    }

    fn next_batch(&mut self) -> Result<Option<Batch>, Cause> {
        while let Some((mut chunk, guess)) = self.next_chunk()? {
            let reading = guess
                .filter(|guess| guess.from == self.state)
                .unwrap_or_else(|| Reading::of(&chunk, &self.state, &self.options));
            let stop = reading.stop.map_err(|it| Problem { line: it.line + self.lines, ..it })?;
            self.notes.add(reading.sample.notes, self.lines);
            if self.notes.extras.len() > MAX_COLUMNS {
                return Err(self.problem(Fault::ManyColumns));
            }
            self.state = reading.to;
            self.lines += stop.lines;
            if stop.bytes < chunk.text.len() {
                chunk.text.drain(..stop.bytes);
                self.put_back(chunk, !reading.sample.is_full)?;
            }
            if !reading.sample.batch.is_empty() {
                return Ok(Some(reading.sample.batch));
            }
        }
        self.notes.is_legacy = self.chunks.is_legacy();
        if let Some(error) = self.chunks.take_failure() {
            return Err(error.into());
        }
        let Notes { flows, other_records, other_kinds, .. } = self.notes;
        if flows + other_records == 0 && other_kinds > 0 {
            return Err(Problem { line: 1, fault: Fault::OnlyOtherKinds(other_kinds) }.into());
        }
        Ok(None)
    }

    fn warnings(&self) -> Vec<String> {
        let mut warnings = self.notes.warnings(&self.options, "line");
        if self.last_line() == LastLine::Skipped {
            warnings
                .push("its last line is still being written, and was left for next time".into());
        }
        warnings
    }

    fn last_line(&self) -> LastLine {
        self.chunks.last_line()
    }
}
