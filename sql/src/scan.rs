//! The node of a physical plan that reads flows.
//!
//! Its input is a table in memory that lists, for each of the plan's partitions, the archives'
//! partitions or single segments that it reads. Ballista cuts a plan down to a task's partitions only
//! at the leaves that it knows, and that is one of them; so each task is sent just its own share.

use std::fmt;
use std::sync::Arc;

use colstore::Snapshot;
use datafusion::arrow::array::{ArrayRef, BinaryArray, RecordBatch, UInt64Array};
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::common::cast::{as_binary_array, as_uint64_array};
use datafusion::common::tree_node::TreeNodeRecursion;
use datafusion::common::{Statistics, internal_err};
use datafusion::datasource::memory::MemorySourceConfig;
use datafusion::error::Result;
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_expr::{EquivalenceProperties, PhysicalExpr};
use datafusion::physical_plan::execution_plan::{Boundedness, EmissionType};
use datafusion::physical_plan::metrics::{ExecutionPlanMetricsSet, MetricsSet};
use datafusion::physical_plan::statistics::StatisticsArgs;
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use datafusion::physical_plan::{
    DisplayAs, DisplayFormatType, ExecutionPlan, ExecutionPlanProperties, Partitioning,
    PlanProperties,
};
use futures::{TryFutureExt, TryStreamExt};
use query::Question;
use serde::{Deserialize, Serialize};

use crate::place::Place;
use crate::reader::Reader;
use crate::table::Listed;
use crate::{Joins, external};

/// What a scan is asked, apart from its segments.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Request {
    pub(crate) places: Vec<Place>,
    /// The description of each place's summaries of days.
    pub(crate) spans: Vec<Vec<u8>>,
    pub(crate) joins: Joins,
    /// It is asked of each partition, so its limit is the most rows that one need give. A
    /// question with an order has one partition.
    pub(crate) question: Question,
    /// How many segments the manifest's bounds left, and of how many.
    pub(crate) segments: (usize, usize),
}

#[derive(Clone)]
pub(crate) struct FlowScan {
    pub(crate) request: Arc<Request>,
    listing: Arc<dyn ExecutionPlan>,
    properties: Arc<PlanProperties>,
    statistics: Arc<Statistics>,
    /// These keep the segments' files. On a cluster, the client's do.
    snapshots: Arc<[Arc<Snapshot>]>,
    metrics: ExecutionPlanMetricsSet,
}

impl FlowScan {
    pub(crate) fn new(
        request: Request,
        schema: SchemaRef,
        listing: Arc<dyn ExecutionPlan>,
    ) -> FlowScan {
        FlowScan {
            request: Arc::new(request),
            statistics: Arc::new(Statistics::new_unknown(&schema)),
            properties: properties(schema, &listing),
            listing,
            snapshots: Arc::default(),
            metrics: ExecutionPlanMetricsSet::new(),
        }
    }

    pub(crate) fn planned_on(
        self,
        snapshots: Arc<[Arc<Snapshot>]>,
        statistics: Statistics,
    ) -> FlowScan {
        FlowScan { snapshots, statistics: Arc::new(statistics), ..self }
    }

    /// The input for these partitions.
    pub(crate) fn listing(groups: &[Vec<Listed>]) -> Result<Arc<dyn ExecutionPlan>> {
        let batch = |group: &[Listed]| {
            let sites = UInt64Array::from_iter_values(group.iter().map(|(site, _)| *site as u64));
            let segments =
                BinaryArray::from_iter_values(group.iter().map(|(_, part)| part.describe()));
            RecordBatch::try_from_iter([
                ("site", Arc::new(sites) as ArrayRef),
                ("segment", Arc::new(segments)),
            ])
        };
        let partitions: Vec<_> =
            groups.iter().map(|group| Ok(vec![batch(group)?])).collect::<Result<_>>()?;
        Ok(MemorySourceConfig::try_new_exec(&partitions, batch(&[])?.schema(), None)?)
    }
}

/// The segments of a listing, as an archive for each site that has some.
fn archives(
    Request { places, spans, .. }: &Request,
    listing: &[RecordBatch],
) -> Result<Vec<Arc<Snapshot>>> {
    let mut described = vec![Vec::new(); places.len()];
    for batch in listing {
        let [sites, segments] = batch.columns() else {
            return internal_err!("not a list of segments");
        };
        for (&site, segment) in
            as_uint64_array(sites)?.values().iter().zip(as_binary_array(segments)?)
        {
            let Some(of_site) = described.get_mut(site as usize) else {
                return internal_err!("a segment of no site");
            };
            of_site.extend(segment);
        }
    }
    let open = |((place, spans), segments): ((&Place, &Vec<u8>), Vec<&[u8]>)| {
        let snapshot = Snapshot::of_partitions(place.storage()?, segments);
        snapshot.and_then(|snapshot| snapshot.with_spans(spans)).map(Arc::new).map_err(external)
    };
    places
        .iter()
        .zip(spans)
        .zip(described)
        .filter(|(_, segments)| !segments.is_empty())
        .map(open)
        .collect()
}

