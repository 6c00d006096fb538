//! Serialising filters. What is deserialised is checked as strictly as text is, so that no input can
//! make a query panic.

use std::borrow::Cow;

use flow::{Kind, Prefix};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::{Computed, Filter, Nets, Node, Spans};
use crate::{Metric, zone};

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
enum SerializedFilter<'a> {
    Parse { text: Cow<'a, str>, zone: String },
    Tree(Cow<'a, Node>),
}

impl Serialize for Filter {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let as_text = self.source.as_ref().and_then(|source| {
            let zone = zone::to_text(&source.zone)?;
            Some(SerializedFilter::Parse { text: Cow::Borrowed(&source.text), zone })
        });
        as_text.unwrap_or(SerializedFilter::Tree(Cow::Borrowed(&self.root))).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Filter {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Filter, D::Error> {
        match SerializedFilter::deserialize(deserializer)? {
            SerializedFilter::Parse { text, zone } => {
                let zone = zone::from_text(&zone).map_err(de::Error::custom)?;
                Filter::parse(&text, &zone).map_err(|error| de::Error::custom(error.problem()))
            }
            SerializedFilter::Tree(root) => {
                let mut misfit = None;
                root.tests(&mut |predicate| {
                    if !fits_its_field(predicate) {
                        misfit = Some(format!("`{predicate}` does not suit its field"));
                    }
                });
                match misfit {
                    Some(problem) => Err(de::Error::custom(problem)),
                    None => Ok(Filter::of(root.into_owned())),
                }
            }
        }
    }
}

/// The other predicates are simply false on a field of the wrong kind.
fn fits_its_field(predicate: &Node) -> bool {
    match predicate {
        Node::Bits { field, .. } => field.kind().bits().is_some() || field.kind() == Kind::Address,
        Node::Computed(Computed::InPortBlock(port), _) => port.kind().bits().is_some(),
        Node::Computed(Computed::Rate(metric), _) => {
            matches!(metric, Metric::Pps(_) | Metric::Bps(_) | Metric::Bpp(_))
        }
        _ => true,
    }
}

impl Serialize for Spans<u64> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.spans().serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Spans<u64> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Spans<u64>, D::Error> {
        Ok(Vec::<(u64, u64)>::deserialize(deserializer)?.into_iter().collect())
    }
}

impl Serialize for Nets {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.prefixes.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Nets {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Nets, D::Error> {
        Vec::<Prefix>::deserialize(deserializer).map(Nets::new)
    }
}
