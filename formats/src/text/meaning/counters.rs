//! The counters of both directions, from whichever of them, their totals and a sampling rate a row has.

use flow::Field;

use super::dialect::{Dialect, Quirk};
use super::parts::{Part, Parts, Set};
use crate::text::notes::Doubt;
use crate::text::problem::Fault;
use crate::text::value::Habits;

/// The bytes of the shortest and the longest usual packet: bare TCP over IPv4, and a full Ethernet frame.
const PACKET_SIZES: (u64, u64) = (40, 1518);

/// Packets or bytes, forward and in reverse.
type Directions = [Option<u64>; 2];

/// Sets the counters that the row does not have as they are stored.
pub(super) fn derive(
    parts: &Parts,
    dialect: &Dialect,
    habits: &mut Habits,
    set: &mut impl Set,
) -> Result<Option<Doubt>, Fault> {
    use Part::*;
    let inputs = [AllPackets, AllBytes, PostPackets, PostBytes, Rate, ModeAndRate];
    if inputs.iter().all(|&part| parts.get(part).is_none()) {
        return Ok(None);
    }
    let mut doubt = None;
    let one = dialect.has(Quirk::OnePacket).then_some(1);
    let mut packets = [parts.get(Packets).or(one), parts.get(OutPackets)];
    let mut bytes = [parts.get(Bytes), parts.get(OutBytes)];

    let post = [parts.get(PostPackets), parts.get(PostBytes)];
    if post != [None, None] {
        if [packets[0], bytes[0]] == [None, None] {
            [packets[0], bytes[0]] = post;
        } else if post == [packets[0], bytes[0]] && !habits.has_reverse_counters {
            doubt = Some(Doubt::RepeatedCounters);
        } else {
            // Zeros say nothing: they also stand for a flow that was dropped.
            habits.has_reverse_counters |= post.iter().flatten().any(|&count| count > 0);
            packets[1] = packets[1].or(post[0]);
            bytes[1] = bytes[1].or(post[1]);
        }
    }

    bytes = completed(bytes, parts.get(AllBytes))?;
    packets = match (packets, parts.get(AllPackets), bytes) {
        ([None, None], Some(all), [Some(sent), Some(received @ 1..)]) => {
            let forward = forward_share(all, sent, received);
            doubt = doubt.or((sent > 0).then_some(Doubt::DividedPackets));
            [Some(forward), Some(all - forward)]
        }
        (_, all, _) => completed(packets, all)?,
    };

    // A rate of 0 says that it is not known.
    let rate = parts.get(Rate).or(parts.get(ModeAndRate).map(|both| both & 0x3fff));
    let rate = rate.filter(|&rate| rate > 0);
    let fields = [
        (packets, [Field::PACKETS, Field::OUT_PACKETS], Field::RAW_PACKETS),
        (bytes, [Field::BYTES, Field::OUT_BYTES], Field::RAW_BYTES),
    ];
    for (counts, fields, raw_field) in fields {
        for (count, field) in counts.into_iter().zip(fields) {
            count.inspect(|count| set(field, count.saturating_mul(rate.unwrap_or(1))));
        }
        if let Some((raw, rate)) = counts[0].zip(rate) {
            set(raw_field, raw);
            set(Field::SAMPLING, rate);
        }
    }
    Ok(doubt)
}

/// Gives a missing direction what the other leaves of the total.
fn completed(directions: Directions, all: Option<u64>) -> Result<Directions, Fault> {
    let rest = |all: u64, part| {
        all.checked_sub(part).ok_or(Fault::Figures("one direction has more than the total"))
    };
    Ok(match (directions, all) {
        ([Some(forward), None], Some(all)) => [Some(forward), Some(rest(all, forward)?)],
        ([None, reverse], Some(all)) => [Some(rest(all, reverse.unwrap_or(0))?), reverse],
        _ => directions,
    })
}

/// An estimate of the forward packets among `all`. Most packets are answered, so it is the number
/// nearest to half that leaves both directions with packets of a usual size.
fn forward_share(all: u64, sent: u64, received: u64) -> u64 {
    let (shortest, longest) = PACKET_SIZES;
    let fewest = |bytes: u64| bytes.div_ceil(longest);
    let most = |bytes: u64| (bytes / shortest).max(bytes.min(1));
    let lower = fewest(sent).max(all.saturating_sub(most(received)));
    let upper = most(sent).min(all.saturating_sub(fewest(received)));
    let share = if lower <= upper {
        all.div_ceil(2).clamp(lower, upper)
    } else {
        (u128::from(all) * u128::from(sent) / (u128::from(sent) + u128::from(received))) as u64
    };
    share.min(all.saturating_sub(1)).max(sent.min(1).min(all))
}
