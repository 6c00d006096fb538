//! A text in any encoding, as pieces of UTF-8 that most likely end with a row.

use std::fs::File;
use std::io::{self, Read};

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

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
}

/// The UTF-16 of a text that starts with ASCII and has no byte-order mark.
pub(crate) fn unmarked_utf16(head: &[u8]) -> Option<&'static Encoding> {
    let (pairs, _) = head.as_chunks::<2>();
    let is_ascii = |byte: u8| byte.is_ascii_graphic() || byte.is_ascii_whitespace();
    let all = |at: usize| pairs.iter().all(|pair| is_ascii(pair[at]) && pair[1 - at] == 0);
    [UTF_16LE, UTF_16BE].into_iter().zip(0..).find(|&(_, at)| pairs.len() > 1 && all(at)).unzip().0
}

impl Chunks {
    pub(in crate::text) fn new(input: Input, options: &TextOptions) -> Chunks {
        let watched = options.skips_growing_line.then(|| input.plain_file()).flatten();
        let utf8 = DecodeReaderBytesBuilder::new()
            .encoding(unmarked_utf16(input.head()).or(options.charset.map(|charset| charset.0)))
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
        self.is_over = self.utf8.by_ref().take(wanted).read_to_end(&mut bytes)? < CHUNK;
        if self.is_over {
            self.check_last_line(&mut bytes);
        } else {
            let first = || is_json(&String::from_utf8_lossy(&bytes));
            let is_json = *self.is_json.get_or_insert_with(first);
            self.rest = bytes.split_off(likely_end(&bytes, is_json));
        }
        let text = String::from_utf8(bytes).unwrap_or_else(|error| {
            self.is_legacy = true;
            let mut text = String::new();
            for part in error.as_bytes().utf8_chunks() {
                text += part.valid();
                text += &WINDOWS_1252.decode_without_bom_handling(part.invalid()).0;
            }
            text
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
