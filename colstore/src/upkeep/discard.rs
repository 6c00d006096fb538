//! Giving up segments that are damaged or missing, when there is no backup of them.

use std::sync::Arc;

use rayon::prelude::*;

use super::{DAMAGED_PREFIX, Rewrite};
use crate::catalog::Catalog;
use crate::{Error, Segment, SegmentInfo, Storage, pin};

/// Verifies every segment, and removes the damaged or missing ones from the archive, so that
/// queries work again. A damaged file is kept as `damaged-NAME`. Returns each removed segment with
/// its error.
///
/// Fails if a segment has any other I/O error, which may be temporary, or is of a newer format.
pub fn discard_damaged(storage: &Arc<dyn Storage>) -> Result<Vec<(SegmentInfo, Error)>, Error> {
    let catalog = Catalog::open_whole(storage)?;
    let (manifest, _pin) = pin::load(&**storage)?;
    let check = |info: &SegmentInfo| {
        let error = Segment::open(&**storage, info).and_then(|segment| segment.verify()).err()?;
        Some(if error.is_loss() { Ok((info.clone(), error)) } else { Err(error) })
    };
    let mut damaged = Vec::new();
    for partition in &manifest.partitions {
        let segments = partition.segments(&**storage)?;
        damaged.extend(segments.par_iter().filter_map(check).collect::<Result<Vec<_>, _>>()?);
    }
    for (info, error) in &damaged {
        let old = std::slice::from_ref(info);
        // Its inputs stay known if they can be read. But it does not count as replacing any file, so
        // that `repair` can adopt a sound copy of it, or of what it replaced.
        let inputs = Rewrite::lineage_of(&catalog, old).unwrap_or_default().inputs;
        let mut lineage = catalog.new_lineage();
        lineage.inputs = inputs;
        let name = info.name();
        if matches!(error, Error::Damaged { .. }) {
            storage
                .rename(&name, &format!("{DAMAGED_PREFIX}{name}"))
                .map_err(storage.blame(&name))?;
        }
        Rewrite { segments: Vec::new(), lineage }.commit(&catalog, old)?;
    }
    Ok(damaged)
}
