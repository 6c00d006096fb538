//! Synopses: small summaries of how a segment's values are distributed, for planning and for
//! estimates. No query result depends on them.

mod addresses;
mod asked;
mod ports;
mod scale;
mod tune;
mod wavelet;

use flow::{Batch, Column, Field};
use serde::{Deserialize, Serialize};

use self::wavelet::{Histogram, StoredHistogram};
pub(crate) use addresses::AddressRecord;
pub use addresses::AddressSynopsis;
pub(crate) use asked::remember;
pub use ports::PortSynopses;
pub(crate) use ports::PortsRecord;
use scale::CellScale;
pub(crate) use tune::Tuned;
pub use tune::tune;

use crate::buffer::Buffer;
use crate::error::Fault;
use crate::wire;

/// The fields that have a synopsis, each with its share of the size budget in sixteenths.
const SHARES: [(Field, usize); 6] = [
    (Field::START_MS, 2),
    (Field::SRC_PORT, 4),
    (Field::DST_PORT, 5),
    (Field::PROTO, 1),
    (Field::PACKETS, 2),
    (Field::BYTES, 2),
];

/// A segment's synopses get one byte per this many bytes of the segment. Its tuned synopses get the
/// same budget again, and those of addresses and of ports by protocol three quarters of it.
const BYTES_PER_BYTE: u64 = 220;

/// The cap on that budget. Synopses are read for every query plan, and larger ones would gain
/// little.
const MAX_BYTES: u64 = 8 << 10;

/// With a smaller budget, only the single fields get synopses.
const MIN_BYTES_FOR_ALL: usize = 2 << 10;

/// A new segment's synopses are built from about this many of its flows.
const SAMPLE_ROWS: usize = 32 << 10;

/// The synopses of one segment.
#[derive(Default)]
pub struct Synopses {
    histograms: Vec<(Field, Histogram)>,
    /// If set, the histograms of other fields are not kept.
    only: Option<Field>,
}

/// Synopses as they are stored in a file, each with the name of its field.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct SynopsesRecord(Vec<(String, StoredHistogram)>);

impl Synopses {
    pub(crate) fn only(field: Field) -> Synopses {
        Synopses { histograms: Vec::new(), only: Some(field) }
    }

    /// Whether a field gets a synopsis, in segments that are large enough to have one.
    pub fn cover(field: Field) -> bool {
        SHARES.iter().any(|&(covered, _)| covered == field)
    }

    /// About how many flows have a value of the field within the inclusive ranges, which must not
    /// overlap. `None` if the field has no synopsis.
    pub fn rows(&self, field: Field, ranges: &[(u64, u64)]) -> Option<f64> {
        let (_, histogram) = self.histograms.iter().find(|(covered, _)| *covered == field)?;
        let each = ranges.iter().map(|&(first, last)| histogram.between(first, last));
        Some(each.sum::<f64>().max(0.0))
    }

    /// Adds the synopses of a record. They override any earlier ones of the same fields.
    pub(crate) fn add(&mut self, record: SynopsesRecord) -> Result<(), Fault> {
        for (name, stored) in record.0 {
            let field = wire::field(&name)?;
            if self.only.is_none_or(|only| only == field) {
                self.histograms.insert(0, (field, stored.open()?));
            }
        }
        Ok(())
    }
}

fn budget(segment_bytes: u64) -> usize {
    (segment_bytes / BYTES_PER_BYTE).min(MAX_BYTES) as usize
}

/// The size budget in bytes of a field's synopsis, in a segment of `segment_bytes`.
fn room(field: Field, segment_bytes: u64) -> usize {
    let share =
        SHARES.iter().find(|&&(covered, _)| covered == field).map_or(0, |&(_, share)| share);
    let room = budget(segment_bytes) * share / 16;
    room.saturating_sub(field.to_string().len() + 1)
}

pub(crate) fn present(column: &Column) -> impl Iterator<Item = u64> + '_ {
    let rows = column.ints().iter().enumerate();
    rows.filter(|&(row, _)| !column.absent.contains(row)).map(|(_, &value)| value)
}

/// Chooses a scale for `values` and counts them into its cells, each `weight` times. `None` if
/// there are no values.
fn count(field: Field, mut values: Vec<u64>, weight: f64) -> Option<(CellScale, Vec<f64>)> {
    let scale = (!values.is_empty()).then(|| CellScale::of(field, &mut values))?;
    let mut cells = vec![0.0; scale.cells()];
    values.into_iter().for_each(|value| cells[scale.cell(value)] += weight);
    Some((scale, cells))
}

/// All synopses of a new segment. A small one has few or none.
#[derive(Default)]
pub(crate) struct NewSynopses {
    pub(crate) fields: Option<SynopsesRecord>,
    pub(crate) ports: Option<PortsRecord>,
    /// Of the sources and of the destinations.
    pub(crate) addresses: [Option<AddressRecord>; 2],
}

impl NewSynopses {
    /// Builds the untuned synopses of `rows`, whose blocks take `segment_bytes`.
    pub(crate) fn of(flows: &Buffer, rows: &[u32], segment_bytes: u64) -> NewSynopses {
        // The step is odd, because requests and replies may alternate.
        let step = (rows.len() / SAMPLE_ROWS) | 1;
        let sample: Vec<u32> = rows.iter().copied().step_by(step).collect();
        let ends = [Field::SRC_IP, Field::DST_IP];
        let sample = flows.gather(&[&SHARES.map(|(field, _)| field)[..], &ends].concat(), &sample);
        let weight = rows.len() as f64 / sample.rows() as f64;
        let fields = SynopsesRecord::plain(&sample, weight, segment_bytes);
        if budget(segment_bytes) < MIN_BYTES_FOR_ALL {
            return NewSynopses { fields, ..NewSynopses::default() };
        }
        NewSynopses {
            fields,
            ports: PortsRecord::of(&sample, weight, segment_bytes),
            addresses: ends
                .map(|end| AddressRecord::of(sample.column(end)?, weight, segment_bytes)),
        }
    }
}

impl SynopsesRecord {
    fn plain(sample: &Batch, weight: f64, segment_bytes: u64) -> Option<SynopsesRecord> {
        let build = |(field, _): (Field, _)| {
            let bytes = Some(room(field, segment_bytes)).filter(|&bytes| bytes > 0)?;
            let (scale, cells) = count(field, present(sample.column(field)?).collect(), weight)?;
            Some((field.to_string(), StoredHistogram::build(scale, cells, bytes, &[])?))
        };
        Some(SynopsesRecord(SHARES.into_iter().filter_map(build).collect()))
            .filter(|SynopsesRecord(synopses)| !synopses.is_empty())
    }
}
