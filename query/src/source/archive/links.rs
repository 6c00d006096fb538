//! What archives keep for rates and bills: each segment's traffic by interface, and the ledger.

use std::ops::Range;

pub(crate) use colstore::LinkTraffic;
pub(crate) use colstore::ledger::{LAG_MS as LEDGER_LAG_MS, Ledger, SILENCE_MS};
use flow::Field;
use rayon::prelude::*;

use super::{ArchiveSource, OPEN_FILES, Portion};
use crate::{Error, Filter, Shortcut};

impl ArchiveSource {
    /// Hands `visit` the stored traffic of each segment that may have flows which pass `filter`, and
    /// keeps only the other segments as this source's flows. A segment whose flows start on both sides
    /// of one of `changes`, or lie on both sides of one of `cuts`, is among the others. Each table gets a
    /// `start_ms` of its segment's.
    pub(crate) fn take_link_traffic(
        &mut self,
        filter: &Filter,
        changes: &[u64],
        cuts: &[u64],
        mut visit: impl FnMut(LinkTraffic) -> Result<(), Error>,
    ) -> Result<(), Error> {
        if !self.shortcuts.has(Shortcut::Summaries) {
            return Ok(());
        }
        let mut segments = Vec::new();
        let mut pending = self.roots();
        while let Some(portion) = pending.pop() {
            match portion.segment() {
                _ if !portion.may_pass(&filter.root)? => {}
                Some(_) => segments.push(portion),
                None => pending.extend(portion.children()?),
            }
        }

        let read = |segment: &Portion| {
            let (first, last) = segment.bounds(Field::START_MS).narrow?;
            let ends = segment.bounds(Field::END_MS).narrow;
            let end = ends.map_or(0, |(_, end)| end).max(last.saturating_add(1));
            let is_undated = segment.bounds(Field::START_MS).absent;
            if changes.iter().any(|&change| first < change && change <= last)
                || cuts.iter().any(|&cut| (is_undated || first < cut) && cut < end)
            {
                return None;
            }
            let mut traffic = segment.summary()?.link_traffic().ok()??;
            traffic.links.insert(Field::START_MS, vec![first; traffic.links.rows()].into());
            Some(traffic)
        };
        let mut others = Vec::new();
        for segments in segments.chunks(OPEN_FILES) {
            let tables: Vec<_> = segments.par_iter().map(read).collect();
            for (segment, table) in segments.iter().zip(tables) {
                match table {
                    Some(table) => visit(table)?,
                    None => others.push(segment.clone()),
                }
            }
        }
        self.only = Some(others);
        Ok(())
    }

    /// Each archive's ledger, for some time and the days next to it.
    pub(crate) fn ledgers(&self, time_ms: &Range<u64>) -> Result<Vec<Ledger>, Error> {
        let ledgers = self.archives.iter();
        ledgers.map(|archive| Ok(Ledger::around(&**archive.storage(), time_ms.clone())?)).collect()
    }
}
