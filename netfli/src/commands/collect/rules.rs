//! Running rules beside the collector.

use std::path::Path;
use std::sync::Arc;

use colstore::Storage;
use query::Searcher;
use watch::{AlertStore, Progress, WatchOptions, WatchThread, Watcher};

use crate::exit::note;
use crate::print::alerts::notice_line;

/// The log gets a line for so many notices of one step, and a count of the others.
const MOST_LOGGED: usize = 10;

/// A faulty rule file does not keep the collector from starting. It shows in the log and in the health.
pub(super) fn start(
    rules: &Path,
    storage: Arc<dyn Storage>,
    web: &explorer::Config,
) -> anyhow::Result<WatchThread> {
    let store = web.alerts.clone().unwrap_or_else(|| AlertStore::of_archive(&storage.locate("")));
    let zone = query::local_zone();
    let mut options = WatchOptions::new(rules, store);
    options.network.clone_from(&web.network);
    options.zone = zone.clone();
    let searcher = Searcher::of_storages([storage]).with_joins(web.joins.clone());
    let report = move |Progress { lines, notices, .. }| {
        lines.iter().for_each(note);
        notices.iter().take(MOST_LOGGED).for_each(|notice| note(notice_line(notice, &zone)));
        if notices.len() > MOST_LOGGED {
            note(format_args!(
                "and {} more; `netfli watch --history` lists them",
                notices.len() - MOST_LOGGED
            ));
        }
    };
    Ok(WatchThread::start(Watcher::open(searcher, options)?, report)?)
}
