//! Measures netfli's parts on your own flows or on synthetic traffic.

mod commands;

use std::io;
use std::process::ExitCode;

use clap::Parser;

/// The same as in the `netfli` binary.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    let command = commands::Command::parse();
    if cfg!(debug_assertions) {
        eprintln!("warning: this is a debug build; for speeds that mean something, use --release");
    }
    bench_harness::exit_code(command.run(&mut io::stdout()))
}
