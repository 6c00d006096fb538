//! `/api/trace`.

use std::net::IpAddr;

use axum::Json;
use flow::Field;
use query::Trace;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::parameters::{self, Scoped, within};
use super::scope::{Scope, ScopeParameters};
use super::visit::{Run, Visit};
use super::{MOST_ROWS, Refusal, Shared};
use crate::problem::Problem;

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct Parameters {
    /// The address to start from.
    #[param(value_type = String)]
    origin: IpAddr,
    /// The most flows in a chain. The default is no limit.
    depth: Option<u32>,
    /// Asks who could have reached the origin.
    #[serde(default)]
    backward: bool,
    /// How many hosts to give: by default 1,000, and at most 10,000.
    n: Option<usize>,
}

#[derive(Serialize, ToSchema)]
pub(super) struct Spread {
    run: Run,
    /// The origin, spelt as the hosts are.
    origin: String,
    /// How many hosts were reached in all.
    reached: usize,
    /// The first of them, in the order in which they were reached.
    hosts: Vec<Reached>,
}

#[derive(Serialize, ToSchema)]
struct Reached {
    host: String,
    /// The host at the flow's other end, one step nearer to the origin.
    parent: String,
    depth: u32,
    start_ms: u64,
}

/// Who was reached from a host, who from those, and so on, as `netfli trace` tells it.
#[utoipa::path(get, path = "/api/trace", params(ScopeParameters, Parameters), responses((status = 200, description = "The hosts", body = Spread), Refusal))]
pub(super) async fn trace(
    app: Shared,
    Scoped(scope, asked): Scoped<Parameters>,
) -> Result<Json<Spread>, Problem> {
    app.0.answer(move |visit| answer(visit, &scope, &asked)).await
}

fn answer(visit: &Visit<'_>, scope: &Scope, asked: &Parameters) -> Result<Spread, Problem> {
    let keep = parameters::rows(asked.n.unwrap_or(1000), MOST_ROWS)?;
    let max_depth = asked.depth.map(|depth| within("depth", depth, 1..=u32::MAX)).transpose()?;
    let flows = visit.searcher.totals(&scope.question.clone().fields([Field::FLOWS]))?.flows;
    let trace = Trace { origin: asked.origin, backward: asked.backward, max_depth };
    let hosts = visit.searcher.trace(&scope.question, trace)?;

    let origin = asked.origin.to_string();
    let depth = max_depth.map(|depth| depth.to_string());
    let mut flags = vec!["--from", &origin, "-o", "csv"];
    flags.extend(depth.iter().flat_map(|depth| ["--depth", depth]));
    flags.extend(asked.backward.then_some("--backward"));
    let spelt = |it: &query::Reached| Reached {
        host: it.host.to_string(),
        parent: it.parent.to_string(),
        depth: it.depth,
        start_ms: it.start_ms,
    };
    Ok(Spread {
        run: visit.run_of("trace", &flags, scope, &scope.question, flows),
        origin,
        reached: hosts.len(),
        hosts: hosts.iter().take(keep).map(spelt).collect(),
    })
}
