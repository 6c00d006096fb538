//! Keeping the AS numbers that name no network out of top lists.

use flow::codes::PLACEHOLDER_AS;
use flow::{Batch, Field};

use crate::sort::SortedRows;
use crate::{Filter, GroupBy, Question, Ranking};

/// How one table of a question is ranked.
pub(super) struct TopList {
    pub(super) ranking: Ranking,
    /// The test that is applied afterwards, and the most rows that are kept then.
    afterwards: Option<(Filter, usize)>,
}

impl TopList {
    pub(super) fn new(question: &Question, table: &GroupBy) -> TopList {
        let order = question.order_of(table);
        let ranking =
            |keep, having| Ranking::new(table.grouping.clone(), order, keep).having(having);
        let having = question.having.clone();
        let keys = || table.grouping.keys().iter().map(|key| key.field());
        let subjects: Vec<Field> =
            keys().filter(|&key| key != Field::BUCKET_MS && key != Field::PROTO).collect();
        let (
            &[key @ (Field::SRC_AS | Field::DST_AS | Field::NEXT_AS | Field::PREV_AS)],
            Some(keep),
            true,
        ) = (&subjects[..], question.limit, question.skips_placeholders && order.is_some())
        else {
            return TopList {
                ranking: ranking(question.limit.unwrap_or(usize::MAX), having),
                afterwards: None,
            };
        };
        let placeholders = PLACEHOLDER_AS.map(|number| Filter::between(key, number..=number));
        let is_real = !Filter::any(placeholders.into_iter());
        if keys().count() > 1 {
            return TopList { ranking: ranking(keep, having.and(is_real)), afterwards: None };
        }
        // Summaries serve no filter on groups, so here a longer list is cut.
        let longer = keep.saturating_add(PLACEHOLDER_AS.len());
        TopList { ranking: ranking(longer, having), afterwards: Some((is_real, keep)) }
    }

    /// The table, from the rows of its ranking.
    pub(super) fn finish(self, rows: SortedRows) -> SortedRows {
        let Some((is_real, mut room)) = self.afterwards else { return rows };
        Box::new(rows.map(move |groups| {
            let real = is_real.apply(&groups?)?;
            let mut kept = Batch::default();
            kept.extend_from(&real, 0..real.rows().min(room));
            room -= kept.rows();
            Ok(kept)
        }))
    }
}
