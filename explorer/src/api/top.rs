//! `/api/top`.

use axum::Json;
use flow::{Batch, Field};
use query::{Grouping, Join, MEASURES, Metric, Question};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::names::Names;
use super::parameters::{self, Scoped, within};
use super::rows::{Row, rows};
use super::scope::{Scope, ScopeParameters};
use super::visit::{Run, Visit};
use super::{Caller, MOST_ROWS, Refusal};
use crate::problem::Problem;

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct Parameters {
    /// One table for each, up to 8, all from one pass: keys as `-A` takes them, or a word of `-s`
    /// such as `ip`, `port` or `geo`, which counts a flow for both its ends.
    #[serde(default)]
    by: Vec<String>,
    /// An order of `-O`. The default is `bytes`.
    order: Option<String>,
    /// Further measures, with commas between them: any of start_ms, end_ms, packets, bytes,
    /// out_packets and out_bytes. Groups always have `flows` and what the order needs.
    with: Option<String>,
    /// The rows of each table: by default 10, and at most 10,000 in all tables together.
    n: Option<usize>,
}

#[derive(Serialize, ToSchema)]
pub(super) struct Top {
    run: Run,
    /// The measures of the groups over all flows, with both directions in one sum.
    totals: Totals,
    tables: Vec<Table>,
    names: Names,
}

#[derive(Serialize, ToSchema)]
struct Totals {
    flows: u64,
    packets: Option<u64>,
    bytes: Option<u64>,
    start_ms: Option<u64>,
    end_ms: Option<u64>,
}

#[derive(Serialize, ToSchema)]
struct Table {
    /// The fields that tell its groups apart. For both ends, those of the source.
    keys: Vec<String>,
    /// A group whose key is an address also has that address's tags and location.
    rows: Vec<Row>,
}

/// The leading groups of one or more groupings.
#[utoipa::path(get, path = "/api/top", params(ScopeParameters, Parameters), responses((status = 200, description = "The tables", body = Top), Refusal))]
pub(super) async fn top(
    caller: Caller,
    Scoped(scope, asked): Scoped<Parameters>,
) -> Result<Json<Top>, Problem> {
    caller.answer(move |visit| answer(visit, &scope, &asked)).await
}

fn answer(visit: &Visit<'_>, scope: &Scope, asked: &Parameters) -> Result<Top, Problem> {
    let tables = within("the number of by", asked.by.len(), 1..=8)?;
    let keep = parameters::rows(asked.n.unwrap_or(10), MOST_ROWS / tables)?;
    let word = asked.order.as_deref().unwrap_or("bytes");
    let order = match word.parse().map_err(|error| Problem::parameter("order", error))? {
        Metric::Field(..) | Metric::Distinct => {
            return Err(Problem::parameter("order", "groups go by a sum, a rate or a time"));
        }
        order => order,
    };
    let measures = measures(asked.with.as_deref(), order)?;
    let groupings: Vec<_> = asked.by.iter().map(|by| grouping(by)).collect::<Result<_, _>>()?;

    let joined = visit.searcher.joined_fields().filter(|&field| Join::address_of(field).is_some());
    let question = groupings.iter().cloned().fold(scope.question.clone(), Question::group_by);
    let mut question =
        question.order_by(order).limit(keep).fields(measures.iter().copied().chain(joined));
    question.skips_placeholders = true;
    let found = visit.searcher.answer(&question)?;

    let all = found.totals;
    let has = |field| measures.contains(&field);
    let table = |(groups, by): (&Batch, &Grouping)| Table {
        keys: by.keys().iter().map(|key| key.field().to_string()).collect(),
        rows: rows(groups, 0),
    };
    Ok(Top {
        run: visit.run(scope, &question, all.flows),
        totals: Totals {
            flows: all.flows,
            packets: (has(Field::PACKETS) || has(Field::OUT_PACKETS)).then_some(all.packets),
            bytes: (has(Field::BYTES) || has(Field::OUT_BYTES)).then_some(all.bytes),
            start_ms: all.start_ms,
            end_ms: all.end_ms,
        },
        names: Names::of_rows(&visit.searcher, &found.tables)?,
        tables: found.tables.iter().zip(&groupings).map(table).collect(),
    })
}

/// Keys as `-A` takes them, or else a word of `-s`.
fn grouping(by: &str) -> Result<Grouping, Problem> {
    let of_both_ends = |error| Grouping::of_statistic(by).map_err(|_| error);
    by.parse().or_else(of_both_ends).map_err(|error| Problem::parameter("by", error))
}

fn measures(with: Option<&str>, order: Metric) -> Result<Vec<Field>, Problem> {
    let mut wanted = [vec![Field::FLOWS], order.fields()].concat();
    for name in with.into_iter().flat_map(|list| list.split(',')) {
        let field = name.parse().ok().filter(|field| MEASURES.contains(field));
        let unknown =
            || Problem::parameter("with", query::BadWord::unknown(name, "a measure", MEASURES));
        wanted.push(field.ok_or_else(unknown)?);
    }
    Ok(MEASURES.into_iter().filter(|field| wanted.contains(field)).collect())
}
