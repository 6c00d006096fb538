//! The traffic of a segment's flows by the interfaces that they pass, spread over five-minute buckets.
//! Unlike the other tables, it answers for rates: a long flow counts in part in each of its buckets.

use std::net::IpAddr;

use ahash::AHashMap;
use flow::spread::{Lifetime, PARTS};
use flow::{Batch, Bounds, Column, Field, KeyTable, Kind, Value};
use serde::{Deserialize, Serialize};

use crate::error::{Fault, ensure};
use crate::wire;

/// A table with more cells than this would not fit in its space.
const MAX_CELLS: usize = 1 << 16;

/// The work of spreading is bounded: a segment gets no table if its flows have more buckets than this
/// on average.
const MAX_BUCKETS_PER_FLOW: usize = 16;

/// The counters of a flow, and then those of its reply.
const COUNTERS: [Field; 5] =
    [Field::BYTES, Field::PACKETS, Field::FLOWS, Field::OUT_BYTES, Field::OUT_PACKETS];

/// The traffic of some flows by router, pair of interfaces and five minutes.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LinkTraffic {
    /// The distinct combinations of [`LinkTraffic::KEYS`].
    pub links: Batch,
    /// The buckets that have any traffic.
    pub cells: Vec<LinkCell>,
}

/// The traffic of one combination of keys in one bucket.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct LinkCell {
    /// A row of [`LinkTraffic::links`].
    pub link: u32,
    /// The bucket's start, divided by [`LinkTraffic::BUCKET_MS`].
    pub bucket: u32,
    /// Whether this is the traffic of the replies in two-way records.
    pub is_reply: bool,
    /// Bytes, packets and flows, in [thousandths](flow::spread::PARTS).
    pub amounts: [u128; 3],
}

#[derive(Serialize, Deserialize)]
enum StoredKey<'a> {
    Absent,
    Int(u64),
    Address(IpAddr),
    Text(&'a [u8]),
}

type LinkRecord<'a> = (Vec<[StoredKey<'a>; 7]>, Vec<LinkCell>);

impl LinkTraffic {
    /// The fields that tell links apart.
    pub const KEYS: [Field; 7] = [
        Field::EXPORTER,
        Field::IN_IF,
        Field::OUT_IF,
        Field::IN_IF_NAME,
        Field::OUT_IF_NAME,
        Field::IN_IF_DESCRIPTION,
        Field::OUT_IF_DESCRIPTION,
    ];

    /// The length of a bucket.
    pub const BUCKET_MS: u64 = 300_000;

    pub(super) fn encode(&self) -> Vec<u8> {
        let key = |field, row| match self.links.get(field, row) {
            None => StoredKey::Absent,
            Some(Value::Int(int)) => StoredKey::Int(int),
            Some(Value::Addr(address)) => StoredKey::Address(address),
            Some(Value::Bytes(text)) => StoredKey::Text(text),
        };
        let links = (0..self.links.rows()).map(|row| Self::KEYS.map(|field| key(field, row)));
        let mut bytes = Vec::new();
        wire::put(&mut bytes, &(Vec::from_iter(links), &self.cells));
        bytes
    }

    pub(super) fn parse(bytes: &[u8]) -> Result<LinkTraffic, Fault> {
        const IMPOSSIBLE: &str = "an impossible table of links";
        let (keys, cells): LinkRecord<'_> = wire::parse(bytes)?;
        let is_possible = |cell: &LinkCell| {
            (cell.link as usize) < keys.len()
                && cell.amounts.iter().all(|amount| amount >> 108 == 0)
        };
        ensure(cells.iter().all(is_possible), IMPOSSIBLE)?;
        let mut links = Batch::with_rows(keys.len());
        for (at, field) in Self::KEYS.into_iter().enumerate() {
            let mut column = Column::new(field.kind());
            for key in &keys {
                column.push_option(match (&key[at], field.kind()) {
                    (StoredKey::Absent, _) => None,
                    (&StoredKey::Int(int), Kind::Number(_)) => Some(Value::Int(int)),
                    (&StoredKey::Address(address), Kind::Address) => Some(Value::Addr(address)),
                    (&StoredKey::Text(text), Kind::Text) => Some(Value::Bytes(text)),
                    _ => return Err(Fault::damaged(IMPOSSIBLE)),
                });
            }
            links.insert(field, column);
        }
        Ok(LinkTraffic { links, cells })
    }
}

/// For each link and bucket, the amounts of the flows and of their replies.
#[derive(Default)]
struct CellSums {
    places: AHashMap<(u32, u32), u32>,
    amounts: Vec<[[u128; 3]; 2]>,
    /// For each link, the bucket and the place of the even and of the odd bucket that it had last.
    recent: Vec<[Option<(u32, u32)>; 2]>,
}

impl CellSums {
    /// `None` once there are more than [`MAX_CELLS`].
    #[inline]
    fn of(&mut self, link: u32, bucket: u32) -> Option<&mut [[u128; 3]; 2]> {
        let recent = &mut self.recent[link as usize][bucket as usize % 2];
        let place = match *recent {
            Some((known, place)) if known == bucket => place,
            _ => {
                let place = *self.places.entry((link, bucket)).or_insert_with(|| {
                    self.amounts.push(Default::default());
                    self.amounts.len() as u32 - 1
                });
                recent.insert((bucket, place)).1
            }
        };
        (self.amounts.len() <= MAX_CELLS).then(|| &mut self.amounts[place as usize])
    }
}

