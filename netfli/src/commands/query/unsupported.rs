//! The flags of nfdump that `netfli query` knows only in order to refuse them.

use clap::error::ErrorKind;
use clap::{Arg, ArgAction, ArgMatches, Command};

/// The letters of some flags, and what to do instead.
const FLAGS: [(&str, &str); 17] = [
    ("w", "query only prints; `netfli export` writes flows to a file or an archive"),
    ("zyjJ", "an archive chooses its own compression; see `netfli compact --cold`"),
    ("i", "flows are never changed"),
    ("K", "a query changes no addresses; see `netfli anonymise`"),
    ("v", "use `netfli verify`"),
    ("E", "use `netfli info`, or -A router,engine_id,sampling"),
    ("x", "there is no dump of extension maps and no setting to override; see `netfli fields`"),
    ("X", "there is no dump of a filter; -Z checks one"),
    ("C", "no configuration file is read; give a format as -o fmt:TAGS"),
    ("D", "host names are not looked up"),
    ("H", "Tor nodes are not looked up"),
    ("g", "use -I for sums, and -o csv or ndjson for output that programs read"),
    ("T", "`netfli nfdump` takes it"),
    ("lL", "use -P 'bytes > 1M', or `netfli nfdump`"),
    ("m", "use -O tstart"),
    ("W", "set RAYON_NUM_THREADS to limit the threads"),
    ("V", "use `netfli --version`"),
];

/// Parsing fails if one of them is given.
pub(super) struct Unsupported;

fn flags() -> impl Iterator<Item = (&'static str, &'static str)> {
    FLAGS.into_iter().flat_map(|(letters, advice)| {
        letters.matches(|_: char| true).map(move |letter| (letter, advice))
    })
}

impl clap::Args for Unsupported {
    fn augment_args(command: Command) -> Command {
        // Each takes any value or none, so that nothing else is complained of first.
        command.args(flags().map(|(letter, _)| {
            let flag = Arg::new(letter).short(letter.chars().next()).hide(true);
            flag.action(ArgAction::Append).num_args(0..=1).allow_hyphen_values(true)
        }))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Unsupported::augment_args(command)
    }
}

impl clap::FromArgMatches for Unsupported {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Unsupported, clap::Error> {
        match flags().find(|(letter, _)| matches.contains_id(letter)) {
            None => Ok(Unsupported),
            Some((letter, advice)) => Err(clap::Error::raw(
                ErrorKind::UnknownArgument,
                format!("nfdump's -{letter} is not supported: {advice}"),
            )),
        }
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Unsupported::from_arg_matches(matches).map(drop)
    }
}
