//! The flags that say how files are read.

use formats::{Charset, DateOrder, DecimalMark, Mapping, Pcap, ReadOptions, Wrapper};
use jiff::tz::TimeZone;

use crate::assuming::Assume;

const PACKED_CAPTURE: Wrapper = Wrapper {
    name: "IPzip",
    starts: ipzip::is_packed,
    open: |packed| Ok(Box::new(ipzip::Unpacker::new(packed))),
};

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Reading files")]
pub(crate) struct Reading {
    /// What to take from packet captures [default: by their content]
    #[arg(long, value_enum, value_name = "WHAT")]
    pcap: Option<PcapArg>,

    #[command(flatten)]
    metering: crate::metering::Args,

    /// What the exporters of captures and IPFIX files mean, in place of a guess that a warning names;
    /// such as reverse-counters or 192.0.2.1=running-totals. May be repeated
    #[arg(long, value_name = "[NET=]WHAT", value_delimiter = ',')]
    assume: Vec<Assume>,

    /// Give a column its field: 'Quelle=src_ip', 'Dauer=duration_ms:us' (s, ms, us, ns or days),
    /// 'Ziel=x_ziel' to keep it as text, or 'Notiz=' to leave it out; with commas between several
    #[arg(long, value_name = "COLUMN=FIELD", value_delimiter = ',')]
    map: Vec<Mapping>,

    /// The header line of files that have none, such as 'src_ip,dst_ip,bytes'
    #[arg(long, value_name = "NAMES")]
    header: Option<String>,

    /// The zone of the files' times that have none [default: as --tz; UTC for SiLK]
    #[arg(long, value_name = "ZONE", value_parser = query::parse_zone)]
    file_tz: Option<TimeZone>,

    /// What 03/04/2024 means, where a file's other dates do not show it
    #[arg(long, value_enum, value_name = "ORDER")]
    date_order: Option<DateOrderArg>,

    /// What comes before a fraction, where a file's other numbers do not show it
    #[arg(long, value_enum, value_name = "MARK")]
    decimal: Option<DecimalArg>,

    /// The encoding of text that is not Unicode, such as windows-1251 [default: windows-1252]
    #[arg(long, value_name = "NAME")]
    charset: Option<Charset>,

    /// Take numbers that have lost digits, such as 1.2 M
    #[arg(long)]
    rounded: bool,

    /// Count the bad rows of a text and go on, rather than refuse the file
    #[arg(long)]
    skip_bad_rows: bool,

    /// Take the sound blocks, messages and rows of a cut or damaged file, and say what was left
    #[arg(long)]
    salvage: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum PcapArg {
    /// The flows in their NetFlow, IPFIX and sFlow datagrams
    Exports,
    /// The flows that their IP packets make up
    Packets,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum DateOrderArg {
    Dmy,
    Mdy,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum DecimalArg {
    Point,
    Comma,
}

impl Reading {
    pub(crate) fn options(self, local_zone: &TimeZone) -> ReadOptions {
        let mut options = ReadOptions::default();
        options.pcap = self.pcap.map(|what| match what {
            PcapArg::Exports => Pcap::Exports,
            PcapArg::Packets => Pcap::Packets,
        });
        options.metering = self.metering.resolve();
        options.wrappers.push(PACKED_CAPTURE);
        options.exports.assumptions =
            self.assume.into_iter().flat_map(Assume::by_network).collect();
        options.salvage = self.salvage;
        let text = &mut options.text;
        text.map = self.map;
        text.header = self.header;
        text.local_zone = Some(local_zone.clone());
        text.zone = self.file_tz;
        text.date_order = self.date_order.map(|order| match order {
            DateOrderArg::Dmy => DateOrder::DayFirst,
            DateOrderArg::Mdy => DateOrder::MonthFirst,
        });
        text.decimal_mark = self.decimal.map(|mark| match mark {
            DecimalArg::Point => DecimalMark::Point,
            DecimalArg::Comma => DecimalMark::Comma,
        });
        text.charset = self.charset;
        text.rounded = self.rounded;
        text.skip_bad_rows = self.skip_bad_rows;
        options
    }
}
