//! `/api/flows`, `/api/flows.csv` and `/api/flows.arrow`.

use axum::Json;
use axum::http::header;
use axum::response::{IntoResponse, Response};
use flow::{Batch, Field, spell};
use query::Metric;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::download::CSV;
use super::names::Names;
use super::parameters::{self, Scoped};
use super::rows::{Row, rows};
use super::scope::{Scope, ScopeParameters};
use super::visit::{Run, Visit};
use super::{Caller, MOST_ROWS, Refusal};
use crate::problem::{Code, Problem};

pub(super) const MOST_DOWNLOADED: usize = 100_000;
const MOST_IN_ARROW: usize = 1_000_000;

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct Parameters {
    /// Names of fields, with commas between them. The default is all that the archive has.
    fields: Option<String>,
    /// An order of `-O`, such as `bytes` or `dst_port:asc`. The default is `start_ms:desc`.
    order: Option<String>,
    /// How many flows to pass over.
    offset: Option<usize>,
    /// How many flows to give. With the offset, at most 10,000 as JSON, 100,000 as CSV and a million
    /// as Arrow. The default is 100 as JSON; else it is all, and an error if they are more than the limit.
    n: Option<usize>,
}

#[derive(Serialize, ToSchema)]
pub(super) struct Flows {
    run: Run,
    /// The flows, with the fields that were asked for and those of the order.
    rows: Vec<Row>,
    names: Names,
    /// Whether other flows follow them.
    has_more: bool,
}

/// The flows up to the end of a page.
struct Listing {
    run: Run,
    fields: Vec<Field>,
    flows: Batch,
    offset: usize,
    has_more: bool,
}

/// A page of flows in an order.
#[utoipa::path(get, path = "/api/flows", params(ScopeParameters, Parameters), responses((status = 200, description = "The flows", body = Flows), Refusal))]
pub(super) async fn flows(
    caller: Caller,
    Scoped(scope, asked): Scoped<Parameters>,
) -> Result<Json<Flows>, Problem> {
    let work = move |visit: &Visit<'_>| {
        let Listing { run, flows, offset, has_more, .. } =
            listing(visit, &scope, &asked, asked.n.unwrap_or(100), MOST_ROWS)?;
        Ok(Flows {
            run,
            rows: rows(&flows, offset),
            names: Names::of_rows(&visit.searcher, [&flows])?,
            has_more,
        })
    };
    caller.answer(work).await
}

/// Flows in an order, as `--fields` prints them.
#[utoipa::path(get, path = "/api/flows.csv", params(ScopeParameters, Parameters), responses((status = 200, description = "The flows", body = String, content_type = "text/csv"), Refusal))]
pub(super) async fn download(
    caller: Caller,
    Scoped(scope, asked): Scoped<Parameters>,
) -> Result<impl IntoResponse, Problem> {
    let work = move |visit: &Visit<'_>| {
        let (page, fields) = whole_page(visit, &scope, &asked, MOST_DOWNLOADED)?;
        let mut text = spell::csv_header(&fields).into_bytes();
        spell::csv_rows(&page, &fields, &mut text);
        Ok(text)
    };
    let disposition = [(header::CONTENT_DISPOSITION, "attachment; filename=\"flows.csv\"")];
    Ok((disposition, caller.download(CSV, work).await?))
}

/// Flows in an order, as an Arrow IPC stream.
#[utoipa::path(get, path = "/api/flows.arrow", params(ScopeParameters, Parameters), responses((status = 200, description = "The flows", body = Vec<u8>, content_type = "application/vnd.apache.arrow.stream"), Refusal))]
pub(super) async fn arrow(
    caller: Caller,
    Scoped(scope, asked): Scoped<Parameters>,
) -> Result<Response, Problem> {
    let work = move |visit: &Visit<'_>| {
        let lacking = || Problem::new(Code::NotFound, "this server was built without Arrow");
        let write = visit.config.arrow.ok_or_else(lacking)?;
        let (page, fields) = whole_page(visit, &scope, &asked, MOST_IN_ARROW)?;
        Ok(write(&page, &fields)?)
    };
    caller.download("application/vnd.apache.arrow.stream", work).await
}

/// The flows and the fields of a download, which has all flows unless `n` is given.
fn whole_page(
    visit: &Visit<'_>,
    scope: &Scope,
    asked: &Parameters,
    most: usize,
) -> Result<(Batch, Vec<Field>), Problem> {
    let rest = most.saturating_sub(asked.offset.unwrap_or(0)).max(1);
    let found = listing(visit, scope, asked, asked.n.unwrap_or(rest), most)?;
    if found.has_more && asked.n.is_none() {
        let limit = format!("more than {most} flows pass, and n is not given");
        return Err(Problem::past_limit(Code::TooManyRows, limit));
    }
    let mut page = Batch::default();
    page.extend_from(&found.flows, found.offset.min(found.flows.rows())..found.flows.rows());
    Ok((page, found.fields))
}

fn listing(
    visit: &Visit<'_>,
    scope: &Scope,
    asked: &Parameters,
    n: usize,
    most: usize,
) -> Result<Listing, Problem> {
    let offset = asked.offset.unwrap_or(0);
    let end = parameters::rows(n, most.saturating_sub(offset))? + offset;
    let word = asked.order.as_deref().unwrap_or("start_ms:desc");
    let order: Metric = word.parse().map_err(|error| Problem::parameter("order", error))?;
    let fields: Vec<Field> = match &asked.fields {
        Some(names) => {
            // A field may be named more than once, and is then printed as often.
            parameters::within("the number of fields", names.split(',').count(), 1..=256)?;
            let each = names.split(',').map(query::parse_field);
            each.collect::<Result<_, _>>().map_err(|error| Problem::parameter("fields", error))?
        }
        None => visit.fields()?.into_iter().collect(),
    };

    let page = scope.question.clone().order_by(order).limit(end).fields(fields.clone());
    // One more row shows whether others follow, and `flows` is needed for the total.
    let probing = page.clone().limit(end + 1).fields(fields.iter().copied().chain([Field::FLOWS]));
    let mut answer = visit.searcher.answer(&probing)?;
    let mut flows = answer.tables.remove(0);
    let has_more = flows.rows() > end;
    flows.resize(flows.rows().min(end));
    Ok(Listing {
        run: visit.run(scope, &page, answer.totals.flows),
        fields,
        flows,
        offset,
        has_more,
    })
}
