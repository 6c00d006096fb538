//! The routers and interfaces that flows name.

use std::collections::BTreeMap;
use std::net::IpAddr;

use flow::{Batch, Field};
use query::{Grouping, Question, Searcher};

/// What the flows show of one interface.
#[derive(Default)]
pub(super) struct SeenInterface {
    /// The bytes that came in and went out.
    pub(super) bytes: u64,
    /// The end of its latest flow.
    pub(super) latest_ms: u64,
    pub(super) name: Option<String>,
    pub(super) description: Option<String>,
}

/// For each exporter, its interfaces by index.
pub(super) type SeenRouters = BTreeMap<IpAddr, BTreeMap<u32, SeenInterface>>;

pub(super) fn routers(searcher: &Searcher, question: Question) -> anyhow::Result<SeenRouters> {
    let inputs = [Field::IN_IF, Field::IN_IF_NAME, Field::IN_IF_DESCRIPTION];
    let sides = [inputs, inputs.map(Field::opposite)];
    let mut question = question.fields([Field::END_MS, Field::BYTES, Field::OUT_BYTES]);
    for [index, name, description] in sides {
        let grouping: Grouping = format!("exporter,{index},{name},{description}").parse()?;
        question = question.group_by(grouping);
    }
    let mut routers = SeenRouters::new();
    for (groups, side) in searcher.answer(&question)?.tables.iter().zip(sides) {
        (0..groups.rows()).for_each(|row| add(&mut routers, groups, row, side));
    }
    Ok(routers)
}

fn add(
    routers: &mut SeenRouters,
    groups: &Batch,
    row: usize,
    [index, name, description]: [Field; 3],
) {
    let int = |field| groups.get(field, row).and_then(|value| value.as_int()).unwrap_or(0);
    let text = |field| Some(groups.column(field)?.text(row)?.into_owned());
    let Some(exporter) = groups.column(Field::EXPORTER).and_then(|column| column.address(row))
    else {
        return;
    };
    let interfaces = routers.entry(exporter).or_default();
    // Index 0 stands for no interface, as with dropped packets and the router's own.
    let Ok(index @ 1..) = u32::try_from(int(index)) else { return };
    let interface = interfaces.entry(index).or_default();
    interface.bytes =
        interface.bytes.saturating_add(int(Field::BYTES)).saturating_add(int(Field::OUT_BYTES));
    if text(name).is_some()
        && (int(Field::END_MS) >= interface.latest_ms || interface.name.is_none())
    {
        interface.name = text(name).filter(|name| !name.trim().is_empty());
        interface.description = text(description);
    }
    interface.latest_ms = interface.latest_ms.max(int(Field::END_MS));
}
