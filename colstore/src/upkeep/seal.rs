//! Turning logs into segments. This is also the only recovery that is needed after a crash.

use std::sync::Arc;
use std::time::{Duration, Instant};

use flow::Batch;

use super::DAMAGED_PREFIX;
use crate::builder::SegmentBuilder;
use crate::catalog::{Catalog, abandon_dead_logs};
use crate::manifest::{LogInfo, LogState, Manifest};
use crate::order::SortChoice;
use crate::segment::Lineage;
use crate::{Error, Options, Order, Segment, SegmentInfo, Storage, Written, log, pin};

/// What [`seal`] did.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Sealed {
    /// The new segments.
    pub written: Written,
    /// The errors of records that could not be read. The rest of such a log was sealed, and a copy
    /// of the log is kept as `damaged-NAME`.
    pub damage: Vec<Error>,
}

/// Turns each log that is closed, or whose collector is gone, into segments.
///
/// [`Order::Olsh`] is quick, and suits segments that compaction will merge and sort later. A log
/// that fills more than half a segment needs no merging, so it is sorted now, and written only once.
pub fn seal(storage: &Arc<dyn Storage>, options: Options) -> Result<Sealed, Error> {
    Sealer::default().seal(storage, options)
}

/// Seals one log after another. It remembers which sort suits the traffic, and so need not try all
/// of them on each log.
#[derive(Default)]
pub struct Sealer {
    sorts: SortChoice,
}

impl Sealer {
    /// The same as [`seal`].
    pub fn seal(&mut self, storage: &Arc<dyn Storage>, options: Options) -> Result<Sealed, Error> {
        let mut sealed = Sealed::default();
        let catalog = Arc::new(Catalog::open(Arc::clone(storage))?);
        for listed in Manifest::load(&**storage)?.logs {
            let (manifest, pin) = pin::load(&**storage)?;
            let is_due = |log: &&LogInfo| log.id == listed.id && log.state != LogState::Open;
            if let Some(log) = manifest.logs.iter().find(is_due) {
                let staged = rewrite(&catalog, log, options, &mut self.sorts, &mut sealed.damage)?;
                drop(pin);
                let is_committed = catalog.update(|change| {
                    let logs = &mut change.manifest.logs;
                    let Some(at) = logs.iter().position(|other| other == log) else {
                        return Ok(false);
                    };
                    logs.remove(at);
                    change.add_segments(&staged).map(|()| true)
                })?;
                if is_committed {
                    sealed.written.add(&staged);
                }
            }
        }
        Ok(sealed)
    }
}

/// Seals all flows that have been logged so far. A running collector is asked to close its log.
pub(super) fn seal_all(catalog: &Catalog) -> Result<Sealed, Error> {
    const PATIENCE: Duration = Duration::from_secs(30);
    let storage = &catalog.storage;
    let open_logs = || -> Result<Vec<LogInfo>, Error> {
        catalog.update(|change| abandon_dead_logs(&**storage, &mut change.manifest))?;
        let logs = Manifest::load(&**storage)?.logs;
        Ok(logs.into_iter().filter(|log| log.state == LogState::Open).collect())
    };
    let awaited = open_logs()?;
    let began = Instant::now();
    while open_logs()?.iter().any(|log| awaited.contains(log)) {
        if began.elapsed() > PATIENCE {
            return Err(
                storage.refuse("the collector does not close its log; stop it, and try again")
            );
        }
        storage.create(log::ROTATE_REQUEST).map_err(storage.blame(log::ROTATE_REQUEST))?;
        std::thread::sleep(Duration::from_millis(50));
    }
    if !awaited.is_empty() {
        storage.delete(log::ROTATE_REQUEST)?;
    }
    seal(storage, Options::default())
}

fn rewrite(
    catalog: &Arc<Catalog>,
    log: &LogInfo,
    options: Options,
    sorts: &mut SortChoice,
    damage: &mut Vec<Error>,
) -> Result<Vec<SegmentInfo>, Error> {
    let storage = &*catalog.storage;
    let known_damage = damage.len();
    let contents = log::read(storage, log)?;
    damage.extend(contents.damage);
    let mut plan = options.plan(0);
    let rows: usize = contents.records.iter().map(SegmentInfo::rows).sum();
    if plan.order == Order::Olsh && rows > options.max_rows() / 2 {
        plan.order = Order::Auto;
    }
    let mut lineage = catalog.new_lineage();
    lineage.replace(log.id, Lineage::default());
    let builder = SegmentBuilder::new(catalog, plan, options.max_rows(), lineage);
    let mut builder = builder.with_sorts(std::mem::take(sorts));
    for record in &contents.records {
        let read = |segment: Segment| segment.batches().collect::<Result<Vec<Batch>, _>>();
        match Segment::open(storage, record).and_then(read) {
            Ok(blocks) => {
                blocks.iter().try_for_each(|block| builder.push(block, record.added_ms))?
            }
            Err(error @ Error::Damaged { .. }) => damage.push(error),
            Err(error) => return Err(error),
        }
    }
    if damage.len() > known_damage
        && let Ok(bytes) = storage.read(&log.id.name())
    {
        storage.write(&format!("{DAMAGED_PREFIX}{}", log.id.name()), &bytes)?;
    }
    let staged = builder.finish()?;
    *sorts = builder.into_sorts();
    Ok(staged)
}
