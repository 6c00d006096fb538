//! Parsing one predicate: a phrase that names its subject, and an operand.

use flow::{Field, Prefix, proto};

use super::lexer::Lexer;
use super::parser::{AND, OR, Parsed, Parser};
use super::words::{PHRASES, Subject};
use super::{Computed, Nets, Node, literal};
use crate::BadWord;

/// The longest phrase has this many words.
const MAX_WORDS: usize = 4;

/// Which end of a flow a predicate applies to.
#[derive(Clone, Copy, PartialEq)]
enum Ends {
    Src,
    Dst,
    Either,
    Both,
}

impl Ends {
    fn apply(self, src: Field, dst: Field, test: impl Fn(Field) -> Node) -> Node {
        match self {
            Ends::Src => test(src),
            Ends::Dst => test(dst),
            Ends::Either => Node::any(vec![test(src), test(dst)]),
            Ends::Both => Node::all(vec![test(src), test(dst)]),
        }
    }

    /// Parses `src`, `dst`, or both joined by `and` or `or`. Also returns the lexer positioned
    /// after them.
    fn read(mut lexer: Lexer<'_>) -> Option<(Ends, Lexer<'_>)> {
        let first = lexer.next();
        let (end, other) = [(Ends::Src, "dst"), (Ends::Dst, "src")]
            .into_iter()
            .find(|&(_, other)| first.is(&["src", "dst"]) && !first.is(&[other]))?;
        let mut ahead = lexer;
        let connective = ahead.next();
        let second = ahead.next();
        let both = [(AND, Ends::Both), (OR, Ends::Either)]
            .into_iter()
            .find(|(words, _)| connective.is(words));
        Some(both.filter(|_| second.is(&[other])).map_or((end, lexer), |(_, both)| (both, ahead)))
    }
}

/// Parses the longest phrase that comes next. Also returns the lexer positioned after it.
fn phrase(mut lexer: Lexer<'_>) -> Option<(Subject, Lexer<'_>)> {
    let mut words = Vec::new();
    let mut longest = None;
    for _ in 0..MAX_WORDS {
        words.push(lexer.next().text.to_ascii_lowercase());
        let spaced = words.join(" ");
        let starts =
            |(spellings, _): &&(&str, _)| spellings.split('|').any(|spelling| spelling == spaced);
        let listed = PHRASES.iter().find(starts).map(|&(_, subject)| subject);
        // Several words are joined only to form a named field, so `ie_9 5` compares `ie_9` with 5.
        let is_named =
            |field: &Field| field.as_element().is_none() && !field.is_tag() && !field.is_extra();
        let field =
            words.join("_").parse().ok().filter(|field| words.len() == 1 || is_named(field));
        let subject = listed.or(field.map(Subject::Field));
        longest = subject.map(|subject| (subject, lexer)).or(longest);
    }
    longest
}

fn equals(field: Field, values: &[u8]) -> Node {
    Node::Ints(field, values.iter().map(|&value| (value.into(), value.into())).collect())
}

