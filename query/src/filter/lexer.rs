//! Splitting a filter into tokens: words and signs.

use std::ops::Range;

/// Longer signs come first, so that `>=` is not read as `>`.
const SIGNS: [&str; 14] =
    ["&&", "||", "==", "!=", ">=", "<=", "=", ">", "<", "!", "(", ")", "[", "]"];

const QUOTES: [char; 2] = ['"', '\''];

#[derive(Clone, Copy, Debug)]
pub(super) struct Token<'a> {
    /// Empty at the end of the filter.
    pub(super) text: &'a str,
    start: usize,
}

impl<'a> Token<'a> {
    pub(super) fn span(self) -> Range<usize> {
        self.start..self.start + self.text.len()
    }

    /// The text without its quotation marks, if it has any. `None` if the closing mark is missing.
    pub(super) fn unquoted(self) -> Option<&'a str> {
        match self.text.strip_prefix(QUOTES) {
            Some(rest) => rest.strip_suffix(&self.text[..1]),
            None => Some(self.text),
        }
    }

    /// Whether the token is one of `words`, in any letter case.
    pub(super) fn is(self, words: &[&str]) -> bool {
        words.iter().any(|word| word.eq_ignore_ascii_case(self.text))
    }
}

#[derive(Clone, Copy)]
pub(super) struct Lexer<'a> {
    text: &'a str,
    at: usize,
}

impl<'a> Lexer<'a> {
    pub(super) fn new(text: &'a str) -> Lexer<'a> {
        Lexer { text, at: 0 }
    }

    pub(super) fn peek(mut self) -> Token<'a> {
        self.next()
    }

    pub(super) fn next(&mut self) -> Token<'a> {
        let mut rest = self.text[self.at..].trim_start();
        while rest.starts_with('#') {
            rest = rest.split_once('\n').map_or("", |(_, after)| after.trim_start());
        }
        if rest.is_empty() {
            // An error about a missing token points after the last word, not after a comment.
            return Token { text: "", start: self.at };
        }
        let ends_word = |c: char| c.is_whitespace() || "#&|=!<>()[],".contains(c);
        let len = match SIGNS.iter().find(|sign| rest.starts_with(*sign)) {
            Some(sign) => sign.len(),
            None if rest.starts_with(QUOTES) => {
                rest[1..].find(&rest[..1]).map_or(rest.len(), |end| end + 2)
            }
            None => rest.find(ends_word).unwrap_or(rest.len()).max(1),
        };
        let start = self.text.len() - rest.len();
        self.at = start + len;
        Token { text: &rest[..len], start }
    }
}
