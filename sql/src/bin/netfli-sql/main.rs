//! The `netfli-sql` command line: it reads arguments, calls the library and prints.

#[cfg(feature = "cluster")]
mod cluster;
mod csv_table;
mod failure;
mod interrupt;
mod output;
mod print;
mod session;
mod shell;
mod sync;
mod tables;

use std::process::ExitCode;

use anyhow::Result;
use clap::{Parser, Subcommand};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// DataFusion walks plans by recursion.
const STACK_BYTES: usize = 16 << 20;

const EXAMPLES: &str = "\
Examples:
  netfli-sql -r flows \"select dst_port, sum(bytes) from flows group by 1 order by 2 desc limit 10\"
  netfli-sql -r zurich -r s3://flows/oslo -o csv \"select * from flows where src_ip = '192.0.2.7'\"
  netfli-sql -r flows --tags sites.csv \"select src_tag_site, sum(bytes) from flows group by 1\"
  netfli-sql -r flows --table hosts=hosts.csv";

/// SQL on netfli's archives, on one machine or on a cluster
#[derive(Parser)]
#[command(version, args_conflicts_with_subcommands = true, arg_required_else_help = true, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Option<Command>,

    #[command(flatten)]
    session: session::Args,

    #[command(flatten)]
    output: output::Args,

    /// What to run on the table `flows` [default: a shell, or statements from standard input]
    statement: Option<String>,
}

#[derive(Subcommand)]
enum Command {
    /// Bring an archive's copy in an S3 bucket up to date
    Sync(sync::Args),
    /// Run the scheduler of a cluster
    #[cfg(feature = "cluster")]
    Scheduler(cluster::SchedulerArgs),
    /// Run an executor of a cluster
    #[cfg(feature = "cluster")]
    Executor(cluster::ExecutorArgs),
}

async fn run(cli: Cli) -> Result<()> {
    match cli.command {
        Some(Command::Sync(args)) => args.run(),
        #[cfg(feature = "cluster")]
        Some(Command::Scheduler(args)) => args.run().await,
        #[cfg(feature = "cluster")]
        Some(Command::Executor(args)) => args.run().await,
        None => shell::run(&cli.session.open().await?, &cli.output, cli.statement).await,
    }
}

fn main() -> ExitCode {
    let cli = Cli::parse();
    let runtime = tokio::runtime::Builder::new_multi_thread()
        .enable_all()
        .thread_stack_size(STACK_BYTES)
        .build();
    failure::code(runtime.map_err(Into::into).and_then(|runtime| {
        let outcome = runtime.block_on(run(cli));
        // Scans that were given up may still be waiting for a store.
        runtime.shutdown_background();
        outcome
    }))
}
