//! Finding the rows of a block that pass a filter, decoding as little as possible.

use flow::{Column, Field, Places, RowSet};

use super::test::{rows_of, within};
use super::{Node, Verdict};
use crate::source::{Block, is_sparse};
use crate::{Error, Filter};

/// One thread's buffers for selecting rows.
#[derive(Default)]
pub(crate) struct Selector {
    fields: Vec<FetchedField>,
}

/// The values of one field that have been read from a block.
struct FetchedField {
    field: Field,
    values: [Column; 1],
    /// Which rows have which value. `None` if there is one value per row.
    places: Option<Places>,
    /// Whether the values cover all rows of the current block.
    whole: bool,
}

impl Selector {
    pub(crate) fn select(
        &mut self,
        filter: &Filter,
        block: &mut dyn Block,
    ) -> Result<RowSet, Error> {
        self.fields.iter_mut().for_each(|fetched| fetched.whole = false);
        let (candidates, certain) = block.candidates();
        if certain { Ok(candidates) } else { self.narrow(&filter.root, block, candidates) }
    }

    /// All rows of a field in the latest block, if the filter has decoded them.
    pub(crate) fn decoded(&self, field: Field) -> Option<&Column> {
        let fetched = self.fields.iter().find(|fetched| fetched.field == field)?;
        (fetched.whole && fetched.places.is_none()).then_some(&fetched.values[0])
    }

    /// Those of `rows` that pass `node`.
    fn narrow(
        &mut self,
        node: &Node,
        block: &mut dyn Block,
        mut rows: RowSet,
    ) -> Result<RowSet, Error> {
        if rows.is_empty() {
            return Ok(rows);
        }
        match (node.verdict(&|field| block.bounds(field))?, node) {
            (Verdict::NoRow, _) => rows.clear(),
            (Verdict::EveryRow, _) => {}
            (_, Node::And(nodes)) => {
                for node in nodes {
                    rows = self.narrow(node, block, rows)?;
                }
            }
            (_, Node::Or(nodes)) => {
                let mut failing = rows.clone();
                for node in nodes {
                    let passing = self.narrow(node, block, failing.clone())?;
                    failing.subtract(&passing);
                }
                rows.subtract(&failing);
            }
            (_, Node::Not(node)) => {
                let passing = self.narrow(node, block, rows.clone())?;
                rows.subtract(&passing);
            }
            (_, Node::Joined(node)) => rows = self.narrow(node, block, rows)?,
            (_, Node::Computed(computed, ints)) => {
                let fields = computed.fields();
                let list = rows.to_vec();
                let mut columns: Vec<_> =
                    fields.iter().map(|field| Column::new(field.kind())).collect();
                block.read(
                    &fields,
                    Some(&list[..]).filter(|list| list.len() < block.rows()),
                    &mut columns,
                )?;
                let values = computed.values(columns);
                let mut passing = within(values.ints(), ints);
                passing.subtract(&values.absent);
                rows = passing.iter().map(|place| list[place] as usize).collect();
            }
            (
                _,
                &(Node::Ints(field, _)
                | Node::Nets(field, _)
                | Node::Bits { field, .. }
                | Node::Strings(field, _)
                | Node::Numeral { field, .. }
                | Node::Present(field)),
            ) => rows = self.test(node, field, block, rows)?,
        }
        Ok(rows)
    }

    /// Those of `rows` that pass a single-field predicate. It is evaluated once per run, dictionary
    /// entry or bit vector if the block has those, and otherwise on the decoded rows.
    fn test(
        &mut self,
        test: &Node,
        field: Field,
        block: &mut dyn Block,
        mut rows: RowSet,
    ) -> Result<RowSet, Error> {
        let known = self.fields.iter().position(|fetched| fetched.field == field);
        let at = known.unwrap_or_else(|| {
            let values = [Column::new(field.kind())];
            self.fields.push(FetchedField { field, values, places: None, whole: false });
            self.fields.len() - 1
        });
        let FetchedField { values, places, whole, .. } = &mut self.fields[at];
        if !*whole && is_sparse(rows.len(), block.rows()) {
            let few = rows.to_vec();
            block.read(&[field], Some(&few), values)?;
            return Ok(test.passing(&values[0]).iter().map(|place| few[place] as usize).collect());
        }
        if !std::mem::replace(whole, true) {
            *places = None;
            match block.coded(field)? {
                Some(coded) => {
                    values[0] = coded.values;
                    *places = Some(coded.places);
                }
                None => block.read(&[field], None, values)?,
            }
        }
        let passing = test.passing(&values[0]);
        match places {
            _ if passing.is_empty() => rows.clear(),
            None => rows.intersect(&passing),
            Some(_) if passing.len() == values[0].len() => {}
            Some(places) => rows.intersect(&rows_of(&passing, places)),
        }
        Ok(rows)
    }
}
