//! Why a request got no answer.

use std::fmt::Display;

use axum::Json;
use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use query::{Join, SearchError};
use serde::Serialize;
use utoipa::ToSchema;

/// The body of every answer that is not a success.
#[derive(Debug, Serialize, ToSchema)]
pub(crate) struct Problem {
    pub(crate) code: Code,
    /// What is wrong, for people.
    pub(crate) message: String,
}

/// What is wrong, for programs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Code {
    BadParameter,
    BadFilter,
    NeedsToken,
    Forbidden,
    NotFound,
    ReadOnly,
    TooManyRows,
    TooSlow,
    TooMuchMemory,
    Busy,
    TooManyLogins,
    Failed,
}

impl Problem {
    pub(crate) fn new(code: Code, message: impl Display) -> Problem {
        Problem { code, message: message.to_string() }
    }

    pub(crate) fn parameter(name: &str, message: impl Display) -> Problem {
        Problem::new(Code::BadParameter, format_args!("{name}: {message}"))
    }

    pub(crate) fn past_limit(code: Code, limit: impl Display) -> Problem {
        let advice = "narrow the filter or the time range, or ask on the command line";
        Problem::new(code, format_args!("{limit}; {advice}"))
    }
}

impl From<SearchError> for Problem {
    fn from(error: SearchError) -> Problem {
        match error {
            SearchError::OverLimit(_) => Problem::past_limit(Code::TooMuchMemory, error),
            SearchError::TooManyBuckets { .. } => Problem::past_limit(Code::TooManyRows, error),
            SearchError::Restricted => Problem::new(Code::Forbidden, error),
            SearchError::Unsupported(_) | SearchError::EmptyWindow => {
                Problem::new(Code::BadParameter, error)
            }
            SearchError::MissingField { field, .. } => {
                let cause = match field {
                    _ if field.is_extra() => "is no column of this archive",
                    _ if Join::needs_network(field) => "needs a server that has --network FILE",
                    _ if field.is_tag() => "needs a server that has it from --tags FILE",
                    _ => "needs a server that has it from -G FILE",
                };
                Problem::new(Code::BadParameter, format!("{field} {cause}"))
            }
            _ => Problem::new(Code::Failed, error),
        }
    }
}

impl From<watch::Error> for Problem {
    fn from(error: watch::Error) -> Problem {
        match error {
            watch::Error::Search(error) => error.into(),
            watch::Error::BadRules { cause, .. } => Problem::new(Code::BadParameter, cause),
            watch::Error::TooManyAlerts { .. } => Problem::new(Code::TooManyRows, error),
            _ => Problem::new(Code::Failed, error),
        }
    }
}

impl From<crate::Error> for Problem {
    fn from(error: crate::Error) -> Problem {
        Problem::new(Code::Failed, error)
    }
}

impl From<std::io::Error> for Problem {
    fn from(error: std::io::Error) -> Problem {
        Problem::new(Code::Failed, error)
    }
}

impl From<colstore::Error> for Problem {
    fn from(error: colstore::Error) -> Problem {
        Problem::new(Code::Failed, error)
    }
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        let status = match self.code {
            Code::BadParameter | Code::BadFilter => StatusCode::BAD_REQUEST,
            Code::NeedsToken => StatusCode::UNAUTHORIZED,
            Code::Forbidden => StatusCode::FORBIDDEN,
            Code::NotFound => StatusCode::NOT_FOUND,
            Code::ReadOnly => StatusCode::METHOD_NOT_ALLOWED,
            Code::TooManyRows | Code::TooSlow | Code::TooMuchMemory => {
                StatusCode::UNPROCESSABLE_ENTITY
            }
            Code::Busy | Code::TooManyLogins => StatusCode::TOO_MANY_REQUESTS,
            Code::Failed => StatusCode::INTERNAL_SERVER_ERROR,
        };
        let header = match self.code {
            Code::NeedsToken => Some((header::WWW_AUTHENTICATE, "Bearer")),
            Code::ReadOnly => Some((header::ALLOW, "GET, HEAD")),
            Code::Busy => Some((header::RETRY_AFTER, "1")),
            Code::TooManyLogins => Some((header::RETRY_AFTER, "60")),
            _ => None,
        };
        let mut response = (status, Json(self)).into_response();
        response
            .headers_mut()
            .extend(header.map(|(name, it)| (name, HeaderValue::from_static(it))));
        response
    }
}
