//! What DataFusion's planner is told of a scan, from the manifest and the synopses.

use std::sync::Arc;

use colstore::{Partition, Snapshot};
use datafusion::arrow::datatypes::{self as arrow, Schema};
use datafusion::common::runtime::SpawnedTask;
use datafusion::common::stats::Precision;
use datafusion::common::{ColumnStatistics, ScalarValue, Statistics};
use datafusion::error::Result;
use flow::{Bounds, Field};
use query::Question;

use crate::columns::Column;
use crate::table::Listed;
use crate::{Flows, external, failed};

/// The synopses of at most so many segments stand for all.
const SAMPLE: usize = 8;

/// A guess at the bytes of a text and its offset.
const TEXT_BYTES: usize = 18;

/// Of all flows of some segments.
pub(crate) fn of_manifest(segments: &[Listed], schema: &Schema) -> Statistics {
    let rows: usize = segments.iter().map(|(_, part)| part.rows() as usize).sum();
    let width =
        |column: &arrow::FieldRef| column.data_type().primitive_width().unwrap_or(TEXT_BYTES);
    let of_column = |column: &arrow::FieldRef| of_column(segments, column).unwrap_or_default();
    Statistics {
        num_rows: Precision::Exact(rows),
        total_byte_size: Precision::Inexact(
            rows.saturating_mul(schema.fields().iter().map(width).sum()),
        ),
        column_statistics: schema.fields().iter().map(of_column).collect(),
    }
}

fn of_column(segments: &[Listed], typed: &arrow::Field) -> Option<ColumnStatistics> {
    let column = Column::named(typed.name()).filter(|it| it.field != Field::FLOWS)?;
    let each = segments.iter().map(|(_, segment)| segment.bounds(column.field));
    let bounds =
        Some(each.fold(Bounds::default(), Bounds::union)).filter(|it| *it != Bounds::UNKNOWN)?;
    // Bounds may be wider than the values, so no answer may be taken from them.
    let limit = |pick: fn((u64, u64)) -> u64| {
        let value = ScalarValue::from(pick(bounds.narrow?).min(column.ceiling()?));
        value.cast_to(typed.data_type()).ok().map(Precision::Inexact)
    };
    Some(ColumnStatistics {
        null_count: if bounds.absent { Precision::Absent } else { Precision::Exact(0) },
        min_value: limit(|(least, _)| least).unwrap_or_default(),
        max_value: limit(|(_, greatest)| greatest).unwrap_or_default(),
        ..ColumnStatistics::default()
    })
}

/// The share of the segments' flows that is thought to pass. Where the synopses leave that open it
/// is on the high side, since a join suffers most when a side that was taken for small is not.
pub(crate) async fn share(flows: &Flows, segments: &[Listed], question: Question) -> Result<f64> {
    let alone = |(site, part): &Listed| -> Result<Arc<Snapshot>> {
        let snapshot = &flows.sites[*site].snapshot;
        let segments = snapshot.segments_of(part).map_err(external)?;
        let middle = Vec::from_iter(segments.get(segments.len() / 2).cloned());
        Ok(Arc::new(snapshot.narrowed_to(vec![Partition::of_segments(middle)])))
    };
    let step = segments.len().div_ceil(SAMPLE).max(1);
    let sample: Vec<_> = segments.iter().step_by(step).map(alone).collect::<Result<_>>()?;
    let rows: u64 = sample.iter().map(|archive| archive.rows()).sum();
    let joins = flows.joins.clone();
    let estimate = SpawnedTask::spawn_blocking(move || {
        joins.searcher(sample)?.estimate(&question).map_err(failed)
    });
    let passing = estimate.join_unwind().await.map_err(external)??;
    Ok(passing.high as f64 / rows.max(1) as f64)
}

/// Of a share of the rows.
pub(crate) fn narrowed(all: Statistics, share: f64) -> Statistics {
    Statistics {
        num_rows: all.num_rows.with_estimated_selectivity(share),
        total_byte_size: all.total_byte_size.with_estimated_selectivity(share),
        ..all.to_inexact()
    }
}
