//! `/api/words` and `/api/check`: help with writing a filter. Neither reads the archive.

use std::collections::BTreeMap;

use axum::Json;
use query::Filter;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::parameters::Plain;
use super::{Refusal, scope};
use crate::problem::Problem;

#[derive(Serialize, ToSchema)]
pub(super) struct Words {
    /// What a test can start with, beside the name of a field.
    phrases: Vec<&'static str>,
    /// Those of them that may follow `src` or `dst`.
    phrases_with_ends: Vec<&'static str>,
    /// The names of protocols, by number.
    protocols: BTreeMap<u8, &'static str>,
    /// The names of ports, by number.
    services: BTreeMap<u64, &'static str>,
}

/// The words of the filter language.
#[utoipa::path(get, path = "/api/words", responses((status = 200, description = "The words", body = Words), Refusal))]
pub(super) async fn words() -> Json<Words> {
    Json(Words {
        phrases: Filter::phrases().map(|(phrase, _)| phrase).collect(),
        phrases_with_ends: Filter::phrases().filter(|it| it.1).map(|(phrase, _)| phrase).collect(),
        protocols: (0..=255).filter_map(|it| Some((it, flow::proto::name(it)?))).collect(),
        services: Filter::services().iter().rev().map(|&(name, port)| (port, name)).collect(),
    })
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct Parameters {
    /// A filter in nfdump's language.
    #[serde(default)]
    filter: String,
    /// The zone of its times. The default is UTC.
    tz: Option<String>,
}

#[derive(Serialize, ToSchema)]
pub(super) struct Verdict {
    /// Null if the filter is understood.
    mistake: Option<Mistake>,
}

#[derive(Serialize, ToSchema)]
struct Mistake {
    message: String,
    /// The characters before the word at fault, counted as Unicode code points.
    start: usize,
    /// The same up to its end. It equals `start` where something is missing.
    end: usize,
}

/// Whether a filter is understood, and where it is not.
#[utoipa::path(get, path = "/api/check", params(Parameters), responses((status = 200, description = "The verdict", body = Verdict), Refusal))]
pub(super) async fn check(Plain(asked): Plain<Parameters>) -> Result<Json<Verdict>, Problem> {
    let characters = |bytes: usize| asked.filter[..bytes].chars().count();
    let error = Filter::parse(&asked.filter, &scope::zone(asked.tz.as_deref())?).err();
    let mistake = error.map(|error| Mistake {
        message: error.problem().to_string(),
        start: characters(error.span().start),
        end: characters(error.span().end),
    });
    Ok(Json(Verdict { mistake }))
}