fn properties(schema: SchemaRef, listing: &Arc<dyn ExecutionPlan>) -> Arc<PlanProperties> {
    Arc::new(PlanProperties::new(
        EquivalenceProperties::new(schema),
        Partitioning::UnknownPartitioning(listing.output_partitioning().partition_count()),
        EmissionType::Incremental,
        Boundedness::Bounded,
    ))
}

impl fmt::Debug for FlowScan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.fmt_as(DisplayFormatType::Default, f)
    }
}

impl DisplayAs for FlowScan {
    fn fmt_as(&self, format: DisplayFormatType, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Request { question, segments: (left, all), .. } = &*self.request;
        let names: Vec<_> = self.schema().fields().iter().map(|it| it.name().clone()).collect();
        let mut facts = vec![format!("columns=[{}]", names.join(", "))];
        facts.extend(question.filters.iter().map(|filter| format!("filter={}", filter.describe())));
        for table in &question.groupings {
            let keys: Vec<_> = table.grouping.keys().iter().map(ToString::to_string).collect();
            facts.push(format!("groups=[{}]", keys.join(", ")));
        }
        facts.extend(question.order.map(|order| format!("order={order}")));
        facts.extend(question.limit.map(|limit| format!("limit={limit}")));
        facts.push(format!("segments={left} of {all}"));
        facts.extend(self.statistics.num_rows.get_value().map(|rows| format!("estimate={rows}")));
        match format {
            DisplayFormatType::TreeRender => f.write_str(&facts.join("\n")),
            _ => write!(f, "{}: {}", self.name(), facts.join(", ")),
        }
    }
}

impl ExecutionPlan for FlowScan {
    fn name(&self) -> &str {
        "FlowScan"
    }

    fn properties(&self) -> &Arc<PlanProperties> {
        &self.properties
    }

    fn children(&self) -> Vec<&Arc<dyn ExecutionPlan>> {
        vec![&self.listing]
    }

    fn benefits_from_input_partitioning(&self) -> Vec<bool> {
        vec![false]
    }

    fn apply_expressions(
        &self,
        _: &mut dyn FnMut(&Arc<dyn PhysicalExpr>) -> Result<TreeNodeRecursion>,
    ) -> Result<TreeNodeRecursion> {
        Ok(TreeNodeRecursion::Continue)
    }

    fn with_new_children(
        self: Arc<Self>,
        children: Vec<Arc<dyn ExecutionPlan>>,
    ) -> Result<Arc<dyn ExecutionPlan>> {
        let Ok([listing]) = <[_; 1]>::try_from(children) else {
            return internal_err!("a scan has one input");
        };
        let (properties, metrics) =
            (properties(self.schema(), &listing), ExecutionPlanMetricsSet::new());
        Ok(Arc::new(FlowScan { listing, properties, metrics, ..FlowScan::clone(&self) }))
    }

    fn execute(
        &self,
        partition: usize,
        context: Arc<TaskContext>,
    ) -> Result<SendableRecordBatchStream> {
        let partitions = self.properties.partitioning.partition_count();
        let reader = Reader::new(
            &self.request,
            self.schema(),
            &context,
            &self.metrics,
            (partition, partitions),
        )?;
        let listing = self.listing.execute(partition, context)?;
        let (request, snapshots) = (Arc::clone(&self.request), Arc::clone(&self.snapshots));
        let batches = async move {
            let listing: Vec<_> = listing.try_collect().await?;
            Ok(reader.start(archives(&request, &listing)?, snapshots))
        };
        Ok(Box::pin(RecordBatchStreamAdapter::new(self.schema(), batches.try_flatten_stream())))
    }

    fn metrics(&self) -> Option<MetricsSet> {
        Some(self.metrics.clone_inner())
    }

    fn statistics_from_inputs(
        &self,
        _: &[Arc<Statistics>],
        of: &StatisticsArgs,
    ) -> Result<Arc<Statistics>> {
        let share = 1.0 / self.properties.partitioning.partition_count() as f64;
        Ok(match of.partition() {
            None => Arc::clone(&self.statistics),
            Some(_) => {
                Arc::new(crate::statistics::narrowed(Statistics::clone(&self.statistics), share))
            }
        })
    }
}
