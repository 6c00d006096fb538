use super::table::Table;
use super::{body_order, row_order, stream};
use crate::BlockInfo;
use crate::capture::{Framing, MAX_RECORDS, Packet};
use crate::coder::Decoder;
use crate::error::{Corrupt, ensure};
use crate::model::{Entry, Header, Model, Route};
use crate::wire::{Cursor, put_checksum};

/// The capture's bytes in a block.
pub(crate) fn decode(info: &BlockInfo, body: &[u8]) -> Result<Vec<u8>, Corrupt> {
    let mut cursor = Cursor(body);
    let (mut entries, flow_fronts) = read_model(info, &mut cursor)?;
    let rows = row_order(&entries);
    let table = Table::take(&mut cursor, rows.len())?;
    let mut parts = vec![[&[][..]; 2]; entries.len()];
    for (row, number) in rows.into_iter().enumerate() {
        parts[number][0] = table.read(info.method, row, &mut entries[number])?;
    }

    let total =
        |len: &dyn Fn(&Entry) -> u32| entries.iter().map(|it| u64::from(len(it))).sum::<u64>();
    let extras = total(&|entry| entry.extra) + info.loose_bytes;
    ensure(
        extras + total(&|entry| entry.len) <= info.len as u64,
        "its records are longer than the block",
    )?;
    let mut take = |len: u64| stream::take(&mut cursor, len as usize, 1);
    let bodies = |opaque| total(&|entry| if entry.place.opaque == opaque { entry.body } else { 0 });
    let (extras, plain, opaque) = (take(extras)?, take(bodies(false))?, take(bodies(true))?);
    ensure(cursor.0.is_empty(), "bytes follow its last stream")?;
    let mut bodies = [Cursor(&plain), Cursor(&opaque)];
    for number in body_order(&entries) {
        let Entry { place, body, .. } = entries[number];
        parts[number][1] = bodies[usize::from(place.opaque)].take(body as usize)?;
    }

    let (mut extras, mut flow_fronts) = (Cursor(&extras), Cursor(&flow_fronts));
    let (mut out, mut data) = (Vec::with_capacity(info.len), Vec::new());
    let mut section = info.section.clone();
    for (entry, [mut front, body]) in entries.iter().zip(parts) {
        let extra = extras.take(entry.extra as usize)?;
        if entry.route == Route::Other {
            // A new section may have the other byte order.
            section.next(&mut &*extra).map_err(|_| Corrupt("a record is malformed"))?;
            out.extend_from_slice(extra);
            continue;
        } else if entry.route == Route::Flow {
            front = flow_fronts.take(entry.front as usize)?;
        }
        write(section.framing, entry, [front, body, extra], &mut data, &mut out);
    }
    out.extend_from_slice(extras.0);
    let same = out.len() == info.len && (crc32fast::hash(&out) == info.checksum || cfg!(fuzzing));
    ensure(same, "it does not unpack to the bytes that were packed")?;
    Ok(out)
}

/// The entries, and the fronts of those that belong to flows.
fn read_model(info: &BlockInfo, cursor: &mut Cursor) -> Result<(Vec<Entry>, Vec<u8>), Corrupt> {
    let (records, tick) = (cursor.at_most(MAX_RECORDS.min(info.len / 12))?, cursor.number()?);
    ensure(tick > 0, "its times have no unit")?;
    let (mut model, mut coder) = (Model::new(info.method, tick), Decoder::new(cursor)?);
    let (mut entries, mut fronts, mut header) = (Vec::new(), Vec::new(), Header::default());
    for _ in 0..records {
        let mut entry = Entry::default();
        let head = model.code(&mut coder, &mut entry, &mut header, &[]);
        ensure(coder.is_sound(), "the model's streams are not valid")?;
        if entry.route == Route::Flow {
            let end = fronts.len() + entry.front as usize - head.len();
            header.write(&mut fronts);
            fronts.truncate(end);
            fronts.extend_from_slice(head);
        }
        entries.push(entry);
    }
    Ok((entries, fronts))
}

/// Appends the record of a packet from its front, body and extra. `data` is scratch space.
fn write(
    framing: Framing,
    entry: &Entry,
    [front, body, extra]: [&[u8]; 3],
    data: &mut Vec<u8>,
    out: &mut Vec<u8>,
) {
    data.clear();
    data.extend_from_slice(front);
    data.extend_from_slice(body);
    data.resize(entry.len as usize - if entry.fcs { 4 } else { 0 }, 0);
    if let Some((cover, check)) = entry.checksum {
        cover.restore(check, data);
    }
    if entry.fcs {
        put_checksum(data, 0);
    }
    let Entry { envelope, time, wire_len, .. } = *entry;
    framing.write(&Packet { envelope, time, wire_len, data, trailer: extra }, out);
}
