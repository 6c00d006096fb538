//! Errors in parsing a query and in running it.

use std::fmt;

/// The source could not be read. No answer is given then, since it would be partial.
pub type Error = Box<dyn std::error::Error + Send + Sync>;

/// The flag of [`Query::cancel_on`](crate::Query::cancel_on) was set.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the query was cancelled")]
#[non_exhaustive]
pub struct Cancelled;

/// A word of the input that is not valid in its position.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub struct BadWord {
    problem: String,
    suggestion: Option<String>,
}

impl BadWord {
    /// An error with a message and no suggestion.
    pub fn new(problem: impl Into<String>) -> BadWord {
        BadWord { problem: problem.into(), suggestion: None }
    }

    /// An error saying that `word` is not `what`. It suggests the closest of the `known` words, if
    /// one is spelled similarly.
    pub fn unknown(word: &str, what: &str, known: impl IntoIterator<Item: ToString>) -> BadWord {
        let short: String = word.chars().take(40).collect();
        let lower = short.to_lowercase();
        let distance = |known: String| (strsim::osa_distance(&lower, &known), known);
        let nearest = known
            .into_iter()
            .map(|known| distance(known.to_string()))
            .min_by_key(|(edits, _)| *edits);
        BadWord {
            problem: format!("{short:?} is not {what}"),
            suggestion: nearest
                .filter(|(edits, _)| *edits <= lower.len().div_ceil(3))
                .map(|(_, known)| known),
        }
    }

    /// The word that may have been meant.
    pub fn suggestion(&self) -> Option<&str> {
        self.suggestion.as_deref()
    }

    /// Like [`BadWord::unknown`], where a field name is allowed. If no known word is similar, the
    /// user may mean an extra column, so the message says how to name one.
    pub(crate) fn unknown_field(
        word: &str,
        what: &str,
        known: impl IntoIterator<Item: ToString>,
    ) -> BadWord {
        let mut bad = BadWord::unknown(word, what, known);
        if word.starts_with(|c: char| c.is_ascii_alphabetic()) && bad.suggestion.is_none() {
            bad.problem +=
                &format!("; a file's column of that name is {}", flow::Field::extra(word));
        }
        bad
    }
}

/// Parses a field name. The error suggests a similar name for a typo.
pub fn parse_field(name: &str) -> Result<flow::Field, BadWord> {
    name.trim().parse().map_err(|_| BadWord::unknown_field(name, "a field", flow::Field::named()))
}

impl fmt::Display for BadWord {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.problem)?;
        self.suggestion.iter().try_for_each(|word| write!(f, "; did you mean {word:?}?"))
    }
}
