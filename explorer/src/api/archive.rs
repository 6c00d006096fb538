//! `/api/archive`.

use std::collections::BTreeMap;

use axum::Json;
use colstore::{Note, SegmentInfo, Snapshot, Tier};
use flow::Field;
use serde::Serialize;
use utoipa::ToSchema;

use super::visit::{self, Run, Visit};
use super::{Caller, Refusal};
use crate::problem::{Code, Problem};

#[derive(Serialize, ToSchema)]
pub(super) struct Contents {
    run: Run,
    /// The collector's log, the hot tier and the cold tier.
    tiers: [TierUsage; 3],
    columns: Vec<ColumnUsage>,
    /// What the archive's collector saved last, as in `netfli info --json`; null if it has had none.
    /// Of several archives, it is the first that has had one.
    #[schema(value_type = Option<Object>)]
    collector: Option<serde_json::Value>,
    /// Each archive that is served. The tiers and columns are their sums.
    archives: Vec<ServedArchive>,
    /// The server's clock.
    now_ms: i64,
}

#[derive(Serialize, ToSchema)]
struct ServedArchive {
    path: String,
    flows: u64,
    /// What its collector saved last; null if it has had none.
    #[schema(value_type = Option<Object>)]
    collector: Option<serde_json::Value>,
}

#[derive(Serialize, ToSchema)]
struct TierUsage {
    name: &'static str,
    flows: u64,
    segments: usize,
    /// Whole files, with their headers and footers.
    bytes: u64,
}

#[derive(Default, Serialize, ToSchema)]
struct ColumnUsage {
    field: String,
    /// Of its blocks, in each of the tiers.
    data_bytes: [u64; 3],
    index_bytes: u64,
}

/// The room that each column and tier takes, and the state of the collector.
#[utoipa::path(get, path = "/api/archive", responses((status = 200, description = "The sizes", body = Contents), Refusal))]
pub(super) async fn archive(caller: Caller) -> Result<Json<Contents>, Problem> {
    caller.answer(answer).await
}

fn tier(info: &SegmentInfo) -> usize {
    if info.is_logged() { 0 } else { 1 + usize::from(info.tier() == Tier::Cold) }
}

fn answer(visit: &Visit<'_>) -> Result<Contents, Problem> {
    let mut tiers =
        ["log", "hot", "cold"].map(|name| TierUsage { name, flows: 0, segments: 0, bytes: 0 });
    let mut columns = BTreeMap::<Field, ColumnUsage>::new();
    let snapshots = visit.searcher.archives()?;
    for archive in &snapshots {
        archive.visit_usage(|info, usages| {
            let sums = &mut tiers[tier(info)];
            sums.flows += info.rows() as u64;
            sums.segments += 1;
            sums.bytes += info.size();
            for usage in usages {
                let new =
                    || ColumnUsage { field: usage.field.to_string(), ..ColumnUsage::default() };
                let column = columns.entry(usage.field).or_insert_with(new);
                column.data_bytes[tier(info)] += usage.data;
                column.index_bytes += usage.index;
            }
        })?;
    }
    let archives: Vec<_> =
        snapshots.iter().map(|archive| served(archive)).collect::<Result<_, _>>()?;
    Ok(Contents {
        run: visit.run_of_info(archives.iter().map(|archive| archive.flows).sum()),
        tiers,
        columns: columns.into_values().collect(),
        collector: archives.iter().find_map(|archive| archive.collector.clone()),
        archives,
        now_ms: jiff::Timestamp::now().as_millisecond(),
    })
}

fn served(archive: &Snapshot) -> Result<ServedArchive, Problem> {
    let note = colstore::read_note(&**archive.storage(), Note::Status)?;
    let collector = note.map(|json| serde_json::from_slice(&json)).transpose();
    let unread = |error| Problem::new(Code::Failed, format!("the collector's status: {error}"));
    Ok(ServedArchive {
        path: visit::path(archive),
        flows: archive.rows(),
        collector: collector.map_err(unread)?,
    })
}
