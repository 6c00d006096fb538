//! `@include FILE`, which stands for the text of that file.

use std::io;

use super::lexer::Lexer;
use super::{Filter, FilterError, MAX_LENGTH};
use crate::BadWord;

const MAX_DEPTH: usize = 10;

/// Each include counts as at least this long, which bounds their number too.
const MIN_LENGTH: usize = 1024;

impl Filter {
    /// Replaces each `@include` with the text that `read` returns for its file. Parsing itself
    /// opens no file, so an untrusted filter is safe as long as it is not passed to this function.
    pub fn expand_includes(
        text: &str,
        read: &dyn Fn(&str) -> io::Result<String>,
    ) -> Result<String, FilterError> {
        let mut expanded = String::new();
        expand(text, read, 0, &mut 0, &mut expanded)?;
        Ok(expanded)
    }
}

fn expand(
    text: &str,
    read: &dyn Fn(&str) -> io::Result<String>,
    depth: usize,
    length: &mut usize,
    out: &mut String,
) -> Result<(), FilterError> {
    let mut lexer = Lexer::new(text);
    let mut copied = 0;
    while let word = lexer.next()
        && !word.text.is_empty()
    {
        if !word.is(&["@include"]) {
            continue;
        }
        let file = lexer.next();
        let fail = |problem: String| FilterError::new(text, file.span(), BadWord::new(problem));
        let name = file.unquoted().filter(|name| !name.is_empty());
        let name = name.ok_or_else(|| fail("@include needs the name of a file".into()))?;
        if depth == MAX_DEPTH {
            return Err(fail(format!("files include each other more than {MAX_DEPTH} deep")));
        }
        let included = read(name).map_err(|error| fail(format!("{name:?}: {error}")))?;
        *length += included.len().max(MIN_LENGTH);
        if *length > MAX_LENGTH {
            return Err(FilterError::too_long(text, file.span()));
        }
        out.push_str(&text[copied..word.span().start]);
        expand(&included, read, depth + 1, length, out)?;
        // The file may end in a comment.
        out.push('\n');
        copied = file.span().end;
    }
    out.push_str(&text[copied..]);
    Ok(())
}
