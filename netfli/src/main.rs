//! The `netfli` command line: it reads arguments, calls the libraries and prints.

mod allocator;
mod assuming;
#[allow(rustdoc::broken_intra_doc_links, reason = "its comments are help text, not Markdown")]
mod commands;
mod endpoint;
mod exit;
mod inputs;
mod metering;
mod print;
mod process;
mod reading;

use std::ffi::OsString;
use std::path::Path;
use std::process::ExitCode;

fn main() -> ExitCode {
    let mut arguments: Vec<OsString> = std::env::args_os().collect();
    if arguments.first().is_some_and(|program| Path::new(program).ends_with("nfdump")) {
        arguments.insert(1, "nfdump".into());
    }
    let cli = commands::Cli::of_arguments(arguments);
    allocator::allow_huge_pages();
    exit::code(cli.run())
}
