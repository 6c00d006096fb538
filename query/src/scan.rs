//! The path that every question takes: prune, select, then hand the rows to an operator.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use flow::{Bounds, Coded, Column, Field};

use crate::filter::Selector;
use crate::join::Joins;
use crate::source::{Block, Derived, Source, Stripe, Summary, is_sparse};
use crate::{Cancelled, Error, Explanation, Filter, Join, in_order, kernels};

/// The flows of a source that pass a filter. One of its methods says what to do with them.
pub struct Query<'a> {
    source: Box<dyn Source + 'a>,
    pub(crate) filter: Filter,
    limit: Option<u64>,
    pub(crate) joins: Joins,
    pub(crate) memory: usize,
    pub(crate) adds_extras: bool,
    explanation: Option<Explanation>,
    cancelled: Option<Arc<AtomicBool>>,
}

/// The rows of one block that passed.
pub(crate) struct Selected<'a> {
    block: Derived<'a>,
    /// `None` if they are all its rows.
    rows: Option<Vec<u32>>,
}

impl Selected<'_> {
    pub(crate) fn len(&self) -> usize {
        self.rows.as_ref().map_or(self.block.rows(), Vec::len)
    }

    pub(crate) fn is_whole(&self) -> bool {
        self.rows.is_none()
    }

    /// The rows at some places, which ascend.
    pub(crate) fn only(&mut self, mut places: Vec<u32>) -> Selected<'_> {
        if let Some(rows) = &self.rows {
            places.iter_mut().for_each(|place| *place = rows[*place as usize]);
        }
        let rows = (places.len() < self.block.rows()).then_some(places);
        Selected { block: Derived { stored: self.block.stored, joins: self.block.joins }, rows }
    }

    pub(crate) fn bounds(&self, field: Field) -> Result<Bounds, Error> {
        self.block.bounds(field)
    }

    pub(crate) fn summary(&self, field: Field) -> Result<Option<Summary>, Error> {
        if self.is_whole() { self.block.summary(field) } else { Ok(None) }
    }

    pub(crate) fn coded(&mut self, field: Field) -> Result<Option<Coded>, Error> {
        match &self.rows {
            None => self.block.coded(field),
            Some(rows) if is_sparse(rows.len(), self.block.rows()) => Ok(None),
            Some(rows) => Ok(self.block.coded(field)?.map(|coded| coded.gather(rows))),
        }
    }

    pub(crate) fn fields(&self) -> Vec<Field> {
        self.block.fields()
    }

    /// A field as the source has it, with nothing derived.
    pub(crate) fn stored(&mut self, field: Field) -> Result<Column, Error> {
        let mut column = Column::new(field.kind());
        self.block.stored.read(
            &[field],
            self.rows.as_deref(),
            std::slice::from_mut(&mut column),
        )?;
        Ok(column)
    }

    pub(crate) fn read(&mut self, fields: &[Field], out: &mut [Column]) -> Result<(), Error> {
        self.block.read(fields, self.rows.as_deref(), out)
    }
}

/// What is done with selected rows. Each thread has its own.
pub(crate) trait Operator: Send {
    /// What a stripe yields, if results are streamed.
    type Output: Send;

    /// If not, no list of rows is made for it.
    const READS_ROWS: bool = true;

    fn take(&mut self, rows: &mut Selected<'_>) -> Result<(), Error>;

    /// Called at the end of each stripe.
    fn output(&mut self) -> Self::Output;
}

/// Does nothing, for when only the number of rows is wanted.
struct Nothing;

impl Operator for Nothing {
    type Output = ();
    const READS_ROWS: bool = false;

    fn take(&mut self, _: &mut Selected<'_>) -> Result<(), Error> {
        Ok(())
    }

    fn output(&mut self) {}
}

impl<'a> Query<'a> {
    /// The flows of `source` that pass `filter`.
    pub fn new(source: impl Source + 'a, filter: Filter) -> Query<'a> {
        let (source, joins) = (Box::new(source), Joins::default());
        Query {
            source,
            filter,
            limit: None,
            joins,
            memory: usize::MAX,
            adds_extras: false,
            explanation: None,
            cancelled: None,
        }
    }

    /// With the fields that a table gives to each flow's addresses. Where several tables give a
    /// field, the first that has a value counts; an AS number that was exported counts before all.
    pub fn join(mut self, table: Join) -> Query<'a> {
        self.joins.0.push(table);
        self
    }

    /// Fails with [`OverLimit`](crate::OverLimit) when its groups or sorted flows take more than
    /// about so many bytes.
    pub fn memory(self, bytes: usize) -> Query<'a> {
        Query { memory: bytes, ..self }
    }

