//! Lines of `name=value`, as firewalls log them and as Telegraf writes them for InfluxDB.

use std::borrow::Cow;

use super::header::lines;
use super::records::Records;
use super::{Chunk, Stop};
use crate::text::meaning::Flows;
use crate::text::problem::{Excerpt, Fault};
use crate::text::{MAX_ROW, Problem};

/// The fewest pairs in a first line. A title above a table may have one or two.
const MIN_PAIRS: usize = 4;

#[derive(Clone, Copy, PartialEq)]
pub(in crate::text) enum Pairs {
    /// Spaces or commas stand between the pairs. Other words, such as syslog's header, are passed over.
    Log,
    /// `measurement,tag=value field=value,field=value time`. The cells get the names that they have
    /// in Telegraf's JSON.
    LineProtocol,
}

/// A pair, or a word that has no name.
struct Word<'a> {
    name: Option<&'a str>,
    value: Cow<'a, str>,
    is_quoted: bool,
    follows_comma: bool,
}

impl Pairs {
    /// The syntax of a text whose first line has pairs.
    pub(super) fn of(text: &str) -> Option<Pairs> {
        let (line, _) = lines(text).find(|(line, _)| !is_blank(line))?;
        let words: Vec<Word<'_>> = words(line).map_while(Result::ok).take(MAX_ROW).collect();
        let pairs = words.iter().filter(|word| word.name.is_some()).count();
        let [first, second, ..] = &words[..] else { return None };
        if first.name.is_none() && second.follows_comma && pairs >= 2 && pairs + 2 >= words.len() {
            return Some(Pairs::LineProtocol);
        }
        (pairs >= MIN_PAIRS && 2 * pairs >= words.len()).then_some(Pairs::Log)
    }

    pub(super) fn read(self, chunk: &Chunk, flows: &mut Flows<'_>) -> Result<Stop, Problem> {
        let mut records = Records::default();
        let mut done = Stop::default();
        for (line, end) in lines(&chunk.text) {
            let problem = |fault| Problem { line: end.lines, fault };
            let may_go_on = end.bytes == chunk.text.len() && !chunk.text.ends_with('\n');
            if line.len() > MAX_ROW {
                return Err(problem(Fault::LongRow));
            } else if flows.is_full() || may_go_on && !chunk.is_last {
                break;
            }
            done = end;
            if !is_blank(line)
                && let Err(fault) =
                    self.cut(line, &mut records).and_then(|()| records.finish(flows))
            {
                flows.refuse(problem(fault))?;
            }
        }
        Ok(done)
    }

    fn cut<'a>(self, line: &'a str, records: &mut Records<'a>) -> Result<(), Fault> {
        records.start();
        let mut has_pair = false;
        let mut path = if self == Pairs::Log { "" } else { "tags." };
        for (place, word) in words(line).enumerate() {
            let Word { name, mut value, is_quoted, follows_comma } = word?;
            if self == Pairs::LineProtocol && place > 0 && !follows_comma {
                path = "fields.";
            }
            // Whole numbers end with a letter for their type.
            if let (Cow::Borrowed(text), "fields.", false) = (&mut value, path, is_quoted)
                && text.starts_with(|c: char| c.is_ascii_digit() || c == '-')
            {
                *text = text.trim_end_matches(['i', 'u']);
            }
            has_pair |= name.is_some();
            match (name, self) {
                (Some(name), _) => records.push(path, name, value)?,
                (None, Pairs::Log) => {}
                (None, _) => {
                    records.push("", if place == 0 { "name" } else { "timestamp" }, value)?
                }
            }
        }
        if has_pair { Ok(()) } else { Err(Fault::NoPairs(Excerpt::of(line))) }
    }
}

fn is_blank(line: &str) -> bool {
    line.starts_with('#') || line.trim_matches([' ', '\t', '\u{1a}']).is_empty()
}

fn words(line: &str) -> impl Iterator<Item = Result<Word<'_>, Fault>> {
    const GAPS: [char; 4] = [' ', '\t', ',', '\u{feff}'];
    let mut rest = line;
    std::iter::from_fn(move || {
        let follows_comma = rest.starts_with(',');
        rest = Some(rest.trim_start_matches(GAPS)).filter(|rest| !rest.is_empty())?;
        // Syslog's priority may stand right before the first name.
        if let Some((_, after)) =
            rest.strip_prefix('<').and_then(|tag| tag.get(..4)?.split_once('>'))
        {
            rest = &rest[5 - after.len()..];
        }
        let is_in_name = |c: char| c.is_alphanumeric() || matches!(c, '_' | '-' | '.');
        let (start, after) = rest.split_at(rest.find(|c| !is_in_name(c)).unwrap_or(rest.len()));
        let name = (!start.is_empty() && after.starts_with('=')).then_some(start);
        let text = if name.is_some() { &after[1..] } else { rest };
        let quoted = text.strip_prefix('"').filter(|_| name.is_some());
        let (value, end) =
            until(quoted.unwrap_or(text), if quoted.is_some() { &['"'] } else { &GAPS });
        rest = match (quoted, end.strip_prefix('"')) {
            (None, _) => end,
            (Some(_), Some(after_quote)) => after_quote,
            (Some(_), None) => {
                rest = "";
                return Some(Err(Fault::OpenQuote));
            }
        };
        Some(Ok(Word { name, value, is_quoted: quoted.is_some(), follows_comma }))
    })
}

/// The text before the first of `ends` that no backslash escapes, and the text from there on.
fn until<'a>(text: &'a str, ends: &[char]) -> (Cow<'a, str>, &'a str) {
    let mut value = Cow::Borrowed("");
    let mut rest = text;
    loop {
        let (part, after) =
            rest.split_at(rest.find(|c| c == '\\' || ends.contains(&c)).unwrap_or(rest.len()));
        value += part;
        let Some(escaped) = after.strip_prefix('\\') else { return (value, after) };
        // Before any other sign, a backslash is itself, as in `DOMAIN\user`.
        let sign = escaped.chars().next().filter(|c| *c == '\\' || ends.contains(c));
        value.to_mut().push(sign.unwrap_or('\\'));
        rest = &escaped[sign.map_or(0, char::len_utf8)..];
    }
}
