//! `/api/rates` and `/api/rates.csv`.

use std::str::FromStr;

use axum::response::Response;
use query::{BadWord, RateOptions, Rates, Report};
use serde::Deserialize;
use utoipa::{IntoParams, ToSchema};

use super::download::{CSV, JSON};
use super::parameters::Scoped;
use super::scope::{Scope, ScopeParameters};
use super::visit::Visit;
use super::{Caller, Refusal};
use crate::problem::{Code, Problem};

/// A month of five-minute buckets for 55 groups.
const MOST_RATE_ROWS: usize = 500_000;

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct Parameters {
    /// The keys of `netfli rates -A`, such as `customer` or `in_interface,proto`.
    by: Option<String>,
    /// The length of a bucket, such as `1s`, `1h` or `month`. The default is `5m`.
    every: Option<String>,
    /// How many groups have a series beside "others"; 0 is all. The default is 10.
    n: Option<usize>,
    /// Whether the figures come for in and for out.
    in_out: Option<bool>,
    /// Whether a flow that several routers export counts once.
    once: Option<bool>,
    /// Only the records that pass this filter count, with their replies and in either direction.
    records: Option<String>,
    /// `day`, `week`, `month` or `period`: adds the rates of so much earlier.
    compare: Option<String>,
    /// Whether to add the share of each interface's speed.
    share: Option<bool>,
    /// Whether to give one row for each group, with minimum, mean, 95th percentile and maximum.
    summary: Option<bool>,
}

#[derive(ToSchema)]
#[expect(dead_code, reason = "it only describes what is written row by row")]
struct RateRows {
    /// The rows of `netfli rates -o json`.
    #[schema(value_type = Vec<Object>)]
    rows: (),
}

/// Reads a parameter that may be left out.
pub(super) fn word<T: FromStr<Err = BadWord>>(
    name: &str,
    text: &Option<String>,
) -> Result<Option<T>, Problem> {
    text.as_deref().map(str::parse).transpose().map_err(|error| Problem::parameter(name, error))
}

/// Bits, packets and flows per second. `from` and `to` are the time that is shown.
#[utoipa::path(get, path = "/api/rates", params(ScopeParameters, Parameters), responses((status = 200, description = "The rates", body = RateRows), Refusal))]
pub(super) async fn rates(
    caller: Caller,
    Scoped(scope, asked): Scoped<Parameters>,
) -> Result<Response, Problem> {
    let work = move |visit: &Visit<'_>| {
        let mut body = br#"{"rows":"#.to_vec();
        rows(&answer(visit, scope, &asked)?, &asked)?.write_json(&mut body)?;
        body.push(b'}');
        Ok(body)
    };
    caller.download(JSON, work).await
}

/// The same as `netfli rates -o csv` prints it.
#[utoipa::path(get, path = "/api/rates.csv", params(ScopeParameters, Parameters), responses((status = 200, description = "The rates", body = String, content_type = "text/csv"), Refusal))]
pub(super) async fn rates_csv(
    caller: Caller,
    Scoped(scope, asked): Scoped<Parameters>,
) -> Result<Response, Problem> {
    let work = move |visit: &Visit<'_>| {
        let mut body = Vec::new();
        rows(&answer(visit, scope, &asked)?, &asked)?.write_csv(&mut body)?;
        Ok(body)
    };
    caller.download(CSV, work).await
}

fn answer(visit: &Visit<'_>, mut scope: Scope, asked: &Parameters) -> Result<Rates, Problem> {
    let mut options = RateOptions::default();
    options.keys = word("by", &asked.by)?.unwrap_or_default();
    if asked.share == Some(true) {
        options.keys =
            options.keys.with_speed().map_err(|error| Problem::parameter("share", error))?;
    }
    options.every = word("every", &asked.every)?.unwrap_or(options.every);
    options.compare = word("compare", &asked.compare)?;
    options.in_and_out = asked.in_out == Some(true);
    options.once = asked.once == Some(true);
    options.records = scope.records(&asked.records)?;
    options.zone = scope.zone;
    scope.question.limit = Some(asked.n.unwrap_or(10)).filter(|&groups| groups > 0);
    Ok(visit.searcher.rates(&scope.question, &options)?)
}

fn rows<'a>(answer: &'a Rates, asked: &Parameters) -> Result<Report<'a>, Problem> {
    let is_summary = asked.summary == Some(true);
    let rows = answer.groups().saturating_mul(if is_summary { 1 } else { answer.buckets() });
    if rows > MOST_RATE_ROWS {
        let limit = format!("the answer has {rows} rows, and at most {MOST_RATE_ROWS} are sent");
        return Err(Problem::past_limit(Code::TooManyRows, limit));
    }
    Ok(if is_summary { answer.summary_rows() } else { answer.rows() })
}