impl Parser<'_> {
    pub(super) fn test(&mut self) -> Parsed {
        let first = self.lexer.peek();
        let sided = Ends::read(self.lexer);
        let of_ends = sided.and_then(|(ends, rest)| Some((ends, phrase(rest)?)));
        let (ends, (subject, rest)) = match (of_ends, phrase(self.lexer), sided) {
            (
                Some(
                    found @ (
                        _,
                        (
                            Subject::Ends(..)
                            | Subject::Tag
                            | Subject::Tos
                            | Subject::InPortBlock
                            | Subject::Refused(_),
                            _,
                        ),
                    ),
                ),
                ..,
            ) => found,
            (_, Some(found), _) => (Ends::Either, found),
            (_, None, Some((_, rest))) => {
                let two_ended = PHRASES.iter().filter(|(_, subject)| {
                    matches!(subject, Subject::Ends(..) | Subject::Tag | Subject::Tos)
                });
                let known = two_ended.flat_map(|(spellings, _)| spellings.split('|'));
                return Err(self.unexpected(
                    rest.peek(),
                    "something that a flow has at both ends",
                    known,
                ));
            }
            (_, None, None) => {
                let spellings = PHRASES.iter().flat_map(|(spellings, _)| spellings.split('|'));
                let phrases = ["not", "src", "dst"].into_iter().chain(spellings).map(str::to_owned);
                let known = phrases.chain(Field::named().map(|field| field.to_string()));
                let what = "a filter word or a field";
                return Err(match first.text.starts_with(|c: char| c.is_ascii_alphabetic()) {
                    true => self.fail(first, BadWord::unknown_field(first.text, what, known)),
                    false => self.unexpected(first, what, known),
                });
            }
        };
        let takes_netmask = !first.is(&["ip", "host"]);
        self.lexer = rest;

        let family = |all| Node::Nets(Field::SRC_IP, Nets::new(vec![all]));
        let is_icmp = equals(Field::PROTO, &[proto::ICMP, proto::ICMP6]);
        Ok(match subject {
            Subject::Any => Node::all(Vec::new()),
            Subject::Ipv4 => family(Prefix::IPV4),
            Subject::Ipv6 => family(Prefix::IPV6),
            Subject::Field(field) => self.operand(field, takes_netmask)?.on(field),
            Subject::Ends(src, dst) => {
                let operand = self.operand(src, takes_netmask)?;
                ends.apply(src, dst, |field| operand.on(field))
            }
            Subject::Tos => {
                let operand = self.operand(Field::TOS, false)?;
                let ends = if sided.is_some() { ends } else { Ends::Src };
                ends.apply(Field::TOS, Field::DST_TOS, |field| operand.on(field))
            }
            Subject::Tag => {
                let [src, dst] = self.value("the name of a tag", literal::tag)?;
                let operand = self.operand(src, false)?;
                ends.apply(src, dst, |field| operand.on(field))
            }
            Subject::AnyOf(fields) => {
                let operand = self.operand(fields[0], false)?;
                Node::any(fields.iter().map(|&field| operand.on(field)).collect())
            }
            Subject::Millis(field) => {
                let micros = |(first, last): (u64, u64)| {
                    (first.saturating_mul(1000), last.saturating_mul(1000).saturating_add(999))
                };
                Node::Ints(field, self.numbers(u64::MAX)?.into_iter().map(micros).collect())
            }
            Subject::Rate(metric) => Node::Computed(
                Computed::Rate(metric),
                self.numbers(u64::MAX)?.into_iter().collect(),
            ),
            Subject::Flags => Node::all(vec![equals(Field::PROTO, &[proto::TCP]), self.flags()?]),
            Subject::IcmpType => {
                let ports = |(first, last): (u64, u64)| (first << 8, last.min(255) << 8 | 255);
                Node::all(vec![
                    is_icmp,
                    Node::Ints(
                        Field::DST_PORT,
                        self.numbers(255)?.into_iter().map(ports).collect(),
                    ),
                ])
            }
            Subject::IcmpCode => {
                let codes = self.numbers(255)?;
                let of_type = |kind: u64| {
                    codes
                        .iter()
                        .map(move |&(first, last)| ((kind << 8) + first, kind << 8 | last.min(255)))
                };
                Node::all(vec![
                    is_icmp,
                    Node::Ints(Field::DST_PORT, (0..256).flat_map(of_type).collect()),
                ])
            }
            Subject::InPortBlock => ends.apply(Field::SRC_PORT, Field::DST_PORT, |port| {
                Node::Computed(Computed::InPortBlock(port), [(1, 1)].into_iter().collect())
            }),
            Subject::EqualTtl => Node::Computed(Computed::EqualTtl, [(1, 1)].into_iter().collect()),
            Subject::Denied if self.is_test_over() => equals(Field::FW_EVENT, &[3]),
            Subject::Denied => {
                let reason = self.operand(Field::FW_EXT_EVENT, false)?.on(Field::FW_EXT_EVENT);
                Node::all(vec![equals(Field::FW_EVENT, &[3]), reason])
            }
            Subject::Refused(why) => {
                let word = sided.map_or(first, |(_, rest)| rest.peek());
                return Err(
                    self.fail(word, BadWord::new(format!("{:?} cannot be used: {why}", word.text)))
                );
            }
        })
    }

    /// Parses TCP flags: a number, or letters that must all be set. As in nfdump, under `not` one
    /// set letter is enough, so `not flags AFRPU` means that none of them is set. Letters after `=`
    /// are the only ones that are set.
    fn flags(&mut self) -> Parsed {
        let is_letters = |word: &str| word.starts_with(|c: char| c.is_ascii_alphabetic());
        let mut ahead = self.lexer;
        let word = ahead.next();
        let after = ahead.next();
        if word.is(&["=", "=="]) && is_letters(after.text) {
            self.lexer.next();
            let value = self.value("flags", literal::flags)?;
            return Ok(Node::Bits { field: Field::TCP_FLAGS, mask: 0xff, value });
        }
        let compares = word.is(&["eq", "ne", "lt", "le", "gt", "ge"]) && !is_letters(after.text);
        if !is_letters(word.text) || compares {
            return Ok(self.operand(Field::TCP_FLAGS, false)?.on(Field::TCP_FLAGS));
        }
        let mask = self.value("flags", literal::flags)?;
        let bits = |mask| Node::Bits { field: Field::TCP_FLAGS, mask, value: mask };
        let each = (0..8).map(|bit| mask & 1 << bit).filter(|&bit| bit != 0).map(bits);
        Ok(if self.negated { Node::any(each.collect()) } else { bits(mask) })
    }
}
