//! Joining a flow's addresses to a user's tags, to countries and AS numbers, or to a network file.

mod file;
mod mmdb;
mod network;
mod ranges;
mod tags;
mod tor;
mod watched;

use std::borrow::Cow;
use std::sync::Arc;

use flow::{Column, Field, Prefix, RowSet};

pub use file::{BadJoinFile, JoinFile};
use mmdb::Mmdb;
use network::NetworkTables;
pub(crate) use network::{LINK_FIELDS, OUTPUT_SIDE};
use ranges::RangeTable;
pub use watched::WatchedJoin;

use crate::Error;

/// The file is not a valid table of addresses.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}{problem}", .line.map(|line| format!("line {line}: ")).unwrap_or_default())]
pub struct BadTable {
    line: Option<u64>,
    problem: String,
}

impl BadTable {
    fn new(problem: impl ToString) -> BadTable {
        BadTable { line: None, problem: problem.to_string() }
    }

    fn at(line: u64, problem: impl ToString) -> BadTable {
        BadTable { line: Some(line), problem: problem.to_string() }
    }
}

/// A lookup table that adds fields to each flow, by its source and destination address. It is cheap
/// to clone.
///
/// ```
/// use flow::{Batch, Column, Field, Kind};
/// use query::{BatchSource, Join, Query};
///
/// let mut flows = Batch::with_rows(2);
/// flows.insert(Field::SRC_IP, Column::narrow(Kind::Address, vec![0x0a00_0001, 0x0a07_0001]));
///
/// let sites = Join::tags("sites", b"net,site\n10.0.0.0/8,office\n10.7.0.0/16,lab\n")?;
/// let query = Query::new(BatchSource::new([Ok(flows)]), "src tag site lab".parse()?);
/// assert_eq!(query.join(sites).count()?, 1);
/// # Ok::<(), query::Error>(())
/// ```
#[derive(Clone)]
pub struct Join(Arc<AddressTable>);

struct AddressTable {
    /// For each of the table's columns, the fields of the source and of the destination.
    columns: Vec<[Field; 2]>,
    rows: AddressLookup,
    warnings: Vec<String>,
}

enum AddressLookup {
    Ranges(RangeTable),
    Mmdb(Mmdb),
    Network(Box<NetworkTables>),
}

const COUNTRY: [Field; 2] = [Field::SRC_COUNTRY, Field::DST_COUNTRY];

const NAT_COUNTRY: [Field; 2] = [Field::NAT_SRC_COUNTRY, Field::NAT_DST_COUNTRY];

/// The named fields that are looked up by a flow's source or destination.
const OF_ADDRESSES: [Field; 6] = [
    Field::SRC_COUNTRY,
    Field::DST_COUNTRY,
    Field::SRC_ORG,
    Field::DST_ORG,
    Field::SRC_CUSTOMER,
    Field::DST_CUSTOMER,
];

const ADDRESSES: [Field; 2] = [Field::SRC_IP, Field::DST_IP];
const NAT_ADDRESSES: [Field; 2] = [Field::NAT_SRC_IP, Field::NAT_DST_IP];

/// 0 or 1 for the country of the translated source or destination.
fn nat_end(field: Field) -> Option<usize> {
    NAT_COUNTRY.iter().position(|&country| country == field)
}

impl Join {
    /// Reads CSV in which one column holds addresses and networks. The longest matching prefix wins.
    /// Every other column is a tag, named by its header. A file without a header, or without other
    /// columns, gives a single tag called `name`.
    pub fn tags(name: &str, file: &[u8]) -> Result<Join, BadTable> {
        let mut warnings = Vec::new();
        let (columns, ranges) = tags::read(name, &text(file)?, &mut warnings)?;
        Ok(Join(Arc::new(AddressTable { columns, rows: AddressLookup::Ranges(ranges), warnings })))
    }

    /// Reads an MMDB file of countries or AS numbers, or one of Tor's `geoip` and `geoip6` files.
    pub fn geo(file: Vec<u8>) -> Result<Join, BadTable> {
        let mut warnings = Vec::new();
        Ok(Join(Arc::new(if mmdb::is_one(&file) {
            let (columns, mmdb) = Mmdb::read(file)?;
            AddressTable { columns, rows: AddressLookup::Mmdb(mmdb), warnings }
        } else {
            let neither = |_| BadTable::new("it is neither an MMDB file nor Tor's geoip text");
            let ranges = tor::read(&text(&file).map_err(neither)?, &mut warnings)?;
            AddressTable { columns: vec![COUNTRY], rows: AddressLookup::Ranges(ranges), warnings }
        })))
    }