/// Builds a [`LinkTraffic`] from a segment's flows.
pub(crate) struct LinkCollector {
    varying: Vec<Field>,
    /// The keys that have one value in all flows.
    constant: Vec<Field>,
    links: KeyTable,
    cells: CellSums,
    /// How many more buckets flows may be spread over. `None` once the table has been given up.
    steps_left: Option<usize>,
}

impl LinkCollector {
    /// `bounds` need only show which fields are constant, and which no flow has.
    pub(crate) fn new(rows: usize, bounds: impl Fn(Field) -> Bounds) -> LinkCollector {
        let present = LinkTraffic::KEYS.into_iter().filter(|&key| !bounds(key).has_no_value());
        let (varying, constant): (Vec<_>, _) = present.partition(|&key| bounds(key).absent);
        LinkCollector {
            links: KeyTable::new(varying.iter().map(|key| key.kind())),
            varying,
            constant,
            cells: CellSums::default(),
            steps_left: Some(rows * MAX_BUCKETS_PER_FLOW),
        }
    }

    /// The fields that [`LinkCollector::add`] reads.
    pub(crate) fn fields(&self) -> impl Iterator<Item = Field> {
        self.varying.clone().into_iter().chain([Field::START_MS, Field::END_MS]).chain(COUNTERS)
    }

    pub(crate) fn add(&mut self, flows: &Batch) {
        self.steps_left = self.steps_left.and_then(|steps_left| self.spread(flows, steps_left));
    }

    /// Returns the steps that are left, unless the table has grown too costly.
    fn spread(&mut self, flows: &Batch, mut steps_left: usize) -> Option<usize> {
        let starts = flows.column(Field::START_MS)?;
        let keys: Vec<&Column> =
            self.varying.iter().map(|&key| flows.column(key)).collect::<Option<_>>()?;
        let links = self.links.number(&keys, flows.rows());
        self.cells.recent.resize(self.links.count(), [None; 2]);
        let zeros = vec![0; flows.rows()];
        let ints = |field| flows.column(field).map_or(&zeros[..], Column::ints);
        let ends = ints(Field::END_MS);
        let [bytes, packets, counts, out_bytes, out_packets] = COUNTERS.map(ints);
        let without_count = flows.column(Field::FLOWS).map(|counts| &counts.absent);

        for (row, &link) in links.iter().enumerate() {
            if starts.absent.contains(row) {
                continue;
            }
            let is_single = without_count.is_none_or(|absent| absent.contains(row));
            let count = if is_single { 1 } else { counts[row] };
            let counters =
                [[bytes[row], packets[row], count], [out_bytes[row], out_packets[row], count]];
            let directions = if out_bytes[row] | out_packets[row] == 0 { 1 } else { 2 };
            let life = Lifetime::new(starts.ints()[row], ends[row]);
            let buckets =
                life.start() / LinkTraffic::BUCKET_MS..life.end().div_ceil(LinkTraffic::BUCKET_MS);
            steps_left = steps_left.checked_sub((buckets.end - buckets.start) as usize)?;
            // Most flows are one-way and lie in one bucket, which gets their counters whole.
            if buckets.end - buckets.start == 1 && directions == 1 {
                let [amounts, _] = self.cells.of(link, buckets.start as u32)?;
                for (amount, counter) in amounts.iter_mut().zip(counters[0]) {
                    *amount += u128::from(counter) * PARTS;
                }
                continue;
            }
            for bucket in buckets {
                let from = bucket * LinkTraffic::BUCKET_MS;
                let cell = self.cells.of(link, bucket as u32)?;
                for (amounts, counters) in cell.iter_mut().zip(counters).take(directions) {
                    for (amount, counter) in amounts.iter_mut().zip(counters) {
                        *amount +=
                            life.amount_between(counter, from, from + LinkTraffic::BUCKET_MS);
                    }
                }
            }
        }
        Some(steps_left)
    }

    /// `first_flow` gives the named fields of one of the flows.
    pub(crate) fn finish(self, first_flow: impl FnOnce(&[Field]) -> Batch) -> Option<LinkTraffic> {
        self.steps_left?;
        let mut links = first_flow(&self.constant).gather(&vec![0; self.links.count()]);
        for (&key, column) in self.varying.iter().zip(self.links.keys()) {
            links.insert(key, column);
        }
        let mut cells = Vec::new();
        for ((link, bucket), place) in self.cells.places {
            let [forward, reply] = self.cells.amounts[place as usize];
            cells.push(LinkCell { link, bucket, is_reply: false, amounts: forward });
            cells.push(LinkCell { link, bucket, is_reply: true, amounts: reply });
        }
        cells.retain(|cell| cell.amounts != [0; 3]);
        cells.sort_unstable_by_key(|cell| (cell.link, cell.is_reply, cell.bucket));
        Some(LinkTraffic { links, cells })
    }
}
