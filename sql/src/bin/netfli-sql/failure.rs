//! Errors, as they are shown.

use std::io;
use std::process::ExitCode;

use anyhow::{Error, Result};
use netfli_sql::datafusion::error::DataFusionError;
use netfli_sql::datafusion::sql::sqlparser::parser::ParserError;

use crate::interrupt::{self, Interrupted};
use crate::print::harmless;

pub(crate) fn code(outcome: Result<()>) -> ExitCode {
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) if is_closed_pipe(&error) => ExitCode::SUCCESS,
        Err(error) => {
            report(&error);
            if error.is::<Interrupted>() {
                ExitCode::from(interrupt::EXIT_CODE)
            } else {
                ExitCode::FAILURE
            }
        }
    }
}

fn is_closed_pipe(error: &Error) -> bool {
    error.downcast_ref::<io::Error>().is_some_and(|it| it.kind() == io::ErrorKind::BrokenPipe)
}

pub(crate) fn report(error: &Error) {
    let mut parts = Vec::new();
    for cause in error.chain() {
        // The text of DataFusion's errors holds that of their causes.
        if let Some(error) = cause.downcast_ref::<DataFusionError>() {
            parts.push(plainly(error));
            break;
        }
        parts.push(cause.to_string());
    }
    let lines: Vec<_> = parts.join(": ").trim_end().lines().map(harmless).collect();
    eprintln!("netfli-sql: {}", lines.join("\n"));
}

fn plainly(error: &DataFusionError) -> String {
    match error.find_root() {
        DataFusionError::SQL(error, _) => match &**error {
            ParserError::ParserError(cause) | ParserError::TokenizerError(cause) => cause.clone(),
            ParserError::RecursionLimitExceeded => "the statement is nested too deep".into(),
        },
        DataFusionError::ResourcesExhausted(cause) => {
            format!("out of memory; raise --memory: {cause}")
        }
        root => root.message().into_owned(),
    }
}
