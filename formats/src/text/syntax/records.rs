//! Records that name their own cells, so that each may have another layout than the last.

use std::borrow::Cow;

use ahash::AHashMap;
use flow::delimited::Cells;

use crate::text::meaning::{Flows, Layout, Slots};
use crate::text::problem::Fault;
use crate::text::{MAX_COLUMNS, MAX_ROW};

/// The sets of names that are remembered at a time.
const MAX_LAYOUTS: usize = 256;
/// Ends each name in a list of them.
const NAME_END: char = '\0';

/// The records of one chunk, which are put together one at a time.
#[derive(Default)]
pub(super) struct Records<'a> {
    names: String,
    cells: Cells<'a>,
    /// A layout gets its slots with its first flow, so that other records leave no columns behind.
    layouts: AHashMap<String, (Layout, Option<Slots>)>,
}

impl<'a> Records<'a> {
    pub(super) fn start(&mut self) {
        self.names.clear();
        self.cells.clear();
    }

    /// Adds a cell to the record. Its name is `path` and `name` together.
    pub(super) fn push(&mut self, path: &str, name: &str, cell: Cow<'a, str>) -> Result<(), Fault> {
        if self.cells.len() == MAX_COLUMNS {
            return Err(Fault::ManyColumns);
        } else if self.names.len() > MAX_ROW {
            return Err(Fault::LongRow);
        }
        if !path.is_empty() {
            self.names.extend(path.split(NAME_END));
        }
        self.names.extend(name.split(NAME_END));
        self.names.push(NAME_END);
        self.cells.push(cell);
        Ok(())
    }

    /// Adds the record to the flows.
    pub(super) fn finish(&mut self, flows: &mut Flows<'_>) -> Result<(), Fault> {
        if let Some(known) = self.layouts.get_mut(&self.names) {
            return add(known, &self.cells, flows);
        }
        if self.layouts.len() == MAX_LAYOUTS {
            self.layouts.clear();
        }
        let names: Vec<&str> = self.names.split_terminator(NAME_END).collect();
        let new = (Layout::new(&names, flows.options()), None);
        add(self.layouts.entry(self.names.clone()).or_insert(new), &self.cells, flows)
    }
}

fn add(
    (layout, slots): &mut (Layout, Option<Slots>),
    cells: &Cells<'_>,
    flows: &mut Flows<'_>,
) -> Result<(), Fault> {
    if slots.is_none() {
        layout.check_kind(cells)?;
        if layout.is_no_flow(cells) {
            flows.pass_over();
            return Ok(());
        }
        layout.check()?;
    }
    let slots = slots.get_or_insert_with(|| flows.prepare(layout));
    flows.add(layout, slots, cells)
}
