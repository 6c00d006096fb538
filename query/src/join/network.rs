//! A network file as a join: its customers and routes as tables of addresses, and the fields that it
//! gives to routers and interfaces.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock, OnceLock};

use ahash::AHashMap;
use flow::{Column, Field, Kind, Value};
use network::Network;

use super::file::read_whole;
use super::mmdb::{self, Mmdb};
use super::{AddressLookup, AddressTable, BadTable, Join, Joins, RangeTable, text};
use crate::Error;

/// The fields of the output interface. Their opposites are those of the input interface.
pub(crate) const OUTPUT_SIDE: [Field; 6] = [
    Field::OUT_INTERFACE,
    Field::OUT_IF_NAME,
    Field::OUT_IF_DESCRIPTION,
    Field::OUT_IF_SPEED,
    Field::OUT_IF_BOUNDARY,
    Field::OUT_IF_PROVIDER,
];

/// The fields that depend only on a flow's router and interfaces.
pub(crate) static LINK_FIELDS: LazyLock<Vec<Field>> = LazyLock::new(|| {
    let sides = OUTPUT_SIDE.into_iter().flat_map(|field| [field.opposite(), field]);
    [Field::ROUTER_NAME, Field::ROUTER_SITE].into_iter().chain(sides).collect()
});

const CUSTOMERS: [Field; 2] = [Field::SRC_CUSTOMER, Field::DST_CUSTOMER];
const CROSSING: [Field; 2] = [Field::WAY, Field::COUNTS_ONCE];
const ORGANISATIONS: [Field; 2] = [Field::SRC_ORG, Field::DST_ORG];
const INTERFACES: [Field; 2] = [Field::IN_INTERFACE, Field::OUT_INTERFACE];

/// The fields of an interface that exporters announce, and so an archive may have.
const ANNOUNCED: [Field; 4] =
    [Field::IN_IF_NAME, Field::OUT_IF_NAME, Field::IN_IF_DESCRIPTION, Field::OUT_IF_DESCRIPTION];

pub(super) struct NetworkTables {
    network: Arc<Network>,
    pub(super) customers: RangeTable,
    routes: Option<Arc<LazyFile<RangeTable>>>,
    as_names: Option<Arc<LazyFile<AHashMap<u32, String>>>>,
}

/// A large file that is read when a question first needs it.
struct LazyFile<T> {
    path: PathBuf,
    contents: OnceLock<Result<T, String>>,
}

impl<T> LazyFile<T> {
    /// Fails at once if the file cannot be opened.
    fn new(folder: &Path, path: &Path) -> Result<Arc<LazyFile<T>>, BadTable> {
        let path = folder.join(path);
        File::open(&path).map_err(|cause| BadTable::new(format!("{}: {cause}", path.display())))?;
        Ok(Arc::new(LazyFile { path, contents: OnceLock::new() }))
    }

    fn get(&self, read: impl FnOnce(&Path) -> Result<T, Error>) -> Result<&T, Error> {
        let blame = |cause| format!("{}: {cause}", self.path.display());
        let contents = self.contents.get_or_init(|| read(&self.path).map_err(blame));
        contents.as_ref().map_err(|fault| fault.as_str().into())
    }
}

/// The networks of a customer that is not shown stay in the table without a name, since they may lie
/// within those of another.
fn customer_table(network: &Network, is_shown: impl Fn(&str) -> bool) -> RangeTable {
    let mut networks = Vec::new();
    let mut names = Column::new(Kind::Text);
    for customer in network.customers() {
        let name = is_shown(&customer.name).then_some(Value::Bytes(customer.name.as_bytes()));
        networks.extend(&customer.networks);
        customer.networks.iter().for_each(|_| names.push_option(name));
    }
    RangeTable::of_networks(&networks, &names, Kind::Text)
}

impl Join {
    /// The same table, in which a network file names only one customer.
    pub(crate) fn seen_by_customer(&self, name: &str) -> Join {
        let Some(all) = self.network_tables() else { return self.clone() };
        let rows = AddressLookup::Network(Box::new(NetworkTables {
            customers: customer_table(&all.network, |other| other == name),
            network: Arc::clone(&all.network),
            routes: all.routes.clone(),
            as_names: all.as_names.clone(),
        }));
        Join(Arc::new(AddressTable { columns: self.0.columns.clone(), rows, warnings: Vec::new() }))
    }

