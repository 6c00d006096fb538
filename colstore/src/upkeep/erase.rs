//! Removing chosen flows for good.

use std::path::PathBuf;
use std::sync::Arc;

use flow::{Batch, RowSet};

use super::seal::seal_all;
use super::{DAMAGED_PREFIX, REPLACED_PREFIX, Rewrite, rewrite_segments};
use crate::catalog::Catalog;
use crate::file_id::FileKind;
use crate::manifest::Manifest;
use crate::{Error, Partition, Snapshot, Storage};

/// What [`erase`] did.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Erased {
    /// The flows that were removed.
    pub flows: u64,
    /// The segments that were rewritten or removed.
    pub segments: u64,
    /// The damage that sealing met; see [`Sealed::damage`](crate::Sealed::damage).
    pub damage: Vec<Error>,
}

/// Removes flows from the segments and the logs. Their inputs stay known, so that an
/// [`Ingest`](crate::Ingest) does not add them again.
///
/// `has_any` says whether a part of the archive has flows to remove, and `select` finds those in a
/// block. Each segment is replaced in a commit of its own, so a run that fails can be repeated.
pub fn erase<E: From<Error>>(
    storage: &Arc<dyn Storage>,
    has_any: impl Fn(Snapshot) -> Result<bool, E>,
    mut select: impl FnMut(&Batch) -> Result<RowSet, E>,
) -> Result<Erased, E> {
    let catalog = Catalog::open_whole(storage)?;
    let has_any_in = |part: Partition| has_any(Snapshot::unpinned(Arc::clone(storage), vec![part]));
    let mut erased = Erased::default();
    let snapshot = Snapshot::take(Arc::clone(storage))?;
    let logged = snapshot.partitions().iter().find(|partition| partition.is_logged());
    let is_in_logs = logged.cloned().map(has_any_in).transpose()? == Some(true);
    drop(snapshot);
    if is_in_logs {
        erased.damage = seal_all(&catalog)?.damage;
    }
    rewrite_segments(
        &catalog,
        // After an error the segments are tried one by one, and the error is met again there.
        |partition| has_any_in(partition.clone()).unwrap_or(true),
        |info| {
            let others = |flows: Batch| {
                let mut rows = RowSet::all(flows.rows());
                rows.subtract(&select(&flows)?);
                Ok::<_, E>(flows.gather(&rows.to_vec()))
            };
            let is_hit = has_any_in(Partition::of_segments(vec![info.clone()]))?;
            is_hit.then(|| Rewrite::filtered(&catalog, info, others)).transpose()
        },
        |old, new| {
            erased.flows += old.rows() as u64 - new.rows();
            erased.segments += 1;
            true
        },
    )?;
    Ok(erased)
}

/// Files that are no longer part of an archive, but may still hold flows that were erased or
/// anonymised.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Leftovers {
    /// Replaced files that a running query still reads. The first writer after it removes them.
    pub in_use: Vec<PathBuf>,
    /// Files that were set aside because of damage. They are never removed.
    pub set_aside: Vec<PathBuf>,
}

/// Removes the replaced files that no reader needs any more, and lists what stays.
pub fn leftovers(storage: &Arc<dyn Storage>) -> Result<Leftovers, Error> {
    drop(Catalog::open(Arc::clone(storage))?);
    let retired = Manifest::load(&**storage)?.retired.into_iter().map(|(id, _)| id);
    let with_flows = retired.filter(|id| matches!(id.kind, FileKind::Segment | FileKind::Log));
    let in_use = with_flows.map(|id| id.name()).filter(|name| storage.has(name));
    let is_set_aside = |name: &String| {
        [DAMAGED_PREFIX, REPLACED_PREFIX].iter().any(|prefix| name.starts_with(prefix))
    };
    let set_aside = storage.names()?.into_iter().filter(is_set_aside);
    Ok(Leftovers {
        in_use: in_use.map(|name| storage.locate(&name)).collect(),
        set_aside: set_aside.map(|name| storage.locate(&name)).collect(),
    })
}
