//! Values that a predicate computes from several fields of a flow before it compares them.

use flow::{Batch, Column, Field};
use serde::{Deserialize, Serialize};

use crate::Metric;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Computed {
    /// Absent if its counter or its divisor is.
    Rate(Metric),
    /// 1 if the port lies in the flow's NAT port block, else 0.
    InPortBlock(Field),
    /// 1 if the lowest time to live is also the highest, else 0.
    EqualTtl,
}

impl Computed {
    /// The input fields. The computed value is absent where any of them is.
    pub(crate) fn fields(self) -> Vec<Field> {
        match self {
            Computed::Rate(metric) => metric.fields(),
            Computed::EqualTtl => vec![Field::MIN_TTL, Field::MAX_TTL],
            Computed::InPortBlock(port) => {
                vec![port, Field::PORT_BLOCK_START, Field::PORT_BLOCK_END]
            }
        }
    }

    /// Computes the values from one column for each of [`Computed::fields`].
    pub(super) fn values(self, columns: Vec<Column>) -> Column {
        let mut absent = flow::RowSet::default();
        columns.iter().for_each(|column| absent.unite(&column.absent));
        let values = match self {
            Computed::Rate(metric) => {
                let mut batch = Batch::with_rows(columns[0].len());
                self.fields()
                    .into_iter()
                    .zip(columns)
                    .for_each(|(field, column)| batch.insert(field, column));
                metric.values(&batch)
            }
            Computed::EqualTtl => {
                let pairs = columns[0].ints().iter().zip(columns[1].ints());
                pairs.map(|(lowest, highest)| u64::from(lowest == highest)).collect()
            }
            Computed::InPortBlock(_) => {
                let blocks = columns[1].ints().iter().zip(columns[2].ints());
                let inside = |(port, (first, last))| u64::from((first..=last).contains(&port));
                columns[0].ints().iter().zip(blocks).map(inside).collect()
            }
        };
        Column { absent, ..values.into() }
    }
}
