//! Templates: their wire form, and what each is compiled into.

use flow::Field;
use serde::{Deserialize, Serialize};

use super::elements::{self, Element, Elements};
use super::facts::Options;
use super::header::{Bytes, is_zero};
use super::known::Weigh;
use super::plan::Plan;
use super::records::Layout;
use super::{Protocol, WireError};

/// Ids below this name kinds of sets, not templates.
pub(super) const FIRST_ID: u16 = 256;
pub(super) const ENTERPRISE_BIT: u16 = 0x8000;

/// One field of a template.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(super) struct Spec {
    pub(super) element: Element,
    pub(super) len: u16,
}

/// A template as it was announced. Without fields it is a withdrawal.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Definition {
    pub(super) is_options: bool,
    pub(super) specs: Vec<Spec>,
}

impl Definition {
    /// The next template of a set, with its id, or `None` if only padding is left.
    pub(super) fn parse(
        set: &mut Bytes<'_>,
        protocol: Protocol,
        is_options: bool,
    ) -> Result<Option<(u16, Definition)>, WireError> {
        if set.rest().len() < 4 || is_zero(set.rest()) {
            return Ok(None);
        }
        let is_ipfix = protocol == Protocol::Ipfix;
        let (id, mut count, mut v9_scopes) = (set.u16()?, set.u16()?, 0);
        if is_options && !is_ipfix {
            // Version 9 gives the lengths of both parts in bytes.
            v9_scopes = count / 4;
            count = v9_scopes + set.u16()? / 4;
        } else if is_options && count > 0 {
            // IPFIX scopes are ordinary elements, so their number does not matter.
            set.u16()?;
        }
        let mut specs = Vec::with_capacity(usize::from(count).min(set.rest().len() / 4));
        for position in 0..count {
            let (number, len) = (set.u16()?, set.u16()?);
            let element = if position < v9_scopes {
                elements::of_v9_scope(number)
            } else if is_ipfix && number & ENTERPRISE_BIT != 0 {
                (set.u32()?, number & !ENTERPRISE_BIT)
            } else {
                (0, number)
            };
            specs.push(Spec { element, len });
        }
        Ok(Some((id, Definition { is_options, specs })))
    }
}

/// What the records of a template are.
pub(super) enum Purpose {
    Flows(Box<Plan>),
    Options(Box<Options>),
}

pub(super) struct Template {
    pub(super) definition: Definition,
    pub(super) layout: Layout,
    pub(super) purpose: Purpose,
}

impl Template {
    pub(super) fn compile(definition: Definition) -> Result<Template, WireError> {
        let mut layout = Layout::new(&definition.specs)
            .ok_or(WireError::Invalid("a template whose records have no bytes"))?;
        let elements = Elements::new(&definition.specs);
        // No flow has two zeros for addresses and counts nothing.
        let has = |field| elements.peek(field).is_some();
        let has_figures = has(Field::RAW_PACKETS) || has(Field::RAW_BYTES) || has(Field::EVENT_MS);
        layout.ends_at_zeros =
            definition.is_options || has(Field::SRC_IP) && has(Field::DST_IP) && has_figures;
        let purpose = match definition.is_options {
            true => Purpose::Options(Box::new(Options::compile(elements))),
            false => Purpose::Flows(Box::new(Plan::compile(elements))),
        };
        Ok(Template { definition, layout, purpose })
    }
}

impl Weigh for std::sync::Arc<Template> {
    fn weight(&self) -> usize {
        let purpose = match &self.purpose {
            Purpose::Flows(plan) => plan.weight(),
            Purpose::Options(_) => size_of::<Options>(),
        };
        // The layout is smaller than the definition.
        size_of::<Template>() + 2 * size_of_val(&self.definition.specs[..]) + purpose
    }
}
