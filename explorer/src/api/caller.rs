//! The one way from a request to the flows, which applies its sender's bound.

use std::io;
use std::sync::Arc;

use axum::Json;
use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use query::Searcher;
use serde::Deserialize;

use super::parameters;
use super::visit::Visit;
use crate::Config;
use crate::access::{Doorkeeper, Identity};
use crate::problem::{Code, Problem};
use crate::workers::{Turn, Workers};

pub(crate) struct App {
    /// It is private to this file, so no route can reach it without a bound.
    searcher: Searcher,
    workers: Workers,
    pub(crate) config: Config,
    pub(crate) doorkeeper: Doorkeeper,
}

impl App {
    pub(crate) fn new(searcher: Searcher, config: Config) -> io::Result<App> {
        Ok(App {
            searcher,
            workers: Workers::new(&config)?,
            config,
            doorkeeper: Doorkeeper::default(),
        })
    }
}

/// A request that has been admitted.
pub(super) struct Caller {
    app: Arc<App>,
    identity: Identity,
    site: Option<String>,
}

#[derive(Deserialize)]
struct SiteParameter {
    site: Option<String>,
}

impl FromRequestParts<Arc<App>> for Caller {
    type Rejection = Problem;

    async fn from_request_parts(request: &mut Parts, app: &Arc<App>) -> Result<Caller, Problem> {
        let identity = request
            .extensions
            .remove()
            .ok_or_else(|| Problem::new(Code::Forbidden, "the sender is unknown"))?;
        let SiteParameter { site } = parameters::read(request)?;
        Ok(Caller { app: Arc::clone(app), identity, site })
    }
}

impl Caller {
    /// Runs `work` in its turn, on the archives as they are then.
    pub(super) async fn ask<T: Send + 'static>(
        self,
        work: impl FnOnce(&Visit<'_>) -> Result<T, Problem> + Send + 'static,
    ) -> Result<(T, Turn), Problem> {
        let Caller { app, identity, site } = self;
        let is_bounded = identity.bound.is_some();
        let searcher = app.searcher.clone();
        let config = app.config.clone();
        let visit = move |cancelled| {
            work(&Visit::begin(searcher.cancel_on(cancelled), &config, identity, site)?)
        };
        app.workers.run(visit).await.map_err(|problem| match problem.code {
            // Such a message names the archive's files, and tells of its health.
            Code::Failed if is_bounded => {
                (app.config.log)(&format!(
                    "a bounded user's request has failed: {}",
                    problem.message
                ));
                Problem::new(Code::Failed, "the server cannot answer this; its log says why")
            }
            _ => problem,
        })
    }

    pub(super) async fn answer<T: Send + 'static>(
        self,
        work: impl FnOnce(&Visit<'_>) -> Result<T, Problem> + Send + 'static,
    ) -> Result<Json<T>, Problem> {
        Ok(Json(self.ask(work).await?.0))
    }
}
