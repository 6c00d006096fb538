//! NetFlow version 5, which is one fixed template.

use std::sync::{Arc, LazyLock};

use flow::Field;

use super::WireError;
use super::elements::PADDING;
use super::exporter::Exporter;
use super::header::Header;
use super::sequence::Advance;
use super::sets::{Set, Sink};
use super::template::{Definition, Spec, Template};

const RECORD: usize = 48;
/// What Cisco allows in a datagram. Some exporters send more.
const USUAL_COUNT: usize = 30;

static TEMPLATE: LazyLock<Arc<Template>> = LazyLock::new(|| {
    let field = |field: Field, len| Spec { element: field.elements()[0], len };
    let padding = |len| Spec { element: PADDING, len };
    let uptime = |id| Spec { element: (0, id), len: 4 };
    let specs = vec![
        field(Field::SRC_IP, 4),
        field(Field::DST_IP, 4),
        field(Field::NEXT_HOP, 4),
        field(Field::IN_IF, 2),
        field(Field::OUT_IF, 2),
        field(Field::RAW_PACKETS, 4),
        field(Field::RAW_BYTES, 4),
        uptime(22),
        uptime(21),
        field(Field::SRC_PORT, 2),
        field(Field::DST_PORT, 2),
        padding(1),
        field(Field::TCP_FLAGS, 1),
        field(Field::PROTO, 1),
        field(Field::TOS, 1),
        field(Field::SRC_AS, 2),
        field(Field::DST_AS, 2),
        field(Field::SRC_MASK, 1),
        field(Field::DST_MASK, 1),
        padding(2),
    ];
    let template = Template::compile(Definition { is_options: false, specs });
    let mut template = template.expect("the record has bytes");
    // The header counts the records.
    template.layout.ends_at_zeros = false;
    Arc::new(template)
});

pub(super) fn decode(
    header: &Header,
    body: &[u8],
    exporter: &mut Exporter,
    sink: &mut Sink,
) -> Result<(), WireError> {
    let whole = body.get(..header.count * RECORD);
    if whole.is_none() && header.count > USUAL_COUNT {
        // More likely another protocol that starts with the same two bytes than a cut datagram.
        return Err(WireError::Invalid("the number of records"));
    }
    exporter.follow(header, Advance { units: header.count as u32, ..Advance::default() });
    sink.data(&TEMPLATE, Set { header, id: 0, bytes: whole.unwrap_or(body) }, exporter);
    whole.map(drop).ok_or(WireError::Cut("a record"))
}
