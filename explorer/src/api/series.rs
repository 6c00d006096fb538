//! `/api/series`.

use axum::Json;
use query::{Grouping, Metric, Side};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::parameters::{Scoped, within};
use super::rows::{Row, rows};
use super::scope::{Scope, ScopeParameters};
use super::visit::{Run, Visit};
use super::{Caller, Refusal};
use crate::problem::Problem;

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct Parameters {
    /// Keys as `-A` takes them, such as `proto` or `srcip4/24,dst_port`. Without any, all flows are
    /// one group.
    by: Option<String>,
    /// What is summed, in both directions.
    #[serde(default)]
    #[param(inline)]
    sum: Sum,
    /// How many groups are told apart: 1 to 32, by default 8.
    n: Option<usize>,
    /// About how many buckets there are at most: 1 to 1,000, by default 200.
    buckets: Option<usize>,
}

#[derive(Clone, Copy, Default, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub(super) enum Sum {
    #[default]
    Bytes,
    Packets,
    Flows,
}

#[derive(Serialize, ToSchema)]
pub(super) struct Series {
    run: Run,
    /// The start of each bucket, and then the end of the last.
    edges: Vec<u64>,
    /// The fields that tell the groups apart.
    keys: Vec<String>,
    /// The groups that have the most, with their totals.
    groups: Vec<Row>,
    /// For each of them, its sum in each bucket.
    sums: Vec<Vec<u64>>,
    /// The same of all other flows.
    rest: Vec<u64>,
}

/// Traffic over time. A flow counts, whole, in the bucket in which it starts.
#[utoipa::path(get, path = "/api/series", params(ScopeParameters, Parameters), responses((status = 200, description = "The sums", body = Series), Refusal))]
pub(super) async fn series(
    caller: Caller,
    Scoped(scope, asked): Scoped<Parameters>,
) -> Result<Json<Series>, Problem> {
    caller.answer(move |visit| answer(visit, &scope, &asked)).await
}

fn answer(visit: &Visit<'_>, scope: &Scope, asked: &Parameters) -> Result<Series, Problem> {
    let by = asked.by.as_deref().map_or(Ok(Grouping::default()), str::parse);
    let by = by.map_err(|error| Problem::parameter("by", error))?;
    let keep = within("n", asked.n.unwrap_or(8), 1..=32)?;
    let steps = visit.steps(scope, within("buckets", asked.buckets.unwrap_or(200), 1..=1000)?)?;
    let sum = match asked.sum {
        Sum::Bytes => Metric::Bytes(Side::Both),
        Sum::Packets => Metric::Packets(Side::Both),
        Sum::Flows => Metric::Flows,
    };
    let leading = scope.question.clone().group_by(by.clone()).order_by(sum).limit(keep);
    let timeline = visit.searcher.timeline(&leading, &steps)?;

    // The command line prints every group in every bucket, from which the same sums follow.
    let every_group = scope.question.clone().group_by(steps.split(by.clone())).fields(sum.fields());
    Ok(Series {
        run: visit.run(scope, &every_group, timeline.totals.flows),
        edges: steps.edges().to_vec(),
        keys: by.keys().iter().map(|key| key.field().to_string()).collect(),
        groups: rows(&timeline.groups, 0),
        sums: timeline.sums,
        rest: timeline.rest,
    })
}
