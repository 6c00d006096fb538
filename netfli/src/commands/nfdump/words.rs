//! A command line, cut into flags as nfdump's `getopt` does.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;

use crate::exit::Usage;

const FLAGS_WITH_VALUES: &[u8] = b"AcCDEfGHiJKlLMnoOPrRstvwWx";

/// The words of a command line, in their order.
pub(super) struct CommandLine(Vec<Word>);

enum Word {
    Flag(char, Option<OsString>),
    /// Part of the filter, one of our long flags, or the value of that.
    Other(OsString),
}

impl CommandLine {
    pub(super) fn new(arguments: Vec<OsString>) -> anyhow::Result<CommandLine> {
        let mut arguments = arguments.into_iter();
        let mut words = Vec::new();
        while let Some(argument) = arguments.next() {
            let mut letters = match argument.as_bytes() {
                [b'-', first, ..] if first.is_ascii_alphanumeric() => &argument.as_bytes()[1..],
                _ => {
                    words.push(Word::Other(argument));
                    continue;
                }
            };
            while let Some(&letter) = letters.split_off_first() {
                // `-z` may name a compression, as in `-z=lz4`.
                let has_value = FLAGS_WITH_VALUES.contains(&letter)
                    || letter == b'z' && letters.starts_with(b"=");
                let missing =
                    || Usage::error(format_args!("-{} needs a value", char::from(letter)));
                let value = match (has_value, letters) {
                    (false, _) => None,
                    (true, []) => Some(arguments.next().ok_or_else(missing)?),
                    (true, _) => Some(OsStr::from_bytes(std::mem::take(&mut letters)).to_owned()),
                };
                words.push(Word::Flag(letter.into(), value));
            }
        }
        Ok(CommandLine(words))
    }

    /// The first flag that is among `letters`.
    pub(super) fn find(&self, letters: &str) -> Option<char> {
        self.0.iter().find_map(|word| match *word {
            Word::Flag(letter, _) if letters.contains(letter) => Some(letter),
            _ => None,
        })
    }

    /// Takes out all flags that are among `letters`, and returns the value of the last. That of a flag
    /// without one is empty.
    pub(super) fn take(&mut self, letters: &str) -> Option<OsString> {
        let is_wanted =
            |word: &mut Word| matches!(word, Word::Flag(letter, _) if letters.contains(*letter));
        match self.0.extract_if(.., is_wanted).last()? {
            Word::Flag(_, value) => Some(value.unwrap_or_default()),
            Word::Other(_) => None,
        }
    }

    pub(super) fn add(&mut self, letter: char, value: impl Into<OsString>) {
        self.0.insert(0, Word::Flag(letter, Some(value.into())));
    }

    /// Each flag and each value as an argument of its own.
    pub(super) fn arguments(self) -> impl Iterator<Item = OsString> {
        self.0
            .into_iter()
            .flat_map(|word| match word {
                Word::Flag(letter, value) => [Some(format!("-{letter}").into()), value],
                Word::Other(argument) => [Some(argument), None],
            })
            .flatten()
    }
}
