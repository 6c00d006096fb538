//! `/api/overview`.

use axum::Json;
use flow::{Field, Kind};
use query::Key;
use serde::Serialize;
use utoipa::ToSchema;

use super::flows::MOST_DOWNLOADED;
use super::{MOST_ROWS, Refusal, Shared};
use crate::Example;
use crate::problem::Problem;

#[derive(Serialize, ToSchema)]
pub(super) struct Overview {
    /// The records in the archive.
    flows: u64,
    /// The earliest start of a flow.
    from: Option<u64>,
    /// Just after the latest start.
    to: Option<u64>,
    /// The fields that the flows may have.
    fields: Vec<FieldInfo>,
    notice: Option<String>,
    examples: Vec<Example>,
    limits: Limits,
}

#[derive(Serialize, ToSchema)]
struct FieldInfo {
    name: String,
    /// One of number, time, mac, address, text and opaque.
    kind: &'static str,
    /// How wide a number normally is.
    bits: Option<u32>,
    /// Whether flows can be grouped by it.
    is_key: bool,
    about: &'static str,
}

#[derive(Serialize, ToSchema)]
struct Limits {
    rows: usize,
    download_rows: usize,
    timeout_ms: u64,
    memory_bytes: usize,
    concurrency: usize,
}

/// What the archive holds, and the server's limits.
#[utoipa::path(get, path = "/api/overview", responses((status = 200, description = "The overview", body = Overview), Refusal))]
pub(super) async fn overview(app: Shared) -> Result<Json<Overview>, Problem> {
    app.0
        .answer(|visit| {
            let (from, to) = visit.span()?.unzip();
            let config = visit.config;
            Ok(Overview {
                flows: visit.archives.iter().map(|archive| archive.rows()).sum(),
                from,
                to,
                fields: visit.fields()?.into_iter().map(describe).collect(),
                notice: config.notice.clone(),
                examples: config.examples.clone(),
                limits: Limits {
                    rows: MOST_ROWS,
                    download_rows: MOST_DOWNLOADED,
                    timeout_ms: config.timeout.as_millis() as u64,
                    memory_bytes: config.memory,
                    concurrency: config.concurrency,
                },
            })
        })
        .await
}

fn describe(field: Field) -> FieldInfo {
    let kind = match field.kind() {
        Kind::Number(_) => "number",
        Kind::Time => "time",
        Kind::Mac => "mac",
        Kind::Address => "address",
        Kind::Text => "text",
        _ => "opaque",
    };
    let name = field.to_string();
    let is_key = name.parse::<Key>().is_ok();
    FieldInfo { name, kind, bits: field.kind().bits(), is_key, about: field.about() }
}