    /// Reads a network file. The paths in it are relative to `folder`.
    pub fn network(file: &[u8], folder: &Path) -> Result<Join, BadTable> {
        let parsed = text(file)?.parse::<Network>();
        let network =
            parsed.map_err(|fault| BadTable { line: fault.line, problem: fault.cause })?;
        let tables = NetworkTables {
            customers: customer_table(&network, |_| true),
            routes: network.routes_path().map(|path| LazyFile::new(folder, path)).transpose()?,
            as_names: network
                .as_names_path()
                .map(|path| LazyFile::new(folder, path))
                .transpose()?,
            network: Arc::new(network),
        };
        let mut columns = vec![CUSTOMERS];
        columns.extend(tables.routes.as_ref().map(|_| [Field::SRC_AS, Field::DST_AS]));
        let rows = AddressLookup::Network(Box::new(tables));
        Ok(Join(Arc::new(AddressTable { columns, rows, warnings: Vec::new() })))
    }

    /// The network, if this was read from a network file.
    pub fn as_network(&self) -> Option<&Network> {
        Some(&self.network_tables()?.network)
    }

    /// Whether `field` normally comes only from a network file.
    pub fn needs_network(field: Field) -> bool {
        let is_link = LINK_FIELDS.contains(&field);
        is_link && !ANNOUNCED.contains(&field) && !INTERFACES.contains(&field)
            || CUSTOMERS.contains(&field)
            || CROSSING.contains(&field)
    }

    /// Whether `field` is worked out from a flow's exporter and interfaces even without a network file.
    /// Listings of all that flows have leave it out then.
    pub fn is_derived(field: Field) -> bool {
        INTERFACES.contains(&field)
    }

    pub(super) fn network_tables(&self) -> Option<&NetworkTables> {
        if let AddressLookup::Network(tables) = &self.0.rows { Some(tables) } else { None }
    }
}

impl NetworkTables {
    /// The fields that are not looked up by an address alone.
    pub(super) fn described_fields(&self) -> impl Iterator<Item = Field> + '_ {
        let organisations = self.as_names.iter().flat_map(|_| ORGANISATIONS);
        LINK_FIELDS.iter().copied().chain(CROSSING).chain(organisations)
    }

    /// The table for a column of the join: the customers, or else the routes.
    pub(super) fn ranges(&self, column: usize) -> Result<&RangeTable, Error> {
        let Some(routes) = self.routes.as_ref().filter(|_| column > 0) else {
            return Ok(&self.customers);
        };
        routes.get(|path| {
            let routes = network::read_routes(File::open(path)?)?.into_iter();
            let (networks, origins): (Vec<_>, Vec<u64>) =
                routes.map(|(network, origin)| (network, u64::from(origin))).unzip();
            Ok(RangeTable::of_networks(&networks, &origins.into(), Field::SRC_AS.kind()))
        })
    }
}

impl Joins {
    fn network_tables(&self) -> Option<&NetworkTables> {
        self.0.iter().find_map(Join::network_tables)
    }

    /// The first network among the joins.
    pub(crate) fn network(&self) -> Option<&Network> {
        Some(&self.network_tables()?.network)
    }

    /// Whether `field` is worked out from several stored fields and the network.
    pub(crate) fn describes(&self, field: Field) -> bool {
        match self.network_tables() {
            Some(tables) => tables.described_fields().any(|described| described == field),
            None => INTERFACES.contains(&field),
        }
    }

    /// Whether the stored values of `field` do not tell its value.
    pub(crate) fn provides(&self, field: Field) -> bool {
        self.describes(field) || self.address_of(field).is_some()
    }

    /// The name of each of some AS numbers.
    pub(crate) fn as_names(&self, numbers: &Column) -> Result<Column, Error> {
        let read = |path: &Path| {
            let file = read_whole(path)?;
            let names = if mmdb::is_one(&file) {
                Mmdb::as_names(file)?
            } else {
                network::read_as_names(&file)?
            };
            Ok(names.into_iter().collect())
        };
        let file = self.network_tables().and_then(|tables| tables.as_names.as_ref());
        let known = file.map(|file| file.get(read)).transpose()?;
        let mut names = Column::new(Kind::Text);
        for row in 0..numbers.len() {
            let number = numbers.get(row).and_then(|number| u32::try_from(number.as_int()?).ok());
            let name = known.zip(number).and_then(|(known, number)| known.get(&number));
            names.push_option(name.map(|name| Value::Bytes(name.as_bytes())));
        }
        Ok(names)
    }
}
