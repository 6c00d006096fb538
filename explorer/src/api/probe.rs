//! A collector's pages for scrapers and probes. They take no turn, so they answer under any load.

use std::sync::Arc;

use axum::extract::State;
use axum::http::{StatusCode, header};
use axum::response::IntoResponse;
use axum::routing::get;
use axum::{Extension, Router};
use query::SearchError;

use crate::Probe;
use crate::access::Identity;
use crate::problem::Problem;

pub(super) fn routes(probe: Arc<dyn Probe>) -> Router {
    Router::new().route("/metrics", get(metrics)).route("/health", get(health)).with_state(probe)
}

type Sender = Option<Extension<Identity>>;

fn sees_everything(sender: &Sender) -> bool {
    sender.as_ref().is_some_and(|identity| identity.bound.is_none())
}

async fn metrics(
    State(probe): State<Arc<dyn Probe>>,
    sender: Sender,
) -> Result<impl IntoResponse, Problem> {
    if !sees_everything(&sender) {
        return Err(SearchError::Restricted.into());
    }
    Ok(([(header::CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], probe.metrics()))
}

async fn health(State(probe): State<Arc<dyn Probe>>, sender: Sender) -> (StatusCode, String) {
    match probe.problem() {
        None => (StatusCode::OK, "ok\n".to_owned()),
        Some(problem) if sees_everything(&sender) => {
            (StatusCode::SERVICE_UNAVAILABLE, problem + "\n")
        }
        Some(_) => (StatusCode::SERVICE_UNAVAILABLE, "not ok\n".to_owned()),
    }
}
