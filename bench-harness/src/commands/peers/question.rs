//! The questions, as netfli and nfdump are asked them. `databases.py` has them in SQL.

use std::net::IpAddr;

/// What the questions ask about.
#[derive(Clone, Copy, Debug)]
pub(super) struct Subjects {
    pub(super) address: IpAddr,
    pub(super) port: u16,
    pub(super) bytes: u64,
    /// Then the order `bytes` would count both directions, and the databases have only one.
    pub(super) has_replies: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Question {
    Address,
    Port,
    Top,
    Sources,
    Pairs,
    Ports,
    Filtered,
    Series,
    Scan,
}

impl Question {
    pub(super) const ALL: [Question; 9] = [
        Question::Address,
        Question::Port,
        Question::Top,
        Question::Sources,
        Question::Pairs,
        Question::Ports,
        Question::Filtered,
        Question::Series,
        Question::Scan,
    ];

    pub(super) fn label(self) -> &'static str {
        match self {
            Question::Address => "One address",
            Question::Port => "Top sources of one port",
            Question::Top => "Top destinations",
            Question::Sources => "Top sources",
            Question::Pairs => "Top pairs",
            Question::Ports => "Top source ports",
            Question::Filtered => "Top destinations under a filter",
            Question::Series => "Bytes by protocol and ten minutes",
            Question::Scan => "Scan of a counter",
        }
    }

    pub(super) fn is_ranking(self) -> bool {
        !matches!(self, Question::Address | Question::Series | Question::Scan)
    }

    /// The flags and the filter, as nfdump takes them. It has no series.
    pub(super) fn args(self, subjects: &Subjects) -> String {
        let [bytes, packets] =
            if subjects.has_replies { ["ibyte", "ipkg"] } else { ["bytes", "packets"] };
        match self {
            Question::Address => format!("ip {}", subjects.address),
            Question::Port => format!("-s srcip/flows dst port {}", subjects.port),
            Question::Top => format!("-s dstip/{bytes}"),
            Question::Sources => format!("-s srcip/{bytes}"),
            Question::Pairs => format!("-A srcip,dstip -s record/{bytes}"),
            Question::Ports => format!("-s srcport/{bytes}"),
            Question::Filtered => format!("-s dstip/{packets} proto tcp and packets > 3"),
            Question::Series => "--every 10m -A proto".to_owned(),
            Question::Scan => format!("bytes > {} and proto tcp", subjects.bytes),
        }
    }

    /// The format in which nfdump prints the answer, and which of its columns the databases give
    /// too. `None` if nfdump cannot answer.
    pub(super) fn format(self) -> Option<(&'static str, &'static [usize])> {
        Some(match self {
            Question::Address | Question::Scan => {
                ("fmt:%tsr,%sa,%da,%sp,%dp,%pkt,%byt", &[0, 1, 2, 3, 4, 5, 6])
            }
            Question::Port => ("csv", &[4, 5]),
            Question::Filtered => ("csv", &[4, 7]),
            Question::Top | Question::Sources | Question::Ports => ("csv", &[4, 9]),
            Question::Pairs => ("fmt:%sa,%da,%byt", &[0, 1, 2]),
            Question::Series => return None,
        })
    }

    /// The columns that the databases give, as `--fields` takes them.
    pub(super) fn fields(self) -> &'static str {
        match self {
            Question::Address | Question::Scan => {
                "start_ms,src_ip,dst_ip,src_port,dst_port,packets,bytes"
            }
            Question::Port => "src_ip,flows",
            Question::Top => "dst_ip,bytes",
            Question::Sources => "src_ip,bytes",
            Question::Pairs => "src_ip,dst_ip,bytes",
            Question::Ports => "src_port,bytes",
            Question::Filtered => "dst_ip,packets",
            Question::Series => "bucket_ms,proto,bytes",
        }
    }
}
