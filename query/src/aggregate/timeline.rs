//! A sum over time, for the leading groups and for all others together.

use flow::{Batch, Field};

use super::known::KnownGroups;
use super::{Grouping, Ranking, Steps};
use crate::{Error, Metric, Query, Totals};

/// With at most this many groups, every group gets a series. The rest is then summed from those,
/// and needs no table of its own.
const FEW_GROUPS: usize = 64;

/// The answer of [`Query::timeline`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Timeline {
    /// The leading groups in their order: their keys, `flows`, and the fields of the sum.
    pub groups: Batch,
    /// For each of them, its sum in each bucket.
    pub sums: Vec<Vec<u64>>,
    /// The sum of all other flows in each bucket.
    pub rest: Vec<u64>,
    /// The totals of `flows` and the fields of the sum. They include flows that start outside every
    /// bucket.
    pub totals: Totals,
}

impl Query<'_> {
    /// Sums flows, packets or bytes by the bucket in which each flow starts, for the `keep` groups
    /// with the largest sums. The series take no memory for the other groups. The source must be
    /// readable twice, and the grouping must put each flow in one group.
    pub fn timeline(
        self,
        by: &Grouping,
        sum: Metric,
        keep: usize,
        steps: &Steps,
    ) -> Result<Timeline, Error> {
        let again = self.again().ok_or("the source cannot be read again")?;
        let measures = sum.fields();
        let ranking = Ranking::new(by.clone(), Some(sum), keep.max(FEW_GROUPS).saturating_add(1));
        let mut top = self.top(&[ranking], &[&measures[..], &[Field::FLOWS]].concat())?;
        let mut groups = top.tables.remove(0);
        let is_all = groups.rows() <= FEW_GROUPS;
        if !is_all {
            groups.resize(keep.min(groups.rows()));
        }

        // The tables are preset with a row for each group and bucket, so that their order is known.
        let split = steps.split(by.clone());
        let whole = steps.split(Grouping::default());
        let cells = over_time(&groups, steps);
        let buckets = over_time(&Batch::with_rows(1), steps);
        let known = |by, groups| KnownGroups::new(by, again.layout(by, &measures), groups);
        let mut tables = vec![known(&split, &cells)];
        tables.extend((!is_all).then(|| known(&whole, &buckets)));
        let tables = again.sum_known(&tables)?;
        let series = |table: &Batch| -> Vec<Vec<u64>> {
            sum.values(table).chunks(steps.count()).map(<[u64]>::to_vec).collect()
        };

        let mut sums = series(&tables[0]);
        let (mut rest, others, fold): (_, _, fn(u64, u64) -> u64) = match tables.get(1) {
            Some(all) => (series(all).remove(0), sums.clone(), u64::saturating_sub),
            None => {
                (vec![0; steps.count()], sums.split_off(keep.min(sums.len())), u64::saturating_add)
            }
        };
        for other in others {
            rest.iter_mut().zip(other).for_each(|(rest, sum)| *rest = fold(*rest, sum));
        }
        groups.resize(sums.len());
        Ok(Timeline { groups, sums, rest, totals: top.totals })
    }
}

fn over_time(groups: &Batch, steps: &Steps) -> Batch {
    let rows = (0..groups.rows() as u32).flat_map(|row| std::iter::repeat_n(row, steps.count()));
    let mut cells = groups.gather(&rows.collect::<Vec<_>>());
    cells.insert(Field::BUCKET_MS, steps.edges()[..steps.count()].repeat(groups.rows()).into());
    cells
}
