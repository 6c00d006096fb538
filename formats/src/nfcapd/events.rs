//! Values that firewall and NAT events leave out, filled in as nfdump does.

use flow::{Batch, Field, Value};

use super::v16::EVENT_ICMP;

/// Gives events a start and an end, the usual ICMP port and the end of their port block.
pub(super) fn complete(batch: &mut Batch) {
    amend(batch, Field::START_MS, Field::EVENT_MS, |start, event, _| (start == 0).then_some(event));
    amend(batch, Field::END_MS, Field::EVENT_MS, |end, event, _| (end == 0).then_some(event));
    amend(batch, Field::DST_PORT, EVENT_ICMP, |_, icmp, get| {
        matches!(get(Field::PROTO), Some(1 | 58)).then_some(icmp)
    });
    batch.remove(EVENT_ICMP);
    amend(batch, Field::PORT_BLOCK_END, Field::PORT_BLOCK_SIZE, |end, size, get| {
        let last = get(Field::PORT_BLOCK_START)? + size.checked_sub(1)?;
        (end == 0 && last <= u16::MAX.into()).then_some(last)
    });
}

/// In the rows that have both `field` and `source`, lets `rule` replace the first. It gets both
/// values and access to the row's other fields.
fn amend(
    batch: &mut Batch,
    field: Field,
    source: Field,
    rule: impl Fn(u64, u64, &dyn Fn(Field) -> Option<u64>) -> Option<u64>,
) {
    if batch.column(source).is_some()
        && let Some(mut column) = batch.remove(field)
    {
        for row in 0..column.len() {
            let get = |field| batch.get(field, row)?.as_int();
            if let (Some(Value::Int(old)), Some(source)) = (column.get(row), get(source))
                && let Some(new) = rule(old, source, &get)
            {
                column.ints_mut()[row] = new;
            }
        }
        batch.insert(field, column);
    }
}
