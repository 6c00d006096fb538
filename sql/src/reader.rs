//! One partition of a scan: a query on a thread of its own, whose flows leave as a stream.

use std::sync::Arc;

use colstore::Snapshot;
use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::error::Result;
use datafusion::execution::SendableRecordBatchStream;
use datafusion::physical_plan::metrics::{Count, ExecutionPlanMetricsSet, MetricBuilder};
use datafusion::physical_plan::stream::RecordBatchReceiverStreamBuilder;
use flow::Batch;
use query::Explanation;
use tokio::sync::mpsc::Sender;

use crate::columns::{self, Column};
use crate::scan::Request;
use crate::{arrays, external, failed};

/// So many batches may wait for their consumer.
const AHEAD: usize = 4;

pub(crate) struct Reader {
    request: Arc<Request>,
    schema: SchemaRef,
    columns: Vec<Column>,
    batch_rows: usize,
    output_rows: Count,
    bytes_read: Count,
}

impl Reader {
    pub(crate) fn new(
        request: &Arc<Request>,
        schema: SchemaRef,
        batch_rows: usize,
        metrics: &ExecutionPlanMetricsSet,
        partition: usize,
    ) -> Result<Reader> {
        Ok(Reader {
            request: Arc::clone(request),
            columns: columns::of_schema(&schema)?,
            schema,
            batch_rows,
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
            let thread =
                rayon::ThreadPoolBuilder::new().num_threads(1).build().map_err(external)?;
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
        let searcher = self.request.joins.searcher(archives)?.explain_in(&explanation);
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
        let outcome = searcher.list(&self.request.question, gather, send);
        self.bytes_read.add(explanation.bytes_read() as usize);
        outcome.map_err(failed)
    }
}
