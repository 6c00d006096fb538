//! Turning logs into segments. This is also the only recovery that is needed after a crash.

use std::sync::Arc;

use flow::Batch;

use crate::builder::SegmentBuilder;
use crate::catalog::Catalog;
use crate::manifest::{LogInfo, LogState, Manifest};
use crate::order::SortChoice;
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
        for log in Manifest::load(&**storage)?.logs.iter().filter(|log| log.state != LogState::Open)
        {
            let (manifest, pin) = pin::load(&**storage)?;
            if manifest.logs.contains(log) {
                let staged = rewrite(&catalog, log, options, &mut self.sorts, &mut sealed.damage)?;
                drop(pin);
                if catalog.exchange(&[log.id], &staged)? {
                    sealed.written.add(&staged);
                }
            }
        }
        Ok(sealed)
    }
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
    let mut builder =
        SegmentBuilder::new(catalog, plan, options.max_rows()).with_sorts(std::mem::take(sorts));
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
        storage.write(&format!("damaged-{}", log.id.name()), &bytes)?;
    }
    let staged = builder.finish()?;
    *sorts = builder.into_sorts();
    Ok(staged)
}
