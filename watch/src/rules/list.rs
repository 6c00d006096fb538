//! A rule's list of addresses.

use std::path::PathBuf;
use std::sync::Arc;

use flow::{Field, Prefix};
use query::{Filter, Join, JoinFile};

/// The addresses and networks of a file, which is read as one of tags is.
#[derive(Clone, Debug, Default)]
pub(crate) struct AddressList {
    /// They are disjoint, and in ascending order.
    pub(crate) networks: Arc<[Prefix]>,
    pub(super) warnings: Vec<String>,
}

/// What becomes of a rule file with a list that cannot be read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum FaultyLists {
    Refused,
    Empty,
}

impl AddressList {
    pub(super) fn read(path: PathBuf) -> Result<AddressList, String> {
        let blame = |cause: &dyn std::fmt::Display| format!("{}: {cause}", path.display());
        let bytes = JoinFile::Tags(path.clone()).read().map_err(|fault| blame(&fault.cause))?;
        let table = Join::tags("listed", &bytes).map_err(|fault| blame(&fault))?;
        let warnings = table.warnings().iter().map(|warning| blame(warning)).collect();
        Ok(AddressList { networks: table.listed_networks().into(), warnings })
    }

    pub(crate) fn filter(&self, field: Field) -> Filter {
        Filter::in_networks(field, self.networks.iter().copied())
    }
}

impl PartialEq for AddressList {
    fn eq(&self, other: &AddressList) -> bool {
        self.networks == other.networks
    }
}
