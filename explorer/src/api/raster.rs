//! `/api/raster`: the picture of a bitmap index in "Real-time creation of bitmap indexes on
//! streaming network data", with time in place of the row number. It is counted from the columns,
//! so it follows the filter and is exact under a coarse index too.

use std::sync::{Mutex, PoisonError};

use axum::Json;
use flow::{Batch, Column, Data, Field, Kind};
use query::{Key, Steps};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::parameters::{Scoped, within};
use super::scope::{Scope, ScopeParameters};
use super::visit::{Run, Visit};
use super::{Caller, Refusal};
use crate::problem::Problem;

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct Parameters {
    /// A key that is an address, or a number of up to 32 bits. The default is `dst_port`.
    field: Option<String>,
    /// For an address, which of its bytes, from 1. The default is the last.
    byte: Option<u32>,
    /// For an address, whether it is IPv6 that is drawn.
    #[serde(default)]
    ipv6: bool,
    /// The least value that is drawn. The default is 0.
    low: Option<u64>,
    /// The greatest. The default is the greatest that the field or the byte has room for.
    high: Option<u64>,
    /// The most bands of values: 1 to 256, by default 256.
    bands: Option<u64>,
    /// About how many buckets of time there are at most: 1 to 1,000, by default 500.
    buckets: Option<usize>,
}

#[derive(Serialize, ToSchema)]
pub(super) struct Raster {
    run: Run,
    /// The start of each bucket, and then the end of the last.
    edges: Vec<u64>,
    low: u64,
    high: u64,
    /// How many values a band has: a power of two. The last ends at `high`.
    band: u64,
    /// For each band from `low` up, the flows that start in each bucket.
    flows: Vec<Vec<u64>>,
}

/// Flows by a port, a byte of an address or another number, and by time.
#[utoipa::path(get, path = "/api/raster", params(ScopeParameters, Parameters), responses((status = 200, description = "The counts", body = Raster), Refusal))]
pub(super) async fn raster(
    caller: Caller,
    Scoped(scope, asked): Scoped<Parameters>,
) -> Result<Json<Raster>, Problem> {
    caller.answer(move |visit| answer(visit, &scope, &asked)).await
}

/// What runs up the picture.
struct Axis {
    field: Field,
    /// For an address: whether IPv6, and the bits behind the byte.
    byte: Option<(bool, u32)>,
    low: u64,
    high: u64,
    /// The logarithm of a band's width.
    shift: u32,
}

impl Axis {
    fn new(asked: &Parameters) -> Result<Axis, Problem> {
        let key = asked.field.as_deref().unwrap_or("dst_port").parse::<Key>();
        let field = key.map_err(|error| Problem::parameter("field", error))?.field();
        let (byte, most) = match field.kind() {
            Kind::Address => {
                let bytes = if asked.ipv6 { 16 } else { 4 };
                let byte = within("byte", asked.byte.unwrap_or(bytes), 1..=bytes)?;
                (Some((asked.ipv6, 8 * (bytes - byte))), 255)
            }
            kind @ Kind::Number(..=32) => (None, kind.max_int()),
            _ => {
                return Err(Problem::parameter(
                    "field",
                    "not an address, or a number of up to 32 bits",
                ));
            }
        };
        let low = within("low", asked.low.unwrap_or(0), 0..=most)?;
        let high = within("high", asked.high.unwrap_or(most), low..=most)?;
        let bands = within("bands", asked.bands.unwrap_or(256), 1..=256)?;
        let shift = (high - low + 1).div_ceil(bands).next_power_of_two().ilog2();
        Ok(Axis { field, byte, low, high, shift })
    }

    fn band(&self, column: &Column, row: usize) -> Option<usize> {
        let value = match (&column.data, self.byte) {
            _ if column.absent.contains(row) => return None,
            (Data::Ints(ints), None) => ints[row],
            (Data::Addrs(addrs), Some((v6, behind))) if addrs.v6.contains(row) == v6 => {
                let lane = if behind < 64 { &addrs.low } else { &addrs.high };
                lane[row] >> (behind % 64) & 0xff
            }
            _ => return None,
        };
        (self.low..=self.high).contains(&value).then(|| ((value - self.low) >> self.shift) as usize)
    }

    /// The key of `-A` that keeps all that is drawn.
    fn key(&self) -> String {
        match self.byte {
            None => self.field.to_string(),
            Some((false, behind)) => format!("{}4/{}", self.field, 32 - behind),
            Some((true, behind)) => format!("{}6/{}", self.field, 128 - behind),
        }
    }
}

fn answer(visit: &Visit<'_>, scope: &Scope, asked: &Parameters) -> Result<Raster, Problem> {
    let axis = Axis::new(asked)?;
    let steps = visit.steps(scope, within("buckets", asked.buckets.unwrap_or(500), 1..=1000)?)?;
    let size = (((axis.high - axis.low) >> axis.shift) as usize + 1) * steps.count();
    // A thread takes a grid that no other has, so there are only as many as work at once.
    let grids = Mutex::new(Vec::<Vec<u64>>::new());
    let idle = || grids.lock().unwrap_or_else(PoisonError::into_inner);
    let draw = |batch: &Batch, totals: &mut query::Totals| {
        let taken = idle().pop();
        let mut grid = taken.unwrap_or_else(|| vec![0; size]);
        count(batch, &axis, &steps, &mut grid);
        idle().push(grid);
        totals.add_batch(batch);
    };
    let mut totals = query::Totals::default();
    let drawn = scope.question.clone().fields([Field::START_MS, axis.field, Field::FLOWS]);
    visit.searcher.list(&drawn, draw, |part| {
        totals.add(part);
        Ok(())
    })?;
    let mut all = vec![0u64; size];
    for grid in idle().drain(..) {
        all.iter_mut().zip(grid).for_each(|(sum, flows)| *sum = sum.saturating_add(flows));
    }

    // The command line prints the flows of each value in each bucket, which the bands add up.
    let by = axis.key().parse().map_err(|error| Problem::parameter("field", error))?;
    let every_value = scope.question.clone().group_by(steps.split(by)).fields([Field::FLOWS]);
    Ok(Raster {
        run: visit.run(scope, &every_value, totals.flows),
        edges: steps.edges().to_vec(),
        low: axis.low,
        high: axis.high,
        band: 1 << axis.shift,
        flows: all.chunks(steps.count()).map(<[u64]>::to_vec).collect(),
    })
}

fn count(batch: &Batch, axis: &Axis, steps: &Steps, grid: &mut [u64]) {
    let columns = [Field::START_MS, axis.field, Field::FLOWS].map(|field| batch.column(field));
    let [Some(starts), Some(values), Some(flows)] = columns else { return };
    for (row, (&start, &flows)) in starts.ints().iter().zip(flows.ints()).enumerate() {
        if let Some(band) = axis.band(values, row)
            && let Some(bucket) = steps.place(start).filter(|_| !starts.absent.contains(row))
        {
            let cell = &mut grid[band * steps.count() + bucket];
            *cell = cell.saturating_add(flows);
        }
    }
}
