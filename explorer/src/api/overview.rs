//! `/api/overview`.

use std::collections::BTreeMap;

use axum::Json;
use flow::{Field, Kind};
use query::{Join, Key};
use serde::Serialize;
use utoipa::ToSchema;

use super::flows::MOST_DOWNLOADED;
use super::visit::Visit;
use super::{Caller, MOST_ROWS, Refusal};
use crate::problem::Problem;
use crate::{Config, Example};

#[derive(Serialize, ToSchema)]
pub(super) struct Overview {
    /// The records in the archive. Null for a bounded user.
    flows: Option<u64>,
    /// The earliest start of a flow.
    from: Option<u64>,
    /// Just after the latest start.
    to: Option<u64>,
    /// The fields that the flows may have.
    fields: Vec<FieldInfo>,
    notice: Option<String>,
    examples: Vec<Example>,
    limits: Limits,
    /// The names of the archives, for the parameter `site`.
    sites: Vec<String>,
    /// The name of the user who asks, if users have names here.
    user: Option<String>,
    /// Whether the user sees only some flows.
    is_bounded: bool,
    /// What the network file describes. Null if the server has none.
    network: Option<Described>,
    /// The names that the network file has for exporters, by address. A bounded user gets none here.
    router_names: BTreeMap<String, String>,
}

#[derive(Serialize, ToSchema)]
struct Described {
    has_boundaries: bool,
    has_customers: bool,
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
pub(super) async fn overview(caller: Caller) -> Result<Json<Overview>, Problem> {
    caller
        .answer(|visit| {
            let (from, to) = visit.span()?.unzip();
            let config = visit.config;
            Ok(Overview {
                flows: visit
                    .searcher
                    .archives()
                    .ok()
                    .map(|all| all.iter().map(|archive| archive.rows()).sum()),
                sites: visit.sites.iter().map(|(name, _)| name.clone()).collect(),
                user: visit.identity.name.clone(),
                is_bounded: visit.searcher.is_restricted(),
                network: described(config),
                router_names: router_names(visit),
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

fn described(config: &Config) -> Option<Described> {
    let watched = config.network.as_ref().map(|network| network.current());
    let network = config.joins.iter().chain(&watched).find_map(Join::as_network)?;
    Some(Described {
        has_boundaries: network.has_boundaries(),
        has_customers: !network.customers().is_empty(),
    })
}

fn router_names(visit: &Visit<'_>) -> BTreeMap<String, String> {
    let routers = visit.searcher.network().into_iter().flat_map(|network| network.routers());
    routers.filter_map(|router| Some((router.address.to_string(), router.name.clone()?))).collect()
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
