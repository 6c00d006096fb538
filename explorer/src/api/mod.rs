//! The routes. The API's description is derived from the handlers and their types.

mod alerts;
mod archive;
mod bill;
mod download;
mod filter;
mod flows;
mod overview;
mod parameters;
mod probe;
mod raster;
mod rates;
mod rows;
mod scope;
mod series;
mod top;
mod trace;
mod visit;

use std::sync::Arc;

use axum::routing::get;
use axum::{Json, Router, middleware};
use query::Searcher;
use utoipa::openapi::security::{Http, HttpAuthScheme, SecurityRequirement, SecurityScheme};
use utoipa::{IntoResponses, OpenApi};
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use self::visit::Visit;
use crate::problem::Problem;
use crate::workers::{Turn, Workers};
use crate::{Config, Probe, assets, guard};

/// The most rows in an answer of JSON.
const MOST_ROWS: usize = 10_000;

pub(crate) struct App {
    pub(crate) searcher: Searcher,
    pub(crate) config: Config,
    pub(crate) workers: Workers,
}

type Shared = axum::extract::State<Arc<App>>;

impl App {
    /// Runs `work` in its turn, on the archives as they are then.
    async fn ask<T: Send + 'static>(
        self: Arc<App>,
        work: impl FnOnce(&Visit<'_>) -> Result<T, Problem> + Send + 'static,
    ) -> Result<(T, Turn), Problem> {
        let searcher = self.searcher.clone();
        let config = self.config.clone();
        self.workers.run(move |cancelled| work(&Visit::begin(searcher, &config, cancelled)?)).await
    }

    async fn answer<T: Send + 'static>(
        self: Arc<App>,
        work: impl FnOnce(&Visit<'_>) -> Result<T, Problem> + Send + 'static,
    ) -> Result<Json<T>, Problem> {
        Ok(Json(self.ask(work).await?.0))
    }
}

#[derive(OpenApi)]
#[openapi(
    info(title = "netfli", description = "Read-only questions about an archive of network flows."),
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
    /// The Host header is not a name of this server, or another site's page asks.
    #[response(status = 403)]
    Forbidden(Problem),
    /// The answer would pass the limit on rows, time or memory.
    #[response(status = 422)]
    PastLimit(Problem),
    /// Too many questions wait for their turn.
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
        .routes(routes!(raster::raster))
        .routes(routes!(trace::trace))
        .routes(routes!(archive::archive))
        .split_for_parts();
    if app.config.token.is_some() {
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
