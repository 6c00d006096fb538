//! Listing flows in sorted order. With a limit, a block's flows are first ranked on the sort
//! columns alone. The other fields are fetched only for flows that may still make the list.

use flow::{Batch, Column, Field};

use super::{RowOrder, SortBuffer, SortedRows};
use crate::aggregate::TotalsTable;
use crate::list::Fetcher;
use crate::memory::{Workspace, collect_tables};
use crate::operator::{Operator, Selected};
use crate::{Error, Metric, Query, Totals};

struct FlowSorter<'a> {
    everything: &'a Fetcher,
    deciding: &'a Fetcher,
    metric: Metric,
    buffer: SortBuffer,
    totals: TotalsTable,
}

impl Operator for FlowSorter<'_> {
    type Output = ();

    fn take(&mut self, rows: &mut Selected<'_>) -> Result<(), Error> {
        self.totals.take(rows)?;
        let contenders = match self.buffer.worst_sort_key() {
            None => None,
            Some(worst) if self.metric.best_sort_key(&|field| rows.bounds(field))? > worst => {
                return Ok(());
            }
            Some(_) => self.buffer.contenders(&self.deciding.fetch(rows)?),
        };
        let mut flows = match contenders {
            None => self.everything.fetch(rows)?,
            Some(few) if few.is_empty() => return Ok(()),
            Some(few) => self.everything.fetch(&mut rows.only(few))?,
        };
        // Some formats ask for every field, of which flows have few. The others would take most of
        // the memory.
        flows.drop_unused_columns();
        self.buffer.push(&flows)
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
        let limit = self.memory;
        let (flows, totals) = self.sorted_rows(fields, order, keep)?;
        Ok((collect_tables([flows], limit)?.remove(0), totals))
    }

    /// Like [`Query::sorted`], but the flows need not fit in memory.
    pub(crate) fn sorted_rows(
        self,
        fields: &[Field],
        metric: Metric,
        keep: usize,
    ) -> Result<(SortedRows, Totals), Error> {
        let fields = [fields, &metric.fields()].concat();
        let everything = Fetcher::of_output(&fields, &self);
        let deciding = Fetcher::new(&metric.fields());
        let order = RowOrder { within: None, metric: Some(metric), keep };
        let workspace = Workspace::of(&self);
        let new_buffer = || SortBuffer::new(order, &workspace, 1);
        let new = || FlowSorter {
            everything: &everything,
            deciding: &deciding,
            metric,
            buffer: new_buffer(),
            totals: TotalsTable::new(&fields),
        };
        let mut buffers = Vec::new();
        let mut totals = Totals::default();
        for sorter in self.run(new, Ok)? {
            buffers.push(sorter.buffer);
            totals.add(sorter.totals.totals());
        }
        let with_all_fields = move |flows: Result<Batch, Error>| {
            let mut flows = flows?;
            for &field in &fields {
                if flows.column(field).is_none() {
                    flows.insert(field, Column::new(field.kind()));
                }
            }
            Ok(flows)
        };
        Ok((Box::new(new_buffer().finish(buffers)?.map(with_all_fields)), totals))
    }
}
