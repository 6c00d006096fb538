//! A syntax error in a filter, displayed with the offending word underlined.

use std::fmt;
use std::ops::Range;

use crate::BadWord;

/// How many characters are shown on each side of the word.
const CONTEXT: usize = 48;

/// A filter that cannot be understood. It displays as the problem, then the filter's line with
/// the word underlined.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub struct FilterError {
    problem: BadWord,
    span: Range<usize>,
    /// The text before the word, the word and the text after it, safe to print.
    excerpt: Box<[String; 3]>,
}

impl FilterError {
    pub(super) fn new(text: &str, span: Range<usize>, problem: BadWord) -> FilterError {
        let before = text[..span.start].rsplit('\n').next().unwrap_or_default();
        let skipped = before.chars().count().saturating_sub(CONTEXT);
        let after = text[span.end..].lines().next().unwrap_or_default();
        let shown = |part: &str, skip| -> String {
            let blank = |c: char| if c.is_control() { ' ' } else { c };
            part.chars().skip(skip).take(CONTEXT).map(blank).collect()
        };
        let excerpt = [shown(before, skipped), shown(&text[span.clone()], 0), shown(after, 0)];
        FilterError { problem, span, excerpt: Box::new(excerpt) }
    }

    pub(super) fn too_long(text: &str, span: Range<usize>) -> FilterError {
        let problem = format!("the filter is longer than {} MiB", super::MAX_LENGTH >> 20);
        FilterError::new(text, span, BadWord::new(problem))
    }

    /// The byte range of the filter that is at fault. If something is missing, it is an empty range
    /// at the end.
    pub fn span(&self) -> Range<usize> {
        self.span.clone()
    }

    /// What is wrong, without the excerpt.
    pub fn problem(&self) -> &BadWord {
        &self.problem
    }
}

impl fmt::Display for FilterError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [before, word, after] = &*self.excerpt;
        let indent = " ".repeat(before.chars().count());
        let marks = "^".repeat(word.chars().count().max(1));
        write!(f, "{}\n  {before}{word}{after}\n  {indent}{marks}", self.problem)
    }
}
