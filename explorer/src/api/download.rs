//! Large answers that are written as bytes in their turn.

use axum::body::Bytes;
use axum::http::header;
use axum::response::{IntoResponse, Response};

use super::Caller;
use super::visit::Visit;
use crate::problem::Problem;
use crate::workers::Turn;

pub(super) const CSV: &str = "text/csv; charset=utf-8";
pub(super) const JSON: &str = "application/json";

/// Keeps its turn until it is sent, so that slow readers cannot pile up large answers.
struct Download {
    bytes: Vec<u8>,
    _turn: Turn,
}

impl AsRef<[u8]> for Download {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

impl Caller {
    /// Answers with the bytes that `work` gives.
    pub(super) async fn download(
        self,
        content_type: &'static str,
        work: impl FnOnce(&Visit<'_>) -> Result<Vec<u8>, Problem> + Send + 'static,
    ) -> Result<Response, Problem> {
        let (bytes, _turn) = self.ask(work).await?;
        let body = Bytes::from_owner(Download { bytes, _turn });
        Ok(([(header::CONTENT_TYPE, content_type)], body).into_response())
    }
}
