//! `/api/graph`: the rates of `/api/rates` in buckets that suit a screen, as a list for each series.

use std::ops::Range;
use std::time::Duration;

use axum::Json;
use flow::Field;
use query::{Every, Filter, Question, RateKeys, RateOptions, Rates, Steps};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::names::Names;
use super::parameters::{Scoped, within};
use super::rates::word;
use super::rows::Row;
use super::scope::{Scope, ScopeParameters};
use super::series::Sum;
use super::visit::{Run, Visit};
use super::{Caller, Refusal};
use crate::problem::Problem;

/// With more records than this, `by=auto` takes a key that the archives' summaries have.
const MOST_SCANNED: u64 = 3_000_000;

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct Parameters {
    /// The keys of `netfli rates -A`. `auto` is `proto`, or `exporter` where that spares a long scan.
    by: Option<String>,
    /// What the rates are of, and the groups are ranked by. Bytes are given as bits.
    #[serde(default)]
    #[param(inline)]
    sum: Sum,
    /// How many groups are told apart: 1 to 32, by default 8.
    n: Option<usize>,
    /// About how many buckets there are at most: 1 to 1,000, by default 200. None is shorter than a second.
    buckets: Option<usize>,
    /// Whether each group has a series for in and one for out.
    in_out: Option<bool>,
    /// Whether a flow that several routers export counts once.
    once: Option<bool>,
    /// `day`, `week`, `month` or `period`: adds the rates of so much earlier.
    compare: Option<String>,
    /// Whether to add each interface's speed.
    share: Option<bool>,
    /// Only the records that pass this filter count, with their replies and in either direction.
    records: Option<String>,
}

#[derive(Serialize, ToSchema)]
pub(super) struct Graph {
    run: Run,
    /// The start of each bucket, and then the end of the last. The first and the last may be from half
    /// to one and a half times as long as the others.
    edges: Vec<u64>,
    /// The usual length of a bucket.
    bucket_ms: u64,
    /// The keys that tell the groups apart.
    keys: Vec<String>,
    /// The groups with most of the sum, and then perhaps one for all others.
    groups: Vec<GraphGroup>,
    names: Names,
}

#[derive(Serialize, ToSchema)]
struct GraphGroup {
    /// The values of its keys. Null for the group of all others.
    keys: Option<Row>,
    /// The bits per second of its interface, if that was asked for and is known.
    speed: Option<u64>,
    /// For each direction, its rate in each bucket.
    rates: Vec<Vec<f64>>,
    /// The same in the earlier time, if one was asked for.
    earlier: Option<Vec<Vec<f64>>>,
    /// For each direction, its bytes, packets or flows in all buckets.
    totals: Vec<f64>,
}

/// True rates over time. `from` and `to` are the time that is shown.
#[utoipa::path(get, path = "/api/graph", params(ScopeParameters, Parameters), responses((status = 200, description = "The rates", body = Graph), Refusal))]
pub(super) async fn graph(
    caller: Caller,
    Scoped(scope, asked): Scoped<Parameters>,
) -> Result<Json<Graph>, Problem> {
    caller.answer(move |visit| answer(visit, scope, &asked)).await
}

/// An open end is that of the flows, so that no bucket is partly empty for lack of an archive.
pub(super) fn shown_time(visit: &Visit<'_>, question: &Question) -> Result<Range<u64>, Problem> {
    match visit.searcher.time_of(question) {
        Err(query::SearchError::EmptyWindow) => Ok(0..1),
        Ok(time) => {
            let end = time.end.clamp(1, Steps::LAST_MS);
            Ok(time.start.min(end - 1)..end)
        }
        Err(error) => Err(error.into()),
    }
}

fn automatic_key(visit: &Visit<'_>, scope: &Scope, time: &Range<u64>) -> Result<Field, Problem> {
    let is_filtered = visit.searcher.is_restricted()
        || scope.question.filters.iter().any(|filter| *filter != Filter::default());
    if is_filtered {
        return Ok(Field::PROTO);
    }
    let all = Question::default().starting_from(time.start).starting_before(time.end);
    Ok(if visit.searcher.estimate(&all)?.high <= MOST_SCANNED {
        Field::PROTO
    } else {
        Field::EXPORTER
    })
}

