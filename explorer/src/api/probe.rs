//! A collector's pages for scrapers and probes. They take no turn, so they answer under any load.

use std::sync::Arc;

use axum::Router;
use axum::extract::State;
use axum::http::{StatusCode, header};
use axum::response::IntoResponse;
use axum::routing::get;

use crate::Probe;

pub(super) fn routes(probe: Arc<dyn Probe>) -> Router {
    Router::new().route("/metrics", get(metrics)).route("/health", get(health)).with_state(probe)
}

async fn metrics(State(probe): State<Arc<dyn Probe>>) -> impl IntoResponse {
    ([(header::CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], probe.metrics())
}

async fn health(State(probe): State<Arc<dyn Probe>>) -> (StatusCode, String) {
    match probe.problem() {
        None => (StatusCode::OK, "ok\n".to_owned()),
        Some(problem) => (StatusCode::SERVICE_UNAVAILABLE, problem + "\n"),
    }
}
