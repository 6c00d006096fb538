//! The manifest of format 1, which lists every segment itself.

use std::collections::BTreeSet;

use serde::Deserialize;

use super::{LogInfo, Manifest, Partition, RunFile};
use crate::SegmentInfo;
use crate::error::Fault;
use crate::file_id::FileId;
use crate::wire;

#[derive(Deserialize)]
struct OldManifest {
    epoch: u64,
    segments: Vec<SegmentInfo>,
    logs: Vec<LogInfo>,
    inputs: Option<FileId>,
    retired: Vec<(FileId, u64)>,
    fields: BTreeSet<String>,
}

pub(super) fn parse(body: &[u8]) -> Result<Manifest, Fault> {
    let OldManifest { epoch, segments, logs, inputs, retired, fields } = wire::parse(body)?;
    segments.iter().try_for_each(SegmentInfo::check)?;
    Ok(Manifest {
        is_version_1: true,
        epoch,
        retired,
        partitions: Partition::by_day(segments),
        logs,
        // Counted as empty, it is absorbed by the next file of inputs.
        inputs: Vec::from_iter(inputs.map(|id| RunFile { id, entries: 0 })),
        fields,
        ..Manifest::default()
    })
}
