//! Replacing the addresses of old flows by pseudonyms.
//!
//! A segment is anonymised as a whole or not at all, and says which. So no flow is anonymised twice.

use std::sync::Arc;
use std::time::Duration;

use flow::{Batch, Column, Field, Kind, Value};

use super::seal::seal_all;
use super::{Rewrite, replan, rewrite_segments};
use crate::builder::SegmentBuilder;
use crate::catalog::Catalog;
use crate::segment::{MAX_SEGMENT_ROWS, Plan};
use crate::{CryptoPan, Effort, Error, Options, Segment, SegmentInfo, Snapshot, Storage, age};

/// The texts and byte strings that say nothing about a person. All others are removed.
const HARMLESS_STRINGS: [Field; 6] = [
    Field::IN_IF_NAME,
    Field::OUT_IF_NAME,
    Field::PF_INTERFACE,
    Field::IDENT,
    Field::APP_ID,
    Field::APP_NAME,
];

/// With [`Effort::Step`], a segment is split for its oldest flows only once they are this overdue.
const STEP_SLACK_MS: u64 = 3_600_000;

/// Which flows to anonymise, and how.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Anonymisation {
    /// Age counts as it does for [`Retention::keep`](crate::Retention::keep).
    pub older_than: Duration,
    /// The mapping of addresses.
    pub key: CryptoPan,
}

impl Anonymisation {
    /// The flows that are older than some age, under this key.
    pub fn new(older_than: Duration, key: CryptoPan) -> Anonymisation {
        Anonymisation { older_than, key }
    }

    /// Maps every address field. Removes MAC addresses, and the strings that may identify someone or
    /// hold an address: user names, payloads, frames, and all columns without a name here.
    fn apply(&self, flows: &Batch) -> Batch {
        let mut anonymous = Batch::with_rows(flows.rows());
        for (field, column) in flows.columns() {
            match field.kind() {
                Kind::Address => anonymous.insert(field, self.map_addresses(column)),
                Kind::Number(_) | Kind::Time => anonymous.insert(field, column.clone()),
                _ if HARMLESS_STRINGS.contains(&field) => anonymous.insert(field, column.clone()),
                _ => {}
            }
        }
        anonymous
    }

    fn map_addresses(&self, column: &Column) -> Column {
        let mut mapped = Column::new(Kind::Address);
        let mut known = ahash::AHashMap::new();
        for row in 0..column.len() {
            let address = (!column.absent.contains(row)).then(|| column.addrs().get(row));
            let pseudonym =
                |address| *known.entry(address).or_insert_with(|| self.key.anonymise(address));
            mapped.push_option(address.map(pseudonym).map(Value::Addr));
        }
        mapped
    }

    /// Stages one segment of the flows before `cutoff`, anonymised, and one of the others.
    fn split(
        &self,
        catalog: &Arc<Catalog>,
        info: &SegmentInfo,
        cutoff: u64,
    ) -> Result<Rewrite, Error> {
        let lineage = Rewrite::lineage_of(catalog, std::slice::from_ref(info))?;
        let plan = replan(info, info.tier, Options::default());
        let builder = |plan| SegmentBuilder::new(catalog, plan, MAX_SEGMENT_ROWS, lineage.clone());
        let mut old = builder(Plan { anonymised: Some(self.key.fingerprint()), ..plan });
        let mut young = builder(plan);
        for block in Segment::open(&*catalog.storage, info)?.batches() {
            let block = block?;
            let ages = age::of_rows(&block, info.added_ms);
            let (old_rows, young_rows): (Vec<u32>, Vec<u32>) =
                (0..block.rows() as u32).partition(|&row| ages[row as usize] < cutoff);
            old.push(&self.apply(&block.gather(&old_rows)), info.added_ms)?;
            young.push(&block.gather(&young_rows), info.added_ms)?;
        }
        Ok(Rewrite { segments: [old.finish()?, young.finish()?].concat(), lineage })
    }
}

/// Anonymises the flows that are old enough at `now_ms` and have not been anonymised before, with
/// whatever key. Returns how many there were. [`Effort::Step`] rewrites at most one segment, and
/// leaves the logs alone.
pub fn anonymise(
    storage: &Arc<dyn Storage>,
    anonymisation: &Anonymisation,
    now_ms: u64,
    effort: Effort,
) -> Result<u64, Error> {
    let cutoff = now_ms.saturating_sub(age::milliseconds(anonymisation.older_than));
    let (catalog, overdue) = match effort {
        Effort::Step => {
            (Arc::new(Catalog::open(Arc::clone(storage))?), cutoff.saturating_sub(STEP_SLACK_MS))
        }
        Effort::Full => (Catalog::open_whole(storage)?, cutoff),
    };
    if effort == Effort::Full && has_logged_flows_before(storage, cutoff)? {
        seal_all(&catalog)?;
    }
    let mut flows = 0;
    rewrite_segments(
        &catalog,
        |partition| partition.totals.oldest_identifiable_ms.is_some_and(|oldest| oldest < cutoff),
        |info| {
            let is_due = !info.is_anonymised() && (info.ages.1 < cutoff || info.ages.0 < overdue);
            is_due.then(|| anonymisation.split(&catalog, info, cutoff)).transpose()
        },
        |_, new| {
            let anonymised = new.segments.iter().filter(|info| info.is_anonymised());
            flows += anonymised.map(|info| info.rows() as u64).sum::<u64>();
            effort == Effort::Full
        },
    )?;
    Ok(flows)
}

fn has_logged_flows_before(storage: &Arc<dyn Storage>, cutoff: u64) -> Result<bool, Error> {
    let snapshot = Snapshot::take(Arc::clone(storage))?;
    let mut logged = snapshot.partitions().iter().filter(|partition| partition.is_logged());
    Ok(logged.any(|partition| partition.totals.oldest_ms < cutoff))
}
