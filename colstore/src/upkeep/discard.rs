//! Giving up segments that are damaged or missing, when there is no backup of them.

use std::io::ErrorKind;
use std::sync::Arc;

use rayon::prelude::*;

use crate::catalog::Catalog;
use crate::{Error, Segment, SegmentInfo, Storage, pin};

/// Verifies every segment, and removes the damaged or missing ones from the archive, so that
/// queries work again. A damaged file is kept as `damaged-NAME`. Returns each removed segment with
/// its error.
///
/// Fails if a segment has any other I/O error, which may be temporary, or is of a newer format.
pub fn discard_damaged(storage: &Arc<dyn Storage>) -> Result<Vec<(SegmentInfo, Error)>, Error> {
    let catalog = Catalog::open(Arc::clone(storage))?;
    let (manifest, _pin) = pin::load(&**storage)?;
    let check = |info: SegmentInfo| {
        let error = Segment::open(&**storage, &info).and_then(|segment| segment.verify()).err()?;
        Some(match &error {
            Error::Damaged { .. } => Ok((info, error)),
            Error::Io { cause, .. } if cause.kind() == ErrorKind::NotFound => Ok((info, error)),
            _ => Err(error),
        })
    };
    let damaged: Vec<_> =
        manifest.segments.into_par_iter().filter_map(check).collect::<Result<_, _>>()?;
    for (info, error) in &damaged {
        let name = info.name();
        if matches!(error, Error::Damaged { .. }) {
            storage.rename(&name, &format!("damaged-{name}")).map_err(storage.blame(&name))?;
        }
        catalog.exchange(&[info.id], &[])?;
    }
    Ok(damaged)
}
