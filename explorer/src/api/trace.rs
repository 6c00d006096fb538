//! `/api/trace` and `/api/trace.csv`.

use std::collections::HashMap;
use std::net::IpAddr;

use axum::Json;
use axum::response::Response;
use flow::Field;
use query::Trace;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::download::CSV;
use super::parameters::{self, Scoped, within};
use super::scope::{Scope, ScopeParameters};
use super::visit::{Run, Visit};
use super::{Caller, MOST_ROWS, Refusal};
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
    /// How many hosts to give: by default 1,000, and at most 10,000. As CSV the default is all.
    n: Option<usize>,
    /// How many hosts to pass over.
    offset: Option<usize>,
    /// A host whose chain from the origin is wanted.
    #[param(value_type = Option<String>)]
    chain_of: Option<IpAddr>,
}

#[derive(Serialize, ToSchema)]
pub(super) struct Spread {
    run: Run,
    /// The origin, spelt as the hosts are.
    origin: String,
    /// How many hosts were reached in all.
    reached: usize,
    /// The most flows in the chain of any of them.
    longest_chain: u32,
    /// The least `start_ms` of any of them.
    first_ms: Option<u64>,
    /// The greatest.
    last_ms: Option<u64>,
    /// Some of them, in the order in which they were reached.
    hosts: Vec<Reached>,
    /// The hosts from the origin's next to that of `chain_of`. There are none if it was not reached.
    chain: Vec<Reached>,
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
    caller: Caller,
    Scoped(scope, asked): Scoped<Parameters>,
) -> Result<Json<Spread>, Problem> {
    caller.answer(move |visit| answer(visit, &scope, &asked)).await
}

/// All hosts, as `netfli trace -o csv` prints them.
#[utoipa::path(get, path = "/api/trace.csv", params(ScopeParameters, Parameters), responses((status = 200, description = "The hosts", body = String, content_type = "text/csv"), Refusal))]
pub(super) async fn trace_csv(
    caller: Caller,
    Scoped(scope, asked): Scoped<Parameters>,
) -> Result<Response, Problem> {
    let work = move |visit: &Visit<'_>| {
        let hosts = visit.searcher.trace(&scope.question, asked.trace()?)?;
        let first = asked.offset.unwrap_or(0).min(hosts.len());
        let end = first.saturating_add(asked.n.unwrap_or(usize::MAX)).min(hosts.len());
        let mut body = Vec::new();
        query::Reached::rows(&hosts[first..end]).write_csv(&mut body)?;
        Ok(body)
    };
    caller.download(CSV, work).await
}

impl Parameters {
    fn trace(&self) -> Result<Trace, Problem> {
        let max_depth = self.depth.map(|depth| within("depth", depth, 1..=u32::MAX)).transpose()?;
        Ok(Trace { origin: self.origin, backward: self.backward, max_depth })
    }
}

/// The chain that ends at a host, from the origin's side on.
fn chain(hosts: &[query::Reached], end: IpAddr) -> Vec<&query::Reached> {
    let by_host: HashMap<IpAddr, &query::Reached> =
        hosts.iter().map(|reached| (reached.host, reached)).collect();
    let backward = std::iter::successors(by_host.get(&end).copied(), |child| {
        by_host.get(&child.parent).copied()
    });
    let mut chain = Vec::from_iter(backward.take(hosts.len().min(MOST_ROWS)));
    chain.reverse();
    chain
}

fn answer(visit: &Visit<'_>, scope: &Scope, asked: &Parameters) -> Result<Spread, Problem> {
    let keep = parameters::rows(asked.n.unwrap_or(1000), MOST_ROWS)?;
    let trace = asked.trace()?;
    let flows = visit.searcher.totals(&scope.question.clone().fields([Field::FLOWS]))?.flows;
    let hosts = visit.searcher.trace(&scope.question, trace)?;

    let origin = asked.origin.to_string();
    let depth = trace.max_depth.map(|depth| depth.to_string());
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
        longest_chain: hosts.iter().map(|reached| reached.depth).max().unwrap_or(0),
        first_ms: hosts.iter().map(|reached| reached.start_ms).min(),
        last_ms: hosts.iter().map(|reached| reached.start_ms).max(),
        hosts: hosts.iter().skip(asked.offset.unwrap_or(0)).take(keep).map(spelt).collect(),
        chain: asked.chain_of.iter().flat_map(|&end| chain(&hosts, end)).map(spelt).collect(),
    })
}
