//! Azure's flow logs. An hour of them is one JSON object of any size, in which each flow is a string of
//! cells, so the text is read token by token.

use std::borrow::Cow;

use flow::delimited::line_ends;
use serde_json::value::RawValue;

use super::json::{cell, syntax};
use super::records::Records;
use super::{Chunk, Stop};
use crate::text::meaning::{Flows, tuple_names};
use crate::text::problem::Fault;
use crate::text::{MAX_DEPTH, MAX_ROW, Problem};

const TUPLES: &str = "flowTuples";
/// The members whose values hold for all tuples further on in their object.
const CONTEXT: [&str; 5] = ["macAddress", "resourceId", "targetResourceID", "aclID", "rule"];

/// Where the text stands.
#[derive(Clone, Default, PartialEq)]
pub(in crate::text) struct Tuples {
    /// The brackets that will close the open objects and arrays.
    closers: Vec<u8>,
    /// The name of the member that is being read.
    member: String,
    /// Whether a colon has come since that name.
    is_in_value: bool,
    /// For each of [`CONTEXT`], its value and the depth of its object.
    context: [Option<(String, usize)>; CONTEXT.len()],
}

impl Tuples {
    /// The syntax of a JSON text that is such a log.
    pub(super) fn of(text: &str) -> Option<Tuples> {
        let marks = ["\"flowTuples\"", "\"NetworkSecurityGroupFlowEvent\"", "\"FlowLogFlowEvent\""];
        marks.iter().any(|mark| text.contains(mark)).then(Tuples::default)
    }

    pub(super) fn read(&mut self, chunk: &Chunk, flows: &mut Flows<'_>) -> Result<Stop, Problem> {
        let mut records = Records::default();
        let mut rest = &*chunk.text;
        let mut done = Stop::default();
        // Lines are counted only when they are asked for.
        let mut stop_at = |rest: &str| {
            let bytes = chunk.text.len() - rest.len();
            done = Stop { bytes, lines: done.lines + line_ends(&chunk.text[done.bytes..bytes]) };
            done
        };
        let mut problem = |rest: &str, fault| Problem { line: stop_at(rest).lines + 1, fault };
        while !rest.is_empty() && !flows.is_full() {
            let Some(start) = rest.find(['"', '{', '}', '[', ']', ':', ',']) else {
                rest = "";
                break;
            };
            rest = &rest[start..];
            if !rest.starts_with('"') {
                self.follow(rest.as_bytes()[0]).map_err(|fault| problem(rest, fault))?;
                rest = &rest[1..];
                continue;
            }
            let mut strings = serde_json::Deserializer::from_str(rest).into_iter::<&RawValue>();
            let string = match strings.next() {
                _ if strings.byte_offset() > MAX_ROW => return Err(problem(rest, Fault::LongRow)),
                Some(Ok(string)) => cell(string).map_err(|fault| problem(rest, fault))?,
                Some(Err(error)) if !error.is_eof() => return Err(problem(rest, syntax(error))),
                _ => break,
            };
            if let Err(fault) = self.take(string, &mut records, flows) {
                flows.refuse(problem(rest, fault))?;
            }
            rest = &rest[strings.byte_offset()..];
        }
        let is_cut = !rest.is_empty() || !self.closers.is_empty();
        if chunk.is_last && is_cut && !flows.is_full() {
            flows.refuse(problem(rest, Fault::CutJson))?;
            rest = "";
        }
        Ok(stop_at(rest))
    }

    /// Follows a sign of JSON's structure.
    fn follow(&mut self, sign: u8) -> Result<(), Fault> {
        match sign {
            b':' => self.is_in_value = true,
            b',' => self.is_in_value = self.closers.last() == Some(&b']'),
            b'{' | b'[' if self.closers.len() == MAX_DEPTH => return Err(Fault::Deep),
            b'{' | b'[' => {
                self.closers.push(if sign == b'{' { b'}' } else { b']' });
                self.is_in_value = sign == b'[';
            }
            _ if self.closers.pop() != Some(sign) => {
                return Err(Fault::Json(format!("{} closes nothing", char::from(sign))));
            }
            _ => {
                self.member.clear();
                for value in &mut self.context {
                    value.take_if(|(_, depth)| *depth > self.closers.len());
                }
            }
        }
        Ok(())
    }

    /// Takes a string, which is a name, a tuple or another value.
    fn take<'a>(
        &mut self,
        string: Cow<'a, str>,
        records: &mut Records<'a>,
        flows: &mut Flows<'_>,
    ) -> Result<(), Fault> {
        if !self.is_in_value {
            self.member = string.into_owned();
        } else if self.member == TUPLES {
            return self.add_tuple(string, records, flows);
        } else if let Some(at) = CONTEXT.iter().position(|name| *name == self.member) {
            self.context[at] = Some((string.into_owned(), self.closers.len()));
        }
        Ok(())
    }

    fn add_tuple<'a>(
        &self,
        tuple: Cow<'a, str>,
        records: &mut Records<'a>,
        flows: &mut Flows<'_>,
    ) -> Result<(), Fault> {
        let cells: Vec<Cow<'a, str>> = match tuple {
            Cow::Borrowed(tuple) => tuple.split(',').map(Cow::Borrowed).collect(),
            Cow::Owned(tuple) => tuple.split(',').map(|cell| cell.to_owned().into()).collect(),
        };
        let names = tuple_names(&cells).ok_or(Fault::TupleLength(cells.len()))?;
        records.start();
        for (name, cell) in names.split(' ').zip(cells) {
            records.push("", name, cell)?;
        }
        for (name, value) in CONTEXT.iter().zip(&self.context) {
            if let Some((value, _)) = value {
                records.push("", name, value.clone().into())?;
            }
        }
        records.finish(flows)
    }
}
