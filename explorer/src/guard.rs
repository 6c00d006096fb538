//! Who may ask, and what a browser may do with the answer.

use std::net::IpAddr;
use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::uri::Authority;
use axum::http::{HeaderValue, Method, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};

use crate::Config;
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
    let mut response = match check(&app.config, &request) {
        Ok(()) => next.run(request).await,
        Err(problem) => problem.into_response(),
    };
    let headers = response.headers_mut();
    for (name, value) in HEADERS {
        headers.insert(name, HeaderValue::from_static(value));
    }
    headers.entry(header::CACHE_CONTROL).or_insert(HeaderValue::from_static("no-store"));
    response
}

fn check(config: &Config, request: &Request) -> Result<(), Problem> {
    let header = |name: &str| request.headers().get(name).and_then(|value| value.to_str().ok());
    let path = request.uri().path();
    if !matches!(*request.method(), Method::GET | Method::HEAD) {
        return Err(Problem::new(Code::ReadOnly, "the server is read-only: it takes GET and HEAD"));
    }
    // Load balancers and container runtimes send neither a name of ours nor a token.
    if path == "/health" {
        return Ok(());
    }
    let host = header("host").unwrap_or_default();
    if !is_ours(host, &config.hosts) {
        let advice = "use its address, or start it with --host NAME";
        return Err(Problem::new(
            Code::Forbidden,
            format!("this server is not {host:?}; {advice}"),
        ));
    }
    // The page itself holds no data, and is what asks for the token.
    if !path.starts_with("/api/") && path != "/metrics" {
        return Ok(());
    }
    if header("sec-fetch-site").is_some_and(|site| site != "same-origin" && site != "none") {
        return Err(Problem::new(Code::Forbidden, "another site may not ask this server"));
    }
    let bearer = header("authorization").and_then(|value| value.split_once(' '));
    let offered = bearer.filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"));
    match &config.token {
        Some(token) if !offered.is_some_and(|(_, offered)| token.matches(offered.trim())) => {
            let message = "this server needs its token, in the header Authorization: Bearer TOKEN";
            Err(Problem::new(Code::NeedsToken, message))
        }
        _ => Ok(()),
    }
}

/// A stranger's page can point a name of its own at this server, but not an address.
fn is_ours(host: &str, names: &[String]) -> bool {
    let Ok(authority) = host.parse::<Authority>() else { return false };
    let name = authority.host().trim_end_matches('.');
    let known = names.iter().map(String::as_str).chain(["localhost"]);
    name.trim_matches(['[', ']']).parse::<IpAddr>().is_ok()
        || known.into_iter().any(|known| known.trim_end_matches('.').eq_ignore_ascii_case(name))
}