    /// What was passed over or renamed in the file.
    pub fn warnings(&self) -> &[String] {
        &self.0.warnings
    }

    /// The addresses that a table of tags lists, as disjoint networks in ascending order.
    /// Other kinds of table give none.
    pub fn listed_networks(&self) -> Vec<Prefix> {
        match &self.0.rows {
            AddressLookup::Ranges(ranges) => ranges.listed_networks(),
            _ => Vec::new(),
        }
    }

    /// The fields that the table provides.
    pub fn fields(&self) -> impl Iterator<Item = Field> + '_ {
        let described = self.network_tables().into_iter().flat_map(NetworkTables::described_fields);
        self.0.columns.iter().flatten().copied().chain(described)
    }

    /// The address field that `field` is looked up by, if `field` normally comes only from a join:
    /// a tag, a country, an organisation or a customer.
    pub fn address_of(field: Field) -> Option<Field> {
        let address =
            || if field.to_string().starts_with("src") { Field::SRC_IP } else { Field::DST_IP };
        let translated = nat_end(field).map(|end| NAT_ADDRESSES[end]);
        (field.is_tag() || OF_ADDRESSES.contains(&field)).then(address).or(translated)
    }
}

fn text(file: &[u8]) -> Result<Cow<'_, str>, BadTable> {
    let text = Some(flow::delimited::decode(file)).filter(|text| !text.contains('\0'));
    text.ok_or_else(|| BadTable::new("it is not text"))
}

/// The joins of a query. If several provide a field, the first that has a value for the address
/// wins.
#[derive(Clone, Default)]
pub(crate) struct Joins(pub(crate) Vec<Join>);

impl Joins {
    /// The tables that provide `field`, each with the index of its column and the address field to
    /// look up.
    fn giving(&self, field: Field) -> impl Iterator<Item = (&AddressLookup, usize, Field)> {
        let (field, addresses) =
            nat_end(field).map_or((field, ADDRESSES), |end| (COUNTRY[end], NAT_ADDRESSES));
        self.0.iter().filter_map(move |Join(table)| {
            let at = table.columns.iter().flatten().position(|&given| given == field)?;
            Some((&table.rows, at / 2, addresses[at % 2]))
        })
    }

    /// The address field that `field` is looked up by. `None` if no join provides `field`.
    pub(crate) fn address_of(&self, field: Field) -> Option<Field> {
        self.giving(field).next().map(|(.., address)| address)
    }

    /// The value of `field` for each of `addresses`.
    pub(crate) fn look_up(&self, field: Field, addresses: &Column) -> Result<Column, Error> {
        let mut found = Column::new(field.kind());
        let rows = addresses.len();
        for (table, column, _) in self.giving(field) {
            let more = match table {
                AddressLookup::Ranges(ranges) => ranges.look_up(column, addresses),
                AddressLookup::Mmdb(mmdb) => mmdb.look_up(column, field.kind(), addresses)?,
                AddressLookup::Network(tables) => tables.ranges(column)?.look_up(0, addresses),
            };
            found = if found.is_empty() { more } else { either(found, &more, rows) };
        }
        Ok(found)
    }

    /// The networks whose value of `field` passes `test`. `None` unless the field's only provider
    /// is a range table.
    pub(crate) fn networks(
        &self,
        field: Field,
        test: impl Fn(&Column) -> RowSet,
    ) -> Option<Vec<Prefix>> {
        match self.giving(field).collect::<Vec<_>>()[..] {
            [(AddressLookup::Ranges(ranges), column, _)] => Some(ranges.networks(column, test)),
            [(AddressLookup::Network(tables), 0, _)] => Some(tables.customers.networks(0, test)),
            _ => None,
        }
    }
}

/// The values of `first`, with its absent rows filled in from `second`.
pub(crate) fn either(mut first: Column, second: &Column, rows: usize) -> Column {
    let pick = |row| (row + if first.absent.contains(row) { rows } else { 0 }) as u32;
    let picks: Vec<u32> = (0..rows).map(pick).collect();
    first.extend_from(second, 0..rows);
    first.gather(&picks)
}
