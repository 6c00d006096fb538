//! Running a query: all cores take stripes, select their rows and pass them to an operator.

use std::sync::atomic::Ordering;
use std::sync::{Mutex, PoisonError};

use crate::filter::Selector;
use crate::join::Joins;
use crate::operator::{Operator, Selected};
use crate::source::{Block, DerivedBlock, Stripe};
use crate::{Cancelled, Error, Explanation, Filter, Query, in_order};

/// An operator that ignores its rows, for when only their number is wanted.
struct CountOnly;

impl Operator for CountOnly {
    type Output = ();
    const READS_ROWS: bool = false;

    fn take(&mut self, _: &mut Selected<'_>) -> Result<(), Error> {
        Ok(())
    }

    fn output(&mut self) {}
}

impl Query<'_> {
    /// Counts the matching records. No block is read where an exact index answers the filter.
    pub fn count(self) -> Result<u64, Error> {
        Ok(self.run_counting(|| CountOnly, Ok)?.1)
    }

    /// Feeds the selected rows to operators that `new` creates, and passes their outputs to `emit`
    /// in the order of the source. Returns the operators.
    pub(crate) fn run<Op: Operator>(
        self,
        new: impl Fn() -> Op + Sync,
        emit: impl FnMut(Op::Output) -> Result<(), Error> + Send,
    ) -> Result<Vec<Op>, Error> {
        Ok(self.run_counting(new, emit)?.0)
    }

    /// Like [`Query::run`], but also returns how many rows passed.
    fn run_counting<Op: Operator>(
        mut self,
        new: impl Fn() -> Op + Sync,
        mut emit: impl FnMut(Op::Output) -> Result<(), Error> + Send,
    ) -> Result<(Vec<Op>, u64), Error> {
        let idle = Mutex::new(Vec::new());
        let mut passed = 0;
        let pool = || idle.lock().unwrap_or_else(PoisonError::into_inner);
        let joins = &self.joins;
        let pass = self.explanation.as_ref().map(Explanation::next_pass);
        let filter = &Filter::of(self.filter.root.under(joins));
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
            pass.note(|notes| {
                notes.passed = passed;
                notes.stopped = self.limit == Some(0);
            })
        });
        Ok((pool().drain(..).map(|(_, operator)| operator).collect(), passed))
    }
}

/// Divides `limit` among the stripes by counting their matches in order until it is used up. Only
/// the stripes that contribute rows stay in `tasks`, each with its quota.
fn share_out(
    limit: &mut u64,
    tasks: &mut Vec<(&dyn Stripe, u64)>,
    filter: (&Filter, &Joins),
) -> Result<(), Error> {
    let mut shares = Vec::new();
    let most = *limit;
    let count = |&(stripe, _): &(&dyn Stripe, u64)| {
        scan(stripe, filter, most, &mut Selector::default(), &mut CountOnly).map_err(Some)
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
    let filter = stripe.filter().unwrap_or(filter);
    let mut taken = 0;
    stripe.scan(&mut |stored| {
        if taken == quota {
            return Ok(());
        }
        let mut block = DerivedBlock { stored, joins };
        let passed = selector.select(filter, &mut block)?;
        let count = (quota - taken).min(passed.len() as u64) as usize;
        taken += count as u64;
        if count == 0 || !Op::READS_ROWS {
            return Ok(());
        }
        let mut rows = (count < block.rows()).then(|| passed.to_vec());
        rows.iter_mut().for_each(|rows| rows.truncate(count));
        operator.take(&mut Selected::new(block, rows, selector))
    })?;
    Ok(taken)
}
