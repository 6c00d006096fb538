//! `/api/trial`.

use std::fmt::Write;

use axum::Json;
use query::network::quoted;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use watch::{Alert, TrialOptions};

use super::graph::shown_time;
use super::parameters::Scoped;
use super::scope::{Scope, ScopeParameters};
use super::visit::Visit;
use super::{Caller, MOST_ROWS, Refusal};
use crate::problem::Problem;

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct Parameters {
    /// The rule's condition, such as `bps > 200M`.
    when: String,
    /// Its keys, with commas between them.
    by: Option<String>,
    /// The keys whose values `distinct` counts, likewise.
    distinct: Option<String>,
    /// Its bucket. The default is `1m`.
    every: Option<String>,
    /// The rule's `for`: the shortest run that is an alert.
    hold: Option<String>,
}

#[derive(Serialize, ToSchema)]
pub(super) struct Trial {
    /// The rule, as a rule file has it. The times in its filter are in UTC.
    rule: String,
    /// The objects of `netfli watch -t -o json`, by their start.
    #[schema(value_type = Vec<Object>)]
    alerts: Vec<serde_json::Value>,
}

/// The alerts that a rule on the filter's flows would have raised between `from` and `to`.
#[utoipa::path(get, path = "/api/trial", params(ScopeParameters, Parameters), responses((status = 200, description = "The alerts", body = Trial), Refusal))]
pub(super) async fn trial(
    caller: Caller,
    Scoped(scope, asked): Scoped<Parameters>,
) -> Result<Json<Trial>, Problem> {
    let work = move |visit: &Visit<'_>| {
        let rule = rule_text(&scope, &asked);
        let mut options = TrialOptions::default();
        options.zone = scope.zone.clone();
        options.memory = options.memory.min(visit.config.memory);
        options.most_alerts = MOST_ROWS;
        let alerts = watch::try_rules(
            &visit.searcher,
            &rule.parse()?,
            shown_time(visit, &scope.question)?,
            &options,
        )?;
        Ok(Trial { rule, alerts: alerts.iter().map(Alert::to_json).collect() })
    };
    caller.answer(work).await
}

fn rule_text(scope: &Scope, asked: &Parameters) -> String {
    let filter = match &scope.filter_texts[..] {
        [] => None,
        [only] => Some(only.clone()),
        several => {
            Some(Vec::from_iter(several.iter().map(|text| format!("({text}\n)"))).join(" and "))
        }
    };
    let list =
        |keys: &String| format!("[{}]", Vec::from_iter(keys.split(',').map(quoted)).join(", "));
    let entries = [
        ("filter", filter.as_deref().map(quoted)),
        ("by", asked.by.as_ref().map(list)),
        ("distinct", asked.distinct.as_ref().map(list)),
        ("every", asked.every.as_deref().map(quoted)),
        ("when", Some(quoted(&asked.when))),
        ("for", asked.hold.as_deref().map(quoted)),
    ];
    let mut text = String::from("[[rule]]\nname = \"trial\"\n");
    for (key, value) in entries.into_iter().filter_map(|(key, value)| Some((key, value?))) {
        let _ = writeln!(text, "{key} = {value}");
    }
    text
}
