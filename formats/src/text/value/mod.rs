//! One cell, as programs, spreadsheets and people write it.

mod calendar;
mod number;
mod time;
mod words;

pub(super) use self::number::{digits, whole};
pub(super) use self::time::{Clock, Unit, length};
pub(super) use self::words::{Words, address, coded, flags, protocol, service, words_of};
use super::{DateOrder, DecimalMark, TextOptions};

/// How a file writes dates and numbers, as far as the user has said or its values have shown.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Habits {
    date_order: Option<DateOrder>,
    decimal_mark: Option<DecimalMark>,
    /// Whether the user has given the order of dates.
    has_date_order: bool,
    rounded: bool,
    /// Spreadsheets put semicolons between cells where the comma marks fractions.
    pub(super) has_semicolons: bool,
    /// Whether the file has records that others of its records only repeat.
    pub(super) has_whole_flows: bool,
    /// Whether some flow's out counters have differed from its in counters.
    pub(super) has_reverse_counters: bool,
}

impl Habits {
    pub(super) fn given(options: &TextOptions) -> Habits {
        let &TextOptions { date_order, decimal_mark, rounded, .. } = options;
        let has_date_order = date_order.is_some();
        Habits {
            date_order,
            decimal_mark,
            has_date_order,
            rounded,
            has_semicolons: false,
            has_whole_flows: false,
            has_reverse_counters: false,
        }
    }

    pub(super) fn with_day_first(self) -> Habits {
        Habits { date_order: Some(DateOrder::DayFirst), has_date_order: true, ..self }
    }

    pub(super) fn with_rounding(self) -> Habits {
        Habits { rounded: true, ..self }
    }
}

/// Why a cell is no value. It follows the cell in a sentence.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(super) enum Why {
    #[error("is not {0}")]
    Not(&'static str),
    #[error("is not a whole number from 0 to {0}")]
    Range(u64),
    #[error("has lost digits by rounding; --rounded takes it as it is")]
    Rounded,
    #[error("may have thousands or a fraction; --decimal point or --decimal comma settles it")]
    DecimalMark,
    #[error("may have the day or the month first; --date-order dmy or mdy settles it")]
    DateOrder,
    #[error("is no time from 1973 to 2191 in any unit")]
    Epoch,
    #[error("has no date; Argus prints one with `ra -u`")]
    NoDate,
    #[error("names a zone, which may mean several; give offsets, or no zone and --file-tz")]
    ZoneName,
}

impl Why {
    /// Whether another cell might show what this one means.
    pub(super) fn is_ambiguity(self) -> bool {
        matches!(self, Why::DateOrder | Why::DecimalMark)
    }
}

/// Whether a cell that holds no text says that there is no value.
pub(super) fn is_null(cell: &str) -> bool {
    let marks = ["", "-", "--", "null", "none", "n/a", "na", "nan", "\\N"];
    marks.iter().any(|mark| mark.eq_ignore_ascii_case(cell))
}
