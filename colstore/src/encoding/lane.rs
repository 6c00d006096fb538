//! A lane is a list of integers. Its length is not stored, because the reader already knows it.

use super::choose::{Choice, Chooser};
use super::frame::Frame;
use super::transform::{self, Transform};
use super::{Encoding, Packers, Policy, Rows, Shape, dictionary, keep_rows};
use crate::error::{Fault, ensure};
use crate::wire;
use crate::word::{Word, WordBuffer};

/// Stored instead of an encoding number when all values are equal. The frame then gives the value.
const ONE_VALUE: u8 = 0;

#[derive(Default)]
pub(super) struct LaneCoder {
    pub(super) policy: Policy,
    /// Bit `n` is set once encoding number `n` has been used.
    pub(super) used: u32,
    pub(super) packers: Packers,
    pub(super) chooser: Chooser,
    codes: WordBuffer,
    payload: Vec<u8>,
}

/// The parsed head of a stored lane, and its still packed codes.
pub(super) struct EncodedLane<'a> {
    pub(super) frame: Frame,
    pub(super) encoding: Option<Encoding>,
    pub(super) transform: Transform,
    pub(super) sorted: bool,
    /// The shape of the codes in `payload`.
    pub(super) shape: Shape,
    pub(super) payload: &'a [u8],
    /// The values that the codes stand for, if the transform is a dictionary.
    pub(super) entries: Vec<u64>,
}

impl EncodedLane<'_> {
    fn one_value(frame: Frame, rows: usize) -> EncodedLane<'static> {
        let transform = Transform::None;
        let shape = Shape { rows, top: 0 };
        EncodedLane {
            frame,
            encoding: None,
            transform,
            sorted: true,
            shape,
            payload: &[],
            entries: Vec::new(),
        }
    }
}

impl LaneCoder {
    pub(super) fn encode(&mut self, values: &[u64], out: &mut Vec<u8>) {
        self.encode_in(Frame::of(values), values, out);
    }

    pub(super) fn encode_in(&mut self, frame: Frame, values: &[u64], out: &mut Vec<u8>) {
        if frame.top == 0 {
            return wire::put(out, &(ONE_VALUE, frame));
        }
        let choice = match (Shape { rows: values.len(), top: frame.top }).width() {
            1 => self.pack::<u8>(frame, values),
            2 => self.pack::<u16>(frame, values),
            3 | 4 => self.pack::<u32>(frame, values),
            _ => self.pack::<u64>(frame, values),
        };
        self.used |= 1 << choice.encoding as u8;
        wire::put(
            out,
            &(choice.encoding as u8, frame, choice.transform, choice.sorted, choice.top),
        );
        wire::put(out, &self.payload.len());
        out.extend_from_slice(&self.payload);
        if let Transform::Dictionary { .. } = choice.transform {
            // The entries are distinct, so their own lane never gets a dictionary.
            let entries = std::mem::take(&mut self.chooser.dictionary.entries);
            let policy = self.policy;
            let used = self.used;
            self.policy = if policy == Policy::Cold { policy } else { Policy::Hot };
            self.encode(&entries, out);
            self.chooser.dictionary.entries = entries;
            self.policy = policy;
            self.used = used;
        }
    }

    /// Packs the values into `self.payload`, working on codes of the type `W`.
    fn pack<W: Word>(&mut self, frame: Frame, values: &[u64]) -> Choice {
        let codes = self.codes.slots::<W>(values.len());
        frame.to_codes(values, codes);
        self.chooser.pack(self.policy, codes, frame.top, &mut self.packers, &mut self.payload)
    }

    /// Reads the dictionary that follows a lane, if it has one, and moves past it.
    pub(super) fn read_entries(
        &mut self,
        lane: &mut EncodedLane<'_>,
        bytes: &mut &[u8],
    ) -> Result<(), Fault> {
        if let Transform::Dictionary { entries } = lane.transform {
            ensure(entries as usize <= lane.shape.rows, "a dictionary is longer than its lane")?;
            let inner = parse_head(bytes, entries as usize)?;
            self.unpack(&inner, None, &mut lane.entries)?;
            lane.frame.restore(&mut lane.entries);
        }
        Ok(())
    }

    /// Decodes `rows` of the lane of `count` values at the front of `bytes`, and moves past it.
    pub(super) fn decode(
        &mut self,
        bytes: &mut &[u8],
        count: usize,
        rows: Rows<'_>,
        out: &mut Vec<u64>,
    ) -> Result<(), Fault> {
        let mut lane = parse_head(bytes, count)?;
        self.read_entries(&mut lane, bytes)?;
        self.unpack(&lane, rows, out)
    }

    /// Replaces the contents of `out` with the lane's values for `rows`.
    fn unpack(
        &mut self,
        lane: &EncodedLane<'_>,
        rows: Rows<'_>,
        out: &mut Vec<u64>,
    ) -> Result<(), Fault> {
        match lane.transform {
            Transform::None => self.codes(lane, rows, out)?,
            Transform::Dictionary { .. } => {
                self.codes(lane, rows, out)?;
                return dictionary::look_up(&lane.entries, out);
            }
            Transform::Difference { first } | Transform::SignedDifference { first } => {
                self.codes(lane, None, out)?;
                let needed =
                    rows.map_or(out.len(), |rows| rows.last().map_or(0, |&last| last as usize + 1));
                let signed = matches!(lane.transform, Transform::SignedDifference { .. });
                let shape = Shape { top: lane.frame.top, ..lane.shape };
                let offset = lane.frame.offset();
                transform::accumulate(
                    &mut out[..needed],
                    shape,
                    signed,
                    first,
                    offset.unwrap_or(0),
                );
                rows.inspect(|rows| keep_rows(out, rows));
                if offset.is_some() {
                    return Ok(());
                }
            }
        }
        lane.frame.restore(out);
        Ok(())
    }

    /// Unpacks the codes of `rows`, without undoing the transform and the frame.
    fn codes(
        &mut self,
        lane: &EncodedLane<'_>,
        rows: Rows<'_>,
        out: &mut Vec<u64>,
    ) -> Result<(), Fault> {
        match (lane.encoding, rows) {
            (Some(encoding), None) => {
                self.packers.get(encoding).unpack(lane.payload, lane.shape, out)
            }
            (Some(encoding), Some(rows)) => {
                self.packers.get(encoding).unpack_rows(lane.payload, lane.shape, rows, out)
            }
            (None, _) => {
                out.clear();
                out.resize(rows.map_or(lane.shape.rows, <[u32]>::len), 0);
                Ok(())
            }
        }
    }
}

/// Parses the lane of `rows` values at the front of `bytes`, and moves past it. Does not read the
/// dictionary that may follow.
pub(super) fn parse_head<'a>(bytes: &mut &'a [u8], rows: usize) -> Result<EncodedLane<'a>, Fault> {
    let id: u8 = wire::take(bytes)?;
    let encoding = Encoding::ALL.iter().copied().find(|&encoding| encoding as u8 == id);
    if id != ONE_VALUE && encoding.is_none() {
        return Err(Fault::Newer(format!("encoding {id}")));
    }
    let frame = wire::take(bytes)?;
    if encoding.is_none() {
        return Ok(EncodedLane::one_value(frame, rows));
    }
    let (transform, sorted, top, payload) = wire::take(bytes)?;
    Ok(EncodedLane {
        frame,
        encoding,
        transform,
        sorted,
        shape: Shape { rows, top },
        payload,
        entries: Vec::new(),
    })
}
