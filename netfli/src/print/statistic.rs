//! nfdump's tables for `-s`.

use flow::{Batch, Field, Kind};
use query::{Grouping, Key, Metric, Side, Totals};

use super::cell::Cell::{self, *};
use super::cell::{Clock, Escape};
use super::json::Spacing;
use super::template::{Piece, Template, pieces};
use super::{Style, csv, names, pipe};

/// One statistic in one order.
pub(crate) struct Table<'a> {
    /// Some of the top groups, in that order.
    pub(crate) groups: &'a Batch,
    /// Whether they are the first, which come with the header.
    pub(crate) is_first: bool,
    /// Whether they are the last, which come with the footer.
    pub(crate) is_last: bool,
    pub(crate) by: &'a Grouping,
    /// The word that asked for it, such as `srcip`.
    pub(crate) word: &'a str,
    pub(crate) order: Metric,
    /// What shares are of.
    pub(crate) totals: Totals,
}

impl Table<'_> {
    fn has(&self, field: Field) -> bool {
        self.groups.column(field).is_some()
    }

    fn subject(&self) -> Key {
        self.by.keys()[usize::from(self.has(Field::BUCKET_MS))]
    }

    fn key(&self) -> Field {
        self.subject().field()
    }

    fn key_cell(&self) -> Cell {
        match self.key() {
            Field::TCP_FLAGS => AnyFlags,
            Field::NAT_EVENT => Name(Field::NAT_EVENT, names::nat_event),
            key => Cell::of(key),
        }
    }

    /// The key for a program, with its length if it is a routed network.
    fn value(&self) -> Vec<Piece> {
        let length = self.subject().route().map(|length| pieces!["/", Plain(length)]);
        [pieces![csv::bare(Cell::of(self.key()), "")], length.unwrap_or_default()].concat()
    }

    /// The direction whose counters are shown.
    fn side(&self) -> Side {
        if self.order == Metric::Flows { Side::In } else { self.order.side() }
    }

    /// Flows, packets and bytes, each with its total.
    fn counters(&self) -> [(Metric, u64); 3] {
        [
            (Metric::Flows, self.totals.flows),
            (Metric::Packets(self.side()), self.totals.packets),
            (Metric::Bytes(self.side()), self.totals.bytes),
        ]
    }

    fn rates(&self) -> [Metric; 3] {
        [Metric::Pps, Metric::Bps, Metric::Bpp].map(|rate| rate(self.side()))
    }

    fn protocol(&self) -> Cell {
        if self.has(Field::PROTO) { Protocol } else { "any".into() }
    }

    fn write(&self, header: String, template: &Template, footer: &str, style: &Style) -> Vec<u8> {
        let mut out = if self.is_first { header.into_bytes() } else { Vec::new() };
        template.rows(self.groups, 0, style, &mut out);
        if self.is_last {
            out.extend_from_slice(footer.as_bytes());
        }
        out
    }

    pub(super) fn text(&self, style: &Style) -> Vec<u8> {
        // Beside whole addresses, nfdump shows the duration in seconds.
        let (width, duration) = match style.wide && self.key().kind() == Kind::Address {
            true => (39, Thousandths(Field::DURATION_MS).right(9)),
            false => (17, Duration.right(16)),
        };
        let mut header = format!(
            "Date first seen {:>24} Proto {:>width$}    \
             Flows(%)     Packets(%)       Bytes(%)         pps      bps   bpp",
            "Duration",
            self.by.title()
        );
        let mut line = pieces![Time(Field::START_MS, Clock::Local), " ", duration, " "];
        line.extend(pieces![self.protocol().left(5), " "]);
        line.extend(match self.subject().route() {
            Some(length) => {
                pieces![Cell::of(self.key()).right(width - 4), "/", Plain(length).left(3)]
            }
            None => pieces![self.key_cell().right(width)],
        });
        for (metric, total) in self.counters() {
            let share = Share(metric, total).right(4);
            line.extend(pieces![" ", Scaled(metric).right(8), "(", share, ")"]);
        }
        let [pps, bps, bpp] = self.rates();
        line.extend(pieces![" ", Scaled(pps).right(8), " ", Scaled(bps).right(8)]);
        line.extend(pieces![" ", Figure(bpp).right(5)]);
        if self.has(Field::BUCKET_MS) {
            header = format!("{:23} {header}", "Bucket");
            line.splice(..0, pieces![Time(Field::BUCKET_MS, Clock::Local), " "]);
        }
        if self.has(Field::DISTINCT) {
            header += " Distinct";
            line.extend(pieces![" ", Plain(Field::DISTINCT).right(8)]);
        }
        let header = if style.quiet { String::new() } else { header + "\n" };
        self.write(header, &Template::line(Escape::Terminal, line), "\n", style)
    }

    /// nfdump prints this header even when it is told to be quiet.
    pub(super) fn csv(&self, style: &Style) -> Vec<u8> {
        let side = match self.side() {
            Side::In => "i",
            Side::Out => "o",
            Side::Both => "",
        };
        let mut columns = vec![
            ("ts".to_owned(), Time(Field::START_MS, Clock::Seconds)),
            ("te".to_owned(), Time(Field::END_MS, Clock::Seconds)),
            ("td".to_owned(), Thousandths(Field::DURATION_MS)),
            ("pr".to_owned(), self.protocol()),
        ];
        let headings = ["fl".to_owned(), format!("{side}pkt"), format!("{side}byt")];
        for (heading, (metric, total)) in headings.into_iter().zip(self.counters()) {
            let share = (format!("{heading}P"), Share(metric, total));
            columns.extend([(heading, Figure(metric)), share]);
        }
        let headings = ["pps", "bps", "bpp"].map(|rate| format!("{side}{rate}"));
        columns.extend(headings.into_iter().zip(self.rates().map(Figure)));
        columns
            .extend(csv::added_columns(|it| self.has(it)).map(|(name, cell)| (name.into(), cell)));
        let mut columns: Vec<_> =
            columns.into_iter().map(|(name, cell)| (name, pieces![cell])).collect();
        columns.insert(4, ("val".to_owned(), self.value()));
        let (header, template) = csv::table(columns);
        self.write(header, &template, "\n", style)
    }

    pub(super) fn pipe(&self, style: &Style) -> Vec<u8> {
        let (family, key) = match self.key().kind() {
            Kind::Address => (pipe::family(self.key()), Words(self.key())),
            _ => ("0".into(), Cell::of(self.key())),
        };
        let start =
            [family, Plain(Field::START_MS), Plain(Field::END_MS), Plain(Field::PROTO), key];
        let figures = self.counters().map(|(metric, _)| metric).into_iter().chain(self.rates());
        self.write(
            String::new(),
            &pipe::line(start.into_iter().chain(figures.map(Figure))),
            "\n",
            style,
        )
    }

    /// An object on each line.
    pub(super) fn json(&self, style: &Style) -> Vec<u8> {
        let json = Spacing { comma: ", ", colon: " : " };
        let mut members = vec![
            json.string("last", pieces![Time(Field::END_MS, Clock::Iso)]),
            json.number("proto", Plain(Field::PROTO)),
        ];
        if self.key() != Field::PROTO {
            members.push(json.string(self.word, self.value()));
        }
        let figures = self.counters().map(|(metric, _)| metric).into_iter().chain(self.rates());
        let keys = ["flows", "packets", "bytes", "pps", "bps", "bpp"];
        members.extend(keys.iter().zip(figures).map(|(key, it)| json.number(key, Figure(it))));
        let added = [Field::BUCKET_MS, Field::DISTINCT].into_iter().filter(|&it| self.has(it));
        members.extend(added.map(|field| json.number(&field.to_string(), Plain(field))));
        let mut line = pieces!["{ \"first\" : \"", Time(Field::START_MS, Clock::Iso), "\""];
        line.extend(members.into_iter().flat_map(|member| member.0).chain(["}".into()]));
        self.write(String::new(), &Template::line(Escape::Json, line), "", style)
    }
}
