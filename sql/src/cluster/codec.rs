//! The table and its scan as bytes. All else is left to Ballista's codecs.

use std::sync::Arc;

use ballista_core::serde::{BallistaLogicalExtensionCodec, BallistaPhysicalExtensionCodec};
use colstore::{Partition, Snapshot};
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::arrow::ipc::reader::StreamReader;
use datafusion::arrow::ipc::writer::StreamWriter;
use datafusion::catalog::{MemTable, TableProvider};
use datafusion::common::TableReference;
use datafusion::datasource::file_format::FileFormatFactory;
use datafusion::error::Result;
use datafusion::execution::TaskContext;
use datafusion::logical_expr::{Extension, LogicalPlan};
use datafusion::physical_plan::ExecutionPlan;
use datafusion_proto::logical_plan::LogicalExtensionCodec;
use datafusion_proto::physical_plan::{PhysicalExtensionCodec, PhysicalProtoConverterExtension};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::grouping::PushedGroups;
use crate::place::Place;
use crate::scan::{FlowScan, Request};
use crate::table::Site;
use crate::{Flows, Joins, external};

/// Starts our bytes. No message of Ballista's starts with a zero.
const MAGIC: &[u8] = b"\0netfli-sql";

/// Follows the magic, since the rest has no version of its own.
const RELEASE: &str = env!("CARGO_PKG_VERSION");

fn encode(value: &impl Serialize, out: &mut Vec<u8>) -> Result<()> {
    out.extend_from_slice(MAGIC);
    postcard::to_io(&(RELEASE, value), out).map(drop).map_err(external)
}

/// `None` if the bytes are not ours.
fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<Option<T>> {
    let Some(bytes) = bytes.strip_prefix(MAGIC) else { return Ok(None) };
    match postcard::take_from_bytes::<&str>(bytes).map_err(external)? {
        (RELEASE, rest) => postcard::from_bytes(rest).map(Some).map_err(external),
        (other, _) => Err(external(format!("netfli-sql {RELEASE} cannot run a plan of {other}"))),
    }
}

type DescribedSite = (Place, Vec<Vec<u8>>, Vec<u8>);

#[derive(Serialize, Deserialize)]
enum Table {
    /// The descriptions of each site's partitions and spans, the joins, and the groups.
    Flows(Vec<DescribedSite>, Joins, Option<PushedGroups>),
    /// A table in the client's memory, as an Arrow stream.
    Rows(Vec<u8>),
}

#[derive(Debug, Default)]
pub(super) struct LogicalCodec(BallistaLogicalExtensionCodec);

impl LogicalExtensionCodec for LogicalCodec {
    fn try_encode_table_provider(
        &self,
        name: &TableReference,
        table: Arc<dyn TableProvider>,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        if let Some(flows) = table.downcast_ref::<Flows>() {
            let described = |site: &Site| {
                (
                    site.place.clone(),
                    site.snapshot.partitions().iter().map(Partition::describe).collect(),
                    site.snapshot.describe_spans(),
                )
            };
            encode(
                &Table::Flows(
                    flows.sites.iter().map(described).collect(),
                    flows.joins.clone(),
                    flows.groups.clone(),
                ),
                out,
            )
        } else if let Some(rows) = table.downcast_ref::<MemTable>() {
            let mut stream = StreamWriter::try_new(Vec::new(), &rows.schema())?;
            for partition in &rows.batches {
                partition
                    .try_read()
                    .map_err(external)?
                    .iter()
                    .try_for_each(|it| stream.write(it))?;
            }
            encode(&Table::Rows(stream.into_inner()?), out)
        } else {
            self.0.try_encode_table_provider(name, table, out)
        }
    }

    fn try_decode_table_provider(
        &self,
        bytes: &[u8],
        name: &TableReference,
        schema: SchemaRef,
        context: &TaskContext,
    ) -> Result<Arc<dyn TableProvider>> {
        let site = |(place, partitions, spans): DescribedSite| {
            let snapshot =
                Snapshot::of_partitions(place.storage()?, partitions.iter().map(Vec::as_slice))
                    .and_then(|snapshot| snapshot.with_spans(&spans));
            Ok(Site { place, snapshot: Arc::new(snapshot.map_err(external)?) })
        };
        Ok(match decode(bytes)? {
            Some(Table::Flows(sites, joins, groups)) => Arc::new(Flows {
                sites: sites.into_iter().map(site).collect::<Result<_>>()?,
                joins,
                groups,
                schema,
            }),
            Some(Table::Rows(stream)) => {
                let batches =
                    StreamReader::try_new(&stream[..], None)?.collect::<Result<_, _>>()?;
                Arc::new(MemTable::try_new(schema, vec![batches])?)
            }
            None => self.0.try_decode_table_provider(bytes, name, schema, context)?,
        })
    }

    fn try_encode(&self, node: &Extension, out: &mut Vec<u8>) -> Result<()> {
        self.0.try_encode(node, out)
    }

    fn try_decode(
        &self,
        bytes: &[u8],
        inputs: &[LogicalPlan],
        context: &TaskContext,
    ) -> Result<Extension> {
        self.0.try_decode(bytes, inputs, context)
    }

    fn try_encode_file_format(
        &self,
        out: &mut Vec<u8>,
        format: Arc<dyn FileFormatFactory>,
    ) -> Result<()> {
        self.0.try_encode_file_format(out, format)
    }

    fn try_decode_file_format(
        &self,
        bytes: &[u8],
        context: &TaskContext,
    ) -> Result<Arc<dyn FileFormatFactory>> {
        self.0.try_decode_file_format(bytes, context)
    }
}

#[derive(Debug, Default)]
pub(super) struct PhysicalCodec(BallistaPhysicalExtensionCodec);

impl PhysicalExtensionCodec for PhysicalCodec {
    fn try_encode(
        &self,
        node: Arc<dyn ExecutionPlan>,
        out: &mut Vec<u8>,
        converter: &dyn PhysicalProtoConverterExtension,
    ) -> Result<()> {
        let Some(scan) = node.downcast_ref::<FlowScan>() else {
            return self.0.try_encode(node, out, converter);
        };
        let schema = StreamWriter::try_new(Vec::new(), &scan.schema())?.into_inner()?;
        encode(&(&*scan.request, schema), out)
    }

    fn try_decode(
        &self,
        bytes: &[u8],
        inputs: &[Arc<dyn ExecutionPlan>],
        context: &TaskContext,
        converter: &dyn PhysicalProtoConverterExtension,
    ) -> Result<Arc<dyn ExecutionPlan>> {
        let (Some((request, schema)), [listing]) = (decode::<(Request, Vec<u8>)>(bytes)?, inputs)
        else {
            return self.0.try_decode(bytes, inputs, context, converter);
        };
        let schema = StreamReader::try_new(&schema[..], None)?.schema();
        Ok(Arc::new(FlowScan::new(request, schema, Arc::clone(listing))))
    }
}