    /// Notes in `explanation` how it is answered.
    pub fn explain_in(self, explanation: &Explanation) -> Query<'a> {
        Query { explanation: Some(explanation.clone()), ..self }
    }

    /// Fails with [`Cancelled`] at the next stripe once `flag` is set.
    pub fn cancel_on(self, flag: Arc<AtomicBool>) -> Query<'a> {
        Query { cancelled: Some(flag), ..self }
    }

    pub(crate) fn most_flows(&self) -> u64 {
        self.source.most_flows()
    }

    /// The same query once more, if that is cheap.
    pub(crate) fn again(&self) -> Option<Query<'static>> {
        Some(Query {
            source: self.source.again().filter(|_| self.limit.is_none())?,
            filter: self.filter.clone(),
            joins: self.joins.clone(),
            explanation: self.explanation.clone(),
            cancelled: self.cancelled.clone(),
            limit: None,
            memory: self.memory,
            adds_extras: self.adds_extras,
        })
    }

    /// Only the first `flows` of them, in the order of the source.
    pub fn limit(self, flows: u64) -> Query<'a> {
        Query { limit: Some(flows), ..self }
    }

    /// How many records there are. Where an exact index answers the filter, no block is read.
    pub fn count(self) -> Result<u64, Error> {
        Ok(self.run_counting(|| Nothing, Ok)?.1)
    }

    /// Feeds the rows to operators from `new`, and their outputs to `emit` in the order of the
    /// source. Returns the operators.
    pub(crate) fn run<Op: Operator>(
        self,
        new: impl Fn() -> Op + Sync,
        emit: impl FnMut(Op::Output) -> Result<(), Error> + Send,
    ) -> Result<Vec<Op>, Error> {
        Ok(self.run_counting(new, emit)?.0)
    }

    /// The same, and how many rows passed.
    fn run_counting<Op: Operator>(
        mut self,
        new: impl Fn() -> Op + Sync,
        mut emit: impl FnMut(Op::Output) -> Result<(), Error> + Send,
    ) -> Result<(Vec<Op>, u64), Error> {
        let (idle, mut passed) = (Mutex::new(Vec::new()), 0);
        let pool = || idle.lock().unwrap_or_else(PoisonError::into_inner);
        let (joins, pass) = (&self.joins, self.explanation.as_ref().map(Explanation::next_pass));
        let filter = &Filter { root: self.filter.root.under(joins) };
        pass.iter().for_each(|pass| self.source.explain_in(pass));
        while self.limit != Some(0)
            && let Some(stripes) = self.source.next_stripes(filter)?
        {
            let work = |&(stripe, quota): &(&dyn Stripe, u64)| {
                if self.cancelled.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed)) {
                    return Err(Cancelled.into());
                }
                let reused = pool().pop();
                let (mut selector, mut operator) =
                    reused.unwrap_or_else(|| (Selector::default(), new()));
                let taken = scan(stripe, (filter, joins), quota, &mut selector, &mut operator)?;
                let output = operator.output();
                pool().push((selector, operator));
                Ok((taken, output))
            };
            let mut tasks: Vec<_> = stripes.iter().map(|stripe| (&**stripe, u64::MAX)).collect();
            if let Some(limit) = &mut self.limit {
                share_out(limit, &mut tasks, (filter, joins))?;
            }
            in_order::for_each(&tasks, work, |(taken, output)| {
                passed += taken;
                emit(output)
            })?;
        }
        pass.iter().for_each(|pass| {
            pass.note(|notes| (notes.passed, notes.stopped) = (passed, self.limit == Some(0)))
        });
        Ok((pool().drain(..).map(|(_, operator)| operator).collect(), passed))
    }
}

/// Counts the stripes' matches until `limit` is used up, and keeps the stripes that are needed,
/// each with its share.
fn share_out(
    limit: &mut u64,
    tasks: &mut Vec<(&dyn Stripe, u64)>,
    filter: (&Filter, &Joins),
) -> Result<(), Error> {
    let (mut shares, most) = (Vec::new(), *limit);
    let count = |&(stripe, _): &(&dyn Stripe, u64)| {
        scan(stripe, filter, most, &mut Selector::default(), &mut Nothing).map_err(Some)
    };
    let share = |count: u64| {
        shares.push(count.min(*limit));
        *limit = limit.saturating_sub(count);
        if *limit == 0 { Err(None) } else { Ok(()) }
    };
    if let Err(Some(error)) = in_order::for_each(tasks, count, share) {
        return Err(error);
    }
    let shared = tasks.iter().zip(shares).map(|(&(stripe, _), share)| (stripe, share));
    *tasks = shared.filter(|&(_, share)| share > 0).collect();
    Ok(())
}

/// Hands the first `quota` matches of a stripe to an operator, and returns how many there were.
fn scan<Op: Operator>(
    stripe: &dyn Stripe,
    (filter, joins): (&Filter, &Joins),
    quota: u64,
    selector: &mut Selector,
    operator: &mut Op,
) -> Result<u64, Error> {
    let (filter, mut taken) = (stripe.filter().unwrap_or(filter), 0);
    stripe.scan(&mut |stored| {
        if taken == quota {
            return Ok(());
        }
        let mut block = Derived { stored, joins };
        let passed = selector.select(filter, &mut block)?;
        let count = (quota - taken).min(kernels::count(&passed) as u64) as usize;
        taken += count as u64;
        if count == 0 || !Op::READS_ROWS {
            return Ok(());
        }
        let mut rows = (count < block.rows()).then(|| passed.to_vec());
        rows.iter_mut().for_each(|rows| rows.truncate(count));
        operator.take(&mut Selected { block, rows })
    })?;
    Ok(taken)
}
