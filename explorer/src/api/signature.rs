//! `/api/signature`.

use axum::Json;
use query::{Filter, Steps};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use watch::{Counted, Signature, Surge};

use super::graph::shown_time;
use super::parameters::{Scoped, within};
use super::scope::ScopeParameters;
use super::visit::{Run, Visit, window_text};
use super::{Caller, Refusal};
use crate::problem::Problem;

const HOUR_MS: u64 = 3_600_000;

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct Parameters {
    /// The start of the baseline. The default is an hour before its end.
    baseline_from: Option<u64>,
    /// Its end, which is not after `from`. The default is `from`.
    baseline_to: Option<u64>,
    /// Whether traffic is weighed by bytes, not by packets.
    #[serde(default)]
    bytes: bool,
}

#[derive(Serialize, ToSchema)]
pub(super) struct Finding {
    run: Run,
    /// The object of `netfli signature -o json`, if there is a signature.
    #[schema(value_type = Option<Object>)]
    signature: Option<Signature>,
    /// Otherwise, why there is none.
    reason: Option<String>,
}

/// A filter that covers the surge between `from` and `to`, and what it would cost.
#[utoipa::path(get, path = "/api/signature", params(ScopeParameters, Parameters), responses((status = 200, description = "The signature", body = Finding), Refusal))]
pub(super) async fn signature(
    caller: Caller,
    Scoped(scope, asked): Scoped<Parameters>,
) -> Result<Json<Finding>, Problem> {
    let work = move |visit: &Visit<'_>| {
        let window = shown_time(visit, &scope.question)?;
        let end = within(
            "baseline_to",
            asked.baseline_to.unwrap_or(window.start),
            0..=window.start.min(Steps::LAST_MS),
        )?;
        let start = within(
            "baseline_from",
            asked.baseline_from.unwrap_or(end.saturating_sub(HOUR_MS)),
            0..=end,
        )?;
        let mut surge = Surge::new(
            Filter::all(scope.question.filters.iter().cloned()),
            window.clone(),
            start..end,
        );
        surge.counted = if asked.bytes { Counted::Bytes } else { Counted::Packets };
        let (signature, reason) = match Signature::find(&visit.searcher, &surge) {
            Err(reason @ (watch::Error::NoSurge | watch::Error::NoSignature)) => {
                (None, Some(reason.to_string()))
            }
            outcome => (Some(outcome?), None),
        };
        let baseline = window_text(&surge.baseline_ms);
        let flags = Vec::from_iter(
            ["--baseline", &baseline].into_iter().chain(asked.bytes.then_some("--bytes")),
        );
        Ok(Finding {
            run: visit.run_over("signature", &flags, &scope, &window, 0),
            signature,
            reason,
        })
    };
    caller.answer(work).await
}
