//! Deciding a filter from the bounds of a segment or a block, without decoding.

use flow::{Bounds, Field};

use super::{Node, Spans};
use crate::Error;

/// Which rows pass, judging by bounds alone; `Open` means undecided. The variants are ordered so
/// that a conjunction is the minimum and a disjunction the maximum.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Verdict {
    NoRow,
    Open,
    EveryRow,
}

impl Node {
    pub(crate) fn verdict(
        &self,
        bounds: &impl Fn(Field) -> Result<Bounds, Error>,
    ) -> Result<Verdict, Error> {
        let combine =
            |nodes: &[Node], mut verdict, decisive, op: fn(Verdict, Verdict) -> Verdict| {
                for node in nodes {
                    verdict = op(verdict, node.verdict(bounds)?);
                    if verdict == decisive {
                        break;
                    }
                }
                Ok(verdict)
            };
        match self {
            Node::And(nodes) => combine(nodes, Verdict::EveryRow, Verdict::NoRow, Ord::min),
            Node::Or(nodes) => combine(nodes, Verdict::NoRow, Verdict::EveryRow, Ord::max),
            Node::Not(node) => Ok(match node.verdict(bounds)? {
                Verdict::NoRow => Verdict::EveryRow,
                Verdict::Open => Verdict::Open,
                Verdict::EveryRow => Verdict::NoRow,
            }),
            // The bounds of strings are those of their lengths.
            Node::Ints(field, _) if field.kind().bits().is_none() => {
                Ok(if_present(bounds(*field)?))
            }
            Node::Strings(field, _) | Node::Numeral { field, .. } => {
                Ok(if_present(bounds(*field)?))
            }
            Node::Present(field) => {
                let bounds = bounds(*field)?;
                Ok(if bounds.absent { if_present(bounds) } else { Verdict::EveryRow })
            }
            Node::Joined(_) => Ok(Verdict::Open),
            Node::Computed(computed, _) => {
                let mut fields = computed.fields().into_iter();
                fields.try_fold(Verdict::Open, |all, field| Ok(all.min(if_present(bounds(field)?))))
            }
            Node::Bits { field, mask, value } => {
                let bounds = bounds(*field)?;
                let narrow = bounds.narrow.map(|(min, max)| match min & mask == *value {
                    _ if min < max => Verdict::Open,
                    true => Verdict::EveryRow,
                    false => Verdict::NoRow,
                });
                Ok(over(bounds, [narrow, bounds.wide.map(|_| Verdict::NoRow)]))
            }
            Node::Ints(field, ints) => {
                let bounds = bounds(*field)?;
                Ok(over(bounds, [of(ints, bounds.narrow), None]))
            }
            Node::Nets(field, nets) => {
                let bounds = bounds(*field)?;
                Ok(over(bounds, [of(&nets.v4, bounds.narrow), of(&nets.v6, bounds.wide)]))
            }
        }
    }
}

fn if_present(bounds: Bounds) -> Verdict {
    if bounds.has_no_value() { Verdict::NoRow } else { Verdict::Open }
}

/// The verdict on the rows whose values lie within `bounds`. `None` if there are no such rows.
fn of<T: Ord + Copy>(spans: &Spans<T>, bounds: Option<(T, T)>) -> Option<Verdict> {
    let (min, max) = bounds?;
    Some(match spans.touching((min, max)) {
        [] => Verdict::NoRow,
        [(first, last)] if *first <= min && max <= *last => Verdict::EveryRow,
        _ => Verdict::Open,
    })
}

/// Combines the verdicts on each address family and on the absent rows into one for all rows.
fn over(bounds: Bounds, families: [Option<Verdict>; 2]) -> Verdict {
    let parts = families.into_iter().flatten().chain(bounds.absent.then_some(Verdict::NoRow));
    parts.reduce(|a, b| if a == b { a } else { Verdict::Open }).unwrap_or(Verdict::NoRow)
}
