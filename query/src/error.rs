//! What can go wrong with a question, and with answering it.

use std::fmt;

/// The source could not be read. No answer is given then, since it would be partial.
pub type Error = Box<dyn std::error::Error + Send + Sync>;

/// The flag of [`Query::cancel_on`](crate::Query::cancel_on) was set.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the query was cancelled")]
#[non_exhaustive]
pub struct Cancelled;

/// A word that does not belong where it stands.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub struct BadWord {
    problem: String,
    suggestion: Option<String>,
}

impl BadWord {
    /// A problem that is fully told by its text.
    pub fn new(problem: impl Into<String>) -> BadWord {
        BadWord { problem: problem.into(), suggestion: None }
    }

    /// `word` is not `what`; if one of `known` is near it, that is suggested.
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

    /// [`BadWord::unknown`] where a field may stand: a word that is near none may be meant as an
    /// extra column.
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

/// Reads the name of a field, and suggests a near one for a slip.
pub fn parse_field(name: &str) -> Result<flow::Field, BadWord> {
    name.trim().parse().map_err(|_| BadWord::unknown_field(name, "a field", flow::Field::named()))
}

impl fmt::Display for BadWord {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.problem)?;
        self.suggestion.iter().try_for_each(|word| write!(f, "; did you mean {word:?}?"))
    }
}
