//! JSON objects, one after another or in arrays. A key within an object is `outer.inner`.

use std::borrow::Cow;
use std::fmt;

use flow::delimited::line_ends;
use serde::Deserialize;
use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::records::Records;
use super::{Chunk, Stop, is_remark};
use crate::text::meaning::{Flows, is_other_event};
use crate::text::problem::{Excerpt, Fault};
use crate::text::{MAX_DEPTH, MAX_ROW, Problem};

/// Where the text stands.
#[derive(Clone, Copy, Default, PartialEq)]
pub(in crate::text) enum Json {
    #[default]
    Outside,
    InArray,
    /// In the array of `{"metrics": [...]}`, which is how Telegraf writes a batch.
    InBatch,
    /// Between the end of that array and the end of its object.
    AfterBatch,
}

pub(super) fn is_json(text: &str) -> bool {
    let mut rest = text.trim_start();
    while let Some(next) = after_remark(rest) {
        rest = next.trim_start();
    }
    // A title may start with a bracket too.
    let inner = rest.strip_prefix('[').map(str::trim_start);
    rest.starts_with('{') || inner.is_some_and(|it| it.starts_with(['{', ']']) || is_remark(it))
}

fn after_remark(text: &str) -> Option<&str> {
    (text.starts_with("//") || is_remark(text))
        .then(|| text.split_once('\n').unzip().1.unwrap_or(""))
}

/// An object's members, with their values unread: a number keeps all of its digits.
struct Members<'a>(Vec<(Key<'a>, &'a RawValue)>);

#[derive(Deserialize)]
struct Key<'a>(#[serde(borrow)] Cow<'a, str>);

impl<'a> Deserialize<'a> for Members<'a> {
    fn deserialize<D: Deserializer<'a>>(json: D) -> Result<Members<'a>, D::Error> {
        json.deserialize_map(Members(Vec::with_capacity(48)))
    }
}

impl<'a> Visitor<'a> for Members<'a> {
    type Value = Members<'a>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<M: MapAccess<'a>>(mut self, mut map: M) -> Result<Members<'a>, M::Error> {
        while let Some(member) = map.next_entry()? {
            self.0.push(member);
        }
        Ok(self)
    }
}

fn add_record<'a>(
    members: Members<'a>,
    records: &mut Records<'a>,
    flows: &mut Flows<'_>,
) -> Result<(), Fault> {
    // Before the limits apply, since Suricata's statistics have thousands of keys.
    if is_other_event(members.0.iter().map(|(Key(key), value)| (&**key, value.get()))) {
        return Err(Fault::OtherKind);
    }
    records.start();
    add_members(members, "", 1, records)?;
    records.finish(flows)
}

fn add_members<'a>(
    members: Members<'a>,
    path: &str,
    depth: usize,
    records: &mut Records<'a>,
) -> Result<(), Fault> {
    for (Key(key), value) in members.0 {
        if !value.get().starts_with('{') {
            records.push(path, &key, cell(value)?)?;
        } else if depth == MAX_DEPTH {
            return Err(Fault::Deep);
        } else {
            let inner = serde_json::from_str(value.get()).map_err(syntax)?;
            add_members(inner, &format!("{path}{key}."), depth + 1, records)?;
        }
    }
    Ok(())
}

/// An array stays as it is written.
pub(super) fn cell(value: &RawValue) -> Result<Cow<'_, str>, Fault> {
    let text = value.get();
    Ok(match text.as_bytes() {
        b"null" | b"[]" => "".into(),
        [b'"', inner @ .., _] if !inner.contains(&b'\\') => text[1..text.len() - 1].into(),
        [b'"', ..] => serde_json::from_str::<String>(text).map_err(syntax)?.into(),
        _ => text.into(),
    })
}

pub(super) fn syntax(error: serde_json::Error) -> Fault {
    let text = error.to_string();
    Fault::Json(text.rsplit_once(" at line ").map_or(&*text, |(cause, _)| cause).into())
}

/// What follows `{"metrics": [`.
fn in_batch(text: &str) -> Option<&str> {
    let starts = ["{", "\"metrics\"", ":", "["];
    starts.into_iter().try_fold(text, |rest, start| rest.trim_ascii_start().strip_prefix(start))
}

impl Json {
    pub(super) fn read(&mut self, chunk: &Chunk, flows: &mut Flows<'_>) -> Result<Stop, Problem> {
        let (mut rest, mut records) = (&*chunk.text, Records::default());
        let mut done = Stop::default();
        // Lines are counted only when they are asked for.
        let mut stop_at = |rest: &str| {
            let bytes = chunk.text.len() - rest.len();
            done = Stop { bytes, lines: done.lines + line_ends(&chunk.text[done.bytes..bytes]) };
            done
        };
        let mut problem = |rest: &str, fault| Problem { line: stop_at(rest).lines + 1, fault };
        loop {
            rest = self.skip_between(rest);
            if rest.is_empty() || flows.is_full() {
                break;
            }
            let mut values = serde_json::Deserializer::from_str(rest).into_iter();
            let (added, length) = match values.next() {
                _ if values.byte_offset() > MAX_ROW => return Err(problem(rest, Fault::LongRow)),
                Some(Ok(members)) => {
                    (add_record(members, &mut records, flows), values.byte_offset())
                }
                Some(Err(error)) if !error.is_eof() => {
                    let fault = match rest.lines().next().filter(|line| !line.starts_with('{')) {
                        Some(line) => Fault::Json(format!("{} is no object", Excerpt::of(line))),
                        None => syntax(error),
                    };
                    match self.next_record(rest) {
                        Some(length) => (Err(fault), length),
                        None => return Err(problem(rest, fault)),
                    }
                }
                _ if !chunk.is_last => break,
                _ if rest.len() > MAX_ROW => return Err(problem(rest, Fault::LongRow)),
                _ => (Err(Fault::CutJson), self.next_record(rest).unwrap_or(rest.len())),
            };
            if let Err(fault) = added {
                flows.refuse(problem(rest, fault))?;
            }
            rest = &rest[length..];
        }
        if chunk.is_last && rest.is_empty() && *self != Json::Outside {
            flows.refuse(problem(rest, Fault::CutJson))?;
        }
        Ok(stop_at(rest))
    }

    /// Passes what stands between records.
    fn skip_between<'a>(&mut self, mut text: &'a str) -> &'a str {
        loop {
            text = text.trim_start_matches([' ', '\t', '\r', '\n', ',', '\u{feff}', '\u{1e}']);
            (*self, text) = match (text.as_bytes(), *self) {
                ([b'{', ..], Json::Outside) => match in_batch(text) {
                    Some(next) => (Json::InBatch, next),
                    None => return text,
                },
                ([b'{', ..], _) => return text,
                ([b'[', ..], Json::Outside) => (Json::InArray, &text[1..]),
                ([b']', ..], Json::InBatch) => (Json::AfterBatch, &text[1..]),
                ([b']', ..], Json::InArray) | ([b'}', ..], Json::AfterBatch) => {
                    (Json::Outside, &text[1..])
                }
                (_, place) => match after_remark(text) {
                    Some(next) => (place, next),
                    None => return text,
                },
            };
        }
    }

    /// Where a broken record ends. That can be known only where each starts a line.
    fn next_record(&self, text: &str) -> Option<usize> {
        let last_line = || (!text.trim_end().contains('\n')).then_some(text.len());
        text.find("\n{").map(|at| at + 1).or_else(last_line).filter(|_| *self == Json::Outside)
    }
}
