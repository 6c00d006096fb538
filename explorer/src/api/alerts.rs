//! `/api/alerts`.

use axum::Json;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use watch::{Alert, AlertStore};

use super::parameters::{self, Plain};
use super::visit::Visit;
use super::{Caller, MOST_ROWS, Refusal};
use crate::problem::Problem;

/// A bounded user's alerts are looked for among so many of the latest.
const MOST_EXAMINED: usize = 2000;

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct Parameters {
    /// Only alerts that are open, or that end after this time, in milliseconds since 1970.
    from: Option<u64>,
    /// Only alerts that start before this time.
    to: Option<u64>,
    /// The most alerts. The default is 200.
    n: Option<usize>,
}

#[derive(Serialize, ToSchema)]
pub(super) struct AlertList {
    /// The objects of `netfli watch -o json`: the open alerts, and then the others, the latest first.
    #[schema(value_type = Vec<Object>)]
    alerts: Vec<serde_json::Value>,
    /// Whether there are more than these.
    is_cut: bool,
    /// When a watcher last saved its state, which a running one does every minute.
    watched_ms: Option<u64>,
    /// What was wrong with that watcher, or is wrong with the files of the alerts.
    problems: Vec<String>,
}

/// The alerts that `netfli watch` or `netfli collect --rules` has raised.
#[utoipa::path(get, path = "/api/alerts", params(Parameters), responses((status = 200, description = "The alerts", body = AlertList), Refusal))]
pub(super) async fn alerts(
    caller: Caller,
    Plain(asked): Plain<Parameters>,
) -> Result<Json<AlertList>, Problem> {
    let most = parameters::rows(asked.n.unwrap_or(200), MOST_ROWS)?;
    let time = asked.from.unwrap_or(0)..asked.to.unwrap_or(u64::MAX);
    let work = move |visit: &Visit<'_>| {
        // A bounded user's alerts are few among those of others, and the watcher's health is not shown.
        let is_bounded = visit.searcher.is_restricted();
        let mut list =
            AlertList { alerts: Vec::new(), is_cut: false, watched_ms: None, problems: Vec::new() };
        let mut alerts = Vec::new();
        for store in stores(visit) {
            let stored =
                store.alerts(time.clone(), if is_bounded { MOST_EXAMINED } else { most })?;
            alerts.extend(stored.alerts);
            if !is_bounded {
                list.is_cut |= stored.is_cut;
                list.watched_ms = list
                    .watched_ms
                    .into_iter()
                    .chain(stored.heartbeat.as_ref().map(|beat| beat.updated_ms))
                    .min();
                list.problems.extend(
                    stored
                        .heartbeat
                        .and_then(|beat| beat.problem)
                        .into_iter()
                        .chain(stored.warnings),
                );
            }
        }
        alerts.sort_by_key(|alert| std::cmp::Reverse((alert.is_open, alert.start_ms)));
        alerts.truncate(if is_bounded { MOST_EXAMINED } else { usize::MAX });
        let seen =
            alerts.into_iter().filter_map(|alert| alert.seen_through(&visit.searcher).transpose());
        let seen: Vec<Alert> = seen.take(most + 1).collect::<Result<_, _>>()?;
        list.is_cut |= seen.len() > most;
        list.alerts = seen.iter().take(most).map(Alert::to_json).collect();
        Ok(list)
    };
    caller.answer(work).await
}

fn stores(visit: &Visit<'_>) -> Vec<AlertStore> {
    match &visit.config.alerts {
        Some(store) => vec![store.clone()],
        None => visit.folders.iter().map(|folder| AlertStore::of_archive(folder)).collect(),
    }
}
