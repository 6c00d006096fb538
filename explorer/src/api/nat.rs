//! `/api/nat`.

use std::net::IpAddr;

use axum::Json;
use query::{NatAnswer, Question, Steps};
use serde::Deserialize;
use utoipa::{IntoParams, ToSchema};

use super::parameters::{Plain, within};
use super::visit::Visit;
use super::{Caller, Refusal, scope};
use crate::problem::Problem;

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct Parameters {
    /// The public address.
    #[param(value_type = String)]
    address: IpAddr,
    /// The public port.
    port: u16,
    /// The time, in milliseconds since 1970.
    at: u64,
    /// The protocol, such as `tcp`, if the NAT gives each its own ports.
    proto: Option<String>,
    /// The zone of the times in `doubts`. The default is UTC.
    tz: Option<String>,
}

#[derive(ToSchema)]
#[expect(dead_code, reason = "it only describes what `NatAnswer` writes")]
struct NatBody {
    /// `held`, `nobody` or `uncertain`.
    verdict: String,
    /// Why it is uncertain.
    doubts: Vec<String>,
    /// Each has a `subscriber`, a `name`, `from_ms`, `until_ms`, a `block` of ports and its `records`.
    #[schema(value_type = Vec<Object>)]
    holdings: (),
}

/// Who held a public address and port at some time, as `netfli nat -o json` tells it.
#[utoipa::path(get, path = "/api/nat", params(Parameters), responses((status = 200, description = "The holder", body = NatBody), Refusal))]
pub(super) async fn nat(
    caller: Caller,
    Plain(asked): Plain<Parameters>,
) -> Result<Json<serde_json::Value>, Problem> {
    let zone = scope::zone(asked.tz.as_deref())?;
    let at_ms = within("at", asked.at, 0..=Steps::LAST_MS)?;
    let protocol = asked.proto.as_deref().map(NatAnswer::filter_of_protocol).transpose();
    let mut question = Question::default();
    question
        .filters
        .extend(protocol.map_err(|error| Problem::parameter("proto", error.problem()))?);
    let work = move |visit: &Visit<'_>| {
        Ok(visit
            .searcher
            .nat(&question, asked.address.to_canonical(), asked.port, at_ms)?
            .to_json(&zone))
    };
    caller.answer(work).await
}
