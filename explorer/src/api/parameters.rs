//! Reading a URL's query. A name that the route does not know is an error, since a misspelt filter
//! would otherwise pass every flow.

use std::fmt::Display;
use std::ops::RangeInclusive;

use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use query::BadWord;
use serde::de::DeserializeOwned;
use utoipa::IntoParams;

use super::scope::{Scope, ScopeParameters};
use crate::problem::{Code, Problem};

/// The parameter that every route takes.
pub(super) const SITE: &str = "site";

/// A route's parameters.
pub(super) struct Plain<T>(pub(super) T);

/// Which flows a question is about, and the route's own parameters.
pub(super) struct Scoped<T>(pub(super) Scope, pub(super) T);

impl<T: DeserializeOwned + IntoParams, S: Sync> FromRequestParts<S> for Plain<T> {
    type Rejection = Problem;

    async fn from_request_parts(request: &mut Parts, _: &S) -> Result<Plain<T>, Problem> {
        refuse_others(request, names::<T>())?;
        read(request).map(Plain)
    }
}

impl<T: DeserializeOwned + IntoParams, S: Sync> FromRequestParts<S> for Scoped<T> {
    type Rejection = Problem;

    async fn from_request_parts(request: &mut Parts, _: &S) -> Result<Scoped<T>, Problem> {
        refuse_others(request, [names::<T>(), names::<ScopeParameters>()].concat())?;
        Ok(Scoped(Scope::new(read(request)?)?, read(request)?))
    }
}

fn names<T: IntoParams>() -> Vec<String> {
    T::into_params(|| None).into_iter().map(|parameter| parameter.name).collect()
}

fn refuse_others(request: &Parts, known: Vec<String>) -> Result<(), Problem> {
    let given: Vec<(String, String)> = read(request)?;
    match given.iter().find(|(name, _)| !known.contains(name) && name != SITE) {
        Some((name, _)) => {
            Err(Problem::new(Code::BadParameter, BadWord::unknown(name, "a parameter here", known)))
        }
        None => Ok(()),
    }
}

pub(super) fn read<T: DeserializeOwned>(request: &Parts) -> Result<T, Problem> {
    let query = request.uri.query().unwrap_or_default();
    serde_path_to_error::deserialize(serde_html_form::Deserializer::from_bytes(query.as_bytes()))
        .map_err(|error| Problem::new(Code::BadParameter, error))
}

/// The value of a parameter, if it lies in a range.
pub(super) fn within<T: PartialOrd + Display>(
    name: &str,
    value: T,
    range: RangeInclusive<T>,
) -> Result<T, Problem> {
    let (least, most) = (range.start(), range.end());
    match range.contains(&value) {
        true => Ok(value),
        false => Err(Problem::parameter(name, format!("{value} is not from {least} to {most}"))),
    }
}

/// The parameter `n`: how many rows are asked for.
pub(super) fn rows(n: usize, most: usize) -> Result<usize, Problem> {
    if n > most {
        let message =
            format!("n: this answer has at most {most} rows; the command line has no limit");
        return Err(Problem::new(Code::TooManyRows, message));
    }
    within("n", n, 1..=most)
}
