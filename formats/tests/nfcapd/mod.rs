//! nfcapd files, from a writer that exists only for these tests.

mod damage;
mod peer;
mod records;
mod values;
mod writer;

use std::collections::BTreeMap;

use formats::{Error, Reader};

/// A flow's values by field name, as they are displayed.
type Flow = BTreeMap<String, String>;

fn read(bytes: &[u8]) -> Result<Vec<Flow>, Error> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    let mut flows = Vec::new();
    for batch in Reader::open(file.path())? {
        let batch = batch?;
        assert!((1..=65_536).contains(&batch.rows()));
        flows.extend((0..batch.rows()).map(|row| {
            let shown = batch.row(row).map(|(field, value)| (field, value.display(field.kind())));
            shown.map(|(field, value)| (field.to_string(), value.to_string())).collect()
        }));
    }
    Ok(flows)
}

/// One field of every flow; empty where it is absent.
fn column(bytes: &[u8], field: &str) -> Vec<String> {
    let flows = read(bytes).unwrap();
    flows.iter().map(|flow| flow.get(field).cloned().unwrap_or_default()).collect()
}
