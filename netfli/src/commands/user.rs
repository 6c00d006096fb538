//! `netfli user`.

use std::io::{self, Write};
use std::path::PathBuf;

use explorer::{Bound, User, UserFile};

use crate::exit::note;
use crate::print::{columns, harmless};

/// Add, remove and list the explorer's users
///
/// A server that was started with --users sees a change at its next request.
#[derive(clap::Args)]
pub(super) struct Args {
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Add a user, and print the token. Only its hash is kept
    Add {
        #[command(flatten)]
        file: File,

        /// The user's name
        name: String,

        /// Let the user see only the flows from and to this customer of the network file
        #[arg(long, value_name = "NAME", conflicts_with = "filter")]
        customer: Option<String>,

        /// Let the user see only the flows that pass this filter
        #[arg(long, value_name = "FILTER")]
        filter: Option<String>,

        /// Make no token, for a user who logs in at a proxy
        #[arg(long)]
        no_token: bool,
    },
    /// Remove a user
    Remove {
        #[command(flatten)]
        file: File,

        /// The user's name
        name: String,
    },
    /// List the users and their bounds
    List {
        #[command(flatten)]
        file: File,
    },
}

#[derive(clap::Args)]
struct File {
    /// The file of users; `add` makes it if it does not exist
    #[arg(long, value_name = "FILE")]
    users: PathBuf,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let out = &mut io::stdout().lock();
    match args.action {
        Action::Add { file, name, customer, filter, no_token } => {
            let bound = customer.map(Bound::Customer).or(filter.map(Bound::Filter));
            if let Some(token) = UserFile::at(file.users).add(&name, bound, !no_token)? {
                writeln!(out, "{token}")?;
                note(format_args!("That is the token of {name}. It cannot be shown again."));
            }
        }
        Action::Remove { file, name } => UserFile::at(file.users).remove(&name)?,
        Action::List { file } => {
            let heading = ["User", "Login", "Sees"].map(str::to_owned).to_vec();
            let users = UserFile::at(file.users).read()?;
            columns::write(
                out,
                &Vec::from_iter([heading].into_iter().chain(users.iter().map(row))),
                3,
            )?;
        }
    }
    Ok(())
}

fn row(user: &User) -> Vec<String> {
    let login = if user.has_any_token() { "token" } else { "proxy" };
    let bound = user.bound.as_ref().map(Bound::entry);
    let sees =
        bound.map_or("everything".to_owned(), |(kind, text)| format!("{kind} {}", harmless(text)));
    vec![user.name.clone(), login.to_owned(), sees]
}
