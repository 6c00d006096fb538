//! How the harness's programs end.

use std::io::{self, ErrorKind};
use std::process::ExitCode;

/// Prints the error, if there is one. A closed pipe is none.
pub fn exit_code(outcome: anyhow::Result<()>) -> ExitCode {
    let closed_pipe = |error: &io::Error| error.kind() == ErrorKind::BrokenPipe;
    match outcome {
        Err(error) if !error.downcast_ref().is_some_and(closed_pipe) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
        _ => ExitCode::SUCCESS,
    }
}
