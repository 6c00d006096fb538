//! Finding a NAT's records of one port, and the gaps that would make them mislead.

use std::collections::BTreeSet;
use std::net::IpAddr;
use std::ops::Range;

use flow::{Batch, Field, Prefix};

use super::ranges::now_ms;
use super::{SearchError, Searcher};
use crate::bill::gaps;
use crate::nat::{self, NatRecord};
use crate::{Doubt, Filter, GapCause, NatAnswer, Question};

/// The flows within this of a time show whether the archive has data for it.
const AROUND_MS: u64 = 300_000;

/// No flows around a time are a gap if the archive has at least so many in such a stretch on average.
const EXPECTED_FLOWS: u128 = 100;

impl Searcher {
    /// Who held a port of a public address at a time, by the allocations, releases and translated
    /// flows among the flows that the question selects.
    pub fn nat(
        &self,
        question: &Question,
        address: IpAddr,
        port: u16,
        at_ms: u64,
    ) -> Result<NatAnswer, SearchError> {
        let searcher = self.held()?;
        let list = |filter: Filter| -> Result<Batch, SearchError> {
            let listing = question.selection().filter(filter).fields(nat::FIELDS);
            Ok(searcher.answer(&listing)?.tables.remove(0))
        };
        let mut records = list(nat::concerning(address, port, at_ms))?;
        let found = NatRecord::all(&records, port);
        let subscribers: BTreeSet<IpAddr> = found.iter().map(|record| record.subscriber).collect();
        let exporters: BTreeSet<_> = found.iter().map(|record| record.exporter).collect();
        if !subscribers.is_empty() {
            records.append(&list(nat::releases_by(subscribers.into_iter()))?);
        }
        let mut verdict = nat::weigh(NatRecord::all(&records, port), at_ms);

        let is_concerned =
            |exporter: Option<IpAddr>| exporters.is_empty() || exporters.contains(&exporter);
        verdict.doubts.extend(searcher.ledger_doubts(&verdict.relevant_ms, is_concerned)?);
        verdict.doubts.extend(searcher.lack_of_data(at_ms, !verdict.holdings.is_empty())?);
        verdict.doubts.extend(searcher.is_restricted().then_some(Doubt::Restricted));
        if found.is_empty() {
            let translated =
                Filter::in_networks(Field::NAT_SRC_IP, [Prefix::host(address)].into_iter());
            let any = question.selection().filter(translated).fields([Field::NAT_SRC_IP]).limit(1);
            verdict.doubts.extend(
                searcher.answer(&any)?.tables[0].is_empty().then_some(Doubt::UnknownAddress),
            );
        }
        Ok(NatAnswer { holdings: verdict.holdings, records, doubts: verdict.doubts })
    }

    fn ledger_doubts(
        &self,
        time: &Range<u64>,
        is_concerned: impl Fn(Option<IpAddr>) -> bool,
    ) -> Result<Vec<Doubt>, SearchError> {
        let mut ledgers = self.ledgers(time)?;
        for ledger in &mut ledgers {
            ledger.receptions.retain(|reception| is_concerned(Some(reception.exporter)));
        }
        // A quiet NAT is silent too, so only the collector's own gaps count.
        let gaps = gaps::find(&ledgers, Default::default(), time, now_ms()).into_iter();
        let downs = gaps.filter(|gap| gap.cause == GapCause::CollectorDown).map(Doubt::Gap);
        let has_losses = gaps::lost_share(&ledgers, time).is_some_and(|share| share > 0.0);
        Ok(downs.chain(has_losses.then_some(Doubt::LostRecords)).collect())
    }

    /// Whether a time lies outside the flows, or in a hole among them.
    fn lack_of_data(&self, at_ms: u64, is_held: bool) -> Result<Option<Doubt>, SearchError> {
        let around = at_ms.saturating_sub(AROUND_MS)..at_ms.saturating_add(AROUND_MS);
        let near = Question::default().starting_from(around.start).starting_before(around.end);
        if self.count(&near)? > 0 {
            return Ok(None);
        }
        let Some((first, last)) = self.span_of(Field::START_MS)? else {
            return Ok(Some(Doubt::NoData(around)));
        };
        let flows = u128::from(self.count(&Question::default())?);
        let usual = flows * u128::from(2 * AROUND_MS) / (u128::from(last - first) + 1);
        let is_lacking =
            if (first..=last).contains(&at_ms) { usual >= EXPECTED_FLOWS } else { !is_held };
        Ok(is_lacking.then_some(Doubt::NoData(around)))
    }
}
