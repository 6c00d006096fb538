//! Where statements come from: the command line, a pipe or a person.

use std::io::{self, IsTerminal, Read};

use anyhow::{Context, Result, ensure};
use netfli_sql::datafusion::sql::parser::DFParser;
use netfli_sql::datafusion::sql::sqlparser::dialect::GenericDialect;
use netfli_sql::datafusion::sql::sqlparser::tokenizer::{Token, Tokenizer};
use rustyline::DefaultEditor;
use rustyline::error::ReadlineError;

use crate::interrupt::Interrupts;
use crate::session::Session;
use crate::{failure, output};

const MAX_SCRIPT_BYTES: usize = 16 << 20;

const HELP: &str = "End a statement with a semicolon. `describe flows;` lists the columns, \
    Ctrl-C stops a statement, and `quit` leaves.";

pub(crate) async fn run(
    session: &Session,
    output: &output::Args,
    statement: Option<String>,
) -> Result<()> {
    let script = match statement {
        Some(statement) => statement,
        None if io::stdin().is_terminal() => return converse(session, output).await,
        None => read_script().context("standard input")?,
    };
    run_script(session, output, &*Interrupts::listen()?, &script).await
}

fn read_script() -> Result<String> {
    let mut bytes = Vec::new();
    io::stdin().take(MAX_SCRIPT_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    ensure!(bytes.len() <= MAX_SCRIPT_BYTES, "it has more than {} MiB", MAX_SCRIPT_BYTES >> 20);
    Ok(flow::delimited::decode(&bytes).into_owned())
}

async fn run_script(
    session: &Session,
    output: &output::Args,
    interrupts: &Interrupts,
    script: &str,
) -> Result<()> {
    let statements = DFParser::parse_sql(script)?;
    ensure!(!statements.is_empty(), "there is no statement");
    let mut printer = output.printer()?;
    for statement in statements {
        let print = async { printer.print(session.plan(statement).await?).await };
        let outcome = interrupts.guard(print).await;
        session.release()?;
        outcome.inspect_err(|_| printer.break_off())?;
    }
    printer.finish()
}

async fn converse(session: &Session, output: &output::Args) -> Result<()> {
    ensure!(!output.is_file(), "-w needs a statement");
    session.snapshot()?;
    let interrupts = Interrupts::listen()?;
    eprintln!("{HELP}");
    let (mut editor, mut script) = (DefaultEditor::new()?, String::new());
    loop {
        let line = match editor.readline(if script.is_empty() { "sql> " } else { "  -> " }) {
            Ok(line) => line,
            Err(ReadlineError::Interrupted) => {
                script.clear();
                continue;
            }
            Err(ReadlineError::Eof) => return Ok(()),
            Err(error) => return Err(error.into()),
        };
        match line.trim().trim_end_matches(';').to_lowercase().as_str() {
            "" if script.is_empty() => {}
            "quit" | "exit" | "\\q" if script.is_empty() => return Ok(()),
            "help" | "\\?" if script.is_empty() => eprintln!("{HELP}"),
            _ => script += &(line + "\n"),
        }
        if is_complete(&script) {
            editor.add_history_entry(script.trim_end())?;
            if let Err(error) =
                run_script(session, output, &interrupts, &std::mem::take(&mut script)).await
            {
                failure::report(&error);
            }
        }
    }
}

/// Whether it ends in a semicolon that is in no string and no comment.
fn is_complete(script: &str) -> bool {
    let tokens = Tokenizer::new(&GenericDialect, script).tokenize().unwrap_or_default();
    tokens.iter().rfind(|token| !matches!(token, Token::Whitespace(_))) == Some(&Token::SemiColon)
}
