//! The techniques that spare an archive's reader work, and that can be turned off for comparisons.

use std::fmt;
use std::str::FromStr;

use crate::BadWord;

/// A technique that changes the cost of an answer, but never the answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Shortcut {
    /// Taking sums from the summaries of segments and days, and skipping the days that lack an address.
    Summaries,
    /// Looking values up in the segments' indexes.
    Index,
    /// Planning with the segments' histograms.
    Synopses,
    /// Filtering and grouping on runs, dictionary codes and the sums of blocks.
    CompressedOperators,
    /// Decoding only the wanted rows of a block.
    PartialDecoding,
}

const WORDS: [(&str, Shortcut); 5] = [
    ("summaries", Shortcut::Summaries),
    ("index", Shortcut::Index),
    ("synopses", Shortcut::Synopses),
    ("compressed-operators", Shortcut::CompressedOperators),
    ("partial-decoding", Shortcut::PartialDecoding),
];

impl FromStr for Shortcut {
    type Err = BadWord;

    fn from_str(word: &str) -> Result<Shortcut, BadWord> {
        let found = WORDS.iter().find(|(known, _)| known.eq_ignore_ascii_case(word));
        let unknown = || BadWord::unknown(word, "a shortcut", WORDS.map(|(known, _)| known));
        found.map(|&(_, shortcut)| shortcut).ok_or_else(unknown)
    }
}

impl fmt::Display for Shortcut {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(WORDS[*self as usize].0)
    }
}

/// The shortcuts that are in use. The default is all.
#[derive(Clone, Copy, Default)]
pub(crate) struct Shortcuts {
    turned_off: u8,
}

impl Shortcuts {
    pub(crate) fn without(self, shortcut: Shortcut) -> Shortcuts {
        Shortcuts { turned_off: self.turned_off | 1 << shortcut as u8 }
    }

    pub(crate) fn has(self, shortcut: Shortcut) -> bool {
        self.turned_off & 1 << shortcut as u8 == 0
    }
}
