//! Rules and signatures on real archives, by a clock that the tests move.

mod exporters;
mod lists;
mod live;
mod notifications;
mod rule_files;
mod signatures;
mod site;
mod trials;
