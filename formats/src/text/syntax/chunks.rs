//! A text in any encoding, as pieces of UTF-8 that most likely end with a row.

use std::fs::File;
use std::io::{self, Read};

use encoding_rs::Encoding;
use encoding_rs_io::DecodeReaderBytesBuilder;
use flow::delimited::{unmarked_utf16, utf8_or_windows_1252};

use super::json::is_json;
use crate::input::Input;
use crate::text::last_line::is_being_written;
use crate::text::{LastLine, TextOptions};

const CHUNK: usize = 1 << 20;

pub(in crate::text) struct Chunk {
    pub(in crate::text) text: String,
    pub(in crate::text) is_last: bool,
}

pub(in crate::text) struct Chunks {
    utf8: Box<dyn Read + Send>,
    rest: Vec<u8>,
    is_json: Option<bool>,
    is_over: bool,
    is_legacy: bool,
    /// The file, if its last line is to be skipped while it grows.
    watched: Option<File>,
    last_line: LastLine,
    /// Whether the text ends with its last whole line if the rest cannot be read.
    salvages: bool,
    /// Why it has ended so.
    failure: Option<io::Error>,
}

impl Chunks {
    pub(in crate::text) fn new(input: Input, options: &TextOptions, salvages: bool) -> Chunks {
        let watched = options.skips_growing_line.then(|| input.plain_file()).flatten();
        let utf16 =
            unmarked_utf16(input.head()).and_then(|name| Encoding::for_label(name.as_bytes()));
        let utf8 = DecodeReaderBytesBuilder::new()
            .encoding(utf16.or(options.charset.map(|charset| charset.0)))
            .bom_override(true)
            .utf8_passthru(true)
            .strip_bom(true)
            .build(input);
        let utf8 = Box::new(utf8);
        Chunks {
            utf8,
            rest: Vec::new(),
            is_json: None,
            is_over: false,
            is_legacy: false,
            watched,
            last_line: LastLine::Whole,
            salvages,
            failure: None,
        }
    }

    pub(in crate::text) fn is_over(&self) -> bool {
        self.is_over
    }

    /// Whether any bytes were not UTF-8.
    pub(in crate::text) fn is_legacy(&self) -> bool {
        self.is_legacy
    }

    /// It is known once the text [is over](Self::is_over).
    pub(in crate::text) fn last_line(&self) -> LastLine {
        self.last_line
    }

    /// The error that ended a salvaged text early.
    pub(in crate::text) fn take_failure(&mut self) -> Option<io::Error> {
        self.failure.take()
    }

    /// Notes how the last bytes of the text end, and cuts off a line that is still being written.
    fn check_last_line(&mut self, bytes: &mut Vec<u8>) {
        let start = memchr::memrchr2(b'\n', b'\r', bytes).map_or(0, |at| at + 1);
        if matches!(bytes[start..].trim_ascii(), [] | [.., b'}' | b']']) {
            return;
        }
        self.last_line = LastLine::Unterminated;
        let is_only_line = start == 0 && self.is_json.is_none();
        if !is_only_line && self.watched.as_ref().is_some_and(is_being_written) {
            self.last_line = LastLine::Skipped;
            bytes.truncate(start);
        }
    }

    pub(in crate::text) fn next(&mut self) -> io::Result<Chunk> {
        let mut bytes = Vec::with_capacity(self.rest.len() + CHUNK);
        bytes.append(&mut self.rest);
        // A file that grows is not read on once its end has been seen.
        let wanted = if self.is_over { 0 } else { CHUNK as u64 };
        self.is_over = match self.utf8.by_ref().take(wanted).read_to_end(&mut bytes) {
            Ok(length) => length < CHUNK,
            Err(error) => {
                let whole_lines = memchr::memrchr2(b'\n', b'\r', &bytes).map_or(0, |at| at + 1);
                if !self.salvages || whole_lines == 0 && self.is_json.is_none() {
                    return Err(error);
                }
                bytes.truncate(whole_lines);
                self.failure = Some(error);
                true
            }
        };
        if self.is_over {
            self.check_last_line(&mut bytes);
        } else {
            let first = || is_json(&String::from_utf8_lossy(&bytes));
            let is_json = *self.is_json.get_or_insert_with(first);
            self.rest = bytes.split_off(likely_end(&bytes, is_json));
        }
        let text = String::from_utf8(bytes).unwrap_or_else(|error| {
            self.is_legacy = true;
            utf8_or_windows_1252(error.as_bytes()).into_owned()
        });
        Ok(Chunk { text, is_last: self.is_over })
    }
}

/// Where the last row seems to end, or else the last whole character.
fn likely_end(bytes: &[u8], is_json: bool) -> usize {
    let half = bytes.len() / 2;
    let follows_record = |&at: &usize| matches!(bytes[..at].trim_ascii_end(), [.., b'}' | b',']);
    let mut records = memchr::memrchr_iter(b'{', &bytes[half..]).map(|at| half + at);
    let record = if is_json { records.find(follows_record) } else { None };
    let line = || memchr::memrchr(b'\n', &bytes[half..]).map(|at| half + at + 1);
    let last = bytes.len() - 1;
    let character = || (last - 3..=last).rfind(|&at| bytes[at] & 0xc0 != 0x80);
    record.or_else(line).or_else(character).unwrap_or(last)
}