fn answer(visit: &Visit<'_>, scope: Scope, asked: &Parameters) -> Result<Graph, Problem> {
    let keep = within("n", asked.n.unwrap_or(8), 1..=32)?;
    let buckets = within("buckets", asked.buckets.unwrap_or(200), 1..=1000)?;
    let time = shown_time(visit, &scope.question)?;
    let length = Steps::covering(time.start, time.end - 1, buckets, scope.zone.clone()).length();
    let length = length.max(Duration::from_secs(1));
    let by = match asked.by.as_deref() {
        Some("auto") => Some(automatic_key(visit, &scope, &time)?.to_string()),
        by => by.map(str::to_owned),
    };

    let mut options = RateOptions::default();
    options.keys = word::<RateKeys>("by", &by)?.unwrap_or_default();
    if asked.share == Some(true) {
        options.keys =
            options.keys.with_speed().map_err(|error| Problem::parameter("share", error))?;
    }
    options.every = Every::Length(length);
    options.compare = word("compare", &asked.compare)?;
    options.in_and_out = asked.in_out == Some(true);
    options.once = asked.once == Some(true);
    options.zone = scope.zone.clone();
    options.records = scope.records(&asked.records)?;
    options.ranked_by = [Field::BYTES, Field::PACKETS, Field::FLOWS][asked.sum as usize];
    let searcher = &visit.searcher;
    let question =
        scope.question.clone().starting_from(time.start).starting_before(time.end).limit(keep);
    let rates = searcher.rates(&question, &options)?;

    let [every, keep] = [format!("{}s", length.as_secs()), keep.to_string()];
    let order = options.ranked_by.to_string();
    let mut flags = vec!["--every", &every, "-n", &keep, "-O", &order, "-o", "csv"];
    flags.extend(asked.records.iter().flat_map(|records| ["--records", records]));
    flags.extend(by.iter().flat_map(|by| ["-A", by]));
    flags.extend(asked.compare.iter().flat_map(|earlier| ["--compare", earlier]));
    let switches = [("--in-out", asked.in_out), ("--once", asked.once), ("--share", asked.share)];
    flags.extend(switches.iter().filter(|(_, is_on)| *is_on == Some(true)).map(|(flag, _)| flag));
    let flows: u128 = (0..rates.groups()).map(|group| rates.totals(group, 0)[2]).sum();
    let run = visit.run_over("rates", &flags, &scope, &time, flows.try_into().unwrap_or(u64::MAX));

    let mut names = Names::default();
    for (field, value) in (0..rates.groups()).filter_map(|group| rates.key_values(group)).flatten()
    {
        value.map_or(Ok(()), |value| names.add(searcher, field, value))?;
    }
    let keys: Vec<String> = rates
        .key_names()
        .take(rates.key_names().count() - usize::from(asked.share == Some(true)))
        .map(str::to_owned)
        .collect();
    let drawn = drawn_buckets(&rates, length);
    Ok(Graph {
        run,
        edges: drawn
            .iter()
            .map(|span| rates.bucket_ms(span.start).start)
            .chain([time.end])
            .collect(),
        bucket_ms: length.as_millis() as u64,
        groups: (0..rates.groups())
            .map(|group| group_of(&rates, &drawn, &keys, group, asked.sum as usize))
            .collect(),
        keys,
        names,
    })
}

fn length_ms(rates: &Rates, bucket: usize) -> u64 {
    let Range { start, end } = rates.bucket_ms(bucket);
    end - start
}

/// The buckets of the rates that make up each bucket of the graph. One that the range cuts to less than
/// half joins its neighbour, since a flow without a duration would give a sliver any rate at all.
fn drawn_buckets(rates: &Rates, length: Duration) -> Vec<Range<usize>> {
    let count = rates.buckets();
    let is_sliver = |bucket| u128::from(length_ms(rates, bucket)) * 2 < length.as_millis();
    let joins_previous =
        |bucket| bucket == 1 && is_sliver(0) || bucket == count - 1 && is_sliver(bucket);
    let inner = (1..count).filter(|&bucket| !joins_previous(bucket));
    let edges = Vec::from_iter([0].into_iter().chain(inner).chain([count]));
    edges.windows(2).map(|pair| pair[0]..pair[1]).collect()
}

/// `measure` is the place of the sum among bytes, packets and flows.
fn group_of(
    rates: &Rates,
    drawn: &[Range<usize>],
    names: &[String],
    group: usize,
    measure: usize,
) -> GraphGroup {
    let series = |rate: &dyn Fn(usize, usize) -> Option<[f64; 3]>| {
        let mean = |direction, span: Range<usize>| {
            let whole: u64 = span.clone().map(|bucket| length_ms(rates, bucket)).sum();
            let share = |bucket| length_ms(rates, bucket) as f64 / whole as f64;
            span.map(|bucket| Some(rate(direction, bucket)?[measure] * share(bucket)))
                .sum::<Option<f64>>()
        };
        let of_direction =
            |direction| drawn.iter().map(|span| mean(direction, span.clone())).collect();
        (0..rates.directions()).map(of_direction).collect::<Option<Vec<Vec<f64>>>>()
    };
    let row = |values: Vec<(Field, Option<_>)>| {
        Row::new(
            names
                .iter()
                .zip(values)
                .filter_map(|(name, (field, value))| Some((name.clone(), field.kind(), value?))),
        )
    };
    GraphGroup {
        keys: rates.key_values(group).map(row),
        speed: rates.speed(group),
        rates: series(&|direction, bucket| Some(rates.rates(group, direction, bucket)))
            .unwrap_or_default(),
        earlier: series(&|direction, bucket| rates.earlier_rates(group, direction, bucket)),
        totals: (0..rates.directions())
            .map(|direction| rates.totals(group, direction)[measure] as f64)
            .collect(),
    }
}
