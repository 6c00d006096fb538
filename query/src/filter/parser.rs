//! Parsing the boolean structure of a filter. `not` binds tighter than `and`, and `and` tighter
//! than `or`.

use jiff::tz::TimeZone;

use super::lexer::{Lexer, Token};
use super::{FilterError, MAX_LENGTH, Node};
use crate::BadWord;

const MAX_DEPTH: usize = 100;

pub(super) const AND: &[&str] = &["and", "&&"];
pub(super) const OR: &[&str] = &["or", "||"];

pub(super) type Parsed<T = Node> = Result<T, FilterError>;

pub(super) fn parse(text: &str, zone: &TimeZone) -> Parsed {
    if text.len() > MAX_LENGTH {
        return Err(FilterError::too_long(text, 0..0));
    }
    let mut parser = Parser { text, zone, lexer: Lexer::new(text), depth: 0, negated: false };
    if parser.lexer.peek().text.is_empty() {
        return Ok(Node::all(Vec::new()));
    }
    let root = parser.disjunction()?;
    parser.close("")?;
    Ok(root)
}

pub(super) struct Parser<'a> {
    text: &'a str,
    pub(super) zone: &'a TimeZone,
    pub(super) lexer: Lexer<'a>,
    depth: usize,
    /// Whether an odd number of `not` apply here.
    pub(super) negated: bool,
}

impl Parser<'_> {
    pub(super) fn fail(&self, token: Token<'_>, problem: BadWord) -> FilterError {
        FilterError::new(self.text, token.span(), problem)
    }

    pub(super) fn unexpected(
        &self,
        token: Token<'_>,
        what: &str,
        known: impl IntoIterator<Item: ToString>,
    ) -> FilterError {
        match token.text {
            "" => self.fail(token, BadWord::new(format!("the filter ends where {what} should be"))),
            word if word.starts_with('%') => {
                self.fail(token, BadWord::new("labels cannot be used: flows are never changed"))
            }
            word => self.fail(token, BadWord::unknown(word, what, known)),
        }
    }

    /// Takes the next token if it is one of `words`.
    pub(super) fn skip(&mut self, words: &[&str]) -> bool {
        let found = self.lexer.peek().is(words);
        if found {
            self.lexer.next();
        }
        found
    }

    /// Whether the next token ends the current predicate.
    pub(super) fn is_test_over(&self) -> bool {
        self.lexer.peek().is(&[AND, OR, &[")", ""]].concat())
    }

    pub(super) fn value<T>(
        &mut self,
        what: &str,
        read: impl Fn(&str) -> Result<T, BadWord>,
    ) -> Parsed<T> {
        let token = self.lexer.next();
        match token.unquoted() {
            _ if token.text.is_empty() => Err(self.unexpected(token, what, [""; 0])),
            None => Err(self.fail(token, BadWord::new("the quotation mark is not closed"))),
            Some(word) => read(word).map_err(|problem| self.fail(token, problem)),
        }
    }

    /// Consumes the end of an expression. `end` is `)`, or empty for the end of the filter.
    fn close(&mut self, end: &str) -> Parsed<()> {
        let what = if end.is_empty() { r#""and" or "or""# } else { r#""and", "or" or ")""# };
        match self.lexer.next() {
            token if token.text == end => Ok(()),
            // A longer word is more likely the start of another predicate than a typo of `and` or
            // `or`.
            token if token.text.len() > 3 => Err(self.unexpected(token, what, [""; 0])),
            token => Err(self.unexpected(token, what, ["and", "or"])),
        }
    }

    fn joined(&mut self, connective: &[&str], part: fn(&mut Self) -> Parsed) -> Parsed<Vec<Node>> {
        let mut parts = vec![part(self)?];
        while self.skip(connective) {
            parts.push(part(self)?);
        }
        Ok(parts)
    }

    fn disjunction(&mut self) -> Parsed {
        let conjunction = |parser: &mut Self| parser.joined(AND, Self::unary).map(Node::all);
        let mut parts = self.joined(OR, conjunction)?;
        Ok(if parts.len() == 1 { parts.remove(0) } else { Node::any(parts) })
    }

    fn unary(&mut self) -> Parsed {
        let token = self.lexer.peek();
        if !self.skip(&["not", "!", "("]) {
            return self.test();
        }
        self.depth += 1;
        if self.depth > MAX_DEPTH {
            let problem = format!("the filter is nested more than {MAX_DEPTH} deep");
            return Err(self.fail(token, BadWord::new(problem)));
        }
        let node = if token.text == "(" {
            let inner = self.disjunction()?;
            self.close(")")?;
            inner
        } else {
            self.negated ^= true;
            let inner = self.unary()?;
            self.negated ^= true;
            Node::Not(Box::new(inner))
        };
        self.depth -= 1;
        Ok(node)
    }
}
