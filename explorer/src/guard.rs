//! Who may ask, and what a browser may do with the answer.

use std::net::IpAddr;
use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::request::Parts;
use axum::http::uri::Authority;
use axum::http::{HeaderValue, Method, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};

use crate::access::{Identity, Peer, client_of};
use crate::api::App;
use crate::problem::{Code, Problem};

const HEADERS: [(&str, &str); 4] = [
    (
        "content-security-policy",
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; \
         connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    ),
    ("cross-origin-resource-policy", "same-origin"),
    ("referrer-policy", "no-referrer"),
    ("x-content-type-options", "nosniff"),
];

pub(crate) async fn guard(State(app): State<Arc<App>>, request: Request, next: Next) -> Response {
    let (mut head, body) = request.into_parts();
    let mut response = match admit(&app, &mut head).await {
        Ok(()) => next.run(Request::from_parts(head, body)).await,
        Err(problem) => problem.into_response(),
    };
    let headers = response.headers_mut();
    for (name, value) in HEADERS {
        headers.insert(name, HeaderValue::from_static(value));
    }
    headers.entry(header::CACHE_CONTROL).or_insert(HeaderValue::from_static("no-store"));
    response
}

/// Routes that neither read flows nor tell of them. The page asks them at every pause in typing.
const UNRECORDED: [&str; 3] = ["/api/words", "/api/check", "/metrics"];

/// Gives a request for data the identity of its sender. Routes answer no request without one.
async fn admit(app: &App, request: &mut Parts) -> Result<(), Problem> {
    let config = &app.config;
    let path = request.uri.path();
    let changes_views =
        path == "/api/views" && matches!(request.method, Method::PUT | Method::DELETE);
    if !matches!(request.method, Method::GET | Method::HEAD) && !changes_views {
        return Err(Problem::new(Code::ReadOnly, "the server is read-only: it takes GET and HEAD"));
    }
    let peer = *request
        .extensions
        .get::<Peer>()
        .ok_or_else(|| Problem::new(Code::Failed, "the client is unknown"))?;
    let identify = || app.doorkeeper.identify(config, &request.headers, peer);
    // Load balancers and container runtimes send neither a name of ours nor a token. Where there are
    // users, such a request gets the status but not the reason.
    let identity = if path == "/health" {
        if config.users.is_some() { identify().ok() } else { Some(Identity::default()) }
    } else if is_for_data(&config.hosts, request)? {
        let identity = identify();
        if let Some(log) =
            config.audit_log.clone().filter(|_| !UNRECORDED.contains(&path) || identity.is_err())
        {
            let line = audit_line(request, client_of(config, &request.headers, peer), &identity);
            let written = tokio::task::spawn_blocking(move || log.append(&line)).await;
            if !written.is_ok_and(|outcome| {
                outcome.inspect_err(|error| (config.log)(&error.to_string())).is_ok()
            }) {
                return Err(Problem::new(Code::Failed, "the audit log cannot be written"));
            }
        }
        Some(identity?)
    } else {
        None
    };
    if let Some(identity) = identity {
        request.extensions.insert(identity);
    }
    Ok(())
}

/// A request that is refused has no query here, so that strangers cannot fill the disk with their text.
fn audit_line(request: &Parts, client: IpAddr, identity: &Result<Identity, Problem>) -> String {
    let query = request.uri.query().filter(|_| identity.is_ok()).unwrap_or_default();
    let entry = serde_json::json!({
        "time": format!("{:.3}", jiff::Timestamp::now()),
        "user": identity.as_ref().ok().and_then(|identity| identity.name.as_ref()),
        "client": client,
        "method": request.method.as_str(),
        "path": request.uri.path().chars().take(100).collect::<String>(),
        "query": serde_html_form::from_str::<Vec<(String, String)>>(query).unwrap_or_default(),
        "refused": identity.as_ref().err().map(|problem| problem.code),
    });
    format!("{entry}\n")
}

/// Whether a request asks for data, and not for the page. It fails if it may ask for neither.
fn is_for_data(hosts: &[String], request: &Parts) -> Result<bool, Problem> {
    let header = |name: &str| request.headers.get(name).and_then(|value| value.to_str().ok());
    let path = request.uri.path();
    let host = header("host").unwrap_or_default();
    if !is_ours(host, hosts) {
        let advice = "use its address, or start it with --host NAME";
        return Err(Problem::new(
            Code::Forbidden,
            format!("this server is not {host:?}; {advice}"),
        ));
    }
    // The page itself holds no data, and is what asks for the token.
    if !path.starts_with("/api/") && path != "/metrics" {
        return Ok(false);
    }
    if header("sec-fetch-site").is_some_and(|site| site != "same-origin" && site != "none") {
        return Err(Problem::new(Code::Forbidden, "another site may not ask this server"));
    }
    Ok(true)
}

/// A stranger's page can point a name of its own at this server, but not an address.
fn is_ours(host: &str, names: &[String]) -> bool {
    let Ok(authority) = host.parse::<Authority>() else { return false };
    let name = authority.host().trim_end_matches('.');
    let known = names.iter().map(String::as_str).chain(["localhost"]);
    name.trim_matches(['[', ']']).parse::<IpAddr>().is_ok()
        || known.into_iter().any(|known| known.trim_end_matches('.').eq_ignore_ascii_case(name))
}
