//! One partition of a scan: a query on a thread of its own, whose flows leave as a stream.

use std::sync::Arc;

use colstore::Snapshot;
use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::error::Result;
use datafusion::execution::memory_pool::MemoryLimit;
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_plan::metrics::{Count, ExecutionPlanMetricsSet, MetricBuilder};
use datafusion::physical_plan::stream::RecordBatchReceiverStreamBuilder;
use flow::Batch;
use query::{Explanation, Metric, Question, SearchError, Searcher};
use tokio::sync::mpsc::Sender;

use crate::columns::{self, Column};
use crate::scan::Request;
use crate::{arrays, external, failed};

/// So many batches may wait for their consumer.
const AHEAD: usize = 4;

/// The bytes for one partition's groups if DataFusion has no limit.
const DEFAULT_MEMORY: usize = 1 << 30;

pub(crate) struct Reader {
    request: Arc<Request>,
    schema: SchemaRef,
    columns: Vec<Column>,
    batch_rows: usize,
    /// The bytes for grouping.
    memory: usize,
    output_rows: Count,
    bytes_read: Count,
}

impl Reader {
    pub(crate) fn new(
        request: &Arc<Request>,
        schema: SchemaRef,
        context: &TaskContext,
        metrics: &ExecutionPlanMetricsSet,
        (partition, partitions): (usize, usize),
    ) -> Result<Reader> {
        Ok(Reader {
            request: Arc::clone(request),
            columns: columns::of_schema(&schema)?,
            schema,
            batch_rows: context.session_config().batch_size(),
            // DataFusion needs the other half to merge the groups.
            memory: match context.memory_pool().memory_limit() {
                MemoryLimit::Finite(bytes) => bytes / 2 / partitions.max(1),
                _ => DEFAULT_MEMORY,
            },
            output_rows: MetricBuilder::new(metrics).output_rows(partition),
            bytes_read: MetricBuilder::new(metrics).counter("bytes_read", partition),
        })
    }

    /// Holds `snapshots` until it has read all, or the stream is dropped.
    pub(crate) fn start(
        self,
        archives: Vec<Arc<Snapshot>>,
        snapshots: Arc<[Arc<Snapshot>]>,
    ) -> SendableRecordBatchStream {
        let mut stream = RecordBatchReceiverStreamBuilder::new(Arc::clone(&self.schema), AHEAD);
        let consumer = stream.tx();
        stream.spawn_blocking(move || {
            // A query's threads wait for a slow consumer. If scans shared them, one whose consumer
            // waits for another scan, as a join does, could stop both for good.
            // A top list has one partition, and takes all cores.
            let threads = if self.request.question.order.is_some() { 0 } else { 1 };
            let thread =
                rayon::ThreadPoolBuilder::new().num_threads(threads).build().map_err(external)?;
            let outcome = thread.install(|| self.read(archives, &consumer));
            drop(snapshots);
            outcome
        });
        stream.build()
    }

    fn read(
        &self,
        archives: Vec<Arc<Snapshot>>,
        consumer: &Sender<Result<RecordBatch>>,
    ) -> Result<()> {
        let explanation = Explanation::default();
        let searcher = self
            .request
            .joins
            .searcher(archives)?
            .with_memory(self.memory)
            .explain_in(&explanation);
        let gather = |flows: &Batch, batches: &mut Vec<Batch>| match batches.last_mut() {
            Some(last) if last.rows() + flows.rows() <= self.batch_rows => last.append(flows),
            _ => batches.push(flows.clone()),
        };
        let send = |batches: Vec<Batch>| {
            for flows in batches {
                self.output_rows.add(flows.rows());
                let records = arrays::record_batch(&flows, &self.columns, &self.schema);
                consumer.blocking_send(records)?;
            }
            if consumer.is_closed() { Err("the scan is no longer wanted".into()) } else { Ok(()) }
        };
        let question = &self.request.question;
        let outcome = match question.order.zip(question.limit) {
            Some((order, limit)) => {
                leaders(&searcher, question, order, limit).and_then(|groups| Ok(send(groups)?))
            }
            None => searcher.list(question, gather, send),
        };
        self.bytes_read.add(explanation.bytes_read() as usize);
        outcome.map_err(failed)
    }
}

/// The first `limit` groups, and at least all that tie with the last of them. The statement may break
/// ties in its own way.
fn leaders(
    searcher: &Searcher,
    question: &Question,
    order: Metric,
    limit: usize,
) -> Result<Vec<Batch>, SearchError> {
    let mut asked = limit + 1;
    loop {
        let groups: Vec<Batch> =
            searcher.batches(&question.clone().limit(asked))?.collect::<Result<_, _>>()?;
        let sums: Vec<u64> = groups.iter().flat_map(|groups| order.values(groups)).collect();
        if sums.len() < asked || sums[asked - 1] < sums[limit - 1] {
            return Ok(groups);
        }
        asked = asked.saturating_mul(32);
    }
}
