//! The fields that a network file gives to a flow by its router and its interfaces.

use std::sync::LazyLock;

use flow::{Column, Field, KeyTable, Value};
use network::{Announced, Crossing, Link, Network};

use super::{Block, DerivedBlock};
use crate::Error;
use crate::join::{OUTPUT_SIDE, either};

static UNDESCRIBED: LazyLock<Network> = LazyLock::new(Network::default);

fn text_value(text: Option<&str>) -> Option<Value<'_>> {
    text.map(|text| Value::Bytes(text.as_bytes()))
}

impl<'a> DerivedBlock<'a> {
    /// Reads a field that the joins [describe](crate::join::Joins::describes).
    pub(super) fn described(
        &mut self,
        field: Field,
        rows: Option<&[u32]>,
    ) -> Result<Column, Error> {
        match field {
            Field::ROUTER_NAME | Field::ROUTER_SITE => self.of_routers(field, rows),
            Field::WAY | Field::COUNTS_ONCE => self.of_crossings(field, rows),
            Field::SRC_ORG | Field::DST_ORG => self.organisations(field, rows),
            _ => self.of_links(field, rows),
        }
    }

    fn network(&self) -> &'a Network {
        self.joins.network().unwrap_or(&UNDESCRIBED)
    }

    fn stored_columns<const N: usize>(
        &mut self,
        fields: [Field; N],
        rows: Option<&[u32]>,
    ) -> Result<[Column; N], Error> {
        let mut columns = fields.map(|field| Column::new(field.kind()));
        self.stored.read(&fields, rows, &mut columns)?;
        Ok(columns)
    }

    fn of_routers(&mut self, field: Field, rows: Option<&[u32]>) -> Result<Column, Error> {
        let [exporters] = self.stored_columns([Field::EXPORTER], rows)?;
        let mut table = KeyTable::new([Field::EXPORTER.kind()]);
        let numbers = table.number(&[&exporters], exporters.len());
        let distinct = table.keys().remove(0);
        let mut values = Column::new(field.kind());
        for row in 0..distinct.len() {
            let router = distinct.address(row).and_then(|address| self.network().router(address));
            let value = router.map(|router| match field {
                Field::ROUTER_NAME => &router.name,
                _ => &router.site,
            });
            values.push_option(text_value(value.and_then(Option::as_deref)));
        }
        Ok(values.gather(&numbers))
    }

    /// Visits each distinct interface of one side, and returns the number of each row's.
    fn visit_links(
        &mut self,
        is_output: bool,
        rows: Option<&[u32]>,
        mut visit: impl FnMut(Link<'_>),
    ) -> Result<Vec<u32>, Error> {
        let fields = match is_output {
            true => [Field::EXPORTER, Field::OUT_IF, Field::OUT_IF_NAME, Field::OUT_IF_DESCRIPTION],
            false => [Field::EXPORTER, Field::IN_IF, Field::IN_IF_NAME, Field::IN_IF_DESCRIPTION],
        };
        let mut columns = Vec::from(self.stored_columns(fields, rows)?);
        let changes = self.network().changes();
        if !changes.is_empty() {
            // All flows between two changes of the file are described alike.
            let [mut starts] = self.stored_columns([Field::START_MS], rows)?;
            for start in starts.ints_mut() {
                let earlier = &changes[..changes.partition_point(|change| change <= start)];
                *start = earlier.last().copied().unwrap_or(0);
            }
            columns.push(starts);
        }
        let kinds = fields.into_iter().chain([Field::START_MS]).map(Field::kind);
        let mut table = KeyTable::new(kinds.take(columns.len()));
        let numbers = table.number(&Vec::from_iter(&columns), columns[0].len());

        let keys = table.keys();
        for row in 0..table.count() {
            let index = keys[1].get(row).and_then(|index| index.as_int()?.try_into().ok());
            let name = keys[2].text(row);
            let description = keys[3].text(row);
            let announced =
                Announced { name: name.as_deref(), description: description.as_deref() };
            let time_ms = keys.get(4).map_or(0, |starts| starts.ints()[row]);
            visit(self.network().link(keys[0].address(row), index, announced, time_ms));
        }
        Ok(numbers)
    }

    fn of_links(&mut self, field: Field, rows: Option<&[u32]>) -> Result<Column, Error> {
        let is_output = OUTPUT_SIDE.contains(&field);
        let output_field = if is_output { field } else { field.opposite() };
        let mut values = Column::new(field.kind());
        let numbers = self.visit_links(is_output, rows, |link| {
            values.push_option(match output_field {
                Field::OUT_INTERFACE => text_value(link.label.as_deref()),
                Field::OUT_IF_NAME => text_value(link.name),
                Field::OUT_IF_DESCRIPTION => text_value(link.description),
                Field::OUT_IF_SPEED => link.speed.map(Value::Int),
                Field::OUT_IF_BOUNDARY => text_value(link.boundary.map(|side| side.word())),
                _ => text_value(link.provider.as_deref()),
            });
        })?;
        let values = values.gather(&numbers);
        if self.joins.network().is_some() || self.stored.bounds(field)?.has_no_value() {
            return Ok(values);
        }
        // Flows that were exported with a network file and read again have their own labels.
        let [stored] = self.stored_columns([field], rows)?;
        Ok(either(stored, &values, values.len()))
    }

    fn of_crossings(&mut self, field: Field, rows: Option<&[u32]>) -> Result<Column, Error> {
        let mut boundaries = [Vec::new(), Vec::new()];
        let inputs = self.visit_links(false, rows, |link| boundaries[0].push(link.boundary))?;
        let outputs = self.visit_links(true, rows, |link| boundaries[1].push(link.boundary))?;
        let ends = self.stored_columns([Field::SRC_IP, Field::DST_IP], rows)?;
        let network = self.network();
        let mut values = Column::new(field.kind());
        for (row, (&input, &output)) in inputs.iter().zip(&outputs).enumerate() {
            let crossing = Crossing {
                addresses: [ends[0].address(row), ends[1].address(row)],
                boundaries: [boundaries[0][input as usize], boundaries[1][output as usize]],
            };
            values.push_option(match field {
                Field::WAY => text_value(network.way(crossing).map(|way| way.word())),
                _ => Some(Value::Int(network.counts_once(crossing).into())),
            });
        }
        Ok(values)
    }

    /// The names of the flows' AS numbers. Where one has none, a table of addresses may have a name.
    fn organisations(&mut self, field: Field, rows: Option<&[u32]>) -> Result<Column, Error> {
        let number_field = if field == Field::SRC_ORG { Field::SRC_AS } else { Field::DST_AS };
        let mut numbers = [Column::new(number_field.kind())];
        self.read(&[number_field], rows, &mut numbers)?;
        let names = self.joins.as_names(&numbers[0])?;
        let Some(address) = self.joins.address_of(field) else { return Ok(names) };
        let [addresses] = self.stored_columns([address], rows)?;
        Ok(either(names, &self.joins.look_up(field, &addresses)?, addresses.len()))
    }
}
