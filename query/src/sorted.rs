//! Listing flows in sorted order. With a limit, a block's flows are first ranked on the sort
//! columns alone. The other fields are fetched only for flows that may still make the list.

use flow::{Batch, Field};

use crate::aggregate::Aggregator;
use crate::list::Fetcher;
use crate::memory::{Budget, Claim};
use crate::operator::{Operator, Selected};
use crate::{Error, Metric, Query, Totals, rank};

/// The buffered flows are cut back to `keep` when there are more than twice `keep` plus this many.
const SLACK_ROWS: usize = 256;

struct Sorter<'a> {
    everything: &'a Fetcher,
    deciding: &'a Fetcher,
    order: Metric,
    keep: usize,
    flows: Batch,
    /// The last of the best `keep` flows and its sort key, as of the latest cut. `None` before the
    /// first.
    to_beat: Option<(Batch, u64)>,
    totals: Aggregator<'a>,
    claim: Claim<'a>,
}

impl Operator for Sorter<'_> {
    type Output = ();

    fn take(&mut self, rows: &mut Selected<'_>) -> Result<(), Error> {
        self.totals.take(rows)?;
        let contenders = match &self.to_beat {
            None => (0..rows.len() as u32).collect(),
            Some((_, sort_key))
                if self.order.best_sort_key(&|field| rows.bounds(field))? > *sort_key =>
            {
                Vec::new()
            }
            Some((last, sort_key)) => {
                self.order.contenders(&self.deciding.fetch(rows)?, last, *sort_key)
            }
        };
        if contenders.is_empty() {
            return Ok(());
        }
        self.flows.append(&self.everything.fetch(&mut rows.only(contenders))?);
        if self.flows.rows() > self.keep.saturating_mul(2).saturating_add(SLACK_ROWS) {
            self.flows = rank(&self.flows, Some(self.order), self.keep);
            self.to_beat = self.flows.rows().checked_sub(1).map(|row| {
                let last = self.flows.gather(&[row as u32]);
                let sort_key = self.order.sort_keys(&last)[0];
                (last, sort_key)
            });
        }
        // Sorting holds the flows twice.
        Ok(self.claim.set(2 * self.flows.memory())?)
    }

    fn output(&mut self) {}
}

impl Query<'_> {
    /// Returns the first `keep` flows in `order`, with `fields` and the fields that the order
    /// needs. Also returns the totals of those fields over all flows. Memory grows with `keep`, not
    /// with the source.
    pub fn sorted(
        self,
        fields: &[Field],
        order: Metric,
        keep: usize,
    ) -> Result<(Batch, Totals), Error> {
        let fields = [fields, &order.fields()].concat();
        let everything = Fetcher::of_output(&fields, &self);
        let deciding = Fetcher::new(&order.fields());
        let budget = Budget::new(self.memory);
        let new = || Sorter {
            everything: &everything,
            deciding: &deciding,
            order,
            keep,
            flows: Batch::default(),
            to_beat: None,
            totals: Aggregator::of_totals(&fields, &budget),
            claim: budget.claim(),
        };
        let mut flows = Batch::default();
        let mut totals = Vec::new();
        for sorter in self.run(new, Ok)? {
            flows.append(&sorter.flows);
            totals.push(sorter.totals);
        }
        Ok((rank(&flows, Some(order), keep), new().totals.finish(totals)?.totals))
    }
}
