//! The sums over all flows: nfdump's closing lines, and what `-I` prints.

use flow::{Batch, Field, Kind, Value, proto};
use query::{Metric, Side, Totals};

use super::cell::is_icmp;
use super::{Style, spell};

/// Bytes, packets, bits per second, packets per second and bytes per packet.
fn figures(totals: Totals) -> [u64; 5] {
    let (Totals { packets, bytes, .. }, duration) = (totals, totals.duration_ms());
    // Over no time at all, nfdump shows no average, not even that of bytes per packet.
    let per_packet = if duration == 0 { 0 } else { Metric::rate(bytes, 1, packets) };
    let (bps, pps) = (Metric::rate(bytes, 8000, duration), Metric::rate(packets, 1000, duration));
    [bytes, packets, bps, pps, per_packet]
}

fn remark(totals: Totals) -> &'static str {
    if totals == Totals::default() { "No matching flows\n" } else { "" }
}

pub(super) fn text(totals: Totals, style: &Style) -> String {
    let [bytes, packets, bps, pps, bpp] = figures(totals).map(|it| spell::number_text(it, style));
    let mut text = format!(
        "{}Summary: total flows: {}, total bytes: {bytes}, total packets: {packets}, \
         avg bps: {bps}, avg pps: {pps}, avg bpp: {bpp}\n",
        remark(totals),
        totals.flows
    );
    if let (Some(start), Some(end)) = (totals.start_ms, totals.end_ms) {
        let [start, end] = [start, end].map(|time| spell::time_text(time, &style.zone));
        text += &format!("Time window: {start} - {end}\n");
    }
    text
}

pub(super) fn csv(totals: Totals) -> String {
    let figures = figures(totals).map(|figure| figure.to_string()).join(",");
    let header = "Summary\nflows,bytes,packets,avg_bps,avg_pps,avg_bpp";
    format!("{}{header}\n{},{figures}\n", remark(totals), totals.flows)
}

/// What `-I` prints of `groups`, which are by ident and protocol.
pub(crate) fn by_protocol(groups: &Batch, totals: Totals) -> String {
    let rows = || 0..groups.rows();
    let idents = rows().filter_map(|row| groups.get(Field::IDENT, row));
    let mut idents: Vec<String> = idents.map(|it| it.display(Kind::Text).to_string()).collect();
    idents.sort_unstable();
    idents.dedup();
    let mut text =
        format!("Ident: {}\n", if idents.is_empty() { "none".into() } else { idents.join(",") });

    let class = |row| match groups.get(Field::PROTO, row).and_then(Value::as_int) {
        Some(number) if number == u64::from(proto::TCP) => "tcp",
        Some(number) if number == u64::from(proto::UDP) => "udp",
        Some(number) if is_icmp(number) => "icmp",
        _ => "other",
    };
    for (name, total, metric) in [
        ("Flows", totals.flows, Metric::Flows),
        ("Packets", totals.packets, Metric::Packets(Side::Both)),
        ("Bytes", totals.bytes, Metric::Bytes(Side::Both)),
    ] {
        text += &format!("{name}: {total}\n");
        let values = metric.values(groups);
        for wanted in ["tcp", "udp", "icmp", "other"] {
            let counted = rows().filter(|&row| class(row) == wanted);
            let sum = counted.map(|row| values[row]).fold(0, u64::saturating_add);
            text += &format!("{name}_{wanted}: {sum}\n");
        }
    }
    let [first, last] = [totals.start_ms, totals.end_ms].map(Option::unwrap_or_default);
    text += &format!("First: {}\nLast: {}\n", first / 1000, last / 1000);
    text + &format!("msec_first: {}\nmsec_last: {}\n", first % 1000, last % 1000)
}
