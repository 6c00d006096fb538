//! `/api/words` and `/api/check`: help with writing a filter. Neither reads the archive.

use std::collections::{BTreeMap, BTreeSet};

use axum::Json;
use flow::Field;
use jiff::tz::{TimeZone, offset};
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
    /// The countries that it asks for, apart from those under `not`.
    countries: BTreeSet<String>,
    /// Whether it passes other flows in another zone.
    depends_on_zone: bool,
}

#[derive(Serialize, ToSchema)]
struct Mistake {
    message: String,
    /// The characters before the word at fault, counted as Unicode code points.
    start: usize,
    /// The same up to its end. It equals `start` where something is missing.
    end: usize,
    /// A word that may have been meant in its place.
    suggestion: Option<String>,
}

/// Whether a filter is understood, and where it is not.
#[utoipa::path(get, path = "/api/check", params(Parameters), responses((status = 200, description = "The verdict", body = Verdict), Refusal))]
pub(super) async fn check(Plain(asked): Plain<Parameters>) -> Result<Json<Verdict>, Problem> {
    let characters = |bytes: usize| asked.filter[..bytes].chars().count();
    let parse = |zone: &TimeZone| Filter::parse(&asked.filter, zone);
    Ok(Json(match parse(&scope::zone(asked.tz.as_deref())?) {
        Ok(filter) => Verdict {
            mistake: None,
            countries: [Field::SRC_COUNTRY, Field::DST_COUNTRY]
                .iter()
                .flat_map(|&field| filter.texts_of(field))
                .collect(),
            depends_on_zone: parse(&TimeZone::UTC) != parse(&TimeZone::fixed(offset(1))),
        },
        Err(error) => {
            let mistake = Mistake {
                message: error.problem().to_string(),
                start: characters(error.span().start),
                end: characters(error.span().end),
                suggestion: error.problem().suggestion().map(str::to_owned),
            };
            Verdict { mistake: Some(mistake), countries: BTreeSet::new(), depends_on_zone: false }
        }
    }))
}
