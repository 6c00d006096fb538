//! The names of the exporters and AS numbers in an answer.

use std::collections::BTreeMap;

use flow::{Batch, Field, Value};
use query::{Cell, SearchError, Searcher};
use serde::Serialize;
use utoipa::ToSchema;

/// For a field, the names that the network file has for those of its values that are in the answer.
#[derive(Default, Serialize, ToSchema)]
pub(super) struct Names(BTreeMap<String, BTreeMap<String, String>>);

impl Names {
    pub(super) fn add(
        &mut self,
        searcher: &Searcher,
        field: Field,
        value: Value<'_>,
    ) -> Result<(), SearchError> {
        if let Some(name) = searcher.name_of(field, value)? {
            let of_field = self.0.entry(field.to_string()).or_default();
            of_field.insert(value.display(field.kind()).to_string(), Cell::text(&name).to_string());
        }
        Ok(())
    }

    pub(super) fn of_rows<'a>(
        searcher: &Searcher,
        tables: impl IntoIterator<Item = &'a Batch>,
    ) -> Result<Names, SearchError> {
        let mut names = Names::default();
        for table in tables {
            for (field, value) in (0..table.rows()).flat_map(|row| table.row(row)) {
                names.add(searcher, field, value)?;
            }
        }
        Ok(names)
    }
}
