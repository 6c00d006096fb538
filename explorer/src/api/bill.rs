//! `/api/bill` and `/api/bill.csv`.

use axum::response::Response;
use query::{Bill, BillOptions, Window};
use serde::Deserialize;
use utoipa::{IntoParams, ToSchema};

use super::download::{CSV, JSON};
use super::parameters::Scoped;
use super::rates::word;
use super::scope::{Scope, ScopeParameters};
use super::visit::Visit;
use super::{Caller, Refusal};
use crate::problem::Problem;

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct Parameters {
    /// `customer`, `interface` or `provider`. The default is `customer`.
    by: Option<String>,
    /// A calendar month in `tz`, such as `2025-01`, in place of `from` and `to`.
    month: Option<String>,
    /// Whether a flow that several routers export counts once. By default it does for customers.
    once: Option<bool>,
    /// Only the records that pass this filter count, with their replies and in either direction.
    records: Option<String>,
}

#[derive(ToSchema)]
#[expect(dead_code, reason = "it only describes what `Bill` writes")]
struct BillBody {
    from_ms: u64,
    to_ms: u64,
    /// The share of the exported flows that did not reach the collector, if it is known.
    lost_percent: Option<f64>,
    /// False for a bounded user, whose bill has no gaps even if flows are missing.
    are_gaps_known: bool,
    /// The bytes of the flows over those that ports counted, if any sent counters.
    port_percent: Option<f64>,
    /// The exporters that are not in the network file.
    unlisted_exporters: Vec<String>,
    /// The rows of `netfli bill -o csv`.
    #[schema(value_type = Vec<Object>)]
    rows: (),
    /// The times for which flows may be missing: `from_ms`, `to_ms`, `cause` and `exporter`.
    #[schema(value_type = Vec<Object>)]
    gaps: (),
}

/// The volume and the 95th percentile of each customer or link, with the gaps in the data.
#[utoipa::path(get, path = "/api/bill", params(ScopeParameters, Parameters), responses((status = 200, description = "The bill", body = BillBody), Refusal))]
pub(super) async fn bill(
    caller: Caller,
    Scoped(scope, asked): Scoped<Parameters>,
) -> Result<Response, Problem> {
    let work = move |visit: &Visit<'_>| {
        let mut body = Vec::new();
        answer(visit, scope, &asked)?.write_json(&mut body)?;
        Ok(body)
    };
    caller.download(JSON, work).await
}

/// The rows of the bill, as `netfli bill -o csv` prints them.
#[utoipa::path(get, path = "/api/bill.csv", params(ScopeParameters, Parameters), responses((status = 200, description = "The bill", body = String, content_type = "text/csv"), Refusal))]
pub(super) async fn bill_csv(
    caller: Caller,
    Scoped(scope, asked): Scoped<Parameters>,
) -> Result<Response, Problem> {
    let work = move |visit: &Visit<'_>| {
        let mut body = Vec::new();
        answer(visit, scope, &asked)?.rows().write_csv(&mut body)?;
        Ok(body)
    };
    caller.download(CSV, work).await
}

fn answer(visit: &Visit<'_>, mut scope: Scope, asked: &Parameters) -> Result<Bill, Problem> {
    let month = asked.month.as_deref().map(|month| Window::month(month, &scope.zone));
    scope.question.range.window =
        month.transpose().map_err(|error| Problem::parameter("month", error))?;
    let mut options = BillOptions::default();
    options.by = word("by", &asked.by)?.unwrap_or_default();
    options.once = asked.once;
    options.records = scope.records(&asked.records)?;
    options.zone = scope.zone;
    Ok(visit.searcher.bill(&scope.question, &options)?)
}
