//! The routes. The API's description is derived from the handlers and their types.

mod alerts;
mod archive;
mod bill;
mod caller;
mod download;
mod filter;
mod flows;
mod graph;
mod names;
mod nat;
mod overview;
mod parameters;
mod probe;
mod raster;
mod rates;
mod rows;
mod scope;
mod series;
mod signature;
mod top;
mod trace;
mod trial;
mod views;
mod visit;

use std::sync::Arc;

use axum::routing::get;
use axum::{Json, Router, middleware};
use utoipa::openapi::path::{ParameterBuilder, ParameterIn};
use utoipa::openapi::security::{Http, HttpAuthScheme, SecurityRequirement, SecurityScheme};
use utoipa::{IntoResponses, OpenApi, PartialSchema};
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

pub(crate) use self::caller::App;
use self::caller::Caller;
use crate::problem::Problem;
use crate::{Probe, assets, guard};

/// The most rows in an answer of JSON.
const MOST_ROWS: usize = 10_000;

#[derive(OpenApi)]
#[openapi(
    info(title = "netfli", description = "Questions about an archive of network flows."),
    components(schemas(Problem))
)]
struct Description;

#[derive(IntoResponses)]
#[expect(dead_code, reason = "it only describes what `Problem` answers")]
enum Refusal {
    /// A parameter or a filter cannot be understood.
    #[response(status = 400)]
    Bad(Problem),
    /// The token is missing or wrong.
    #[response(status = 401)]
    Unauthorized(Problem),
    /// The Host header is not a name of this server, another site's page asks, or the user's bound forbids it.
    #[response(status = 403)]
    Forbidden(Problem),
    /// The answer would pass the limit on rows, time or memory.
    #[response(status = 422)]
    PastLimit(Problem),
    /// Too many questions wait for their turn, or too many logins have failed.
    #[response(status = 429)]
    Busy(Problem),
    /// The archive cannot be read.
    #[response(status = 500)]
    Failed(Problem),
}

pub(crate) fn routes(app: App, probe: Option<Arc<dyn Probe>>) -> Router {
    let (api, mut description) = OpenApiRouter::with_openapi(Description::openapi())
        .routes(routes!(overview::overview))
        .routes(routes!(filter::words))
        .routes(routes!(filter::check))
        .routes(routes!(series::series))
        .routes(routes!(top::top))
        .routes(routes!(flows::flows))
        .routes(routes!(flows::download))
        .routes(routes!(flows::arrow))
        .routes(routes!(rates::rates))
        .routes(routes!(rates::rates_csv))
        .routes(routes!(bill::bill))
        .routes(routes!(bill::bill_csv))
        .routes(routes!(alerts::alerts))
        .routes(routes!(graph::graph))
        .routes(routes!(signature::signature))
        .routes(routes!(trial::trial))
        .routes(routes!(nat::nat))
        .routes(routes!(views::list, views::save, views::remove))
        .routes(routes!(trace::trace_csv))
        .routes(routes!(raster::raster))
        .routes(routes!(trace::trace))
        .routes(routes!(archive::archive))
        .split_for_parts();
    let site = ParameterBuilder::new()
        .name(parameters::SITE)
        .parameter_in(ParameterIn::Query)
        .description(Some("One of the `sites` of /api/overview. The default is all archives."))
        .schema(Some(String::schema()))
        .build();
    for operation in description.paths.paths.values_mut().filter_map(|path| path.get.as_mut()) {
        operation.parameters.get_or_insert_default().push(site.clone().into());
    }
    if app.config.token.is_some() || app.config.users.is_some() {
        let bearer = SecurityScheme::Http(Http::new(HttpAuthScheme::Bearer));
        description.components.get_or_insert_default().add_security_scheme("token", bearer);
        description.security = Some(vec![SecurityRequirement::new("token", [""; 0])]);
    }
    let (probes, app) = (probe.map(probe::routes), Arc::new(app));
    api.route("/api/openapi.json", get(Json(description)))
        .with_state(Arc::clone(&app))
        .merge(probes.unwrap_or_default())
        .fallback(assets::serve)
        .layer(middleware::from_fn_with_state(app, guard::guard))
}
