//! The files of the page, which are built in.

use axum::http::{HeaderMap, StatusCode, Uri, header};
use axum::response::{IntoResponse, Response};

use crate::problem::{Code, Problem};

struct Asset {
    name: &'static str,
    /// A digest of the bytes, as an entity tag.
    tag: &'static str,
    bytes: &'static [u8],
}

static ASSETS: &[Asset] = include!(concat!(env!("OUT_DIR"), "/assets.rs"));

pub(crate) async fn serve(uri: Uri, request: HeaderMap) -> Result<Response, Problem> {
    let name = uri.path().strip_prefix('/').filter(|it| !it.is_empty()).unwrap_or("index.html");
    let Some(asset) = ASSETS.iter().find(|asset| asset.name == name) else {
        let message = "there is no such page; /api/openapi.json lists the API";
        return Err(Problem::new(Code::NotFound, message));
    };
    let kind = match name.rsplit('.').next() {
        Some("html") => "text/html; charset=utf-8",
        Some("js") => "text/javascript; charset=utf-8",
        Some("css") => "text/css; charset=utf-8",
        Some("json") => "application/json",
        Some("svg") => "image/svg+xml",
        _ => "application/octet-stream",
    };
    let headers = [
        (header::CONTENT_TYPE, kind),
        (header::ETAG, asset.tag),
        (header::CACHE_CONTROL, "no-cache"),
    ];
    Ok(match request.get(header::IF_NONE_MATCH).is_some_and(|tag| tag == asset.tag) {
        true => (StatusCode::NOT_MODIFIED, headers).into_response(),
        false => (headers, asset.bytes).into_response(),
    })
}
